"""Planning the relays that put delay and loss on the links into stand-ins."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

from ...federates.runtime.wiring import MONITOR_ROLE, FederateSpec, Port, Signal
from .signals import signals_in, sizes_of


def with_relays(specs: Sequence[FederateSpec], stand_ins: Collection[str]) -> list[FederateSpec]:
    """The plan with a relay for each of the `stand_ins` that has an imperfect link into it. The relays come last.

    Where it can, the relay publishes under the signal's usual key and our sender takes another, so that a program
    needs no edit when a link is impaired. That fails where another external federate also needs the usual key.
    """
    receivers = [spec for spec in specs if spec.name in stand_ins and impaired_inputs(spec)]
    if not receivers:
        return list(specs)
    users = Counter(signal for spec in specs if spec.external for signal in sizes_of(spec.inputs | spec.outputs))
    relayed = {found.signal.name for spec in receivers for found in signals_in(impaired_inputs(spec))}
    sent_keys = {signal: f"{signal}/sent" for signal in relayed if users[signal] == 1}

    planned = []
    relays = []
    for spec in specs:
        if spec.name in (receiver.name for receiver in receivers):
            shared = sizes_of(impaired_inputs(spec)).keys() - sent_keys.keys()
            delivered_keys = {signal: f"{signal}/to-{spec.role}" for signal in shared}
            receiver = replace(spec, inputs=_with_keys(spec.inputs, delivered_keys))
            planned.append(receiver)
            relays.append(_plan_relay(receiver, inputs=_with_keys(impaired_inputs(spec), sent_keys)))
        else:
            inputs = _with_keys(spec.inputs, sent_keys)
            planned.append(replace(spec, inputs=inputs, outputs=_with_keys(spec.outputs, sent_keys)))
    return planned + relays


def impaired_inputs(spec: FederateSpec) -> dict[str, Port]:
    """A federate's inputs on which messages can be late or lost."""
    return {name: port for name, port in spec.inputs.items() if port.link is not None and not port.link.perfect}


def _plan_relay(stand_in: FederateSpec, inputs: dict[str, Port]) -> FederateSpec:
    outputs = {
        signal.name: Port(signals=(signal,), width=port.width, peer_role=stand_in.role)
        for _, port, signal in signals_in(impaired_inputs(stand_in))
    }
    return FederateSpec(
        name=f"relay-{stand_in.name}",
        role=MONITOR_ROLE,
        steps=stand_in.steps,
        end=stand_in.end,
        inputs=inputs,
        outputs=outputs,
        config={name: tuple(signal.name for signal in port.signals) for name, port in inputs.items()},
        builder="runtime.relay:Relay",
        receives_for=stand_in.role,
    )


def _with_keys(ports: dict[str, Port], keys: dict[str, str]) -> dict[str, Port]:
    """The same ports, in which HELICS carries some signals under other `keys`. Those are by the signals' names."""

    def keyed(signal: Signal) -> Signal:
        return replace(signal, other_key=keys[signal.name]) if signal.name in keys else signal

    return {name: replace(port, signals=tuple(map(keyed, port.signals))) for name, port in ports.items()}
