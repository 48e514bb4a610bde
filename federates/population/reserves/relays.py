"""The devices' own answers to the frequency. Each gives the share of a reserve that is called. Times are in ticks."""

from collections import deque
from typing import Protocol

from ...resources.reserve_terms import ReserveTerms
from ...timebase import NEVER


class Relay(Protocol):
    """A rule that a device follows by itself."""

    def share(self, now: int, hz: float) -> float:
        """From 0 to 1, given the present frequency. It must be asked at every step."""
        ...


def relay_for(terms: ReserveTerms) -> Relay | None:
    """None for a reserve that the devices do not call themselves."""
    relay = {"droop": _Droop, "threshold": _Threshold}.get(terms.control)
    return None if relay is None else relay(terms)


class _DelayLine:
    """Gives the frequency as it was a `delay` ago, on a straight line between two steps."""

    def __init__(self, delay: int) -> None:
        self._delay = delay
        self._samples: deque[tuple[int, float]] = deque()

    def delayed_hz(self, now: int, hz: float) -> float:
        samples = self._samples
        samples.append((now, hz))
        time = now - self._delay
        while len(samples) > 1 and samples[1][0] <= time:
            samples.popleft()
        before, before_hz = samples[0]
        if time <= before:
            return before_hz
        after, after_hz = samples[1]
        return before_hz + (after_hz - before_hz) * (time - before) / (after - before)


class _Droop:
    """In proportion to the fall beyond the deadband."""

    def __init__(self, terms: ReserveTerms) -> None:
        self._curve = terms.curve
        self._line = _DelayLine(terms.delay)

    def share(self, now: int, hz: float) -> float:
        return float(self._curve.share_at(self._line.delayed_hz(now, hz)))


class _Threshold:
    """All at once, until it ramps out at the end of `sustain`. It can trip again once the frequency has come back."""

    def __init__(self, terms: ReserveTerms) -> None:
        self._terms = terms
        self._line = _DelayLine(terms.delay)
        self._ends_at = -NEVER
        self._is_armed = True

    def share(self, now: int, hz: float) -> float:
        terms = self._terms
        is_low = self._line.delayed_hz(now, hz) < terms.threshold_hz
        if is_low and self._is_armed:
            self._ends_at = now + terms.sustain
        self._is_armed = now >= self._ends_at and not is_low
        return min(max((self._ends_at - now) / max(terms.release, 1), 0.0), 1.0)
