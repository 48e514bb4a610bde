"""The `reserves` table, and the reserves' totals."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...runtime.recording import Recorder
from ...timebase import HOUR


class Standing(NamedTuple):
    """One reserve from a step to the next, by feeder. The fields are the table's columns."""

    held_mw: np.ndarray
    called_mw: np.ndarray
    shortfall_mw: np.ndarray
    response_mw: np.ndarray
    price: np.ndarray
    rate: np.ndarray


class ReserveRecords:
    """Writes a row at each multiple of `period` at which anything differs from the last."""

    def __init__(self, feeders: Sequence[str], names: Sequence[str], period: int, recorder: Recorder) -> None:
        labels = {"feeder": [feeder for feeder in feeders for _ in names], "name": [*names] * len(feeders)}
        self._table = recorder.table("reserves", labels)
        self._period = period
        self._warm_up = recorder.warm_up
        self._present = np.zeros((len(Standing._fields), len(feeders), len(names)))
        self._written = self._present
        self._integrals = np.zeros_like(self._present)
        self._since = 0

    def add(self, now: int, standings: Sequence[Standing]) -> None:
        """Take each reserve's standing from now on."""
        self._integrate(now)
        self._present = np.moveaxis(np.array(standings), 0, -1)
        if now == self._warm_up or (now % self._period == 0 and not np.array_equal(self._present, self._written)):
            self._written = self._present
            self._table.add(now, **Standing(*self._present)._asdict())

    def totals(self, now: int) -> dict[str, np.ndarray]:
        """Figures for the `totals` table, by feeder, summed up to `now`."""
        self._integrate(now)
        hours = Standing(*self._integrals.sum(axis=2))
        return {
            "reserve_held_mwh": hours.held_mw,
            "reserve_delivered_mwh": hours.called_mw - hours.shortfall_mw,
            "reserve_shortfall_mwh": hours.shortfall_mw,
            "reserve_payments": hours.rate,
        }

    def _integrate(self, now: int) -> None:
        self._integrals += self._present * ((now - self._since) / HOUR)
        self._since = now
