description: A charger that follows the price over OpenADR 3.1. A minute takes a second. The prices are synthetic.
duration: 12min
real_time: {speed: 60}
timing: {cycle: 1min, physics: 1min, devices: 1min, wholesale: 1min}
transmission:
  prices: {values: [30, 80, 30], step: 4min}
guests:
  charger:
    openadr: {port: 8080}
    period: 1min
    feeder: main-1
    bus: 18
    rated_kw: 150
