"""Compiles a script: let OpenDSS solve it, read its elements, and check our own equations against its solution."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ....errors import InputError
from ....keys.problems import listed
from ...opendss.engine import IDSS, DSSException, ICircuit
from ...opendss.loading import load_circuit
from ...opendss.script import Script
from ..dss_solving import PROTECTION, has_converged, prepare_solver
from ..equations import base_state
from ..grid import Ports, ThreePhaseGrid
from ..load_models import ALWAYS_CONSTANT_POWER, LoadModel, LoadModels
from ..network import ThreePhaseNetwork
from ..places import Port
from .admittances import VA_PER_MVA, branches_of, system_admittance
from .connections import Connection, connection_of
from .controlled import admittance_parts, find_controls
from .elements import Element, read_elements
from .mapping import trace_feeder
from .nodes import Nodes, classify_nodes, solved_voltages_v, source_currents_a
from .ratings import DEFAULT_AMPS, branch_ratings_mva, vm_limits_pu
from .shapes import load_shapes

_KVA_PER_MVA = 1e3
_SAME_POWER = 1e-6  # as a share; a load that draws this near to what it states does so


def compile_three_phase(script: Script) -> ThreePhaseGrid:
    """The grid of a script, at its base case. Raises InputError if it has none."""
    with load_circuit(script) as dss:
        _solve(dss, script.source)
        grid = _read(dss, script)
    return replace(grid, mismatch_pu=_mismatch_pu(grid))


def _solve(dss: IDSS, source: str) -> None:
    prepare_solver(dss)
    try:
        dss.ActiveCircuit.Solution.Solve()
        is_solved = has_converged(dss)
    except DSSException as error:
        reason = " ".join(str(error.args[-1]).split())
        remedy = "if regulators or capacitors hunt, widen their bands or add `set controlmode=off`"
        raise InputError(f"{source}: OpenDSS cannot solve it ({reason}); {remedy}") from None
    if not is_solved or not np.isfinite(solved_voltages_v(dss.ActiveCircuit)).all():
        raise InputError(
            f"{source}: its power flow does not converge at its own load; check the units of its lines' lengths and "
            "the kV of its loads and transformers, or lower the load"
        )


def _read(dss: IDSS, script: Script) -> ThreePhaseGrid:
    circuit = dss.ActiveCircuit
    elements = read_elements(circuit)
    nodes = classify_nodes(circuit, elements)
    if not nodes.phases:
        raise InputError(f"{script.source}: its source has no voltage; check `basekv` and `pu` of the circuit")
    source_a = {element.name: amps for element, amps in source_currents_a(elements, solved_voltages_v(circuit))}
    connections = [connection_of(circuit, element, nodes) for element in elements if not element.is_in_network]
    loads = [each for each in connections if each.ports and each.element.kind == "load"]
    sources = [each for each in connections if each.ports and each.element.kind != "load"]
    controls = find_controls(dss, elements)
    parts = admittance_parts(dss, [element for element in elements if element.is_in_network], controls)
    branches, rated_v = branches_of(parts, nodes, source_a)
    by_name = {element.name: element for element in elements}
    ratings_mva = branch_ratings_mva(circuit, script, by_name, branches.elements, rated_v)
    places = _places(nodes, [*loads, *sources], head=by_name[next(iter(source_a))])

    grid = ThreePhaseGrid(
        source=script.source,
        script=script,
        notes=(*script.notes, *_notes(dss, nodes, connections, branches.elements, ratings_mva)),
        node_names=nodes.names,
        node_base_v=nodes.base_v,
        node_voltage_pu=nodes.voltage_v / nodes.base_v,
        is_ungrounded=nodes.is_ungrounded,
        admittance=system_admittance(parts, nodes),
        source_current_pu=_by_node_pu(source_a, by_name, nodes),
        source_vm_pu=_first_source_vm_pu(circuit),
        controls=controls,
        phase_number=np.array([phase.number for phase in nodes.phases]),
        loads=len(loads),
        sources=len(sources),
        load_mva=np.zeros(len(loads), complex),
        source_mva=np.zeros(len(sources), complex),
        load_shapes=load_shapes(circuit, loads, sources, script.mode),
        branches=branches,
        branch_limit_mw=np.full(len(ratings_mva), np.inf),
        branch_limit_mva=ratings_mva,
        vm_limits_pu=np.tile(vm_limits_pu(circuit, script), (len(nodes.phases), 1)),
        feeder_map=trace_feeder(circuit, elements, nodes, places["place_bus"][-1], script.coordinates),
        recorded=np.arange(len(nodes.phases)),
        connected=np.empty(0, int),
        **places,
    )
    return _with_rated_powers(grid, loads, sources)


def _first_source_vm_pu(circuit: ICircuit) -> float:
    return next(circuit.Vsources.pu for _ in circuit.Vsources)


def _places(nodes: Nodes, connections: Sequence[Connection], head: Element) -> dict[str, Any]:
    """The grid's fields that describe its places."""
    head_node = int(nodes.position[head.nodes[0, 0]])
    head_bus = nodes.names[head_node].rpartition(".")[0]
    head_port = Port(head_node, nodes.ground, nodes.base_v[head_node])
    by_place: list[tuple[list[Port], float, LoadModel]] = [
        *(([Port(phase.near, phase.far, phase.base_v)], 1.0, ALWAYS_CONSTANT_POWER) for phase in nodes.phases),
        *((each.ports, each.share, each.model) for each in connections),
        ([head_port], 0.0, ALWAYS_CONSTANT_POWER),
    ]
    row_of = {model: row for row, model in enumerate(dict.fromkeys(model for _, _, model in by_place))}
    counts = [len(ports) for ports, _, _ in by_place]
    every_port = [port for ports, _, _ in by_place for port in ports]
    return {
        "bus_names": (*(phase.name for phase in nodes.phases), *(each.element.name for each in connections), head_bus),
        "place_bus": (*(phase.bus for phase in nodes.phases), *(each.bus for each in connections), head_bus),
        "load_models": LoadModels.of(list(row_of)),
        "ports": Ports(
            place=np.repeat(np.arange(len(by_place)), counts),
            nodes=np.array([(port.near, port.far) for port in every_port]),
            base_v=np.array([port.base_v for port in every_port]),
            share=np.repeat([share for _, share, _ in by_place], counts),
            model=np.repeat([row_of[model] for _, _, model in by_place], counts),
        ),
    }


