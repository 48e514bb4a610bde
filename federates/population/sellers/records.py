"""What each pool of devices gave toward its seller's award. The seller's earnings are shared by that after the run."""

import numpy as np

from ...resources.enrolled_devices import EnrolledDevices
from ...resources.pool_curves import Pools
from ...runtime.recording import Recorder
from ...timebase import HOUR
from ..config import PopulationConfig


class Contributions:
    """Fills the `contributions` table: a row for each pool in each hour in which its seller had an award."""

    def __init__(self, config: PopulationConfig, enrolled: EnrolledDevices, pools: Pools, recorder: Recorder) -> None:
        self._pools = pools
        _, first_unit = np.unique(pools.of_unit, return_index=True)
        seller_of_pool = enrolled.seller[:, first_unit]
        self._feeder, self._pool = np.nonzero(seller_of_pool >= 0)
        self._seller = seller_of_pool[self._feeder, self._pool]
        self._account = config.participants.pools.start + self._pool
        labels = {
            "feeder": [config.feeders[feeder] for feeder in self._feeder],
            "bus": [config.buses[account] for account in self._account],
            "participant": [config.names[account] for account in self._account],
            "seller": [config.seller_names[seller] for seller in self._seller],
        }
        self._table = recorder.table("contributions", labels)
        self._rows = np.zeros(0, int)
        self._hour_start = 0
        self._since = 0
        self._cut_mw = np.zeros(len(self._pool))
        self._cut_mwh = np.zeros(len(self._pool))

    def open_hour(self, is_awarded: np.ndarray) -> None:
        """Say which sellers have an award in the hour that has begun, (feeder, seller)."""
        self._rows = np.flatnonzero(is_awarded[self._feeder, self._seller])

    def observe(self, now: int, cut_mw: np.ndarray) -> None:
        """Take how far each unit draws below its twin from now on, (feeder, unit)."""
        self._run_until(now)
        self._cut_mw = self._pools.total(cut_mw)[self._feeder, self._pool]

    def close_hour(self, now: int) -> None:
        """Record the hour that ends now."""
        self._run_until(now)
        rows = self._rows
        account = self._account[rows].astype(float)
        self._table.add(self._hour_start, rows, account=account, cut_mwh=self._cut_mwh[rows], payment=0.0 * account)
        self._rows = rows[:0]
        self._cut_mwh[:] = 0.0
        self._hour_start = now

    def _run_until(self, now: int) -> None:
        self._cut_mwh += self._cut_mw * ((now - self._since) / HOUR)
        self._since = now
