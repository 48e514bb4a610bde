description: A whole feeder in plain HELICS, with its own names and units, at a transmission bus.
duration: 30min
port: 23500
guests:
  town:
    command: python outside_feeder.py
    federate: town_model
    period: 1min
    transmission_bus: 5
    signals:
      p: town_model/distribution_load
      voltage: {name: substation/voltage, unit: V, complex: true, base_kv: 7.2}
      price: {name: substation/lmp, unit: $/kWh}
