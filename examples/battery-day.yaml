description: One battery on a day of synthetic hourly prices, for a learning agent.

duration: 1d
timing: {cycle: 1h, wholesale: 1h, physics: 1h, devices: 1h}
history: {sets_price: true}  # synthetic, so each seed draws another day
market: {kind: wholesale}

feeders:
  main:
    prosumers:
      storage:
        battery: {bus: 18, capacity_kwh: 400, charge_kw: 100}
