"""The fixed text of a stand-in's page. `page.py` chooses the parts, and fills in the names in braces."""

# The opening paragraph, by role.
DUTIES = {
    "feeder": "At each step, solve each feeder's power flow for its injections. Publish its state, and the power at "
    "its head. gridtempo fills the result tables from these signals.",
    "population": "At each step, publish what the loads and resources inject, with the positions of the last dispatch "
    "applied, and their bids where there is a market. A row of zeros is no bid.",
    "market": "At each step, clear each feeder's market on its bids, state and wholesale price, and publish the "
    "dispatch. A row of zeros awards nothing. Repeat the last row to leave it standing.",
    "transmission": "At each step, read the power at the feeders' heads, and publish each feeder's wholesale price.",
    "forecaster": "At each step, publish the forecast for the local day which that step falls in.",
    "exchange": "At each step, settle the last hour on the meters, and publish the reductions for the next.",
}

# What `transmission.flow: ac` adds to that.
COUPLED = {
    "feeder": "Hold every substation at the magnitude in `substation`, and at its own angle. Until the first message, "
    "keep the grid's own voltage.",
    "population": "`substation` has the voltage of each feeder's substation, in case you need it.",
    "transmission": "Also solve your AC power flow for those powers, and publish each feeder's voltage as "
    "`substation`: that of its bus, with the magnitude times its group's `substation_ratio`.",
}

# For every role.
PROTOCOL = """\
## Joining, time and leaving

1. Create a HELICS 3 value federate from `{name}.json`, beside this page, and enter executing mode within {timeout} of
   the run's start. A command that gridtempo starts finds the config's path in `GRIDTEMPO_CONFIG`.
2. Your steps are at every multiple of {in_seconds}, from 0 up to and including {last_s} s. These are the nominal
   times. For each, request the nominal time plus **{offset} microseconds**. Count in whole microseconds, and set no
   HELICS period. A request without that offset would get older inputs, and ends the run.
3. After each grant, read the inputs and **publish every output, changed or not**. Publish nothing before the first
   grant. A step without an output ends the run, as does one that takes longer than {timeout}.
4. After the last step, disconnect and exit with code 0. Never request the maximum time.

Every signal is a global `double_vector` of a fixed size, and every value must be finite. An input keeps its last value
until a new one comes. One that has never been sent reads as empty or as -1e49; test `helicsInputIsUpdated`.

```python
import os

import helics

PERIODS_US, OFFSET_US, LAST_US = {periods}, {offset}, {last}

federate = helics.helicsCreateValueFederateFromConfig(os.environ["GRIDTEMPO_CONFIG"])
helics.helicsFederateEnterExecutingMode(federate)
now_us = 0
while now_us <= LAST_US:
    helics.helicsFederateRequestTime(federate, (now_us + OFFSET_US) / 1e6)
    # Read:    helics.helicsInputGetVector(helics.helicsFederateGetInputByTarget(federate, NAME))
    # Publish: helics.helicsPublicationPublishVector(helics.helicsFederateGetPublication(federate, NAME), VALUES)
    now_us = min((now_us // period + 1) * period for period in PERIODS_US)
helics.helicsFederateDisconnect(federate)
```"""

# For an input behind an imperfect link.
IMPAIRED = """\
That is with a perfect link. Here `links.{link}` delays or loses messages, so the signal is updated only at the steps at
which one arrives. A feeder's row is all zeros until its first has come. `{sent}` holds the sender's latest value."""

# For a feeder.
GRID = """\
## The grid

`{name}.grid.json`, beside this page, holds the balanced network that each of these feeders has. Buses are given by
position, from 0. A complex number is a pair of its real and imaginary parts.

| Key | Meaning |
|---|---|
| `base_mva` | The base of the admittances |
| `substations` | Buses that hold their `voltage_pu`, in magnitude and angle |
| `voltage_controlled` | Buses at which a generator holds the magnitude, as far as its reactive power reaches |
| `set_vm_pu`, `q_limits_mvar` | For each of those: the magnitude, and the least and most reactive power, or `null` |
| `voltage_pu` | By bus, complex. For the other buses it is only a start |
| `generation_mva` | By bus, complex: the grid's own generators, to add to the injections |
| `shunt_pu` | By bus, complex: its own admittance to ground |
| `line_buses` | The two ends of each line or transformer |
| `line_admittance_pu` | For each, a complex 2 by 2 matrix: the current into end i from the voltage at end j |
| `normally_closed` | For each, whether it is part of the network |
| `bus_names` | As in the results. One that starts with `internal` has no injection |
| `source`, `source_buses`, `source_lines` | The pandapower network, and its index of each bus and line, or -1 |

Y is the diagonal of the shunts, plus each closed line's matrix at its two buses. With S = `p` + j `q` +
`generation_mva`, solve `base_mva` V conj(Y V) = S at the other buses, to 1e-9 MVA. The head's power is the sum over
the substations of `base_mva` V conj(Y V) - S. With pandapower, replace the network's loads by the injections."""

# For a feeder whose market may switch lines.
SWITCHING = """\
The market switches lines here. A line is closed when `normally_closed` differs from `toggled`, which you copy from
`injections` to `state`. When a closed line's `line_stub` is not -1, the line of that number loses its charging: its
matrix becomes [[-y, y], [y, -y]], where y is its entry (0, 1)."""
