"""Mistakes in `watch` and `observers`."""

from collections.abc import Iterator

from ...federates.errors import InputError
from ...federates.keys.problems import Problem
from ...federates.runtime.wiring import FederateSpec
from ..plan.federates import replaceable_federates
from ..plan.names import slug
from ..plan.watch import RECORDER, find_signal, guest_signals
from ..scenario.schema import Settings
from .external import check_command

# An observer may have a process, a log and a runner's entry of its own name, beside these.
_OTHER_NAMES = ("broker", "supervisor", "federation", RECORDER)


def check_watch(settings: Settings) -> Iterator[Problem]:
    """Check that each signal exists and has a publisher, and that each observer can be started."""
    if not settings.watch:
        if settings.observers:
            yield Problem(("observers",), "have nothing to read; list some signals in `watch`")
        return
    try:
        specs = replaceable_federates(settings.model_copy(update={"watch": []}))
    except Exception:  # the other checks say why it cannot be planned
        return
    if any(spec.name.lower() == RECORDER for spec in specs):
        yield Problem(("watch",), f"needs the name '{RECORDER}' for the stock recorder; rename that guest's federate")
    of_guests = guest_signals(specs)
    for index, name in enumerate(settings.watch):
        if name in of_guests:
            continue
        try:
            publisher = find_signal(name, specs).publisher
        except InputError as error:
            yield Problem(("watch", index), f"{name}: {error}")
            continue
        if publisher.external and publisher.role != "feeder":  # a feeder's monitor fills its tables
            remedy = f"remove it, or external.{publisher.name}"
            yield Problem(("watch", index), f"{name}: comes from a table that a stand-in leaves empty; {remedy}")
    yield from _check_observers(settings, specs)


def _check_observers(settings: Settings, specs: list[FederateSpec]) -> Iterator[Problem]:
    taken = {*_OTHER_NAMES, *(spec.name.lower() for spec in specs), *(spec.role for spec in specs)}
    for name, keys in settings.observers.items():
        key = ("observers", name)
        if name != slug(name):
            yield Problem(key, f"must be a name of plain letters, digits, dots and hyphens, such as {slug(name)}")
        elif name.lower() in taken:
            yield Problem(key, "is the name of another federate or process; choose another")
        elif keys.command is not None:
            yield from check_command(keys.command, keys.directory, key, runs_here=not settings.hosts)
        taken.add(name.lower())
