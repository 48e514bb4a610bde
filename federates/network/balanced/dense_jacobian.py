"""The textbook's dense polar Jacobian of a balanced grid, for `solvers: reference`.

It is the independent check of the fast linearisation, and so shares no code with it on purpose: an error in either
makes the two solvers disagree. Columns are the angle at every bus, followed by the magnitude at every bus.
"""

import numpy as np

from ..interface import DenseEquations
from ..model import FeederGrid


def dense_equations(grid: FeederGrid, vm_pu: np.ndarray, va_rad: np.ndarray) -> DenseEquations:
    """The power flow and the limits, linearised at one state. The limits are in the order of the grid's table."""
    buses = grid.buses
    identity = np.eye(2 * buses)
    jacobian = _jacobian(grid, vm_pu, va_rad)
    off_head = np.setdiff1d(np.arange(buses), grid.substations)
    is_off_set_point = np.abs(vm_pu - grid.set_vm_pu) > 1e-9
    at_reactive_limit = [bus for bus in grid.limited_generators if is_off_set_point[bus]]
    free = np.concatenate([off_head, buses + np.union1d(grid.load_buses, at_reactive_limit).astype(int)])

    angle_limited = [bus for bus in off_head if np.isfinite(grid.va_limits_rad[bus]).any()]
    gradients = [*identity[buses + grid.free_buses], *identity[angle_limited]]
    for branch in np.flatnonzero(np.isfinite(grid.branch_limit_mw)).tolist():
        first_mva, first_gradient = _flow(grid, vm_pu, va_rad, branch=branch, end=0)
        second_mva, second_gradient = _flow(grid, vm_pu, va_rad, branch=branch, end=1)
        gradients.append(np.real(-second_gradient if abs(second_mva.real) > abs(first_mva.real) else first_gradient))
    for branch in np.flatnonzero(np.isfinite(grid.branch_limit_mva)).tolist():
        ends = [_flow(grid, vm_pu, va_rad, branch=branch, end=end) for end in (0, 1)]
        flow_mva, gradient = max(ends, key=lambda flow_and_gradient: abs(flow_and_gradient[0]))
        gradients.append(np.real(gradient * np.exp(-1j * np.angle(flow_mva))))

    return DenseEquations(
        power_by_state=jacobian[:, free],
        specified=free,
        limit_by_state=np.array(gradients)[:, free],
    )


def with_zip_loads(of_buses: DenseEquations, grid: FeederGrid, vm_pu: np.ndarray, rated: np.ndarray) -> DenseEquations:
    """Add a node for each load that follows the voltage. `rated` is the loads' rated injections: P of each, then Q.

    Each of those is a further state, which its own node's injection sets. Its bus gets it times Z V² + I V + 1 - Z - I.
    """
    assert grid.zip_shares is not None
    loads = len(grid.load_bus)
    nodes = grid.buses + loads
    impedance, current = np.vstack([np.real(grid.zip_shares), np.imag(grid.zip_shares)]).T
    load_bus = np.tile(grid.load_bus, 2)
    at_load_pu = vm_pu[load_bus]
    factor = impedance * at_load_pu**2 + current * at_load_pu + 1 - impedance - current
    slope = rated * (2 * impedance * at_load_pu + current)

    bus_rows = np.concatenate([np.arange(grid.buses), nodes + np.arange(grid.buses)])
    load_rows = np.setdiff1d(np.arange(2 * nodes), bus_rows)
    on_bus = np.eye(2 * nodes)[:, load_bus + np.repeat([0, nodes], loads)]
    magnitude_by_state = np.eye(2 * grid.buses)[grid.buses + load_bus][:, of_buses.specified]
    by_voltage = -(on_bus * slope) @ magnitude_by_state
    by_voltage[bus_rows] += of_buses.power_by_state
    by_rated = np.eye(2 * nodes)[:, load_rows] - on_bus * factor
    return DenseEquations(
        power_by_state=np.hstack([by_voltage, by_rated]),
        specified=np.concatenate([bus_rows[of_buses.specified], load_rows]),
        limit_by_state=np.pad(of_buses.limit_by_state, [(0, 0), (0, 2 * loads)]),
    )


def _jacobian(grid: FeederGrid, vm_pu: np.ndarray, va_rad: np.ndarray) -> np.ndarray:
    """The derivatives of P at every bus, and then of Q, in MW and Mvar."""
    admittance = grid.admittance.toarray() * grid.base_mva
    in_phase, quadrature = _components(admittance, va_rad[:, None] - va_rad)
    p_mw = vm_pu * (in_phase @ vm_pu)
    q_mvar = vm_pu * (quadrature @ vm_pu)
    vm_products = np.outer(vm_pu, vm_pu)

    p_by_angle = vm_products * quadrature - np.diag(q_mvar)
    p_by_magnitude = vm_pu[:, None] * in_phase + np.diag(p_mw / vm_pu)
    q_by_angle = np.diag(p_mw) - vm_products * in_phase
    q_by_magnitude = vm_pu[:, None] * quadrature + np.diag(q_mvar / vm_pu)
    return np.block([[p_by_angle, p_by_magnitude], [q_by_angle, q_by_magnitude]])


def _flow(grid: FeederGrid, vm_pu: np.ndarray, va_rad: np.ndarray, branch: int, end: int) -> tuple[complex, np.ndarray]:
    """P + jQ into one end of a branch, and its derivatives."""
    near, far = grid.branch_buses[branch, [end, 1 - end]]
    own, mutual = grid.branch_admittance_pu[branch, end, [end, 1 - end]] * grid.base_mva
    in_phase, quadrature = _components(mutual, va_rad[near] - va_rad[far])
    transfer = complex(in_phase, quadrature)
    by_angle = np.zeros(grid.buses, complex)
    by_angle[near] += 1j * vm_pu[near] * vm_pu[far] * transfer
    by_angle[far] -= 1j * vm_pu[near] * vm_pu[far] * transfer
    by_magnitude = np.zeros(grid.buses, complex)
    by_magnitude[near] += 2 * vm_pu[near] * own.conjugate() + vm_pu[far] * transfer
    by_magnitude[far] += vm_pu[near] * transfer
    flow_mva = vm_pu[near] ** 2 * own.conjugate() + vm_pu[near] * vm_pu[far] * transfer
    return flow_mva, np.concatenate([by_angle, by_magnitude])


def _components(admittance: np.ndarray, angle_rad: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """G cos θ + B sin θ and G sin θ - B cos θ, for the admittance G + jB across the angle θ."""
    conductance = np.real(admittance)
    susceptance = np.imag(admittance)
    in_phase = conductance * np.cos(angle_rad) + susceptance * np.sin(angle_rad)
    quadrature = conductance * np.sin(angle_rad) - susceptance * np.cos(angle_rad)
    return in_phase, quadrature
