description: Two days of the RTS-GMLC test system, with feeders at four buses. docs/day-ahead.md says where its files are.

duration: 2d

timing: {cycle: 5min, wholesale: 5min, physics: 5min, devices: 5min, record: 5min}

day_ahead: {gap: 0.5%, time_limit: 10min, renewable_error: 5%}

transmission:
  grid: RTS_GMLC.m
  units: 2020-07-06.json
  replace_load: false

feeders:
  main:
    grid: case33bw
    count: 8
    bus: [106, 118, 213, 318]
    devices:
      cars: {kind: car, count: 30}
      batteries: {kind: battery, count: 20}

market:
  kind: wholesale

feeders_per_federate: 8
