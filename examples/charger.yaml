description: A charging station in plain HELICS, at the far end of a feeder. The prices are synthetic.
duration: 40min
transmission:
  prices: {values: [30, 80, 30, 30], step: 10min}
guests:
  charger:
    command: python charger.py {config}
    period: 1min
    feeder: main-1
    bus: 18
