"""The part of each store that a fast reserve uses. Arrays are (feeder, unit).

A stationary store is split in two. Its markets trade the one part, and see its energy as if the reserve were never
called. The reserve draws on the other, and `owed_mwh` is what it has yet to put back. A car has one energy, since its
deadline must see the true one.
"""

import numpy as np

from ..kernels import dense
from .store_parameters import StoreParameters
from .store_steps import find_draws


class StoreReserve:
    """The reserve of a fleet of stores, whose `settings` have `held_mw` and `held_mwh`."""

    def __init__(self, settings: StoreParameters, is_stationary: np.ndarray) -> None:
        assert settings.held_mw is not None and settings.held_mwh is not None
        self._settings = settings
        self._is_stationary = is_stationary
        self._held_mw = settings.held_mw
        self._held_mwh = settings.held_mwh
        self._rated_discharge_mw = settings.discharge_mw + settings.held_mw
        self._discharge_mw = self._rated_discharge_mw.copy()
        self._floor_mwh = settings.reserve_mwh - settings.held_mwh
        self.owed_mwh = np.zeros(settings.held_mw.shape)

    def derate(self, at: tuple[int, int], discharge_mw: float) -> float:
        """Take the most that real equipment can give at present. Returns what is left of it for the markets."""
        self._discharge_mw[at] = min(self._rated_discharge_mw[at], discharge_mw)
        return max(discharge_mw - self._held_mw[at], 0.0)

    def book(self, forgone_mwh: np.ndarray) -> np.ndarray:
        """Take the energy that a cut has cost. Returns the part that the markets see."""
        self.owed_mwh = np.maximum(self.owed_mwh + forgone_mwh * self._is_stationary, 0.0)
        return forgone_mwh * ~self._is_stationary

    def room_mw(
        self, *, draw_mw: np.ndarray, energy_mwh: np.ndarray, left_h: np.ndarray, hours: np.ndarray
    ) -> np.ndarray:
        """How much less than `draw_mw` each can draw for these `hours`. A car must still be charged in `left_h`."""
        settings = self._settings
        own_mwh = np.clip(energy_mwh - self._floor_mwh, 0.0, self._held_mwh) - self.owed_mwh
        if_stationary_mw = np.minimum(own_mwh * settings.discharge_efficiency / hours, draw_mw + self._discharge_mw)

        plugged_in_h = np.minimum(left_h, hours)
        later_gain_mwh = settings.charge_mw * settings.charge_efficiency * (left_h - plugged_in_h)
        floor_mwh = np.maximum(settings.due_mwh - later_gain_mwh, np.minimum(self._floor_mwh, energy_mwh))
        least_mw = np.empty(draw_mw.shape)
        find_draws(
            change_mwh=dense(floor_mwh - energy_mwh),
            hours=dense(plugged_in_h),
            charge_mw=dense(settings.charge_mw),
            discharge_mw=dense(self._discharge_mw),
            charge_efficiency=dense(settings.charge_efficiency),
            discharge_efficiency=dense(settings.discharge_efficiency),
            draw_mw=least_mw,
        )
        return np.maximum(np.where(self._is_stationary, if_stationary_mw, draw_mw - least_mw), 0.0)

    def recharge_room_mw(self, draw_mw: np.ndarray, hours: float) -> np.ndarray:
        """How much more than `draw_mw` each can draw for these `hours`, to put back what it owes."""
        settings = self._settings
        gain = np.where(draw_mw < 0, 1 / settings.discharge_efficiency, settings.charge_efficiency)
        return np.clip(settings.charge_mw - draw_mw, 0.0, self.owed_mwh / gain / hours)
