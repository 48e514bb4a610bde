description: How fast must the market be? Its cycle against ramping clouds, with the cap per cycle and per second.
headline: [uncovered_mwh, price_volatility]

scenario: ramping-clouds
seeds: 3                     # each seed gives different clouds and different flexible loads

vary:                        # every combination is run
  timing.cycle: [100ms, 300ms, 1s, 3s, 10s, 60s]
  market.cap_per: [cycle, second]

set:
  timing.record: 1s
  record.tables: [feeders, trades]
