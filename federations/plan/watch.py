"""The signals that `watch` names: which federate publishes each, from which cell of its tables, and who listens.

A name is `FEEDER/QUANTITY`, `FEEDER/PLACE/QUANTITY` or `transmission/BUS/QUANTITY`. A quantity is a table's column.
A guest's signals are scalars already, so they are watched as they are.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...federates.errors import InputError
from ...federates.feeder.line_loadings import LINE_LOADINGS, WatchedLine
from ...federates.guest.units import APPARENT_MVA
from ...federates.keys.problems import did_you_mean
from ...federates.network.feeders import AnyFeeder, network_of
from ...federates.network.three_phase.grid import ThreePhaseGrid
from ...federates.runtime.wiring import FREQUENCY_ROLE, METER_ROLE, MONITOR_ROLE, FederateSpec, Tap, WatchedSignal
from ..scenario.schema import Settings
from .frequency import WATCHED_FREQUENCY
from .grids import balanced_positions, line_positions, unknown_bus, unknown_lines
from .names import group_of
from .three_phase import branches_by_name

RECORDER = "recorder"
"""The name of the federate that the stock `helics_recorder` plays."""

_TRANSMISSION = "transmission"
_PRICE = "$/MWh"
# By table, the columns that can be watched, and their units. A state is in degrees Celsius or a share, by its kind.
UNITS = {
    "feeders": {
        "p_mw": "MW",
        "q_mvar": "MVAR",
        "loss_mw": "MW",
        "vm_min_pu": "pu",
        "vm_max_pu": "pu",
        "loading_max": "pu",
        "unbalance_percent": "%",
    },
    "voltages": {"vm_pu": "pu", "va_rad": "rad"},
    "prices": {
        "dlmp_p": _PRICE,
        "dlmp_q": "$/(MVAR*h)",
        **dict.fromkeys(("dlmp_energy", "dlmp_loss", "dlmp_congestion", "dlmp_voltage"), _PRICE),
    },
    LINE_LOADINGS: {"loading": "pu"},
    "resources": {"p_mw": "MW", "state_min": "", "state_mean": "", "state_max": ""},
    "wholesale": {
        **dict.fromkeys(("lmp", "lmp_energy", "lmp_congestion"), _PRICE),
        **dict.fromkeys(("load_mw", "generation_mw", "shed_mw"), "MW"),
        "vm_pu": "pu",
    },
}
_PLACE_OF_TABLE = {"voltages": "BUS", "prices": "BUS", LINE_LOADINGS: "LINE", "resources": "RESOURCE"}


class Watched(NamedTuple):
    """A signal, and the federate that publishes it. One of a loading has its `line`."""

    publisher: FederateSpec
    tap: Tap
    line: WatchedLine | None = None


def with_watch(settings: Settings, specs: list[FederateSpec]) -> list[FederateSpec]:
    """The plan with the watched signals, the stock recorder, and the scenario's `observers`."""
    if not settings.watch:
        return specs
    names = dict.fromkeys(settings.watch)
    signals = guest_signals(specs)
    watched = [find_signal(name, specs) for name in names if name not in signals]
    planned = []
    for spec in specs:
        own = [signal for signal in watched if signal.publisher is spec]
        lines = tuple(signal.line for signal in own if signal.line is not None)
        config = replace(spec.config, watched_lines=lines) if lines else spec.config
        planned.append(replace(spec, taps=tuple(signal.tap for signal in own), config=config))
    signals |= {each.tap.signal: WatchedSignal(each.tap.signal, each.tap.unit) for each in watched}
    listens_to = tuple(signals[name] for name in names)
    for name in (RECORDER, *settings.observers):
        listener = FederateSpec(name, MONITOR_ROLE, specs[0].steps, specs[0].end, inputs={}, outputs={}, external=True)
        planned.append(replace(listener, listens_to=listens_to))
    return planned


def guest_signals(specs: Sequence[FederateSpec]) -> dict[str, WatchedSignal]:
    """What the guests publish and read, by name."""
    programs = {spec.name for spec in specs if spec.external}
    signals = []
    for terms in (spec.config.terms for spec in specs if spec.role == METER_ROLE):
        powers = (terms.p, terms.q) if terms.federate in programs else (terms.p,)  # the OpenADR server has no q
        signals += [WatchedSignal(each.name, each.unit or "", each.unit in APPARENT_MVA) for each in powers]
        signals += [WatchedSignal(each.name, each.unit, each.is_complex) for each in terms.shown.values()]
    return {signal.name: signal for signal in signals}


