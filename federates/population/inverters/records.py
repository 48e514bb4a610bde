"""The `inverters` table, and the inverters' totals."""

import numpy as np

from ...runtime.recording import Recorder
from ...sums import sum_by_column
from ...timebase import HOUR
from ..config import PopulationConfig
from .settings import InverterSettings

_TOTALS = ("inverter_withheld_mwh", "inverter_absorbed_mvarh", "inverter_supplied_mvarh")


class InverterRecords:
    """The table has a row for each site on each feeder."""

    def __init__(self, config: PopulationConfig, settings: InverterSettings, recorder: Recorder) -> None:
        self._site = settings.inverters.site
        accounts = (config.participants.pools.start + settings.inverters.site_pool).tolist()
        feeders = len(config.feeders)
        labels = {
            "feeder": [feeder for feeder in config.feeders for _ in accounts],
            "resource": [config.names[account] for account in accounts] * feeders,
            "bus": [config.buses[account] for account in accounts] * feeders,
        }
        self._table = recorder.table("inverters", labels, settings.record_period) if settings.record_period else None
        self._sites = len(accounts)
        self._since = np.zeros(feeders, np.int64)
        self._present = np.zeros((len(_TOTALS), feeders))
        self._integrals = np.zeros_like(self._present)

    def add(self, now: int, *, vm_pu: np.ndarray, wanted_mw: np.ndarray, p_mw: np.ndarray, q_mvar: np.ndarray) -> None:
        """Take what holds from `now` on. The magnitudes are (feeder, site), and the powers (feeder, inverter)."""
        withheld_mw = np.maximum(wanted_mw - p_mw, 0.0)
        present = np.sum([withheld_mw, np.maximum(-q_mvar, 0.0), np.maximum(q_mvar, 0.0)], axis=2)
        # Only at a feeder's own changes, so that the last digit does not depend on the steps that are skipped.
        changed = (present != self._present).any(axis=0)
        self._integrals[:, changed] = self._integrals_until(now)[:, changed]
        self._since[changed] = now
        self._present = present
        if self._table is not None:
            by_inverter = {"p_mw": p_mw, "q_mvar": q_mvar, "withheld_mw": withheld_mw}
            by_site = {name: sum_by_column(power, self._site, self._sites) for name, power in by_inverter.items()}
            self._table.hold(now, vm_pu=vm_pu, **by_site)

    def totals(self, now: int) -> dict[str, np.ndarray]:
        """Figures for the `totals` table, by feeder, summed up to `now`."""
        return dict(zip(_TOTALS, self._integrals_until(now), strict=True))

    def _integrals_until(self, now: int) -> np.ndarray:
        return self._integrals + self._present * ((now - self._since) / HOUR)
