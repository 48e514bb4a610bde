description: One population of devices under each mechanism, beside a tariff and the optimum.
headline: [social_cost, efficiency, overload_s, unmet_mwh, discomfort_kh]

scenario: mixed-devices
set:
  market.tariff:             # synthetic, in $/MWh: a cheap night rate
    prices: 55
    time_of_use: [{start: "23:00", end: "06:00", price: 35}]
vary:
  market.kind: [none, tariff, wholesale, differential, auction, matcher, negotiation, optimal]
