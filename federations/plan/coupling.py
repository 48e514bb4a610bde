"""`transmission.flow: ac` in a plan: the signals that carry each substation's voltage, and who reads them."""

from dataclasses import replace

import numpy as np

from ...federates.feeder.federate import FeederConfig
from ...federates.feeder.substations import SubstationConfig
from ...federates.messages import BusVoltage
from ...federates.network.compiling.cache import ac_transmission
from ...federates.network.feeders import network_of
from ...federates.runtime.wiring import FederateSpec, Port, Signal
from ...federates.transmission.coupling.federate import CouplingConfig
from ..scenario.schema import Settings
from .first_voltages import first_voltages_pu, own_load
from .flow_units import flow_units
from .groups import DRAIN_STEPS
from .inverters import resources_with_curves
from .periods import periods_of

PORT = "substation"
_TRANSMISSION = "transmission"


def with_coupling(settings: Settings, specs: list[FederateSpec]) -> list[FederateSpec]:
    """The same federates, with the transmission grid's voltages wired to the feeders if its flow is AC."""
    if settings.transmission.flow != "ac":
        return specs
    plan = _CouplingPlan(settings, specs)
    return [plan.coupled(spec) for spec in specs]


def first_voltage_pu(bank: FeederConfig, feeder: str, node: int) -> complex:
    """A node's voltage in its feeder's base case, with the substation at the voltage that the run opens with."""
    network = network_of(bank.grid)
    voltage_pu = network.nominal_voltage_pu
    if bank.substations is not None:
        start_pu = network.with_head_at(voltage_pu, bank.substations.first_vm_pu[bank.feeders.index(feeder)])
        solved_pu = network.power_flow().solve(network.nominal_mva, start_pu)
        voltage_pu = voltage_pu if solved_pu is None else solved_pu
    return complex(voltage_pu[node])


class _CouplingPlan:
    def __init__(self, settings: Settings, specs: list[FederateSpec]) -> None:
        self._settings = settings
        periods = periods_of(settings)
        transmission = next(spec for spec in specs if spec.role == _TRANSMISSION)
        groups = settings.feeders.values()
        ratio = np.repeat([group.substation_ratio for group in groups], [group.count for group in groups])
        self._config = CouplingConfig(
            network=ac_transmission(settings.transmission.grid).network,
            units=flow_units(settings),
            own_load=own_load(settings),
            shares_slack=settings.transmission.slack == "shared",
            period=periods.flow,
            clearing_period=periods.wholesale,
            record_period=periods.flow_rows,
            first_pu=first_voltages_pu(settings),
            ratio=ratio,
            feeder_period=np.full(len(ratio), periods.physics),
        )
        first_vm_pu = ratio * np.abs(self._config.first_pu[transmission.config.feeder_bus])
        self._first_vm_pu = dict(zip(transmission.config.feeders, first_vm_pu.tolist(), strict=True))
        self._periods = tuple(dict.fromkeys((periods.flow, periods.wholesale)))
        self._banks = [spec for spec in specs if spec.role == "feeder"]

    def coupled(self, spec: FederateSpec) -> FederateSpec:
        """One federate, with its part."""
        if spec.pacing is not None:
            spec = replace(spec, pacing=replace(spec.pacing, voltages=self._periods))
        if spec.role == _TRANSMISSION:
            return replace(
                spec,
                steps=tuple(dict.fromkeys((*spec.steps, self._config.period))),
                outputs=spec.outputs | {PORT: self._port(spec, "feeder")},
                config=replace(spec.config, coupling=self._config),
            )
        if spec.role == "feeder":
            substations = SubstationConfig(first_vm_pu=self._first_of(spec), periods=self._periods)
            return self._reading(replace(spec, config=replace(spec.config, substations=substations)), passive=False)
        if spec.role == "population" and self._needs_voltage(spec):
            config = replace(spec.config, first_substation_pu=self._first_of(spec))
            return self._reading(replace(spec, config=config), passive=True)
        return spec

    def _needs_voltage(self, population: FederateSpec) -> bool:
        reads_it = population.config.participants.bidding.reads_substation_voltage()
        return reads_it or bool(resources_with_curves(self._settings, population))

    def _reading(self, spec: FederateSpec, passive: bool) -> FederateSpec:
        drain = DRAIN_STEPS * self._config.period
        return replace(
            spec,
            inputs=spec.inputs | {PORT: replace(self._port(spec, _TRANSMISSION), passive=passive)},
            drains=(*spec.drains, drain) if drain < min(spec.steps) else spec.drains,
        )

    def _port(self, spec: FederateSpec, peer_role: str) -> Port:
        """A signal for each bank of the federate's feeders."""
        feeders = set(spec.config.feeders)
        signals = [
            Signal(f"{bank.name.removeprefix('feeder-')}/{PORT}", len(bank.config.feeders))
            for bank in self._banks
            if bank.config.feeders[0] in feeders
        ]
        return Port(tuple(signals), BusVoltage.width(), peer_role)

    def _first_of(self, spec: FederateSpec) -> np.ndarray:
        return np.array([self._first_vm_pu[feeder] for feeder in spec.config.feeders])
