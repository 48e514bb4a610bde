"""The frequency's federate, wired to the feeders' heads and to all that read the frequency."""

from dataclasses import replace

import numpy as np

from ...federates.frequency.balance import BalanceSettings
from ...federates.frequency.federate import FREQUENCY_PORT, FrequencyConfig
from ...federates.frequency.model import FrequencyParameters
from ...federates.messages import GridFrequency
from ...federates.network.compiling.cache import transmission_grid
from ...federates.runtime.wiring import DISPLAY_ROLE, FREQUENCY_ROLE, FederateSpec, Pacing, Port, Signal
from ...federates.timebase import NEVER, first_step_from, next_multiple
from ..scenario.schema import Settings
from .groups import spec_maker
from .names import all_feeder_names
from .periods import periods_of

WATCHED_FREQUENCY = "transmission/frequency"
_SIGNAL = Port((Signal("frequency", rows=1),), GridFrequency.width(), FREQUENCY_ROLE)


def frequency_parameters(settings: Settings) -> FrequencyParameters:
    """The model's parameters, with the default base resolved."""
    keys = settings.transmission.frequency
    assert keys is not None
    capacity_mw = float(np.sum(transmission_grid(settings.transmission.grid).generator_limits_mw[:, 1]))
    return FrequencyParameters(
        nominal_hz=keys.nominal_hz,
        base_mw=keys.base_mw or capacity_mw,
        inertia_s=keys.inertia_s,
        damping=keys.damping,
        droop=keys.droop,
        reheat_s=keys.reheat_s,
        fast_share=keys.fast_share,
        agc_gain=keys.agc_gain,
    )


def with_frequency(settings: Settings, specs: list[FederateSpec]) -> list[FederateSpec]:
    """The federates, with the frequency's after them if the scenario has one."""
    keys = settings.transmission.frequency
    if keys is None:
        return specs
    periods = periods_of(settings)
    readers = {spec.name: spec for spec in specs if _reads_frequency(spec)}
    guests_at_buses = [guest.period for guest in settings.guests.values() if guest.transmission_bus is not None]
    steps = {periods.physics, *guests_at_buses, *(step for spec in readers.values() for step in spec.steps)}
    is_watched = WATCHED_FREQUENCY in settings.watch
    record = settings.timing.record
    config = FrequencyConfig(
        parameters=frequency_parameters(settings),
        balance=BalanceSettings(
            losses=tuple(sorted((event.start, event.loss_mw) for event in settings.transmission.events)),
            wholesale_period=periods.wholesale,
            mean_metering=settings.transmission.metering == "mean",
            ramp=keys.dispatch_ramp,
            replace_after=keys.replace_after,
            end=settings.duration,
        ),
        steps=tuple(sorted(steps)),
        physics=periods.physics,
        shortest_between_rows=periods.cycle if record == "cycle" else record or 0,
        trusted_hz=keys.trusted_hz,
        feeders=len(all_feeder_names(settings)),
        start_up=_start_up(settings, specs),
        is_watched=is_watched,
    )
    transmission = next(spec for spec in specs if spec.role == "transmission")
    outputs = {FREQUENCY_PORT: replace(_SIGNAL, peer_role="population")} if readers else {}
    for spec in specs:
        if "measured_frequency" in spec.inputs:
            outputs[spec.name] = replace(spec.inputs["measured_frequency"], peer_role=spec.role, link=None)
    may_sleep = not (readers or is_watched or settings.guests or settings.external)
    frequency = spec_maker(settings)(
        name=FREQUENCY_ROLE,
        role=FREQUENCY_ROLE,
        steps=config.steps,
        inputs={"head": transmission.inputs["head"]},
        outputs=outputs,
        config=config,
        follows=_groups_to_follow(specs) if may_sleep else (),
    )
    wired = [
        replace(spec, inputs=spec.inputs | {FREQUENCY_PORT: _SIGNAL}) if spec.name in readers else spec
        for spec in specs
    ]
    return [*wired, frequency]


def _reads_frequency(spec: FederateSpec) -> bool:
    if spec.role == "hardware":
        return spec.config.nominal_hz is not None
    if spec.role == "population":
        return bool(spec.config.reserves)
    return spec.role == DISPLAY_ROLE


def _groups_to_follow(specs: list[FederateSpec]) -> tuple[Pacing, ...]:
    """Every group's pacing, if each of them announces all changes of its heads. Otherwise none."""
    if any(len(spec.inputs) > 1 for spec in specs if spec.role == "feeder"):  # more than its population moves it
        return ()
    pacings = [spec.pacing for spec in specs if spec.role == "population"]
    announcing = tuple(pacing for pacing in pacings if pacing is not None and not pacing.feeders_move)
    return announcing if len(announcing) == len(pacings) else ()


def _start_up(settings: Settings, specs: list[FederateSpec]) -> tuple[int, ...]:
    """The power flows after the populations' first chance to follow an award, and to notice a price."""
    periods = periods_of(settings)
    links = settings.links
    answers = {next_multiple(max(links.price.delay, 1), periods.devices)}
    for spec in specs:
        if "dispatch" in spec.inputs:
            cleared_at = next_multiple(max(links.bids.delay, links.state.delay, links.price.delay), periods.cycle)
            answers.add(first_step_from(cleared_at + max(links.dispatch.delay, 1), spec.steps))
    # From the first event on, a change may be the feeders' answer to it.
    first_event = min((event.start for event in settings.transmission.events), default=NEVER)
    solved_at = {next_multiple(answer, periods.physics) for answer in answers}
    return tuple(sorted(time for time in solved_at if time <= first_event))
