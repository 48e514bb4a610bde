"""The hardware federates, wired to the population or the feeder that each stands in for."""

from dataclasses import replace

from ...federates.hardware.federate import send_safe_setpoints
from ...federates.messages import Readings
from ...federates.resources.hardware_units import HardwarePlace
from ...federates.runtime.wiring import FederateSpec, Port, Signal
from ..scenario.keys.hardware import Hardware
from ..scenario.schema import Settings
from .grids import bus_positions
from .hardware_config import grid_of, hardware_config, step_period
from .hardware_devices import replaced_device
from .names import numbered, slug


def with_hardware(settings: Settings, specs: list[FederateSpec]) -> list[FederateSpec]:
    """The federates, with one more for each `hardware` entry.

    Each entry has a *host*, which holds the model that it replaces: the population for a device, or the feeder's own
    federate for a whole feeder. The host gives the setpoints, and gains an input for the readings.
    """
    by_name = {spec.name: spec for spec in specs}
    slugs = numbered(map(slug, settings.hardware))
    for (name, keys), entry_slug in zip(settings.hardware.items(), slugs, strict=True):
        federate_name = f"hardware-{entry_slug}"
        host_role = "population" if keys.device else "feeder"
        host = next(spec for spec in by_name.values() if spec.role == host_role and keys.feeder in spec.config.feeders)
        feeder_row = host.config.feeders.index(keys.feeder)
        config = hardware_config(settings, name, keys, feeder_row)
        readings = _port(
            f"{federate_name}/readings", width=Readings.width(value=len(config.readings)), peer_role="hardware"
        )
        outputs = {"readings": readings}
        if keys.device:
            outputs["limits"] = _port(f"{federate_name}/limits", width=Readings.width(value=2), peer_role="hardware")
            setpoints = _port(f"{federate_name}/setpoint", width=1, peer_role="population")
            by_name[host.name] = _with_device(settings, host, keys, setpoints=setpoints, heard=outputs)
        else:
            setpoints = host.inputs["injections"]
            by_name[host.name] = _with_measured_feeder(host, feeder_row, readings)
        by_name[federate_name] = FederateSpec(
            name=federate_name,
            role="hardware",
            steps=(step_period(settings, keys),),
            end=host.end,
            inputs={"setpoints": setpoints},
            outputs={key: replace(port, peer_role=host_role) for key, port in outputs.items()},
            config=config,
            tables=host.tables,
        )
    return list(by_name.values())


def make_safe(specs: list[FederateSpec], failure: str = "") -> None:
    """Send real equipment its safe setpoints after `failure` cut a run short, because a killed federate could not."""
    for spec in specs:
        # An emulator ends with its federate.
        if spec.role == "hardware" and spec.config.battery is None:
            send_safe_setpoints(spec.config, failure)


def _port(signal: str, width: int, peer_role: str) -> Port:
    return Port(signals=(Signal(signal, rows=1),), width=width, peer_role=peer_role)


def _with_device(
    settings: Settings, population: FederateSpec, keys: Hardware, setpoints: Port, heard: dict[str, Port]
) -> FederateSpec:
    """The population, with one more of its units played by hardware."""
    config = population.config
    resource_names = [name for name, _ in config.resources]
    is_the_device = config.participants.portfolio.resource == resource_names.index(keys.device)
    place = HardwarePlace(
        feeder=config.feeders.index(keys.feeder),
        unit=int(is_the_device.argmax()),
        bus=bus_positions(grid_of(settings, keys))[replaced_device(settings, keys).bus],
    )
    number = len(config.hardware)
    return replace(
        population,
        inputs=population.inputs | {f"{key}-{number}": port for key, port in heard.items()},
        outputs=population.outputs | {f"setpoint-{number}": replace(setpoints, peer_role="hardware")},
        config=replace(config, hardware=(*config.hardware, place)),
    )


def _with_measured_feeder(feeders: FederateSpec, row: int, readings: Port) -> FederateSpec:
    """The feeders' federate, with the feeder in this row played by a simulator."""
    return replace(
        feeders,
        inputs=feeders.inputs | {f"readings-{row}": readings},
        config=replace(feeders.config, measured=(*feeders.config.measured, row)),
    )
