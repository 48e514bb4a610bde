"""The `grid` command. It gathers a summary, which is what `--json` prints, and otherwise words that as text."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from ...federates.errors import InputError
from ...federates.timebase import SECOND, parse_duration
from . import terminal

_Summary = dict[str, Any]
_Row = tuple[str, str]  # a title and its text

_GRID_SUFFIXES = (".m", ".mat", ".xlsx", ".dss")
_MOST_PRICES_SHOWN = 40
_MOST_ITEMS_LISTED = 10
_TITLE_WIDTH = 31
_AT_RATING = 1 - 1e-6  # the share of its rating above which a branch counts as congested


def grid(
    source: Annotated[
        str, typer.Argument(metavar="FILE_OR_NAME", help="A .dss, .m, .mat, .json or .xlsx file, or a pandapower name.")
    ],
    dispatch: Annotated[bool, typer.Option("--dispatch", help="Show its DC dispatch, as a transmission grid.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    commit: Annotated[bool, typer.Option("--commit", help="Commit the units of a PGLib-UC .json file.")] = False,
    gap: Annotated[
        float | None,
        typer.Option(metavar="G", help="With --commit: stop within this share of the least cost. Default: 0.0001."),
    ] = None,
    time_limit: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="With --commit: stop after this time, as in 90s or 5min. Default: 10min."),
    ] = None,
    network: Annotated[
        str | None,
        typer.Option(metavar="GRID", help="With --commit: place the units in this grid by name, and keep its limits."),
    ] = None,
) -> None:
    """Show what was read from a grid, and its base power flow or dispatch. Or commit a file's generating units."""
    source = _expanded(source)
    if commit and dispatch:
        raise InputError("--dispatch is for a grid, and --commit for a PGLib-UC file; give only one of them")
    if commit:
        _commit(source, network and _expanded(network), gap, time_limit, as_json)
        return
    for flag, value in (("--gap", gap), ("--time-limit", time_limit), ("--network", network)):
        if value is not None:
            raise InputError(f"{flag} is for a unit commitment; add --commit, or leave it out")
    summary = _summary(source, dispatch)
    if summary.get("shed_mw"):
        terminal.warn([f"the grid cannot serve its own load, and sheds {summary['shed_mw']:.4g} MW"])
    if as_json:
        sys.stdout.write(json.dumps(summary) + "\n")
        return
    _show_section(source, _content_rows(summary))
    terminal.say("")
    if dispatch:
        _show_section("DC dispatch", _dispatch_rows(summary))
    else:
        _show_section("Base power flow", _power_flow_rows(summary))


def _expanded(source: str) -> str:
    return str(Path(source).expanduser()) if source.startswith("~/") else source


def _commit(source: str, network: str | None, gap: float | None, time_limit: str | None, as_json: bool) -> None:
    from ...federates.network.compiling.grid_source import is_file
    from ...federates.transmission.commitment.solver import DEFAULT_GAP, DEFAULT_TIME_LIMIT_S
    from .grid_commit import show_commitment

    if not is_file(source) or Path(source).suffix.lower() in _GRID_SUFFIXES:
        raise InputError(
            f"{source}: --commit takes a PGLib-UC .json file, which has the units and the hourly demand; "
            "give a grid with --network beside such a file, or use --dispatch"
        )
    gap = DEFAULT_GAP if gap is None else gap
    if not 0 <= gap < 1:
        raise InputError(f"--gap is {gap:g}; give a share from 0 to below 1, as in 0.001 for 0.1%")
    time_limit_s = DEFAULT_TIME_LIMIT_S if time_limit is None else _seconds(time_limit)
    show_commitment(source, network, gap, time_limit_s, as_json)


def _seconds(time_limit: str) -> float:
    """A duration, in which a bare number is seconds, as it is to solvers."""
    is_bare = time_limit.replace(".", "", 1).isdecimal()
    try:
        return parse_duration(f"{time_limit}s" if is_bare else time_limit) / SECOND
    except ValueError as error:
        raise InputError(f"--time-limit: {error}") from None


def _summary(source: str, dispatch: bool) -> _Summary:
    from ...federates.network.compiling.cache import feeder_grid, transmission_grid
    from ...federates.network.compiling.grid_source import is_opendss
    from ...federates.network.three_phase.grid import ThreePhaseGrid
    from ...federates.network.three_phase.summary import three_phase_summary

    if is_opendss(source):
        compiled = transmission_grid(source) if dispatch else feeder_grid(source)  # the first refuses, and says why
        assert isinstance(compiled, ThreePhaseGrid)
        return three_phase_summary(compiled)
    return _dispatch_summary(source) if dispatch else _power_flow_summary(source)


def _power_flow_summary(source: str) -> _Summary:
    from ...federates.network.compiling.compiler import compile_feeder
    from ...federates.network.compiling.grid_source import load_network
    from ...federates.network.summary import base_power_flow, contents

    network = load_network(source)
    feeder = compile_feeder(network, source)
    return contents(network, source) | base_power_flow(network, feeder)


