"""The price as OpenADR objects: one program, and an event for each step. Wall times are POSIX times in seconds."""

import math
import threading
from collections import deque
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import pairwise
from typing import Any

import numpy as np

from ...timebase import SECOND
from ..units import PRICE_PER_MWH
from .config import VtnConfig, event_seconds, wall_ticks

_KEPT_EVENTS = 40  # so that all fit into one page of 50
_MOST_CHANGES_AHEAD = 48
# An event starts this long after its step, so that it is there when the one before it ends.
_NOTICE_S = 0.1
_JITTER_S = 0.02
_PRICE = {"objectType": "EVENT_PAYLOAD_DESCRIPTOR", "payloadType": "PRICE", "units": "KWH", "currency": "USD"}


def timestamp(wall_s: float) -> str:
    """A wall time as RFC 3339 has it, in UTC."""
    return datetime.fromtimestamp(round(wall_s, 3), UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


@dataclass(frozen=True)
class _Price:
    """A price in $/MWh from the start of a slot, and the wall time at which it became known."""

    slot: int
    per_mwh: float
    created_s: float


class PriceEvents:
    """Cuts the wall clock into slots of whole seconds, and gives each a price. The run writes, and the server reads."""

    def __init__(self, config: VtnConfig) -> None:
        self._config = config
        self.event_s = event_seconds(config.terms.period, config.speed)
        self._ticks_per_slot = self.event_s * SECOND * config.speed
        self._lock = threading.Lock()
        self._prices: deque[_Price] = deque(maxlen=_KEPT_EVENTS)
        self._opened_s = 0.0
        self._first_slot_s = 0.0
        self._aligned_s = 0.0  # when the slots last moved
        self._is_aligned = False
        self.program_id = "prices"

    def publish(self, now: int, price_per_mwh: float, wall_s: float) -> None:
        """Take the price of the guest's step at the tick `now`. A slot gets that of the last step up to its start."""
        config = self._config
        due = wall_ticks(now, config.speed)
        slot_ticks = self.event_s * SECOND
        slot = -(-due // slot_ticks)
        with self._lock:
            self._align(now, time_zero_s=wall_s - due / SECOND, wall_s=wall_s)
            if wall_ticks(now + config.terms.period, config.speed) <= slot * slot_ticks:
                return
            if config.tariff is not None:
                price_per_mwh = config.tariff.mean(self._tick_of(slot), self._tick_of(slot + 1))
            self._prices.append(_Price(slot=slot, per_mwh=price_per_mwh, created_s=wall_s))

    def program(self) -> dict[str, Any]:
        """The only program, which has the guest's name."""
        return {
            "id": self.program_id,
            "objectType": "PROGRAM",
            "createdDateTime": timestamp(self._opened_s),
            "modificationDateTime": timestamp(self._opened_s),
            "programName": self._config.terms.name,
            "payloadDescriptors": [_PRICE],
        }

    def events(self, wall_s: float, only_active: bool = False) -> list[dict[str, Any]]:
        """The events in the order of their times, with no gap and no overlap. `only_active` drops those that ended."""
        with self._lock:
            prices = list(self._prices)
            # While the next step is late, the latest price goes on.
            present_slot = math.floor((wall_s + _NOTICE_S / 2 - self._first_slot_s) / self.event_s)
            ends = [*(price.slot for price in prices[1:]), max(prices[-1].slot, present_slot) + 1]
            events = [
                self._step_event(price, end)
                for price, end in zip(prices, ends, strict=True)
                if not only_active or self._start_of(end) > wall_s
            ]
            return events + self._events_ahead(ends[-1], modified_s=self._modified_s(prices[-1], ends[-1]))

    def _align(self, now: int, time_zero_s: float, wall_s: float) -> None:
        """The run's clock starts only after its first cycle. The least late of the later steps shows when that was."""
        if now == 0:
            self._opened_s = wall_s
            self._first_slot_s = math.floor(wall_s * 1e3) / 1e3
        elif not self._is_aligned or time_zero_s + _NOTICE_S < self._first_slot_s - _JITTER_S:
            self._first_slot_s = round(time_zero_s + _NOTICE_S, 3)
            self._aligned_s = wall_s
            self._is_aligned = True

    def _step_event(self, price: _Price, end: int) -> dict[str, Any]:
        event = self._event(str(price.slot), edges=[price.slot, end], prices_per_mwh=[price.per_mwh])
        return event | {
            "createdDateTime": timestamp(price.created_s),
            "modificationDateTime": timestamp(self._modified_s(price, end)),
            "reportDescriptors": [{"payloadType": "USAGE", "units": "KWH"}],
        }

    def _modified_s(self, price: _Price, end: int) -> float:
        is_prolonged = end > price.slot + 1
        prolonged_s = self._start_of(end - 1) - _NOTICE_S / 2 if is_prolonged else 0.0
        return max(price.created_s, self._aligned_s, prolonged_s)

    def _events_ahead(self, first: int, modified_s: float) -> list[dict[str, Any]]:
        """One event with the tariff from the slot `first` on, if there is a tariff and the run lasts that long."""
        tariff = self._config.tariff
        last = math.ceil(self._config.terms.end / self._ticks_per_slot)
        if tariff is None or first >= last:
            return []
        next_change = tariff.times.searchsorted(self._tick_of(first), "right")
        changes = (tariff.times[next_change : next_change + _MOST_CHANGES_AHEAD] / self._ticks_per_slot).round(6)
        if len(changes) == _MOST_CHANGES_AHEAD:
            last = min(last, math.ceil(changes[-1]))
        # A slot within which the tariff changes is an interval of its own, at its mean price.
        slots = np.concatenate([[first, last], np.floor(changes), np.ceil(changes)])
        edges = np.unique(slots.clip(first, last)).astype(int).tolist()
        prices = [tariff.mean(self._tick_of(start), self._tick_of(end)) for start, end in pairwise(edges)]
        times = {"createdDateTime": timestamp(self._opened_s), "modificationDateTime": timestamp(modified_s)}
        return [self._event("ahead", edges, prices) | times]

    def _event(self, label: str, edges: list[int], prices_per_mwh: list[float]) -> dict[str, Any]:
        """An event with an interval between each two neighbouring slots of `edges`."""
        periods = [self._period(start, end) for start, end in pairwise(edges)]
        intervals = [
            {
                "id": index,
                "intervalPeriod": period,
                "payloads": [{"type": "PRICE", "values": [round(price / PRICE_PER_MWH["$/kWh"], 12)]}],
            }
            for index, (period, price) in enumerate(zip(periods, prices_per_mwh, strict=True))
        ]
        return {
            "id": f"price-{self._opened_s:.0f}-{label}",  # a client that outlives a run must see new events in the next
            "objectType": "EVENT",
            "programID": self.program_id,
            "eventName": f"price-{label}",
            "payloadDescriptors": [_PRICE],
            "intervalPeriod": periods[0],
            "intervals": intervals,
        }

    def _period(self, start: int, end: int) -> dict[str, str]:
        return {"start": timestamp(self._start_of(start)), "duration": f"PT{(end - start) * self.event_s}S"}

    def _start_of(self, slot: int) -> float:
        return self._first_slot_s + slot * self.event_s

    def _tick_of(self, slot: int) -> int:
        return round(slot * self._ticks_per_slot)
