"""The two runs between which a market's `efficiency` is measured: the same scenario with no market, and its optimum."""

from dataclasses import dataclass

from ...federates.mechanisms.registry import NO_MARKET_KIND, OPTIMUM_KIND, design_of
from ..checks.scenario import check_settings
from ..plan.periods import periods_of
from ..plan.profiles import clock_at_start
from ..scenario.keys.markets import Market
from ..scenario.keys.timing import Link, Timing
from ..scenario.schema import Record, Settings
from .definition import Study

KIND_OF_YARDSTICK = {"no_market": NO_MARKET_KIND, "optimum": OPTIMUM_KIND}
"""By the key under which the comparison's manifest has its folder."""


@dataclass(frozen=True)
class YardstickNeed:
    """Whether a study should run the yardsticks that are not among its cases. If not, `reason` may say why."""

    is_needed: bool
    reason: str = ""


def kinds_of(settings: Settings) -> set[str]:
    """The kinds of market on the scenario's feeder groups."""
    return {settings.market_of(name).kind for name in settings.feeders}


def with_market(settings: Settings, kind: str) -> Settings:
    """The same scenario under a kind of market that has no operator, and without what only an operator would use.

    Two scenarios that differ in their markets alone give equal results here.
    """
    periods = periods_of(settings)
    kept_periods = {"wholesale": periods.wholesale, "physics": periods.physics, "devices": periods.devices}
    groups = {}
    for name, group in settings.feeders.items():
        groups[name] = group.model_copy(update={"market": _own_keys(settings.market_of(name), kind)})
    changes = {
        "name": kind,
        "timing": Timing().model_copy(update=kept_periods),
        "feeders": groups,
        "market": Market(kind=kind),
        "links": settings.links.model_copy(update=dict.fromkeys(("bids", "dispatch", "state"), Link())),
        "record": Record(tables=[]),
        "watch": [],
        "observers": {},
    }
    return on_same_clock(settings.model_copy(update=changes), settings)


def on_same_clock(derived: Settings, original: Settings) -> Settings:
    """A derived scenario at the original's time of day, also where a file that it no longer has had set that."""
    clock = clock_at_start(original)
    if clock_at_start(derived) == clock:
        return derived
    return derived.model_copy(update={"start": clock.strftime("%H:%M")})


def yardstick_need(study: Study) -> YardstickNeed:
    """They are run for a comparison of several kinds of market, if prosumers or devices give them something to do."""
    scenarios = [case.settings for case in study.cases]
    markets = {tuple(settings.market_of(name).kind for name in settings.feeders) for settings in scenarios}
    if len(markets) < 2 or not study.measures_efficiency:
        return YardstickNeed(is_needed=False)
    groups = [group for settings in scenarios for group in settings.feeders.values()]
    if not any(group.prosumers.each() or group.devices for group in groups):
        return YardstickNeed(is_needed=False)
    for settings in scenarios:
        if settings.hardware or settings.external:
            return YardstickNeed(is_needed=False, reason="hardware and stand-ins cannot be run again for it")
        for kind in KIND_OF_YARDSTICK.values():
            problem = next(check_settings(with_market(settings, kind)), None)
            if problem is not None:
                key = ".".join(map(str, problem.key))
                return YardstickNeed(is_needed=False, reason=f"under `{kind}`, {key} {problem.message}")
    return YardstickNeed(is_needed=True)


def _own_keys(market: Market, kind: str) -> Market | None:
    """The keys of a group's market that the kind reads, if any differs from its default."""
    plain = Market(kind=kind)
    own = {key: getattr(market, key) for key in design_of(plain).keys_read()}
    changed = {key: value for key, value in own.items() if value != getattr(plain, key)}
    return Market(**changed) if changed else None
