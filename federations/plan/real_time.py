"""The clock federate, which everyone who steps in a cycle waits for."""

from dataclasses import replace

from ...federates.clock.federate import ClockConfig
from ...federates.runtime.wiring import FederateSpec, Port, Signal
from ...federates.timebase import SECOND
from ..scenario.schema import Settings
from .periods import periods_of

_LAST_WORDS = {"feeder": "head", "market": "dispatch", "hardware": "readings", "transmission": "price"}


def with_clock(settings: Settings, specs: list[FederateSpec]) -> list[FederateSpec]:
    """It reads the outputs that end a cycle only so that HELICS makes it wait for them."""
    keys = settings.real_time
    if keys is None:
        return specs
    steps = tuple(sorted({step for spec in specs for step in spec.steps}))
    answered = {signal for spec in specs if spec.role == "market" for signal in spec.inputs["state"].signals}
    last = [spec for spec in specs if spec.role != "feeder" or spec.outputs["state"].signals[0] not in answered]
    clock = FederateSpec(
        name="clock",
        role="clock",
        steps=steps,
        end=settings.duration,
        inputs={
            s.name: replace(s.outputs[_LAST_WORDS[s.role]], peer_role=s.role) for s in last if s.role in _LAST_WORDS
        },
        outputs={"clock": Port((Signal("clock", 1),), 1, "population")},
        config=ClockConfig(
            steps, keys.speed, keys.allowed_misses if keys.on_overrun == "stop" else None, settings.duration
        ),
        tables=specs[0].tables,
    )
    tick = {"clock": replace(clock.outputs["clock"], peer_role="clock")}
    # Feeders wait for their population, and so only need the clock when another program plays that.
    paced = [
        spec.name not in settings.external and (spec.role != "feeder" or bool(settings.external)) for spec in specs
    ]
    waiting = (
        replace(s, inputs=s.inputs | tick, drains=(*s.drains, 1000 * steps[0])) if p else s
        for s, p in zip(specs, paced, strict=True)
    )
    return [*waiting, clock]


def longest_wait_s(settings: Settings) -> float:
    """The wall time for which a run stands still on purpose."""
    periods = periods_of(settings)
    return (
        min(periods.physics, periods.devices, periods.wholesale) / SECOND / settings.real_time.speed
        if settings.real_time
        else 0.0
    )
