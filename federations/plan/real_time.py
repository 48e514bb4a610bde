"""The clock federate, and the signals through which it holds the others to the wall clock."""

from dataclasses import replace

from ...federates.clock.federate import ClockConfig
from ...federates.runtime.wiring import FederateSpec, Port, Signal
from ...federates.timebase import SECOND
from ..scenario.schema import Settings
from .periods import periods_of

# By role, the output that a federate publishes when its part of a cycle is done.
_FINAL_OUTPUTS = {"feeder": "head", "market": "dispatch", "hardware": "readings", "transmission": "price"}
# A federate that seldom steps takes the clock's signals once in this many cycles, so that they do not pile up.
_DRAIN_CYCLES = 1_000


def with_clock(settings: Settings, specs: list[FederateSpec]) -> list[FederateSpec]:
    """The federates, with the clock added if the scenario runs in real time.

    HELICS makes a federate wait for those whose signals it reads. So the clock reads the outputs that end a cycle,
    and the others read the clock's signal. Nobody uses the values.
    """
    keys = settings.real_time
    if keys is None:
        return specs
    steps = tuple(sorted({step for spec in specs for step in spec.steps}))
    time_signal = Port(signals=(Signal("clock", rows=1),), width=1, peer_role="population")
    clock = FederateSpec(
        name="clock",
        role="clock",
        steps=steps,
        end=settings.duration,
        inputs=_ends_of_a_cycle(specs),
        outputs={"clock": time_signal},
        config=ClockConfig(
            steps=steps,
            speed=keys.speed,
            allowed_misses=keys.allowed_misses if keys.on_overrun == "stop" else None,
            end=settings.duration,
        ),
        tables=specs[0].tables,
    )
    clock_input = {"clock": replace(time_signal, peer_role="clock")}
    drain_period = _DRAIN_CYCLES * min(steps)
    paced = []
    for spec in specs:
        if _reads_the_clock(settings, spec):
            paced.append(replace(spec, inputs=spec.inputs | clock_input, drains=(*spec.drains, drain_period)))
        else:
            paced.append(spec)
    return [replace(spec, real_time=True) for spec in (*paced, clock)]


def longest_wait_s(settings: Settings) -> float:
    """The longest wall time for which a run stands still on purpose, while the clock waits for the next cycle."""
    if settings.real_time is None:
        return 0.0
    periods = periods_of(settings)
    return min(periods.physics, periods.devices, periods.wholesale) / SECOND / settings.real_time.speed


def _ends_of_a_cycle(specs: list[FederateSpec]) -> dict[str, Port]:
    """The clock's inputs, by the name of the federate that publishes each."""
    read_by_markets = set()
    for spec in specs:
        if spec.role == "market":
            read_by_markets.update(spec.inputs["state"].signals)
    inputs = {}
    for spec in specs:
        # A market steps after its feeders, so waiting for the market covers them.
        has_a_market = spec.role == "feeder" and spec.outputs["state"].signals[0] in read_by_markets
        if spec.role in _FINAL_OUTPUTS and not has_a_market:
            inputs[spec.name] = replace(spec.outputs[_FINAL_OUTPUTS[spec.role]], peer_role=spec.role)
    return inputs


def _reads_the_clock(settings: Settings, spec: FederateSpec) -> bool:
    if spec.external or spec.name in settings.external:
        return False
    if spec.role == "feeder":
        # Feeders wait for their population, and so only need the clock when another program may play that.
        return bool(settings.external)
    return True
