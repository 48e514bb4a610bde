"""The guests on a group's feeders, as its market sees them: they do not bid, and are told the price at their bus."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..mechanisms.clearing import Mechanism, Outcome, Venue
from ..messages import FeederHead, GuestSite, LocalPrice


@dataclass(frozen=True)
class PricedGuest:
    """A guest's place, the message from its meter, and the one with its price."""

    site: GuestSite
    draw: FeederHead
    price: LocalPrice


def guests_injection_mva(guests: Sequence[PricedGuest], venue: Venue) -> np.ndarray:
    """What their meters show now, (feeder, node), positive into the grid."""
    injection_mva = np.zeros((len(venue.feeders), venue.network.nodes), complex)
    for guest in guests:
        injection_mva[guest.site.feeder, guest.site.node] -= complex(guest.draw.p_mw.item(), guest.draw.q_mvar.item())
    return injection_mva


def set_prices(guests: Sequence[PricedGuest], now: int, mechanism: Mechanism, outcome: Outcome) -> None:
    """Write each guest's price after a cycle."""
    for guest in guests:
        price, is_whole = mechanism.price_without_bid(outcome, guest.site.feeder, guest.site.node)
        if math.isfinite(price):
            guest.price.set(now, price=price, is_whole=is_whole)
        else:
            guest.price.set(now, price=0.0, is_whole=False)
