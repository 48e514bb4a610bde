paper: Transactive energy against demand response
cases:
  - study: cloud-study
    figures:                 # tolerances are the spread over draws of the flexible loads
      - {label: Inflexible peak price ($/MWh), published: 24.4, tolerance: 0.05, case: inflexible, metric: price_peak}
      - {label: Transactive cut ($/MWh), published: 0.4637, tolerance: 0.015, case: transactive, metric: price_cut}
      - {label: Demand-response cut ($/MWh), published: 0.1932, tolerance: 0.012, case: demand-response, metric: price_cut, fitted: demand slope}
      - {label: Ratio of the cuts, published: 2.40, tolerance: 0.22, case: transactive, over: demand-response, metric: price_cut, fitted: demand slope}
