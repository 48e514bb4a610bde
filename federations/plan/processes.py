"""Which process, on which machine, hosts each federate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import NamedTuple

from ...federates.errors import InputError
from ...federates.keys.problems import did_you_mean
from ...federates.runtime.wiring import GUEST_ROLE, FederateSpec
from ..scenario.schema import Settings
from .names import numbered, slug
from .watch import RECORDER

_BROKER = "broker"
_SHARED_PROCESS = "federation"


@dataclass(frozen=True)
class Process:
    """One worker process of a run. `host` is a key of the scenario's `hosts`, or None on a single machine.

    One with a `stand_in` is a process wrapper: it hosts no federate, and runs that external federate's command.
    """

    name: str
    federates: tuple[FederateSpec, ...]
    holds_broker: bool = False
    host: str | None = None
    stand_in: str | None = None


class _Place(NamedTuple):
    """Federates with the same place share a process."""

    process: str
    host: str | None
    is_external: bool  # a guest may have the name of a role

    @property
    def process_name(self) -> str:
        """The name, before any numbering, that tells this process from its likes on other machines."""
        return self.process if self.host is None else f"{self.process}-on-{slug(self.host)}"


def plan_processes(
    specs: Sequence[FederateSpec], placement: str, hosts: Mapping[str, str] | None = None
) -> list[Process]:
    """Share the federates out among processes, as the scenario's `placement` asks. `hosts` is from `assign_hosts`.

    The broker has a process of its own, unless one process can hold the whole federation.
    """
    hosts = hosts or {}
    has_stand_ins = any(spec.external or spec.role == GUEST_ROLE for spec in specs)
    if placement == "single" and not hosts and not has_stand_ins:
        return [Process(name=_SHARED_PROCESS, federates=tuple(specs), holds_broker=True)]

    federates_by_place: dict[_Place, list[FederateSpec]] = {}
    for spec in specs:
        place = _Place(process=_process_of(spec, placement), host=hosts.get(spec.name), is_external=spec.external)
        federates_by_place.setdefault(place, []).append(spec)

    processes = [Process(name=_BROKER, federates=(), holds_broker=True, host=hosts.get(_BROKER))]
    names = numbered(place.process_name for place in federates_by_place)
    for name, place in zip(names, federates_by_place, strict=True):
        federates = federates_by_place[place]
        if federates[0].external:
            processes.append(Process(name=name, federates=(), host=place.host, stand_in=federates[0].name))
        else:
            processes.append(Process(name=name, federates=tuple(federates), host=place.host))
    return processes


def _process_of(spec: FederateSpec, placement: str) -> str:
    # An OpenADR server is kept apart too, so that its clients cannot hold the other federates' interpreter.
    if spec.external or spec.role == GUEST_ROLE or placement == "by-federate":
        return spec.name
    if placement == "by-role":
        return spec.role
    return _SHARED_PROCESS


def assign_hosts(settings: Settings, specs: Sequence[FederateSpec]) -> dict[str, str]:
    """The machine of each federate and of `broker`, by name. Empty if the scenario has no `hosts`.

    A federate goes to the first host with a pattern that matches it. The broker and the rest go to the first host.
    """
    if not settings.hosts:
        return {}
    names = [spec.name for spec in specs]
    matched: dict[str, str] = {}
    for host, keys in settings.hosts.items():
        for pattern in keys.federates:
            matches = [name for name in names if fnmatchcase(name, pattern)]
            if not matches:
                raise InputError(
                    f"{settings.name}: hosts.{host}.federates: '{pattern}' matches no federate; "
                    f"{did_you_mean(pattern, names)}"
                )
            for name in matches:
                matched.setdefault(name, host)
    first_host = next(iter(settings.hosts))
    if settings.watch:
        matched[RECORDER] = first_host  # it writes into the results
    return {name: matched.get(name, first_host) for name in [_BROKER, *names]}
