description: How fast must a reserve be? The nadir after a lost unit, against the market's cycle and its link's delay.
headline: [frequency_nadir_hz]
baseline: no response

scenario: lost-unit

vary:                        # every combination is run
  timing.cycle: [10ms, 100ms, 1s, 10s]
  links.dispatch.delay: [10ms, 100ms, 1s, 10s]

beside:                      # and each of these once
  no response: {reserves.fast.control: none}
  local droop: {reserves.fast.control: droop, reserves.fast.delay: 100ms}
  local threshold: {reserves.fast.control: threshold, reserves.fast.delay: 100ms}

set:
  record.tables: [feeders]
