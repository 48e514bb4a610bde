"""The page from which a stand-in can be written, with no other knowledge of gridtempo."""

from collections.abc import Iterator, Sequence

from ...federates.messages import Field, Lengths
from ...federates.runtime.wiring import PHASES, FederateSpec, Port, Signal
from ...federates.timebase import SECOND, format_duration
from ..plan.relays import impaired_inputs
from ..plan.signals import last_step, sender_of, signals_in
from ..scenario.schema import Settings
from .layout import SignalLayout
from .wording import COUPLED, DUTIES, GRID, IMPAIRED, PROTOCOL, SWITCHING


def page(settings: Settings, spec: FederateSpec, specs: Sequence[FederateSpec]) -> str:
    """The Markdown page for the federate `spec`, one of the run's `specs`."""
    periods = sorted(set(spec.steps))
    protocol = PROTOCOL.format(
        name=spec.name,
        periods=periods,
        in_seconds=" or ".join(f"{period / SECOND:.10g} s" for period in periods),
        offset=PHASES[spec.role],
        last=last_step(spec),
        last_s=f"{last_step(spec) / SECOND:.10g}",
        timeout=format_duration(settings.timeout),
    )
    paragraphs = [f"# Standing in for {spec.name}", DUTIES[spec.role], protocol, *_signals(settings, spec, specs)]
    if "substation" in spec.inputs | spec.outputs:
        paragraphs.insert(2, COUPLED[spec.role])
    if spec.role == "feeder":
        paragraphs.append(GRID.format(name=spec.name))
        if spec.config.switching:
            paragraphs.append(SWITCHING)
    return "\n\n".join(paragraphs) + "\n"


def _signals(settings: Settings, spec: FederateSpec, specs: Sequence[FederateSpec]) -> Iterator[str]:
    """A section for each input and output, and then the meaning of each list that their fields run over."""
    lists: dict[tuple[str, str], SignalLayout] = {}
    for title, ports in (("Inputs", spec.inputs), ("Outputs", spec.outputs)):
        if ports:
            yield f"## {title}"
        for port_name, port, signal in signals_in(ports):
            layout = SignalLayout(settings, signal.name, specs)
            fields = layout.fields(port_name)
            yield f"### `{signal.key}`"
            if ports is spec.inputs:
                yield _arrival(spec, sender_of(signal.name, specs))
                if port_name in impaired_inputs(spec):
                    yield IMPAIRED.format(link=port_name, sent=_key_as_sent(signal.name, specs))
            yield _size(port_name, port, signal, layout)
            if fields:
                yield "\n".join(_table(fields, layout.lengths))
            lists |= {(layout.group, name): layout for field in fields for name in field.each}
    yield "## Order of the values"
    yield 'Under "One for each", the last list runs fastest.'
    for (group, name), layout in lists.items():
        yield f"Each **{name}** in the group {group} ({layout.lengths[name]}), {layout.meaning_of(name)}"


def _arrival(spec: FederateSpec, sender: FederateSpec) -> str:
    if PHASES[sender.role] < PHASES[spec.role]:
        return f"From {sender.name}, whose turn comes before yours: you see what it sent at the same nominal time."
    return f"From {sender.name}, whose turn comes after yours: you see it at your next step, and nothing at the first."


def _key_as_sent(name: str, specs: Sequence[FederateSpec]) -> str:
    return next(found.signal.key for found in signals_in(sender_of(name, specs).outputs) if found.signal.name == name)


def _size(port_name: str, port: Port, signal: Signal, layout: SignalLayout) -> str:
    size = f"Its size is {signal.rows * port.width}"
    if port_name == "forecast":
        return f"{size}."
    return f"{size}: a row of {port.width} for each of these feeders, row after row.\n\n{layout.rows()}"


def _table(fields: Sequence[Field], lengths: Lengths) -> Iterator[str]:
    yield "| Index in the row | Field | One for each | Unit | Meaning |\n|---|---|---|---|---|"
    start = 0
    for field in fields:
        stop = start + field.size(lengths)
        place = f"{start} to {stop - 1}" if stop - start > 1 else start
        yield f"| {place} | `{field.name}` | {', '.join(field.each)} | {field.unit} | {field.meaning} |"
        start = stop
