"""Checking a recording against the federate that it is to replace, and the command that plays it."""

import re
from collections.abc import Iterable
from pathlib import Path

from ...federates.keys.problems import did_you_mean
from ...federates.runtime.wiring import PHASES, FederateSpec
from ...federates.timebase import SECOND, previous_multiple
from ..plan.signals import last_step, sizes_of
from .stock_recordings import UnfitRecording, is_stock_recording, read_samples

_LINE = re.compile(r'(?P<seconds>\d+(?:\.\d*)?)\s+(?P<signal>\S+)\s+vector\s+"\[(?P<values>[-+.,e\d ]+)\]"\s*')


def player_command(recording: str, name: str, core_options: str) -> list[str]:
    """The command with which HELICS' own player replays a recording as the federate `name`."""
    return ["helics_player", recording, f"--name={name}", "--coretype=zmq", f"--coreinitstring={core_options}"]


def replay_mistake(path: Path, spec: FederateSpec) -> str | None:
    """The first thing that keeps a recording from replacing this federate, in words to follow the file's name.

    None if it fits. We check beforehand because the player would skip a bad line and carry on.
    """
    try:
        if is_stock_recording(path):
            return _stock_mistake(path, spec)
        with path.open(encoding="utf-8", errors="replace") as file:
            return _first_mistake(file, spec)
    except OSError as error:
        return f"cannot be read ({error.strerror}); {_how_to_record(spec)}"


def early_end(path: Path, spec: FederateSpec) -> str | None:
    """A warning, in words to follow the file's name, if a stock recording that fits may be of a shorter run.

    It cannot show how far it reaches, since signals that do not change may not be sent. A recorder that is stopped at
    `duration` also misses the last step, which lies an offset later.
    """
    if not is_stock_recording(path):
        return None
    latest_time = max(sample.time for sample in read_samples(path, spec))
    if latest_time >= max(previous_multiple(last_step(spec) - 1, period) for period in spec.steps):
        return None
    return (
        f"has its last value at {latest_time / SECOND:.10g} s, and that is held to the end of the run; "
        "if the recorded run was shorter, shorten `duration`"
    )


def _stock_mistake(path: Path, spec: FederateSpec) -> str | None:
    try:
        signals_at_start = {sample.signal for sample in read_samples(path, spec) if sample.time == 0}
    except UnfitRecording as unfit:
        return f"{unfit}; record it again, from a scenario with the same grids and periods"
    missing_at_start = sizes_of(spec.outputs).keys() - signals_at_start
    if missing_at_start:
        return f"has no value of {min(missing_at_start)} for the first step; add it to the recorder's tags"
    return None


def _first_mistake(lines: Iterable[str], spec: FederateSpec) -> str | None:
    expected_sizes = sizes_of(spec.outputs)
    remedy = _how_to_record(spec)
    signals_at_start = set()
    latest_time = 0
    for number, line in enumerate(lines, start=1):
        if not line.strip() or line.startswith("#"):
            continue
        match = _LINE.fullmatch(line)
        if match is None:
            return f'has a line {number} that is not of the form SECONDS SIGNAL vector "[1.0,2.0]"; {remedy}'

        signal = match["signal"]
        if signal not in expected_sizes:
            hint = did_you_mean(signal, expected_sizes, "it sends")
            return f"has {signal} in line {number}, which {spec.name} does not send; {hint}"

        size = match["values"].count(",") + 1
        if size != expected_sizes[signal]:
            return f"has {size} values of {signal} in line {number}, not {expected_sizes[signal]}; {remedy}"

        nominal_time = round(float(match["seconds"]) * SECOND) - PHASES[spec.role]
        if not any(nominal_time % period == 0 for period in spec.steps):
            return f"has the time {match['seconds']} s in line {number}, when {spec.name} does not step; {remedy}"
        latest_time = max(latest_time, nominal_time)
        if nominal_time == 0:
            signals_at_start.add(signal)

    missing_at_start = expected_sizes.keys() - signals_at_start
    if missing_at_start:
        return f"has no value of {min(missing_at_start)} for the first step; {remedy}"
    if latest_time < last_step(spec):
        return f"ends at {latest_time / SECOND:.10g} s, before the run does; shorten `duration`, or record a longer run"
    return None


def _how_to_record(spec: FederateSpec) -> str:
    return f"record it with `record.boundaries: [{spec.name}]`, from a scenario with the same grids and periods"
