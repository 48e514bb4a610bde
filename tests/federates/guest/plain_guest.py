"""A guest for the tests, in plain `helics`. Its arguments are a config, and JSON that says how it behaves."""

import json
import os
import sys
import time

import helics

with open(sys.argv[1]) as file:
    config = json.load(file)
name = config["name"]
ways = {"p": "200", "q": None, "until": float(config["tags"]["end_s"]), "period": float(config["tags"]["period_s"])}
ways |= json.loads(sys.argv[2])
config |= ways.get("config", {})
for index, keys in ways.get("publications", {}).items():
    config["publications"][int(index)] |= keys
for index, keys in ways.get("subscriptions", {}).items():
    config["subscriptions"][int(index)] |= keys

federate = helics.helicsCreateValueFederateFromConfig(json.dumps(config))
for key, unit in ways.get("registers", {}).items():
    helics.helicsFederateRegisterGlobalTypePublication(federate, key, "double", unit)
publications = [helics.helicsFederateGetPublicationByIndex(federate, i) for i in range(federate.n_publications)]
inputs = [helics.helicsFederateGetInputByIndex(federate, i) for i in range(federate.n_inputs)]
PUBLISH = {
    str: helics.helicsPublicationPublishString,
    list: helics.helicsPublicationPublishVector,
    complex: helics.helicsPublicationPublishComplex,
}


def read(at):
    """Print what it can read: the time, the voltage's two parts, and the price."""
    voltage, price = (helics.helicsInputGetComplex(each) for each in inputs[:2]) if inputs else (0j, 0j)
    print("read", json.dumps([at, voltage.real, voltage.imag, price.real]), flush=True)
    return {"v": abs(voltage), "price": price.real}


helics.helicsFederateEnterInitializingMode(federate)
read(-1)
helics.helicsFederateEnterExecutingMode(federate)
step = 0
granted = 0.0
while step * ways["period"] <= ways["until"]:
    t = step * ways["period"]
    known = {"t": t, "time": time, "os": os, "sys": sys, **read(granted)}
    for publication, expression in zip(publications, (ways["p"], ways["q"]), strict=False):
        value = eval(expression or "None", known)
        if value is not None:
            PUBLISH.get(type(value), helics.helicsPublicationPublishDouble)(publication, value)
    step += 1
    if step * ways["period"] <= ways["until"]:
        wanted = granted + ways["period"] if ways.get("counts_from_grant") else step * ways["period"]
        granted = helics.helicsFederateRequestTime(federate, wanted)
helics.helicsFederateDisconnect(federate)
exec(ways.get("afterwards", ""))
