description: Six synthetic units are committed a day ahead, and the wind that was forecast for the evening fails.

duration: 1d

timing: {cycle: 5min, wholesale: 5min, physics: 5min, devices: 5min, record: 5min}

day_ahead: {renewable_error: 3%}

transmission:
  grid: evening-peak.m
  units: evening-peak.json   # its demand is spread over the grid's loads
  replace_load: false
  value_of_lost_load: 1000
  renewables:                # in MW, hour by hour
    wind:
      bus: 2
      forecast:
        {step: 1h, values: [70, 75, 80, 80, 75, 70, 60, 50, 45, 40, 40, 40, 40, 45, 50, 55, 65, 80, 95, 99, 95, 85, 75, 70]}
      actual:
        {step: 1h, values: [72, 85, 95, 90, 78, 68, 62, 52, 44, 41, 38, 42, 43, 44, 48, 54, 62, 60, 25, 0, 20, 65, 74, 72]}
    solar:                   # without `actual`, the forecast gets a synthetic error
      bus: 3
      forecast:
        {step: 1h, values: [0, 0, 0, 0, 0, 0, 5, 25, 50, 75, 90, 100, 100, 90, 75, 50, 25, 5, 0, 0, 0, 0, 0, 0]}

feeders:
  main:
    grid: case33bw
    count: 4
    bus: 3
    devices:
      cars: {kind: car, count: 20}
      batteries: {kind: battery, count: 20}

market:
  kind: wholesale

feeders_per_federate: 4
