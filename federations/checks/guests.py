"""Mistakes in `guests`, and what to warn of."""

import contextlib
import re
from collections import Counter
from collections.abc import Callable, Iterator

from ...federates.errors import InputError
from ...federates.keys.problems import Key, Problem, did_you_mean
from ...federates.network.compiling.cache import feeder_grid, transmission_grid
from ...federates.network.feeders import AnyFeeder
from ...federates.network.model import TransmissionGrid
from ...federates.run_warnings import RunWarning
from ...federates.runtime.wiring import FederateSpec
from ...federates.timebase import format_duration
from ..plan.federates import plan_federates
from ..plan.grids import unknown_bus
from ..plan.guest_terms import federate_of, signal_names
from ..plan.names import all_feeder_names, feeder_of_guest, group_of
from ..plan.periods import periods_of
from ..plan.signals import sizes_of
from ..scenario.keys.guests import Guest
from ..scenario.schema import Settings
from .external import check_command
from .openadr import openadr_warnings
from .size import MAX_STEPS

_NAME = re.compile(r"\w[\w.-]{0,79}", re.ASCII)
# Two of our processes, and the names to which HELICS sends queries.
_RESERVED_NAMES = ("broker", "supervisor", "root", "federation", "core", "federate", "global", "parent")


def check_guests(settings: Settings) -> Iterator[Problem]:
    """Each guest's own keys, and its place."""
    for name, keys in settings.guests.items():
        at = ("guests", name)
        if not _NAME.fullmatch(name):
            yield Problem(at, "must be a name of at most 80 plain letters, digits, dots, dashes and underscores")
        if keys.federate is not None and re.search(r"[/\\\0]", keys.federate):
            yield Problem((*at, "federate"), "also names a file, so it must have no slash; rename the federate")
        if keys.command is not None:
            yield from check_command(keys.command, keys.directory, at, runs_here=not settings.hosts)
        if settings.duration // keys.period > MAX_STEPS:
            yield Problem((*at, "period"), f"makes more than {MAX_STEPS:,} steps; lengthen it")
        yield from _check_place(settings, keys, at)


def check_planned_guests(settings: Settings) -> Iterator[Problem]:
    """Names that are taken, and stand-ins in the way. The scenario must have no other mistake."""
    if not settings.guests:
        return
    clashes = list(_names_of_feeders(settings))
    if clashes:  # these could not be planned
        yield from clashes
        return
    specs = plan_federates(settings)
    yield from _names_of_federates(settings, specs)
    yield from _names_of_signals(settings, specs)
    yield from _names_of_accounts(settings, specs)
    yield from _stand_ins_in_the_way(settings, specs)


def guest_warnings(settings: Settings) -> Iterator[RunWarning]:
    """Periods that do not suit the run's."""
    yield from openadr_warnings(settings)
    physics = periods_of(settings).physics
    for name, keys in settings.guests.items():
        period = f"guests.{name}.period ({format_duration(keys.period)})"
        if keys.period > settings.warm_up + settings.duration:
            yield RunWarning(kind="timing", message=f"{period} is longer than the run, so it takes only one step")
        if keys.transmission_bus is None and keys.period < physics:
            message = (
                f"{period} is shorter than timing.physics ({format_duration(physics)}), so its meter sees steps that "
                "the power flows miss; shorten timing.physics if they matter"
            )
            yield RunWarning(kind="coarse-physics", message=message)


def _check_place(settings: Settings, keys: Guest, at: Key) -> Iterator[Problem]:
    if keys.transmission_bus is not None:
        if keys.feeder is not None or keys.bus is not None:
            yield Problem((*at, "transmission_bus"), "takes the place of `feeder` and `bus`; keep it or them")
        else:
            yield from _check_bus(
                transmission_grid, settings.transmission.grid, keys.transmission_bus, at, "transmission_bus"
            )
        return
    feeder = str(feeder_of_guest(settings, keys))
    feeders = all_feeder_names(settings)
    if feeder not in feeders:
        yield Problem((*at, "feeder"), f"there is no feeder '{feeder}'; {did_you_mean(feeder, feeders)}")
    elif keys.bus is None:
        yield Problem(at, "needs a place; add `bus`, or `transmission_bus` for a whole feeder")
    else:
        yield from _check_bus(feeder_grid, settings.feeders[group_of(feeder)].grid, keys.bus, at, "bus")
    for entry, hardware in settings.hardware.items():
        if hardware.device is None and hardware.feeder == feeder:
            yield Problem(at, f"is on {feeder}, whose simulator hardware.{entry} would not get its power; move it")


def _check_bus(
    read: Callable[[str], AnyFeeder | TransmissionGrid], grid: str, bus: str, at: Key, key: str
) -> Iterator[Problem]:
    with contextlib.suppress(InputError):  # a grid's own mistakes are reported at its key
        complaint = unknown_bus(read(grid), bus)
        if complaint is not None:
            yield Problem((*at, key), complaint)


def _names_of_feeders(settings: Settings) -> Iterator[Problem]:
    """Lists of feeders may name guests too, and a guest at a transmission bus has rows as a feeder."""
    feeders = all_feeder_names(settings)
    for name in settings.guests:
        if name in feeders or name in settings.feeders:
            yield Problem(("guests", name), "is also the name of a feeder or of a group; rename the guest")


def _names_of_federates(settings: Settings, specs: list[FederateSpec]) -> Iterator[Problem]:
    """A guest's process and files are named after its federate, and some file systems ignore case."""
    uses = Counter(spec.name.lower() for spec in specs)
    for name, keys in settings.guests.items():
        federate = federate_of(name, keys)
        if uses[federate.lower()] > 1 or federate.lower() in _RESERVED_NAMES:
            message = f"joins as '{federate}', which names another part of the run; give it another `federate`"
            yield Problem(("guests", name), message)


def _names_of_signals(settings: Settings, specs: list[FederateSpec]) -> Iterator[Problem]:
    taken = {signal for spec in specs for signal in sizes_of(spec.outputs)}
    for pacing in (spec.pacing for spec in specs if spec.pacing is not None):
        taken.update((pacing.horizon_signal, pacing.idle_signal))
    for name in settings.guests:
        for key, signal in signal_names(settings, name).items():
            if signal in taken:
                yield Problem(("guests", name, "signals", key), f"'{signal}' is already a signal; choose another name")
            taken.add(signal)


def _names_of_accounts(settings: Settings, specs: list[FederateSpec]) -> Iterator[Problem]:
    populations = [spec.config for spec in specs if spec.role == "population"]
    for name, keys in settings.guests.items():
        feeder = feeder_of_guest(settings, keys)
        if any(feeder in population.feeders and name in population.names for population in populations):
            yield Problem(("guests", name), f"is also the name of an account on {feeder}; rename one of the two")


def _stand_ins_in_the_way(settings: Settings, specs: list[FederateSpec]) -> Iterator[Problem]:
    """A stand-in's signals have no place for a guest."""
    for spec in specs:
        if spec.name not in settings.external:
            continue
        guests = [site.name for site in getattr(spec.config, "guests", ())]
        if spec.role == "transmission":
            guests = [name for name, keys in settings.guests.items() if keys.transmission_bus is not None]
        for name in guests:
            message = f"needs our own {spec.name}, which `external` replaces; move the guest, or remove one of the two"
            yield Problem(("guests", name), message)
