"""The transmission grid's complex load, and the voltages with which a run opens."""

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
from .grids import buses_of_guest_feeders, planned_feeder, planned_transmission
from .names import guest_places
from .profiles import load_profile
from .units import own_load_level, planned_units, renewable_plans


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

    Raises a RunError that names the weakest bus if the grid cannot carry that load.
    """
    grid, feeder_bus = planned_transmission(settings)
    model = ac_transmission(settings.transmission.grid)
    own_mva = own_load(settings).at(0)
    groups = settings.feeders.values()
    heads_mva = np.repeat([_first_head_mva(settings, group) for group in groups], [group.count for group in groups])
    load_mva = own_mva.copy()
    np.add.at(load_mva, feeder_bus, heads_mva)

    load_mw = np.real(load_mva)
    generation, shed_mw = _first_dispatch(settings, load_mw)
    own_share = np.divide(np.real(own_mva), load_mw, out=np.zeros(grid.buses), where=load_mw > 0)
    load_mva -= own_mva - served_mva(own_mva, shed_mw * own_share)
    shares_slack = settings.transmission.slack == "shared"
    flow = AcFlow(model.network, flow_units(settings), grid.branch_limit_mw, shares_slack)
    return flow.solve(load_mva, generation).voltage_pu


def _first_dispatch(settings: Settings, load_mw: np.ndarray) -> tuple[Generation, np.ndarray]:
    """The generation with every unit on, and the shed load by bus."""
    limits_mw = planned_transmission(settings)[0].generator_limits_mw
    if settings.day_ahead is not None:
        units = planned_units(settings)
        thermal_mw = [(0.0, unit.most_mw) for unit in units.thermal]
        limits_mw = np.array(thermal_mw + [(0.0, plant.forecast.at(0)) for plant in renewable_plans(settings)])
    try:
        result = ExpectedDispatch(settings).clear(load_mw, start=0, stop=1)
    except RunError:  # a warning says so
        most_mw = np.clip(limits_mw[:, 1], 0.0, np.abs(load_mw).sum())
        output_mw = most_mw * load_mw.sum() / max(most_mw.sum(), 1.0)
        return Generation.all_running(output_mw, limits_mw), np.zeros(len(load_mw))
    return Generation.all_running(result.output_mw, limits_mw), result.shed_mw


def _first_head_mva(settings: Settings, group: FeederGroup) -> complex:
    """What one feeder's own loads make it draw, at its own source's voltage. Without losses if that diverges."""
    network = network_of(planned_feeder(group, guest_places(settings, group)))
    injection_mva = network.nominal_mva * load_profile(settings, group.load_profile).at(0)
    if (own_profiles := feeder_profiles(settings, group)) is not None:
        injection_mva += own_profiles.departure_mva(0)
    voltage_pu = network.power_flow().solve(injection_mva, network.nominal_voltage_pu.copy())
    if voltage_pu is None:
        return -(injection_mva + network.generation_mva).sum()
    return network.head_mva(voltage_pu[None], injection_mva[None])[0]
