description: An island loses a generator, and home batteries answer the falling frequency.

duration: 30s

timing:
  cycle: 1s
  wholesale: 30s
  physics: 10ms              # a response reaches the grid at the next power flow
  devices: 10ms
  record: 100ms

transmission:
  frequency: {base_mw: 20}   # a small system, in which one feeder's devices matter
  events:
    - {start: 1.005s, loss_mw: 2}

feeders:
  main:
    grid: case33bw
    devices:
      batteries: {kind: battery, count: 100, rated_kw: 30, capacity_kwh: 60, soc_start: 0.5, strategy: rule, buses: [3, 6, 24, 30]}

market:
  kind: differential

reserves:
  fast:
    resources: [batteries]
    control: market          # or droop, threshold, none
    share: 0.5               # 1.5 MW in all
