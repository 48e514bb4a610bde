"""A charging station that slows down when its voltage is low or its price is high. It needs only `helics`.

Run it with `gridtempo run examples/charger.yaml`.
"""

import json
import sys
from pathlib import Path

import helics

RATED_KW = 150.0
NEEDED_KWH = 50.0
DEAR = 50.0  # $/MWh

federate = helics.helicsCreateValueFederateFromConfig(sys.argv[1])
power = helics.helicsFederateGetPublication(federate, "charger/p")
voltage = helics.helicsFederateGetInputByTarget(federate, "charger/voltage")
price = helics.helicsFederateGetInputByTarget(federate, "charger/price")
times = json.loads(Path(sys.argv[1]).read_text())["tags"]
period_s = float(times["period_s"])
end_s = float(times["end_s"])

helics.helicsFederateEnterExecutingMode(federate)
now_s = 0.0
charged_kwh = 0.0
while now_s < end_s:
    # Full power from 0.92 pu up, and none from 0.85 pu down.
    share = min(max((helics.helicsInputGetDouble(voltage) - 0.85) / 0.07, 0.0), 1.0)
    if helics.helicsInputGetDouble(price) > DEAR:
        share /= 4
    kw = min(RATED_KW * share, (NEEDED_KWH - charged_kwh) * 3600 / period_s)
    helics.helicsPublicationPublishDouble(power, kw)
    charged_kwh += kw * period_s / 3600
    now_s = helics.helicsFederateRequestTime(federate, now_s + period_s)

print(f"charged {charged_kwh:.3f} kWh")
helics.helicsFederateDisconnect(federate)
