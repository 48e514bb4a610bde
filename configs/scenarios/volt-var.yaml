# docs/voltage-response.md walks through this scenario.
description: Rooftop panels lift a feeder's voltage at noon, and their volt-var and volt-watt curves hold it down.

duration: 12h
start: "07:00"

timing:
  cycle: 1min
  wholesale: 15min
  physics: 5min
  devices: 5min

transmission:
  prices:                    # synthetic, in $/MWh, for each hour from the start
    step: 1h
    values: [55, 50, 44, 38, 33, 30, 30, 33, 40, 50, 62, 70]

weather: {cloudiness: 0, daylight_h: 14}

feeders:
  main:
    grid: case33bw
    load_profile: {values: [0.3]}
    limits: {vm_min_pu: 0.92, vm_max_pu: 1.08}
    devices:
      panels:
        kind: pv
        count: 720
        buses: [14, 16, 18, 31, 32, 33]
        inverter:            # the default curves of IEEE 1547-2018
          volt_var: {category: B}
          volt_watt: {}
          kva_per_kw: 1.1

market:
  kind: none
