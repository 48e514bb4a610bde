"""The transmission grid's complex load, and the voltages with which a run opens."""

import contextlib

import numpy as np

from ...federates.errors import RunError
from ...federates.network.compiling.cache import ac_transmission
from ...federates.network.feeders import network_of
from ...federates.transmission.coupling.ac_flow import AcFlow, Generation, served_mva
from ...federates.transmission.coupling.federate import OwnLoad
from ...federates.transmission.day_ahead.smoothing import usual_step
from ..scenario.keys.feeders import FeederGroup
from ..scenario.schema import Settings
from .expected_dispatch import ExpectedDispatch
from .flow_units import flow_units
from .grid_profiles import feeder_profiles, transmission_profiles
from .grids import buses_of_guest_feeders, planned_feeder, planned_transmission, with_moving_head
from .names import guest_places
from .profiles import load_profile
from .units import own_load_level, planned_units, renewable_plans

_AGREED_PU = 1e-6
_MOST_ROUNDS = 20


def own_load(settings: Settings) -> OwnLoad:
    """The grid's own load over time, without that which feeders replace."""
    load_mva = ac_transmission(settings.transmission.grid).load_mva.copy()
    if settings.transmission.replace_load:
        _, feeder_bus = planned_transmission(settings)
        load_mva[feeder_bus] = 0.0
        load_mva[buses_of_guest_feeders(settings)] = 0.0
    level = own_load_level(settings)
    profiles = transmission_profiles(settings)
    smooths = settings.day_ahead is not None and settings.day_ahead.smooth_steps
    window = usual_step(level.times, *([] if profiles is None else [profiles.times])) if smooths else 0
    return OwnLoad(nominal_mva=load_mva, level=level, profiles=profiles, window=window, end=settings.duration)


def first_voltages_pu(settings: Settings) -> np.ndarray:
    """The complex voltages by transmission bus at the federates' first step, without prosumers, devices or guests.

    The grid and the feeders are solved in turn until they agree, so that such a run starts in its steady state.
    Raises a RunError that names the weakest bus if the grid cannot carry the load.
    """
    _, feeder_bus = planned_transmission(settings)
    grid = _FirstGrid(settings, feeder_bus)
    groups = [_FirstFeeders(settings, group) for group in settings.feeders.values()]
    buses_by_group = np.split(feeder_bus, np.cumsum([group.count for group in settings.feeders.values()])[:-1])
    voltage_pu = grid.solve(np.concatenate([group.heads_at_own_source_mva() for group in groups]))
    with contextlib.suppress(RunError):  # the run itself tells, since its devices may prevent that collapse
        for _ in range(_MOST_ROUNDS):
            used_pu = np.abs(voltage_pu)
            heads_mva = [group.heads_mva(used_pu[buses]) for group, buses in zip(groups, buses_by_group, strict=True)]
            voltage_pu = grid.solve(np.concatenate(heads_mva))
            if np.abs(np.abs(voltage_pu) - used_pu).max() < _AGREED_PU:
                break
    return voltage_pu


class _FirstGrid:
    """The transmission grid at the first step, with every unit on."""

    def __init__(self, settings: Settings, feeder_bus: np.ndarray) -> None:
        grid, _ = planned_transmission(settings)
        network = ac_transmission(settings.transmission.grid).network
        shares_slack = settings.transmission.slack == "shared"
        self._flow = AcFlow(network, flow_units(settings), grid.branch_limit_mw, shares_slack)
        self._dispatch = ExpectedDispatch(settings)
        self._feeder_bus = feeder_bus
        self._own_mva = own_load(settings).at(0)
        self._limits_mw = grid.generator_limits_mw
        if settings.day_ahead is not None:
            thermal_mw = [unit.most_mw for unit in planned_units(settings).thermal]
            renewable_mw = [plant.forecast.at(0) for plant in renewable_plans(settings)]
            self._limits_mw = np.array([(0.0, most_mw) for most_mw in thermal_mw + renewable_mw])

    def solve(self, heads_mva: np.ndarray) -> np.ndarray:
        """The complex voltages by bus, on the dispatch for these heads."""
        own_mva = self._own_mva
        load_mva = own_mva.copy()
        np.add.at(load_mva, self._feeder_bus, heads_mva)
        load_mw = np.real(load_mva)
        output_mw, shed_mw = self._dispatched_mw(load_mw)
        own_share = np.divide(np.real(own_mva), load_mw, out=np.zeros(len(load_mw)), where=load_mw > 0)
        load_mva -= own_mva - served_mva(own_mva, shed_mw * own_share)
        return self._flow.solve(load_mva, Generation.all_running(output_mw, self._limits_mw)).voltage_pu

    def _dispatched_mw(self, load_mw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The output by unit, and the shed load by bus."""
        try:
            result = self._dispatch.clear(load_mw, start=0, stop=1)
        except RunError:  # a warning says so
            most_mw = np.clip(self._limits_mw[:, 1], 0.0, np.abs(load_mw).sum())
            return most_mw * load_mw.sum() / max(most_mw.sum(), 1.0), np.zeros(len(load_mw))
        return result.output_mw, result.shed_mw


class _FirstFeeders:
    """What its own loads make each feeder of a group draw at the first step."""

    def __init__(self, settings: Settings, group: FeederGroup) -> None:
        self._group = group
        self._network = network_of(with_moving_head(planned_feeder(group, guest_places(settings, group))))
        self._power_flow = self._network.power_flow()
        self._injection_mva = self._network.nominal_mva * load_profile(settings, group.load_profile).at(0)
        if (own_profiles := feeder_profiles(settings, group)) is not None:
            self._injection_mva += own_profiles.departure_mva(0)

    def heads_at_own_source_mva(self) -> np.ndarray:
        """By feeder, at the voltage of the grid's file."""
        return np.full(self._group.count, self._head_mva(self._network.nominal_voltage_pu.copy()))

    def heads_mva(self, bus_vm_pu: np.ndarray) -> np.ndarray:
        """By feeder, at the magnitudes of their transmission buses."""
        network = self._network
        distinct_pu, of_feeder = np.unique(self._group.substation_ratio * bus_vm_pu, return_inverse=True)
        starts_pu = (network.with_head_at(network.nominal_voltage_pu, vm_pu) for vm_pu in distinct_pu.tolist())
        return np.array([self._head_mva(start_pu) for start_pu in starts_pu])[of_feeder]

    def _head_mva(self, start_pu: np.ndarray) -> complex:
        """Without losses if the power flow diverges."""
        voltage_pu = self._power_flow.solve(self._injection_mva, start_pu)
        if voltage_pu is None:
            return -(self._injection_mva + self._network.generation_mva).sum()
        return self._network.head_mva(voltage_pu[None], self._injection_mva[None])[0]
