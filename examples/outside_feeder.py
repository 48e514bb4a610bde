"""A whole feeder with its own HELICS setup, names and units, as a distribution simulator has. It needs only `helics`.

It knows nothing of gridtempo: `outside_feeder.yaml` maps its signals. Run it with
`gridtempo run examples/outside_feeder.yaml`.
"""

import helics

PERIOD_S = 60
END_S = 1800
NOMINAL_V = 7200.0

info = helics.helicsCreateFederateInfo()
helics.helicsFederateInfoSetCoreTypeFromString(info, "zmq")
helics.helicsFederateInfoSetBrokerPort(info, 23500)
helics.helicsFederateInfoSetTimeProperty(info, helics.HELICS_PROPERTY_TIME_PERIOD, PERIOD_S)
federate = helics.helicsCreateValueFederate("town_model", info)
load = helics.helicsFederateRegisterTypePublication(federate, "distribution_load", "complex", "VA")
voltage = helics.helicsFederateRegisterSubscription(federate, "substation/voltage", "V")
price = helics.helicsFederateRegisterSubscription(federate, "substation/lmp", "$/kWh")

helics.helicsFederateEnterExecutingMode(federate)
for now_s in range(0, END_S, PERIOD_S):
    # A synthetic load that rises by a tenth, goes with the square of the voltage, and falls a little with the price.
    load_va = complex(20e6, 6e6) * (1 + 0.1 * now_s / END_S)
    load_va *= abs(helics.helicsInputGetComplex(voltage) / NOMINAL_V) ** 2
    load_va *= 1 - helics.helicsInputGetDouble(price)
    helics.helicsPublicationPublishComplex(load, load_va)
    helics.helicsFederateRequestTime(federate, now_s + PERIOD_S)

helics.helicsFederateDisconnect(federate)
