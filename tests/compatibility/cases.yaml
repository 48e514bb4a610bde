# Short runs whose tables must stay as the release wrote them. Each has a `scenario`, the keys to `set`, and the
# tables that it `fills`, which show that it reaches the code that it is meant to guard. A case that is
# `sensitive_to_rounding` ends an iterative solver near 1e-8, so its last digits depend on the processor and on the
# order of sums, and it is compared to 1e-6. Columns that are `decided_by_rounding` hang on a tie, and are left out.

differential-cloud:
  scenario: cloud
  fills: [trades, prices, clearings, wholesale]
  set: &small-cloud
    duration: 60s
    timing.wholesale: 20s
    timing.record: 4s
    feeders.main.count: 2
    feeders.main.events: [{start: 10s, end: 35s, shade: 1}]
    market.cap_mw: 0.003

differential-lossy-links:
  scenario: cloud
  fills: [trades, prices, clearings]
  set:
    <<: *small-cloud
    timing.cycle: 700ms
    timing.record: 7s
    feeders_per_federate: 2
    feeders.main.flexible.curve: logarithmic
    feeders.main.fluctuation: {size: 0.02, period: 10s}
    feeders.main.solar.clouds: {spell: 15s, ramp: 4s, correlation: 0.2}
    feeders.rural: {grid: create_cigre_network_mv, bus: 5, flexible: {share: 0.5, slope: 0.01}}
    links.bids: {delay: 300ms, jitter: 1s, loss: 0.1}
    links.dispatch: {jitter: 2s, loss: 0.2, feeders: [main-2]}
    links.state: {delay: 1s, outages: [{start: 20s, end: 30s}]}
    links.price: {loss: 0.3}

differential-traders:
  scenario: two-party-trade
  fills: [trades, prices, clearings]
  set: {duration: 60s, timing.record: 4s, market.cap_mw: 0.003}

differential-limits:
  scenario: two-party-trade
  fills: [trades, prices, clearings]
  set:
    duration: 60s
    timing.record: 3s
    market.settlement: standing
    market.relief_price: 50
    feeders.main.limits: {vm_min_pu: 0.9135, line_limits_mw: {21-22: 0.08}}
    feeders.main.events: [{start: 45s, load_change: -0.3}]
    feeders.main.traders:
      - {bus: 2, side: sell, price: 5}
      - {bus: 22, side: sell, price: 12}
      - {bus: 18, side: sell, price: 1, product: reactive}
      - {bus: 17, side: buy, price: 30, end: 40s}

differential-meters:
  scenario: two-party-trade
  fills: [trades, estimates]
  set:
    duration: 50s
    timing.record: 5s
    market.cap_mw: 0.004
    feeders.main.limits.vm_min_pu: 0.912
    feeders.main.events: [{start: 0s, load_change: -0.05}]
    feeders.main.traders: [{bus: 2, side: sell, price: 5}, {bus: 17, side: buy, price: 30}]
    feeders.main.meters:
      {head_sd_kw: 10, voltage_sd_pu: {18: 0.002}, flow_sd_kw: {6-7: 5}, injection_sd_kw: {25: 5}}

none-devices:
  scenario: mixed-devices
  fills: [resources]
  set: &every-kind
    market.kind: none
    market.margin: 0.005
    market.auction.interval: 20min
    market.negotiation: {horizon: 2h, every: 2h, slot: 20min, tolerance_kw: 1}
    duration: 2h
    timing: {cycle: 1min, wholesale: 15min, physics: 5min, devices: 1min, record: 10min}
    weather: {mean_c: 25, swing_c: 1}
    feeders.main.load_profile: {values: [0.5]}
    feeders.main.limits.line_limits_mw: {1-2: 1.93}
    feeders.main.devices:
      cooling: {kind: air-conditioner, count: 6, buses: [18, 33], setpoint_c: 15}
      heating: {kind: heat-pump, count: 6, buses: [18, 33], setpoint_c: 35}
      hot-water: {kind: water-heater, count: 6, buses: [18, 33]}
      cars: {kind: car, count: 6, soc_start: 0.9, arrival: "15:20", departure: "16:45"}
      batteries: {kind: battery, count: 4, buses: [18, 33]}
      panels: {kind: pv, count: 4, buses: [18, 33]}
    feeders.main.prosumers:
      generators:
        engine: {bus: 9, max_kw: 20, linear_cost: 45, quadratic_cost: 900}
        wind: {bus: 13, max_kw: 10, linear_cost: 5, follows: wind}
      loads:
        mill:
          bus: 30
          blocks:
            - {kw: 5, price: 150, priority: 1}
            - {kw: 5, price: 51}
            - {kw: 5, price: 40, priority: 3, runs: 40min, earliest: "15:00", deadline: "17:00"}
      storage:
        store: {bus: 17, capacity_kwh: 40, charge_kw: 10}

wholesale-devices:
  scenario: mixed-devices
  fills: [resources]
  set: {<<: *every-kind, market.kind: wholesale}

differential-devices:
  scenario: mixed-devices
  fills: [resources, trades, clearings]
  set:
    <<: *every-kind
    market.kind: differential
    feeders.main.limits.line_limits_mw: {1-2: 1.9}

auction-devices:
  scenario: mixed-devices
  fills: [resources, blocks, earnings, lines]
  set: {<<: *every-kind, market.kind: auction}

matcher-devices:
  scenario: mixed-devices
  fills: [resources, prices, trades]
  set: {<<: *every-kind, market.kind: matcher, market.matcher.capacity_kw: 45}

