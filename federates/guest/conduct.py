"""How a guest has kept to its terms during a run, and what the user should hear of that. Times are in ticks."""

from collections.abc import Iterator

from ..power_units import KW
from ..timebase import MILLISECOND, SECOND
from .terms import GuestTerms


class Conduct:
    """Notes the steps without a new value, the values between two steps, and the power beyond the rating."""

    def __init__(self, terms: GuestTerms, rated_mw: float) -> None:
        self._terms = terms
        self._rated_mw = rated_mw
        self._steps = 0
        self._silent_steps = _Count()
        self._late_values = _Count()
        self._clamped_steps = _Count()
        self._most_asked_mw = 0.0

    def note(self, now: int, *, published_at: int | None, asked_mva: complex) -> None:
        """Take one step. `published_at` is None if nothing new has come."""
        if now >= self._terms.end:  # no energy follows it
            return
        self._steps += 1
        if published_at is None:
            self._silent_steps.add(now)
        elif now - published_at > MILLISECOND // 2:  # its display wakes an interruptible guest a little early
            self._late_values.add(published_at)
        asked_mw = max(abs(asked_mva.real), abs(asked_mva.imag))
        if asked_mw > self._rated_mw:
            self._clamped_steps.add(now)
            self._most_asked_mw = max(self._most_asked_mw, asked_mw)

    def warnings(self) -> Iterator[str]:
        """One for each way in which the results differ from what the guest may have meant."""
        name = self._terms.name
        of_steps = f"of its {self._steps:,} steps"
        if self._silent_steps.count == 1 and self._silent_steps.first == 0:
            yield (
                f"the guest {name} published no power at 0 s, so it drew nothing in its first period; unless that is "
                "meant, publish once before its first time request"
            )
        elif self._silent_steps.count:
            yield (
                f"the guest {name} published no new power at {self._silent_steps.count:,} {of_steps}, first at "
                f"{self._silent_steps.first_in_words}; its last value was held, or zero before the first. Unless that "
                f"is meant, publish at every step from time 0, or correct guests.{name}.period"
            )
        if self._late_values.count:
            yield (
                f"the guest {name} published {self._late_values.count:,} values between its steps, first at "
                f"{self._late_values.first_in_words}; each took effect only at the next step, so shorten "
                f"guests.{name}.period"
            )
        if self._clamped_steps.count:
            yield (
                f"the guest {name} was held to its rated_kw of {self._rated_mw / KW:g} at "
                f"{self._clamped_steps.count:,} {of_steps}, first at {self._clamped_steps.first_in_words}; it asked "
                f"for up to {self._most_asked_mw / KW:g}"
            )


class _Count:
    """How often something happened, and when first, on the guest's own clock."""

    def __init__(self) -> None:
        self.count = 0
        self.first = 0

    @property
    def first_in_words(self) -> str:
        return f"{self.first / SECOND:.10g} s"

    def add(self, time: int) -> None:
        if not self.count:
            self.first = time
        self.count += 1
