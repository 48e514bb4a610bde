"""A guest that feeds in 20 MW from 2 s on, and writes the frequency that it reads at each step to a file."""

import json
import sys
from pathlib import Path

import helics

federate = helics.helicsCreateValueFederateFromConfig(sys.argv[1])
power = helics.helicsFederateGetPublication(federate, "plant/p")
frequency = helics.helicsFederateGetInputByTarget(federate, "plant/frequency")
times = json.loads(Path(sys.argv[1]).read_text())["tags"]
period_s = float(times["period_s"])
steps = round(float(times["end_s"]) / period_s)
helics.helicsFederateEnterExecutingMode(federate)
read = []
for step in range(steps + 1):
    time_s = round(step * period_s, 6)
    if step:
        helics.helicsFederateRequestTime(federate, time_s)
    read.append((time_s, helics.helicsInputGetDouble(frequency)))
    Path(sys.argv[2]).write_text(json.dumps(read))
    helics.helicsPublicationPublishDouble(power, -20_000.0 if time_s >= 2 else 0.0)
helics.helicsFederateDisconnect(federate)
