description: When does demand response destabilise the price? Its slope against the wholesale period and price delay.
headline: [price_volatility, price_peak]

scenario: cloud-demand-response

vary:                        # every combination is run
  feeders.main.flexible.slope: [0.2, 0.4, 0.55, 0.65, 0.8]     # the loop gain is 1 near 0.56
  timing.wholesale: [1min, 5min]
  links.price.delay: [0s, 90s]

set:
  duration: 2h
  timing.record: 10s
  record.tables: [feeders]
  feeders_per_federate: 25
