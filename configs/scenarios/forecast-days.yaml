description: Cars and batteries plan on day-ahead forecasts of a price that the wind moves, for four days.

duration: 4d

timing: {wholesale: 1h, physics: 15min, devices: 15min, record: 1h}

history:                     # synthetic; --set history.file=FILE takes your own
  holidays: ES
  sets_price: true           # the feeder pays the history's price, which is harder to forecast than a dispatched one

forecast: {model: hourly}

feeders:
  main:
    grid: case33bw
    bus: 7
    devices:
      cars: {kind: car, count: 50}
      batteries: {kind: battery, count: 100}

market:
  kind: wholesale