def _by_node_pu(source_a: dict[str, np.ndarray], elements: dict[str, Element], nodes: Nodes) -> np.ndarray:
    current_a = np.zeros(nodes.ground + 1, complex)
    for name, by_conductor in source_a.items():
        np.add.at(current_a, nodes.position[elements[name].nodes.ravel()], by_conductor)
    return current_a[:-1] * nodes.base_v / VA_PER_MVA


def _with_rated_powers(
    grid: ThreePhaseGrid, loads: Sequence[Connection], sources: Sequence[Connection]
) -> ThreePhaseGrid:
    """Work each one's power at rated voltage out from what it drew, which takes in growth and an inverter's curves."""
    equations = ThreePhaseNetwork(grid).equations
    base_case = base_state(grid)
    factors = equations.into_places @ equations.port_powers(base_case).factors[0]
    factors = factors[np.append(grid.load_bus, grid.source_places)]
    drawn_mva = np.array([each.element.draw_kva for each in (*loads, *sources)], complex) / _KVA_PER_MVA
    drawn = np.column_stack([drawn_mva.real, drawn_mva.imag])
    rated = np.divide(drawn, factors, out=np.zeros_like(drawn), where=factors != 0)
    rated_mva = rated[:, 0] + 1j * rated[:, 1]
    stated_mva = np.array([load.stated_mva for load in loads], complex)
    found_mva = rated_mva[: len(loads)]
    load_mva = np.where(np.abs(found_mva - stated_mva) <= _SAME_POWER * np.abs(stated_mva), stated_mva, found_mva)
    return replace(grid, load_mva=load_mva, source_mva=-rated_mva[len(loads) :])


def _notes(
    dss: IDSS, nodes: Nodes, connections: Sequence[Connection], branches: Sequence[str], ratings_mva: np.ndarray
) -> Iterator[str]:
    if nodes.unsupplied:
        yield f"nodes without supply are left out: {listed(nodes.unsupplied)}"
    if cut_off := [each.element.name for each in connections if not each.ports]:
        yield f"these have no supply, and draw nothing: {listed(cut_off)}"
    if nodes.rebased:
        buses = listed(dict.fromkeys(nodes.rebased))
        yield f"the nearest rated voltage is the base where `set voltagebases` has none that fits: {buses}"
    is_unrated = np.isinf(ratings_mva).tolist()
    unrated = {name for name, lacks in zip(branches, is_unrated, strict=True) if lacks and name.startswith("line.")}
    if unrated:
        yield f"{len(unrated):,} lines state no `normamps`, and are unrated; OpenDSS would assume {DEFAULT_AMPS:g} A"
    if any(name.lower().partition(".")[0] in PROTECTION for name in dss.ActiveCircuit.AllElementNames):
        yield "fuses, reclosers, relays and switch controls do not act"


def _mismatch_pu(grid: ThreePhaseGrid) -> float:
    network = ThreePhaseNetwork(grid)
    solved_pu = network.power_flow().solve(grid.nominal_mva, network.nominal_voltage_pu)
    if solved_pu is None:
        return np.inf
    return float(np.abs(solved_pu - network.nominal_voltage_pu)[: grid.phases].max())
