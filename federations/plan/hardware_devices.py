"""The battery or the PV plant that a `hardware` entry's `device` names."""

from dataclasses import dataclass

from ...federates.resources.kinds.registry import DEVICE_KINDS
from ...federates.resources.kinds.storage import Storage
from ..scenario.keys.hardware import Hardware
from ..scenario.schema import Settings
from .names import group_of


@dataclass(frozen=True)
class ReplacedDevice:
    """The model that equipment stands in for: one unit, at one bus."""

    bus: str
    charge_kw: float
    discharge_kw: float
    storage: Storage | None = None  # None for PV

    @property
    def size_kw(self) -> float:
        """The larger of its two ratings."""
        return max(self.charge_kw, self.discharge_kw)


def replaceable_names(settings: Settings, keys: Hardware) -> list[str]:
    """The storage, the generators and the populations of solar panels on the entry's feeder."""
    group = settings.feeders[group_of(keys.feeder)]
    panels = [name for name, devices in group.devices.items() if DEVICE_KINDS[devices.kind].is_solar]
    return [*group.prosumers.storage, *group.prosumers.generators, *panels]


def why_not_one_unit(settings: Settings, keys: Hardware) -> str | None:
    """Why one inverter cannot stand for the entry's `device`, with the remedy. None if it can."""
    group = settings.feeders[group_of(keys.feeder)]
    if keys.device in group.prosumers.generators:
        generator = group.prosumers.generators[keys.device]
        if len(generator.blocks) > 1 or (generator.quadratic_cost and generator.cut_into > 1):
            return "offers several blocks, and an inverter takes one limit; give it one block"
    elif keys.device in group.devices:
        devices = group.devices[keys.device]
        if devices.count != 1 or len(devices.buses) != 1:
            return "must be one device at a known bus; set its `count` to 1, and name one bus in its `buses`"
    return None


def replaced_device(settings: Settings, keys: Hardware) -> ReplacedDevice:
    """What the entry's `device` names."""
    assert keys.device is not None
    group = settings.feeders[group_of(keys.feeder)]
    if keys.device in group.prosumers.storage:
        storage = group.prosumers.storage[keys.device]
        discharge_kw = storage.charge_kw if storage.discharge_kw is None else storage.discharge_kw
        return ReplacedDevice(bus=storage.bus, charge_kw=storage.charge_kw, discharge_kw=discharge_kw, storage=storage)
    if keys.device in group.prosumers.generators:
        generator = group.prosumers.generators[keys.device]
        size_kw = generator.max_kw or sum(block.kw for block in generator.blocks)
        return ReplacedDevice(bus=generator.bus, charge_kw=0.0, discharge_kw=size_kw)
    devices = group.devices[keys.device]
    rating_range_kw = dict(devices)["rated_kw"] or DEVICE_KINDS[devices.kind].defaults["rated_kw"]
    return ReplacedDevice(bus=devices.buses[0], charge_kw=0.0, discharge_kw=max(rating_range_kw))
