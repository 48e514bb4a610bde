description: Every federate at once for a day, with markets that clear five times a second while clouds pass at noon.

duration: 1d

timing:
  cycle: 1min
  wholesale: 5min
  devices: 1min
  record: 1min
  windows:                   # from 12:00 to 12:10, the markets, power flows and loads run every 200 ms
    - {start: 720min, end: 730min, cycle: 200ms}

history: {holidays: ES}      # the loads follow a synthetic one; --set history.file=FILE takes your own
forecast: {model: hourly}    # learns the simulated market's prices, on which buyers bid and cars and batteries plan
exchange:
  required: 0.1
  sellers:                   # they hold back the devices below in the dearest hours, and that energy comes back later
    - {name: cool, slope: 3, cost: 16.5, willingness: 0, devices: [cooling]}
    - {name: warm, slope: 3, cost: 16.5, willingness: 0, devices: [hot-water]}
    - {name: fleet, slope: 4, cost: 16.5, willingness: 0, devices: [cars]}
    - {name: store, slope: 4, cost: 17, willingness: 0, devices: [batteries]}

weather: {mean_c: 27, swing_c: 6, daylight_h: 15}

transmission: {grid: case9}

feeders:
  main:
    grid: case33bw
    count: 5
    bus: 7
    flexible: {share: 0.25, slope: 0.05}
    solar: {share: 0.1}      # panels of the inflexible loads, which under a cloud pay others to cut their demand
    events:
      - {start: 722min, end: 724min, ramp: 20s, shade: 1}
      - {start: 726min, end: 727min, ramp: 5s, shade: 0.6}
    devices:
      cooling: {kind: air-conditioner, count: 120}
      hot-water: {kind: water-heater, count: 60}
      cars: {kind: car, count: 20}
      batteries: {kind: battery, count: 10}
      panels: {kind: pv, count: 40}

market:
  kind: differential
  cap_mw: 0.001

feeders_per_federate: 5
