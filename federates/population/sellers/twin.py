"""The twin of the enrolled devices: a copy that runs beside them, and that the exchange never holds back."""

from dataclasses import replace

import numpy as np

from ...resources.enrolled_devices import EnrolledDevices
from ...resources.flexibility import MIDDLE_PRIORITY
from ...resources.portfolio import Portfolio
from ...resources.priced_blocks import PricedBlockSettings


def enrolled_fleets(portfolio: Portfolio, enrolled: EnrolledDevices) -> list[bool]:
    """For each fleet, whether a seller has any of its units."""
    ends = np.cumsum([fleet.units for fleet in portfolio.settings.fleets])
    return [bool((seller >= 0).any()) for seller in np.hsplit(enrolled.seller, ends[:-1])]


def twin_of(portfolio: Portfolio, enrolled: EnrolledDevices) -> Portfolio:
    """The portfolio as it is at the start. Blocks of no size take the places of fleets that nobody has enrolled."""
    fleets = []
    for fleet, is_enrolled in zip(portfolio.settings.fleets, enrolled_fleets(portfolio, enrolled), strict=True):
        no_mw = np.zeros((len(enrolled.seller), fleet.units))
        nothing = PricedBlockSettings.following(None, mw=no_mw, price=0.0, priority=MIDDLE_PRIORITY)
        fleets.append(fleet if is_enrolled else nothing)
    return Portfolio(replace(portfolio.settings, fleets=tuple(fleets)), portfolio.outlook)
