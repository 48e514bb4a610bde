description: What do slow and lossy links cost? The market's cycle against the delay and loss of its dispatch.
headline: [cover_time_s, price_peak]

scenario: cloud
seeds: 2

vary:                        # every combination is run
  timing.cycle: [100ms, 1s, 10s]
  links.dispatch.delay: [0s, 500ms, 5s]
  links.dispatch.loss: [0, 0.3]

set:
  duration: 15min
  timing.record: 1s
  record.tables: [feeders, trades]
  feeders_per_federate: 25
