"""Adding external federates to a plan: marking them, and planning the monitors and recorders that listen."""

from collections.abc import Sequence
from dataclasses import replace

from ...federates.feeder.federate import FeederMonitorConfig
from ...federates.runtime.monitor import BoundaryConfig, MonitorConfig
from ...federates.runtime.wiring import MONITOR_ROLE, PHASES, FederateSpec, Port, StandInTurn
from ..scenario.schema import Settings
from .relays import with_relays
from .signals import last_step, sender_of, signals_in


def with_externals(settings: Settings, specs: list[FederateSpec]) -> list[FederateSpec]:
    """The plan with the scenario's `external` and `record.boundaries` applied.

    A monitor comes right after its federate, so that the rows which it records keep their place in the tables.
    """
    if not settings.external and not settings.record.boundaries:
        return specs
    # A stand-in knows nothing of the signals by which a group skips quiet steps, so its whole group takes every step.
    pacings_to_drop = {spec.pacing for spec in specs if spec.name in settings.external}
    planned = []
    for spec in specs:
        keys = settings.external.get(spec.name)
        pacing = None if spec.pacing in pacings_to_drop else spec.pacing
        planned.append(replace(spec, external=spec.external or keys is not None, pacing=pacing))
        if keys is not None:
            planned.append(_plan_monitor(spec, every_step=keys.replay is None))  # a recording holds only changes
        if spec.name in settings.record.boundaries:
            planned.append(_plan_recorder(spec, specs))
    return with_relays(planned, stand_ins=[name for name, keys in settings.external.items() if keys.replay is None])


def monitor_name(federate: str) -> str:
    """The name of the federate that monitors an external one."""
    return f"{MONITOR_ROLE}-{federate}"


def _listening_ports(ports: dict[str, Port], sender_role: str | None = None) -> dict[str, Port]:
    """An input without a link for each signal of the ports, by its name. By default the sender is the port's peer."""
    return {
        signal.name: Port(signals=(signal,), width=port.width, peer_role=sender_role or port.peer_role)
        for _, port, signal in signals_in(ports)
    }


def _plan_monitor(spec: FederateSpec, every_step: bool) -> FederateSpec:
    """The monitor of an external federate. A feeder's also fills its tables, for which it needs the injections."""
    inputs = _listening_ports(spec.outputs, sender_role=spec.role)
    turn = StandInTurn(stand_in=spec.name, offset=PHASES[spec.role], signals=tuple(inputs))
    config = MonitorConfig(stand_in=spec.name, signals=turn.signals, every_step=every_step, offset=turn.offset)
    monitor = FederateSpec(
        name=monitor_name(spec.name),
        role=MONITOR_ROLE,
        steps=spec.steps,
        end=spec.end,
        inputs=inputs,
        outputs={},
        config=config,
        tables=spec.tables,
        taps=spec.taps,
        builder="runtime.monitor:Monitor",
        checked_turn=turn if every_step else None,
    )
    if spec.role != "feeder":
        return monitor
    feeder_config = FeederMonitorConfig(
        monitor=config,
        feeder=spec.config,
        state_signal=spec.outputs["state"].signals[0].name,
        head_signal=spec.outputs["head"].signals[0].name,
    )
    return replace(
        monitor,
        inputs=inputs | {name: port for name, port in spec.inputs.items() if name in ("injections", "substation")},
        config=feeder_config,
        builder="feeder.federate:FeederMonitor",
    )


def _plan_recorder(spec: FederateSpec, specs: Sequence[FederateSpec]) -> FederateSpec:
    """The recorder of a federate's signals. It steps whenever any sender does, to see each value and its time."""
    outputs = _listening_ports(spec.outputs, sender_role=spec.role)
    inputs = _listening_ports(spec.inputs)
    senders = {signal: sender_of(signal, specs) for signal in inputs}
    periods = set(spec.steps)
    for sender in senders.values():
        periods.update(sender.steps)
    config = BoundaryConfig(
        federate=spec.name,
        outputs=dict.fromkeys(outputs, PHASES[spec.role]),
        inputs={signal: PHASES[sender.role] for signal, sender in senders.items()},
        last_step=last_step(spec),
    )
    return FederateSpec(
        name=f"recorder-{spec.name}",
        role=MONITOR_ROLE,
        steps=tuple(sorted(periods)),
        end=spec.end,
        inputs=outputs | inputs,
        outputs={},
        config=config,
        builder="runtime.monitor:BoundaryRecorder",
    )
