"""How well the devices follow an imbalance agent.

What they deliver is their draw less the draw that they would have had with no market. That baseline is the mean of
many copies of the devices, the twins, which the market never sees. One copy would add its own switching noise.
"""

from dataclasses import dataclass

import numpy as np

from ...profiles import Profile
from ...resources.portfolio import Portfolio, PortfolioSettings
from ...timebase import HOUR
from .tables import TRACKING_WINDOW


@dataclass(frozen=True)
class TrackingSettings:
    """The wind's surplus that the devices are asked to take up, and their `twins`.

    `twins` holds the group's feeders several times over, each time with the devices elsewhere in their cycles.
    """

    surplus_mw: Profile
    twins: PortfolioSettings


@dataclass(frozen=True)
class Window:
    """A row of the `tracking` table for each feeder: the means over the quarter-hour from `start`."""

    start: int
    columns: dict[str, np.ndarray]


class Tracking:
    """Steps the twins beside the real devices, and compares their energies over each window."""

    def __init__(self, settings: TrackingSettings, feeders: int) -> None:
        self._surplus_mw = settings.surplus_mw
        self._twins = Portfolio(settings.twins)
        self._now = 0
        self._window_start = 0
        self._draw_mw = np.zeros(feeders)
        self._baseline_mw = np.zeros(feeders)
        self._drawn_mwh = np.zeros(feeders)
        self._baseline_mwh = np.zeros(feeders)

    def meter(self, now: int, draw_mw: np.ndarray) -> None:
        """Take each feeder's draw from now on."""
        hours = (now - self._now) / HOUR
        self._drawn_mwh += self._draw_mw * hours
        self._baseline_mwh += self._baseline_mw * hours
        self._now = now
        self._draw_mw = draw_mw

    def observe(self, now: int, draw_mw: np.ndarray) -> Window | None:
        """`meter`, at a step of the devices. Returns the window that has just ended, if one has."""
        self.meter(now, draw_mw)
        if now % self._twins.settings.device_period:
            return None
        self._twins.step(now, lambda flexibility: flexibility.usual_mw)
        by_twin_and_feeder = self._twins.draw_mw.sum(axis=1).reshape(-1, len(draw_mw))
        self._baseline_mw = by_twin_and_feeder.mean(axis=0)
        return self._close_window(now) if now - self._window_start >= TRACKING_WINDOW else None

    def _close_window(self, now: int) -> Window:
        start = self._window_start
        hours = (now - start) / HOUR
        expected_mw = self._baseline_mwh / hours
        columns = {
            "requested_mw": np.full(len(expected_mw), self._surplus_mw.mean(start, now)),
            "delivered_mw": self._drawn_mwh / hours - expected_mw,
            "expected_mw": expected_mw,
        }
        self._window_start = now
        self._drawn_mwh[:] = 0.0
        self._baseline_mwh[:] = 0.0
        return Window(start, columns)