def find_signal(name: str, specs: Sequence[FederateSpec]) -> Watched:
    """Look a name up in a plan. Raises an InputError that says what is wrong with it, and what would be right."""
    if name == WATCHED_FREQUENCY:
        return _frequency(specs)
    banks = {feeder: spec for spec in specs if spec.role == "feeder" for feeder in spec.config.feeders}
    owner = max((owner for owner in (*banks, _TRANSMISSION) if name.startswith(f"{owner}/")), key=len, default=None)
    if owner is None:
        hint = did_you_mean(name.partition("/")[0], [*banks, _TRANSMISSION])
        if of_guests := list(guest_signals(specs)):
            hint += f". It may also be a guest's signal; {did_you_mean(name, of_guests)}"
        raise InputError(f"must start with a feeder or with transmission, as in {next(iter(banks))}/p_mw; {hint}")
    place, _, column = name.removeprefix(f"{owner}/").rpartition("/")
    table = _table_of(owner, place, column)

    def tap(**row: str) -> Tap:
        return Tap(signal=name, unit=UNITS[table][column], table=table, column=column, row=row)

    if owner == _TRANSMISSION:
        transmission = next(spec for spec in specs if spec.role == "transmission")
        grid = transmission.config.grid
        if complaint := unknown_bus(grid, place):
            raise InputError(complaint)
        if column == "vm_pu" and transmission.config.coupling is None:
            raise InputError("a DC grid has no voltages; set transmission.flow to ac")
        return Watched(transmission, tap(bus=str(grid.bus_names[balanced_positions(grid)[place]])))
    bank = banks[owner]
    if table == "feeders":
        return Watched(bank, tap(feeder=owner))
    if table == LINE_LOADINGS:
        line = WatchedLine(name, row=bank.config.feeders.index(owner), lines=_rated_lines(bank, owner, place))
        return Watched(bank, tap(line=name), line)
    if table == "resources":
        return Watched(_population_with(place, owner, specs), tap(feeder=owner, resource=place))
    publisher = bank if table == "voltages" else _market_of(owner, specs)
    return Watched(publisher, tap(feeder=owner, **_node_labels(bank.config.grid, owner, place)))


def _frequency(specs: Sequence[FederateSpec]) -> Watched:
    for spec in specs:
        if spec.role == FREQUENCY_ROLE:
            return Watched(spec, Tap(signal=WATCHED_FREQUENCY, unit="Hz", table="frequency", column="hz", row={}))
    raise InputError("the grid has no frequency; add `transmission.frequency: {}`")


def _table_of(owner: str, place: str, column: str) -> str:
    if owner == _TRANSMISSION:
        starts = {"wholesale": f"{owner}/BUS"}
    else:
        starts = {"feeders": owner} | {table: f"{owner}/{kind}" for table, kind in _PLACE_OF_TABLE.items()}
    for table in starts:
        if column in UNITS[table] and bool(place) == (table != "feeders"):
            return table
    forms = "; ".join(f"{start}/ with {', '.join(UNITS[table])}" for table, start in starts.items())
    if owner == _TRANSMISSION:
        forms += f"; {WATCHED_FREQUENCY}"
    raise InputError(f"is not a signal; there are {forms}")


def _node_labels(grid: AnyFeeder, feeder: str, place: str) -> dict[str, str]:
    """The `bus`, and on a three-phase feeder the `phase`, of a row of the tables of voltages and prices."""
    if complaint := unknown_bus(grid, place):
        raise InputError(complaint)
    if not isinstance(grid, ThreePhaseGrid):
        return {"bus": str(grid.bus_names[balanced_positions(grid)[place]])}
    bus, _, phase = place.strip().lower().partition(".")
    labels = network_of(grid).node_labels(grid.recorded)
    phases = [str(number) for own, number in zip(labels["bus"], labels["phase"], strict=True) if own == bus]
    if not phases:
        raise InputError(f"the bus {bus} is not recorded; add it to feeders.{group_of(feeder)}.record_buses")
    if not phase and len(phases) == 1:
        phase = phases[0]
    if phase not in phases:
        raise InputError(f"must name one phase: {', '.join(f'{bus}.{number}' for number in phases)}")
    return {"bus": bus, "phase": phase}


def _rated_lines(bank: FederateSpec, feeder: str, name: str) -> tuple[int, ...]:
    grid = bank.config.grid
    for _, complaint in unknown_lines(grid, [name]):
        raise InputError(complaint)
    rating = np.minimum(grid.branch_limit_mw, grid.branch_limit_mva)
    if isinstance(grid, ThreePhaseGrid):
        lines = branches_by_name(grid)[name.lower()]
    else:
        lines = line_positions(grid)[name]
        rating = np.append(rating, np.minimum(grid.tie_limit_mw, grid.tie_limit_mva))
    if np.isinf(rating[lines]).all():
        raise InputError(f"the line has no rating; give it one in feeders.{group_of(feeder)}.limits.line_limits_mva")
    return tuple(lines)


def _population_with(resource: str, feeder: str, specs: Sequence[FederateSpec]) -> FederateSpec:
    population = next(spec for spec in specs if spec.role == "population" and feeder in spec.config.feeders)
    names = [name for name, _ in population.config.resources]
    if resource not in names:
        hint = did_you_mean(resource, names) if names else f"it has none, and its head's power is {feeder}/p_mw"
        raise InputError(f"{feeder} has no prosumer or devices named {resource}; {hint}")
    return population


def _market_of(feeder: str, specs: Sequence[FederateSpec]) -> FederateSpec:
    for spec in specs:
        if spec.role == "market" and feeder in spec.config.venue.feeders:
            return spec
    raise InputError(f"no operator clears a market on {feeder}, so it has no D-LMP; watch transmission/BUS/lmp")
