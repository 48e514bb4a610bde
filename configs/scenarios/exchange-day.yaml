description: Five aggregators sell demand response to three buyers, hour by hour, on day-ahead forecasts.

duration: 1d
# start: 2017-06-12          # unset: the last days of the history

timing:
  wholesale: 5min
  physics: 1min
  devices: 1min
  record: 5min

history:                     # synthetic, unless you give a file with hourly price and load:
  # file: spain.csv          #   --set history.file=spain.csv
  holidays: ES

forecast:
  model: hourly              # or sarima, naive, perfect
  source: history            # as in the paper, buyers bid on a national price; `market` takes the simulated one

exchange:
  required: 0.2              # the largest reduction traded in an hour, as a share of the forecast load
  baseline: forecast         # what a reduction is measured from; or similar-days, exact
  buyers:
    - {name: retailer}
    - {name: transmission-owner}
    - {name: distributor}
  sellers:                   # slope in $/MWh per MW, cost in $/MWh; each can cut 30% of its loads' draw
    - {slope: 4, cost: 5, willingness: 0.9}
    - {slope: 6, cost: 8, willingness: 0.85}
    - {slope: 5, cost: 10, willingness: 0.78}
    - {slope: 8, cost: 12, willingness: 0.38}
    - {slope: 10, cost: 15, willingness: 0.2}

feeders:
  main:                      # the loads follow the history's load, and are shared out among the sellers
    grid: case33bw
    count: 25
    bus: 7

market:
  kind: none

feeders_per_federate: 25
