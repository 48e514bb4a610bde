"""What the bar at the top of the page says."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Status:
    """`state` is a manifest's `status`, or else `waiting` or `unreadable`.

    `progress` is the share that is done, and `reached_s` a running run's latest simulated time.
    """

    state: str
    text: str
    progress: float | None = None
    reached_s: float | None = None
