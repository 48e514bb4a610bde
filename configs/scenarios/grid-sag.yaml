description: The transmission grid's load rises, its generators run out of reactive power, and the sag reaches four feeders.

duration: 10min

timing:
  wholesale: 1min

transmission:
  grid: case14
  flow: ac                   # an AC power flow on the dispatch sets the substations' voltage
  flow_period: 1s            # by default that of the feeders' power flows
  load_profile:              # the grid's own load, active and reactive; synthetic
    step: 1min
    scale: 1
    values: [1.0, 1.1, 1.2, 1.3, 1.4, 1.5, 1.5, 1.3, 1.1, 1.0, 1.0]

feeders:
  main:
    grid: case33bw
    count: 4
    bus: 14                  # the weakest bus of the grid
    substation_ratio: 1      # the substation's voltage over the bus's, in per unit
    limits: {vm_min_pu: 0.93}
    flexible: {share: 0.5}

market:
  kind: differential         # none shows the sag without a market
  relief_price: 200          # the most that the operator pays flexible loads to hold that limit, in $/MWh