def _dispatch_summary(source: str) -> _Summary:
    from ...federates.network.compiling.compiler import compile_transmission
    from ...federates.network.compiling.grid_source import load_network
    from ...federates.network.summary import by_source_bus, contents
    from ...federates.transmission.dispatch import EconomicDispatch
    from ..scenario.keys.transmission import Transmission

    network = load_network(source)
    compiled = compile_transmission(network, source)
    value_of_lost_load = Transmission().value_of_lost_load  # a scenario's default
    result = EconomicDispatch(compiled, value_of_lost_load).clear(compiled.load_mw)
    is_congested = abs(result.flow_mw) > compiled.branch_limit_mw * _AT_RATING
    congested = []
    for from_bus, to_bus in compiled.branch_buses[is_congested]:
        congested.append([compiled.bus_names[from_bus], compiled.bus_names[to_bus]])
    return contents(network, source) | {
        "load_mw": float(compiled.load_mw.sum()),
        "shed_mw": float(result.shed_mw.sum()),
        "cost_per_h": result.cost_per_h,
        "congested": congested,
        "lmp": by_source_bus(network, result.lmp),
    }


def _show_section(heading: str, rows: list[_Row]) -> None:
    """Print rows under a heading, leaving out those without text."""
    terminal.say(heading)
    for title, text in rows:
        if text:
            terminal.say(f"  {title:<{_TITLE_WIDTH}} {text}")


def _bus(name: int | str) -> str:
    """A bus in running text, where a bare number would be unclear."""
    return f"bus {name}" if isinstance(name, int) else name


def _listed(items: list[Any], between_pair: str = "-") -> str:
    """The first few items. Each is a bus, or a pair of buses such as the ends of a branch."""
    from ...federates.keys.problems import listed

    texts = [between_pair.join(map(str, item)) if isinstance(item, list) else item for item in items]
    return listed(texts, _MOST_ITEMS_LISTED)


def _content_rows(summary: _Summary) -> list[_Row]:
    rows = []
    out_of_service = summary["out_of_service"]
    for element, count in summary["elements"].items():
        text = f"{count:,}"
        if element in out_of_service:
            text += f" ({out_of_service[element]:,} out of service)"
        rows.append((element[0].upper() + element[1:], text))
    if "phases" in summary:
        rows.insert(1, ("Nodes", f"{summary['nodes']:,}"))
    rows += [
        ("Substations at", _listed(summary["substations"])),
        ("Voltage held at", _listed(summary.get("voltage_controlled", []))),
        ("Open ties", _listed(summary.get("ties", []))),
        ("Joined by closed switches", _listed(summary["joined_buses"], between_pair=" into ")),
        ("Buses without supply", _listed(summary["unsupplied_buses"])),
    ]
    rows += [("In reading", note) for note in summary["notes"]]
    return rows


def _power_flow_rows(summary: _Summary) -> list[_Row]:
    rows = [("Load", f"{summary['load_mw']:.6g} MW, {summary['load_mvar']:.6g} Mvar")]
    if summary["generation_mw"]:
        rows.append(("Own generation, net", f"{summary['generation_mw']:.6g} MW"))
    rows += [
        ("From the substations", f"{summary['import_mw']:.6g} MW"),
        ("Losses", f"{summary['loss_mw']:.6g} MW"),
        ("Lowest voltage", f"{summary['vm_min_pu']:.5f} pu at {_bus(summary['vm_min_bus'])}"),
        ("Highest voltage", f"{summary['vm_max_pu']:.5f} pu at {_bus(summary['vm_max_bus'])}"),
    ]
    if "phases" in summary:
        rows.append(("Highest voltage unbalance", f"{summary['unbalance_max_percent']:.2f}%"))
        rows.append(("Taps", _listed([f"{name} {tap:+d}" for name, tap in summary["taps"].items()])))
    most_loaded = summary["loading_max_branch"]
    if most_loaded:
        rows.append(("Highest loading", f"{summary['loading_max']:.1%} on {_listed([most_loaded])}"))
    return rows


def _dispatch_rows(summary: _Summary) -> list[_Row]:
    return [
        ("Load", f"{summary['load_mw']:.6g} MW"),
        ("Cost", f"{summary['cost_per_h']:,.2f} $/h"),
        ("Branches at their rating", _listed(summary["congested"])),
        *_price_rows(summary),
    ]


def _price_rows(summary: _Summary) -> list[_Row]:
    """A row for each bus that has a price, unless the prices are all alike or too many."""
    prices = [(bus, lmp) for bus, lmp in zip(summary["buses"], summary["lmp"], strict=True) if lmp is not None]
    lowest = f"{min(lmp for _, lmp in prices):.4f}"
    highest = f"{max(lmp for _, lmp in prices):.4f}"
    if lowest == highest:
        return [("Price", f"{lowest} $/MWh at every bus")]
    if len(prices) > _MOST_PRICES_SHOWN:
        return [("Prices", f"{lowest} to {highest} $/MWh; --json lists them")]
    return [(f"Price at {_bus(bus)}", f"{lmp:.4f} $/MWh") for bus, lmp in prices]
