"""A guest's keys, resolved: the names and units of its signals, and what it reads at its first step."""

import cmath
from dataclasses import dataclass

from ...federates.guest.terms import GuestTerms, PowerSignal, ShownSignal
from ...federates.guest.units import PER_UNIT, PRICE_PER_MWH, VOLTAGE_KV
from ...federates.network.feeders import AnyFeeder, network_of
from ...federates.network.model import BusName, TransmissionGrid
from ...federates.network.three_phase.grid import ThreePhaseGrid
from ..scenario.keys.guests import Guest
from ..scenario.schema import Settings
from .grids import bus_positions

_KV_PER_V = 1e-3


@dataclass(frozen=True)
class GuestPlace:
    """A guest's `bus` by the grid's own name for it, and its position there as `node`.

    `base_kv` is what 1 pu is there, and `voltage_pu` is that of the base case.
    """

    bus: BusName
    node: int
    base_kv: float
    voltage_pu: complex


def place_on(grid: AnyFeeder | TransmissionGrid, bus: str) -> GuestPlace:
    """A transmission grid's DC model has 1 pu everywhere."""
    node = bus_positions(grid)[bus]
    if isinstance(grid, ThreePhaseGrid):
        base_kv = grid.ports.base_v[grid.first_ports[node]] * _KV_PER_V
    else:
        base_kv = grid.base_kv[node]
    voltage_pu = 1.0 if isinstance(grid, TransmissionGrid) else network_of(grid).nominal_voltage_pu[node]
    return GuestPlace(bus=grid.bus_names[node], node=node, base_kv=float(base_kv), voltage_pu=complex(voltage_pu))


def federate_of(name: str, keys: Guest) -> str:
    """The name under which a guest joins HELICS."""
    return keys.federate or name


def signal_names(settings: Settings, name: str) -> dict[str, str]:
    """The name in HELICS of each of a guest's signals, by its key under `signals`."""
    names = {key: signal.name or f"{name}/{key}" for key, signal in settings.guests[name].signals}
    if settings.transmission.frequency is None:
        del names["frequency"]
    return names


def guest_terms(settings: Settings, name: str, place: GuestPlace, first_price: float) -> GuestTerms:
    """`first_price` is the wholesale price that is expected there at the start, in $/MWh."""
    keys = settings.guests[name]
    signals = keys.signals
    names = signal_names(settings, name)
    voltage = signals.voltage
    price = signals.price
    one_pu = 1.0 if voltage.unit == PER_UNIT else (voltage.base_kv or place.base_kv) / VOLTAGE_KV[voltage.unit]
    frequency = settings.transmission.frequency
    further = {} if frequency is None else {"frequency": ShownSignal(name=names["frequency"], unit="Hz", scale=1.0)}
    return GuestTerms(
        name=name,
        federate=federate_of(name, keys),
        period=keys.period,
        p=PowerSignal(name=names["p"], unit=signals.p.unit, sign=signals.p.sign, is_required=True),
        q=PowerSignal(
            name=names["q"],
            unit=signals.q.unit,
            sign=signals.q.sign or signals.p.sign,
            is_required=signals.q.name is not None,
        ),
        shown={
            "voltage": ShownSignal(name=names["voltage"], unit=voltage.unit, scale=one_pu, is_complex=voltage.complex),
            "price": ShownSignal(name=names["price"], unit=price.unit, scale=1 / PRICE_PER_MWH[price.unit]),
            **further,
        },
        registers_signals=keys.registers_signals,
        first_vm_pu=abs(place.voltage_pu),
        first_va_rad=cmath.phase(place.voltage_pu),
        first_price=first_price,
        warm_up=settings.time_zero,
        end=settings.duration,
        nominal_hz=0.0 if frequency is None else frequency.nominal_hz,
    )
