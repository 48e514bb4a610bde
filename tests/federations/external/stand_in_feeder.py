"""A feeder written from its exported page alone: plain HELICS and numpy. A second argument asks for a mistake."""

import json
import os
import re
import subprocess
import sys
import time
from pathlib import Path

import helics
import numpy as np

config = Path(sys.argv[1])
mistake = sys.argv[2] if len(sys.argv) > 2 else None
assert config == Path(os.environ["GRIDTEMPO_CONFIG"])
timing = re.search(r"LAST_US = \[(\d+)\], (\d+), (\d+)", config.with_suffix(".md").read_text())
period_us, offset_us, last_us = map(int, timing.groups())
grid = json.loads(config.with_suffix(".grid.json").read_text())


def complex_array(key):
    """The grid file gives a complex number as [real, imaginary]."""
    pairs = np.array(grid[key])
    return pairs[..., 0] + 1j * pairs[..., 1]


admittance = np.diag(complex_array("shunt_pu"))
lines = zip(grid["line_buses"], complex_array("line_admittance_pu"), grid["normally_closed"], strict=True)
for ends, matrix, closed in lines:
    if closed:
        admittance[np.ix_(ends, ends)] += matrix
is_substation = np.isin(np.arange(len(admittance)), grid["substations"])
is_free = ~is_substation
impedance = np.linalg.inv(admittance[is_free][:, is_free])


def solve(p_mw, q_mvar, substation_pu):
    """The complex voltages in pu and the power at the head in MVA, by fixed-point iteration on the bus currents."""
    power_mva = p_mw + 1j * q_mvar + complex_array("generation_mva")
    voltage = complex_array("voltage_pu")
    if substation_pu is not None:
        voltage[is_substation] *= substation_pu / np.abs(voltage[is_substation])
    substation_current = admittance[is_free][:, is_substation] @ voltage[is_substation]
    for _ in range(30):
        current = np.conj(power_mva / grid["base_mva"] / voltage)
        voltage[is_free] = impedance @ (current[is_free] - substation_current)
    supplied_mva = grid["base_mva"] * voltage * np.conj(admittance @ voltage) - power_mva
    return voltage, supplied_mva[is_substation].sum()


text = config.read_text()
state, head, injections, *coupling = re.findall(r'"key": "(.*)"', text)

# Every `if mistake` is for the tests. A real stand-in has none of them.
if mistake:  # a child that leaves the session, and must still not outlive the run
    subprocess.Popen([sys.executable, "-c", "import time; time.sleep(200)", config], start_new_session=True)
if mistake == "absent":
    time.sleep(200)
if mistake in ("absent", "quits"):
    sys.exit()
if mistake == "output":
    text = text.replace(state, "volts")
    state = "volts"
if mistake == "input":
    text = text.replace(injections, "loads")
if mistake in ("offset", "early"):
    offset_us = 0
if mistake == "late":
    offset_us += 6
if mistake == "name":
    text = text.replace(config.stem, "mine")

federate = helics.helicsCreateValueFederateFromConfig(text if mistake else str(config))
helics.helicsFederateEnterExecutingMode(federate)
energy_mwh = 0.0
head_mw = 0.0
substation_pu = None
for now_us in range(0, last_us + 1, period_us):
    helics.helicsFederateRequestTime(federate, (now_us + offset_us) / 1e6)
    if now_us == 20_000_000:
        if mistake == "leaves":
            break
        if mistake == "raises":
            raise ValueError("no such tap")
        if mistake == "freezes":
            Path("frozen").touch()
            time.sleep(200)
    row = helics.helicsInputGetVector(helics.helicsFederateGetInputByTarget(federate, injections))
    if mistake == "early":  # it copes with an input that has not come
        row = [0.0] * 4 * len(admittance)
    p, q, traded_p, traded_q = np.split(np.array(row), 4)
    if coupling and now_us > 0 and mistake != "stiff":
        substation_pu, _ = helics.helicsInputGetVector(helics.helicsFederateGetInputByTarget(federate, coupling[0]))
    voltage, head_mva = solve(p, q, substation_pu)
    energy_mwh += head_mw * period_us / 3600e6  # the last step's power has held until now
    head_mw = head_mva.real
    outputs = {
        state: [*np.abs(voltage), *np.angle(voltage), *traded_p, *traded_q],
        head: [now_us / 1e6, head_mw, head_mva.imag, energy_mwh],
    }
    if mistake == "size":
        outputs[head].pop()
    for name, values in outputs.items():
        helics.helicsPublicationPublishVector(helics.helicsFederateGetPublication(federate, name), values)
helics.helicsFederateDisconnect(federate)