negotiation-devices:
  sensitive_to_rounding: true
  scenario: mixed-devices
  fills: [resources, negotiations, schedules]
  set: {<<: *every-kind, market.kind: negotiation, timing.record: 30min}

none-demand-response:
  scenario: cloud-demand-response
  fills: [feeders, wholesale]
  set:
    <<: *small-cloud
    feeders.main.flexible.curve: polynomial
    transmission.metering: mean
    transmission.line_limits_mw: {8-9: 40}

auction-risk:
  sensitive_to_rounding: true
  decided_by_rounding: {auction_rounds: [matched_mw]}
  scenario: prosumer-day
  fills: [auction_rounds, blocks, earnings, lines]
  set:
    duration: 45min
    start: "17:30"
    market.auction.switching: false
    feeders.main.limits.line_limits_mva: {2-3: 2.55}

auction-switching:
  scenario: prosumer-auction
  fills: [blocks, earnings, lines]
  set: {duration: 10min, market.auction.interval: 10min, market.auction.switching: true}

auction-congestion:
  scenario: prosumer-auction
  fills: [blocks, earnings, lines]
  set: {duration: 10min, market.auction.interval: 10min}

matcher-rated-line:
  scenario: feeder-congestion
  fills: [resources, prices, trades]
  set:
    duration: 1h
    start: "14:00"
    timing.record: 5min
    feeders.main.devices.homes.count: 200
    feeders.main.limits.line_limits_mw: {1-2: 2.1, 6-26: 0.53}

matcher-imbalance:
  scenario: wind-balancing
  fills: [resources, tracking]
  set:
    duration: 3h
    feeders.main.devices.apartments.count: 50
    market.matcher: {bids: event-driven, imbalance: {range_kw: 4, twins: 4}}

negotiation-capacity:
  scenario: ev-congestion
  fills: [negotiations, schedules]
  set: &few-cars
    duration: 8h
    timing: {cycle: 1s, wholesale: 1h, physics: 15min, devices: 15min, record: 30min}
    feeders.main.devices:
      first: {kind: car, count: 6, buses: [18], rated_kw: 3.7, capacity_kwh: 24, soc_start: 0.7, soc_due: 1,
              arrival: ["16:30", "20:00"], departure: "00:00", weight: 0.5}
      second: {kind: car, count: 6, buses: [22, 33], rated_kw: 3.7, capacity_kwh: 24, soc_start: 0.7, soc_due: 1,
               arrival: ["16:30", "20:00"], departure: "00:00", weight: 0.1}
    market.negotiation: {slot: 30min, horizon: 8h, every: 8h, capacity_kw: 25, network: false, tolerance_kw: 0.1}

negotiation-network:
  sensitive_to_rounding: true
  scenario: ev-congestion
  fills: [negotiations, schedules, prices]
  set:
    <<: *few-cars
    feeders.main.limits: {vm_min_pu: 0.9395, line_limits_mw: {21-22: 0.07}}
    market.negotiation:
      {slot: 30min, horizon: 8h, every: 8h, capacity_kw: null, step: null, network: true, tolerance_kw: 0.1}

negotiation-imposed:
  scenario: ev-congestion
  fills: [negotiations, schedules]
  set:
    <<: *few-cars
    links.bids.loss: 0.1
    market.negotiation: {slot: 30min, horizon: 8h, every: 4h, capacity_kw: 25, most_rounds: 6}

negotiation-valley:
  scenario: valley-filling
  fills: [negotiations, schedules]
  set:
    timing: {physics: 30min, devices: 30min, wholesale: 2h, record: 1h}
    feeders.main.devices.early.count: 20
    feeders.main.devices.usual.count: 20
    feeders.main.devices.late.count: 20
    feeders.main.load_profile.scale: 0.1
    market.negotiation: {goal: valley, slot: 1h, horizon: 16h, every: 16h, tolerance_kw: 0.5}

exchange-forecaster:
  scenario: exchange-day
  fills: [forecasts, exchange, reductions, purchases]
  set: {duration: 3h, timing: {wholesale: 30min, physics: 15min, devices: 15min, record: 30min}, feeders.main.count: 3}

exchange-differential:
  scenario: full-day
  fills: [forecasts, exchange, trades, resources]
  set:
    duration: 1h
    start: "12:00"
    timing.windows: [{start: 20min, end: 22min, cycle: 10s}]
    timing.record: 5min
    forecast.model: naive
    exchange.baseline: similar-days
    exchange.sellers:        # of loads, as the release shipped them
      - {slope: 20, cost: 5, willingness: 0.9}
      - {slope: 30, cost: 8, willingness: 0.85}
      - {slope: 25, cost: 10, willingness: 0.78}
      - {slope: 40, cost: 12, willingness: 0.38}
      - {slope: 50, cost: 15, willingness: 0.2}
    feeders.main.count: 1
    feeders.main.events: [{start: 20min, end: 25min, ramp: 20s, shade: 1}]

# The examples of the release's docs/plugins.md.
plugin-mechanism:
  scenario: plugins/rationing.yaml
  fills: [resources, trades]
  set:
    duration: 1h
    timing.record: 5min
    feeders.main.devices.homes.count: 100
    market.plugin.options.limit_mw: 0.095

plugin-device:
  scenario: plugins/pumps.yaml
  fills: [resources]
  set: {duration: 1h, timing.record: 10min}

plugin-strategy:
  sensitive_to_rounding: true
  decided_by_rounding: {auction_rounds: [matched_mw]}
  scenario: plugins/haggler.yaml
  fills: [auction_rounds, blocks, earnings]
  set: {duration: 10min, market.auction.interval: 10min}
