"""Mistakes in `external` and `record.boundaries`."""

import shlex
import shutil
from collections.abc import Iterator
from pathlib import Path

from ...federates.keys.problems import Key, Problem, did_you_mean
from ...federates.network.three_phase.grid import ThreePhaseGrid
from ...federates.runtime.wiring import FederateSpec
from ..external.commands import search_path
from ..external.replay import early_end, replay_mistake
from ..plan.federates import replaceable_federates
from ..scenario.keys.external import External
from ..scenario.schema import Settings

_REPLACEABLE_ROLES = ("forecaster", "exchange", "population", "feeder", "transmission", "market")


def check_externals(settings: Settings) -> Iterator[Problem]:
    """Check that each federate to record or replace exists, and that its stand-in can be started."""
    if not settings.external and not settings.record.boundaries:
        return
    try:
        specs = _plan_without_externals(settings)
    except Exception:  # the other checks say why it cannot be planned
        return
    replaceable = {spec.name: spec for spec in specs if spec.role in _REPLACEABLE_ROLES}
    for name in settings.record.boundaries:
        if name not in replaceable:
            hint = did_you_mean(name, replaceable)
            yield Problem(("record", "boundaries"), f"there is no federate '{name}'; {hint}")
    for name, keys in settings.external.items():
        key = ("external", name)
        if name in replaceable:
            yield from _check_stand_in(replaceable[name], keys, key, runs_here=not settings.hosts)
        else:
            yield Problem(key, f"there is no federate '{name}' to replace; {did_you_mean(name, replaceable)}")


def short_recordings(settings: Settings) -> Iterator[str]:
    """Each recording that may end before the run does."""
    recordings = {name: keys.replay for name, keys in settings.external.items() if keys.replay is not None}
    for spec in _plan_without_externals(settings) if recordings else ():
        if spec.name in recordings and (note := early_end(Path(recordings[spec.name]), spec)):
            yield f"external.{spec.name}.replay: {recordings[spec.name]} {note}"


def _plan_without_externals(settings: Settings) -> list[FederateSpec]:
    record = settings.record.model_copy(update={"boundaries": []})
    return replaceable_federates(settings.model_copy(update={"external": {}, "record": record, "watch": []}))


def _check_stand_in(spec: FederateSpec, keys: External, key: Key, runs_here: bool) -> Iterator[Problem]:
    """Check one entry of `external`. A command's files are looked for only if it `runs_here`, on this machine."""
    if any(port.peer_role == "hardware" for port in spec.inputs.values()):
        yield Problem(key, "also has an entry under `hardware`, which needs our own federate; keep one of the two")
    elif spec.role == "feeder" and isinstance(spec.config.grid, ThreePhaseGrid):
        yield Problem(key, "a stand-in cannot play a three-phase feeder, whose taps the market must know; remove it")
    elif spec.role == "feeder" and spec.config.grid.zip_shares is not None:
        remedy = "write `zip_loads: {}` in its group, and let the stand-in model them"
        yield Problem(key, f"a stand-in cannot play a feeder whose loads follow the voltage here; {remedy}")
    elif keys.replay is not None and keys.command is not None:
        yield Problem(key, "has both a command and a replay; keep one")
    elif keys.replay is not None:
        mistake = replay_mistake(Path(keys.replay), spec)
        if mistake is not None:
            yield Problem((*key, "replay"), f"{keys.replay} {mistake}")
    elif keys.command is not None:
        yield from check_command(keys.command, keys.directory, key, runs_here)


def check_command(command: str, directory: str | None, key: Key, runs_here: bool) -> Iterator[Problem]:
    """Check the `command` of the block at `key`. Its files are looked for only if it `runs_here`, on this machine."""
    try:
        words = shlex.split(command)
    except ValueError as error:
        yield Problem((*key, "command"), f"cannot be split into words ({str(error).lower()}); check its quotes")
        return
    if not words:
        yield Problem((*key, "command"), "is empty; name a program, or remove the key to start it yourself")
        return
    if not runs_here:
        return
    program = words[0]
    folder = Path(directory or ".").absolute()
    path_or_name = folder / program if "/" in program else program
    if not folder.is_dir():
        yield Problem((*key, "directory"), f"{folder} is not a folder; name the one in which the command starts")
    elif not shutil.which(path_or_name, path=search_path()):
        yield Problem(
            (*key, "command"),
            f"'{program}' is not a program that can be run from {folder}; give its path, as in ./program, "
            "or its interpreter, as in python script.py",
        )
