"""Sheds load on the feeders when the transmission grid orders it, and meters what goes unserved."""

import numpy as np

from ..messages import Injections, ShedOrder, SolvedPower
from ..timebase import HOUR, SECOND, next_multiple
from .config import SheddingSettings
from .participants import Participants


class Shedding:
    """Holds each shed feeder's net draw to a ceiling until the next order. Arrays are by feeder.

    The ceiling is the draw at the clearing less the head's excess over what was served. So losses and guests are
    allowed for, though the population knows neither. Everyone who draws gets the same share of what it wants, as
    under outages that rotate faster than a step. Generation and real equipment are left alone.
    """

    def __init__(
        self,
        settings: SheddingSettings,
        participants: Participants,
        injections: Injections,
        *,
        orders: ShedOrder,
        unserved: SolvedPower,
    ) -> None:
        feeders = len(injections.matrix)
        self._settings = settings
        self._participants = participants
        self._injections = injections
        self._orders = orders
        self._unserved = unserved
        self._net_draw = SolvedPower.zeros(feeders)
        self.is_shedding = False
        """Whether any feeder has an order. Until a new one comes, `step` is otherwise not needed."""
        self._ceiling_mw = np.full(feeders, np.inf)
        self._is_wholly_shed = np.zeros(feeders, bool)
        # The same at the last clearing. Only then does the head's excess hold no losses that shedding would end.
        self._was_wholly_shed = np.zeros(feeders, bool)
        self._metered_at = 0
        self._unserved_mw = np.zeros((feeders, participants.count))
        self._unserved_mwh = np.zeros((feeders, participants.count))
        self._still_drawn_mw = np.zeros(feeders)
        self._still_drawn_mwh = np.zeros(feeders)

    @property
    def is_shed(self) -> np.ndarray:
        """Marks the feeders that have an order."""
        return np.isfinite(self._ceiling_mw)

    def step(self, now: int, has_new_order: np.ndarray) -> None:
        """Ration the participants, once they have chosen their draws. The injections must be those of the last step."""
        self._run_meters(now)
        self._take_orders(has_new_order)
        participants = self._participants
        participants.ration(now, None)
        wanted = participants.respond(self._injections)
        needed_mw = np.maximum(self._net_draw_mw() - self._ceiling_mw, 0.0)
        sheddable_mw = participants.sheddable_mw(wanted)
        self._still_drawn_mw = np.maximum(needed_mw - sheddable_mw, 0.0) * self._was_wholly_shed
        self._is_wholly_shed = (needed_mw > 0) & (needed_mw >= sheddable_mw)
        shed_share = np.minimum(needed_mw / np.where(sheddable_mw > 0, sheddable_mw, np.inf), 1.0)
        participants.ration(now, 1 - shed_share[:, None] if shed_share.any() else None)
        self._unserved_mw = participants.respond(self._injections).injection - wanted.injection

        solved_s = next_multiple(now, self._settings.physics_period) / SECOND
        self._net_draw.set(solved_s, self._net_draw_mw())
        self._unserved.set(solved_s, self._unserved_mw.sum(axis=1))

    def start_scoring(self, now: int) -> None:
        """Leave the time before `now` out of the meters."""
        self._run_meters(now)
        self._unserved_mwh[:] = 0.0
        self._still_drawn_mwh[:] = 0.0

    def lost_value(self, end: int) -> np.ndarray:
        """What each participant has gone without, at the value of lost load, in $, (feeder, participant)."""
        self._run_meters(end)
        return self._settings.value_of_lost_load * self._unserved_mwh

    def totals(self, end: int) -> dict[str, np.ndarray]:
        """Figures for the `totals` table."""
        self._run_meters(end)
        return {"unserved_mwh": self._unserved_mwh.sum(axis=1), "shed_still_drawn_mwh": self._still_drawn_mwh}

    def _take_orders(self, is_new: np.ndarray) -> None:
        if not self.is_shedding:  # the draw is not followed in ordinary times
            self._net_draw.p_mw[:] = self._net_draw.earlier_mw[:] = self._net_draw_mw()
        orders = self._orders
        is_shed = orders.shed_mw > 0
        ceiling_mw = np.where(is_shed, self._net_draw.mw_at(orders.cleared_s) - orders.excess_mw, np.inf)
        np.copyto(self._ceiling_mw, ceiling_mw, where=is_new)
        np.copyto(self._was_wholly_shed, self._is_wholly_shed, where=is_new)
        self.is_shedding = bool(is_shed.any())

    def _net_draw_mw(self) -> np.ndarray:
        return -self._injections.p_mw.sum(axis=1)

    def _run_meters(self, now: int) -> None:
        hours = (now - self._metered_at) / HOUR
        self._unserved_mwh += self._unserved_mw * hours
        self._still_drawn_mwh += self._still_drawn_mw * hours
        self._metered_at = now
