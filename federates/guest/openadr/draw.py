"""A guest's draw: the sum of the latest reading of each resource. Wall times are in seconds."""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...timebase import SECOND
from .config import VtnConfig, event_seconds, url_of
from .reports import BadReport, Reading

_MOST_RESOURCES = 1_000
# Unless the scenario says otherwise, a reading holds for this many of its intervals, within these bounds.
_INTERVALS_HELD = 3
_LEAST_HOLD_S = 60.0
_LONGEST_INTERVAL_S = 3600.0


@dataclass
class _Held:
    reading: Reading
    until_s: float
    has_counted: bool = False


class ReportedDraw:
    """The server hands it readings, and the run takes their sum. Resources are told apart by client and name."""

    def __init__(self, config: VtnConfig) -> None:
        self._config = config
        self._lock = threading.Lock()
        self._held: dict[tuple[str, str], _Held] = {}
        self._has_reported = False
        self._expired = 0
        self._first_expired_at = 0
        self._refused = 0
        self._first_refusal = ""

    def take(self, client: str, readings: Sequence[Reading], wall_s: float) -> None:
        """Take all the readings of one report, or raise BadReport and take none."""
        with self._lock:
            held = dict(self._held)
            for reading in readings:
                before = held.get((client, reading.resource))
                if before is None or not _is_older(reading, before.reading):
                    held[client, reading.resource] = _Held(reading, until_s=wall_s + self._hold_s(reading))
            if len(held) > _MOST_RESOURCES:
                raise BadReport("resources", f"makes more than {_MOST_RESOURCES:,} resources; report their sum")
            self._check_size([each.reading.kw for each in held.values()], readings)
            self._held = held
            self._has_reported = True

    def note_refusal(self, why: str) -> None:
        """Count a report that was not taken."""
        self._refused += 1
        self._first_refusal = self._first_refusal or why

    def kw(self, now: int, wall_s: float) -> float:
        """The draw at the guest's step at the tick `now`. A reading counts for one step at least, then may expire."""
        with self._lock:
            for key, held in list(self._held.items()):
                if held.until_s < wall_s and held.has_counted:
                    del self._held[key]
                    if held.reading.kw and now < self._config.terms.end:
                        self._first_expired_at = self._first_expired_at or now
                        self._expired += 1
                held.has_counted = True
            return sum((held.reading.kw for held in self._held.values()), 0.0)

    def warnings(self) -> Iterator[str]:
        """One for each way in which the draw may not be what the clients meant."""
        name = self._config.terms.name
        if not self._has_reported:
            yield (
                f"the guest {name} drew nothing, since no OpenADR report was taken; point its client at "
                f"{url_of(self._config.host, self._config.port)}, with the token if there is one, and let it report "
                "USAGE or DEMAND"
            )
        if self._expired:
            yield (
                f"the guest {name} let {self._expired:,} of its reported values expire, first at "
                f"{self._first_expired_at / SECOND:.10g} s; each then counted as zero, so report more often, or "
                f"lengthen guests.{name}.openadr.expires_after"
            )
        if self._refused:
            yield f"the guest {name} had {self._refused:,} of its reports refused, first for {self._first_refusal}"

    def _hold_s(self, reading: Reading) -> float:
        config = self._config
        if config.expires_after_s is not None:
            return config.expires_after_s
        interval_s = max(min(reading.duration_s, _LONGEST_INTERVAL_S), event_seconds(config.terms.period, config.speed))
        return max(_INTERVALS_HELD * interval_s, _LEAST_HOLD_S)

    def _check_size(self, all_kw: Sequence[float], new: Sequence[Reading]) -> None:
        """Each direction is bounded by itself, since a reading that offsets another may expire first."""
        for sign, verb in ((1, "draw"), (-1, "feed in")):
            total_kw = sum(max(sign * kw, 0.0) for kw in all_kw)
            if total_kw > self._config.most_kw:
                largest = max(new, key=lambda reading: sign * reading.kw)
                raise BadReport(
                    largest.field,
                    f"makes the guest {verb} {total_kw:.6g} kW, and the limit is {self._config.most_kw:.6g} kW; "
                    f"check the units, or set guests.{self._config.terms.name}.rated_kw",
                )


def _is_older(reading: Reading, than: Reading) -> bool:
    """Whether it had ended before the other began, as when a client sends a report again."""
    if reading.start_s is None or than.start_s is None:
        return False
    return reading.start_s < than.start_s and reading.start_s + reading.duration_s <= than.start_s
