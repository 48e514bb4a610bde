"""What a guest has registered with HELICS, held against the scenario before the run starts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..errors import RunError
from ..keys.problems import listed
from .terms import GuestTerms, PowerSignal
from .units import ACTIVE_MW, APPARENT_MVA, DEFAULT_UNITS, PER_UNIT, REACTIVE_MVAR, VOLTAGE_KV, spelt

# A publication's type as HELICS reports it. One without a type is judged by each of its values.
_REAL_TYPES = ("double", "float", "int", "int64", "integer")
_OPEN_TYPES = ("", "any", "def", "default")
# Programs often label reactive power, or a complex one, in watts.
_UNITS = {"p": ACTIVE_MW | APPARENT_MVA, "q": REACTIVE_MVAR | ACTIVE_MW | APPARENT_MVA}


@dataclass(frozen=True)
class Publication:
    """One of a guest's publications, as it has declared it."""

    name: str
    type: str
    unit: str


@dataclass(frozen=True)
class PowerSource:
    """A publication that the meter reads as `signal`, which is `p` or `q`. `scale` turns it into MW or Mvar drawn."""

    signal: str
    name: str
    unit: str
    scale: float


def publications_in(interfaces: Mapping[str, Any]) -> list[Publication]:
    """From the answer to HELICS' query `interfaces`."""
    return [
        Publication(name=found["name"], type=found.get("type", ""), unit=found.get("units", ""))
        for found in interfaces.get("publications", [])
    ]


def power_sources(terms: GuestTerms, publications: Sequence[Publication]) -> list[PowerSource]:
    """The guest's active power, and its reactive power if it has any. Raises RunError if they cannot be read."""
    by_name = {publication.name: publication for publication in publications}
    sources = []
    for signal, keys in (("p", terms.p), ("q", terms.q)):
        if keys.name in by_name:
            _check_type(terms, signal, by_name[keys.name])
            unit = _unit_of(terms, signal, keys, declared=by_name[keys.name].unit)
            sources.append(PowerSource(signal, keys.name, unit, scale=keys.sign * _UNITS[signal][unit]))
        elif keys.is_required:
            others = unread(terms, publications)
            hint = f"it has {listed(others)}" if others else "nor any other that could be meant"
            raise RunError(
                f"the guest {terms.name} has no publication {keys.name} ({hint}); rename it, or give its name as "
                f"{terms.key_of(signal)}"
            )
    return sources


def unread(terms: GuestTerms, publications: Sequence[Publication]) -> list[str]:
    """The names of the guest's publications that are neither its `p` nor its `q`."""
    return [each.name for each in publications if each.name not in (terms.p.name, terms.q.name)]


def doubts(terms: GuestTerms, publications: Sequence[Publication]) -> Iterator[str]:
    """A `q` may be left out, so one under another name would go unnoticed. Its spelling or its unit gives it away."""
    if any(each.name == terms.q.name for each in publications):
        return
    for each in publications:
        looks_like_q = each.name.lower() == terms.q.name.lower() or spelt(each.unit, REACTIVE_MVAR) is not None
        if looks_like_q and each.name != terms.p.name:
            yield (
                f"the guest {terms.name} publishes {each.name}, which is not read; if that is its reactive power, "
                f"give that name as {terms.key_of('q')}"
            )


def units_read_in(
    interfaces: Mapping[str, Any], guest_graph: Mapping[str, Any], display_graph: Mapping[str, Any]
) -> list[tuple[str, str]]:
    """Each of the display's signals that the guest subscribes to, with the unit that the subscription declares.

    The graphs are the answers to HELICS' query `data_flow_graph`. They list the inputs in the order of `interfaces`.
    """
    signal_at = {(each["federate"], each["handle"]): each["key"] for each in display_graph.get("publications", [])}
    found = []
    for declared, linked in zip(interfaces.get("inputs", []), guest_graph.get("inputs", []), strict=False):
        sources = [(source["federate"], source["handle"]) for source in linked.get("sources", [])]
        found += [(signal_at[source], declared.get("units", "")) for source in sources if source in signal_at]
    return found


def check_voltage_unit(terms: GuestTerms, units_read: Sequence[tuple[str, str]]) -> None:
    """HELICS converts between V and kV, but knows no base for per unit. Raises RunError for such a pair."""
    voltage = terms.shown["voltage"]
    for name, declared in units_read:
        unit = spelt(declared, VOLTAGE_KV | {PER_UNIT: 1.0})
        if name == voltage.name and unit is not None and (unit == PER_UNIT) != (voltage.unit == PER_UNIT):
            raise RunError(
                f"the guest {terms.name} subscribes to {name} in {declared}, but it is sent in {voltage.unit}; "
                f"set {terms.key_of('voltage')}.unit to {unit}"
            )


def _check_type(terms: GuestTerms, signal: str, publication: Publication) -> None:
    allowed = (*_REAL_TYPES, *_OPEN_TYPES, "complex") if signal == "p" else (*_REAL_TYPES, *_OPEN_TYPES)
    if publication.type.lower() not in allowed:
        wanted = "a double or a complex" if signal == "p" else "a double"
        raise RunError(
            f"the guest {terms.name} publishes {publication.name} as a {publication.type}; register it as {wanted}"
        )


def _unit_of(terms: GuestTerms, signal: str, keys: PowerSignal, declared: str) -> str:
    """The unit that the publication declares, or else the scenario's, or else the default."""
    units = _UNITS[signal]
    if not declared.strip():
        return keys.unit or DEFAULT_UNITS[signal]
    unit = spelt(declared, units)
    says = f"the guest {terms.name} publishes {keys.name} in {declared}"
    if unit is None:
        raise RunError(f"{says}; declare one of {', '.join(units)}, or no unit")
    if keys.unit is not None and units[keys.unit] != units[unit]:
        raise RunError(f"{says}, but {terms.key_of(signal)}.unit is {keys.unit}; remove that key, or correct one")
    return unit
