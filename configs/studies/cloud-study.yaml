description: Transactive energy against demand response and no flexibility, under a two-minute cloud.
headline: [price_peak, price_cut, cover_time_s]
baseline: inflexible

cases:                       # a name for each scenario: shipped, or a path from this file
  transactive: cloud
  demand-response: cloud-demand-response
  inflexible: cloud-inflexible

seeds: 3                     # each seed makes different loads flexible

set:                         # scenario keys to set in every case
  record.tables: [feeders, trades, prices, clearings]

published:                   # the paper's figures, shown beside ours
  - {label: Inflexible peak price, case: inflexible, metric: price_peak, value: 24.4}
  - {label: Transactive cut, case: transactive, metric: price_cut, value: 0.4637}
  - {label: Demand-response cut (fitted), case: demand-response, metric: price_cut, value: 0.1932}
  - {label: Ratio of the cuts, case: transactive, over: demand-response, metric: price_cut, value: 2.40}
