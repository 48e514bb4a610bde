"""What the sun, prosumers and devices add to a group's ordinary load when no market moves them."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...federates.population.config import ParticipantSettings
from ...federates.resources.loads import LoadSettings
from ...federates.resources.portfolio import Portfolio, PortfolioSettings
from ...federates.timebase import HOUR


def added_draw_mw(participants: ParticipantSettings, edges: np.ndarray) -> np.ndarray:
    """(hour, feeder), between the `edges`, which are the run's first hours. Scripted events and losses are left out."""
    draw_mw = _missing_solar_mw(participants.loads, edges)
    if participants.portfolio is not None:
        draw_mw = draw_mw + _resources_mw(participants.portfolio, edges)
    return draw_mw


def _missing_solar_mw(loads: LoadSettings, edges: np.ndarray) -> np.ndarray:
    """A load with panels draws its nominal power in full sun, and more in less. Clouds count with their mean shade."""
    conditions = loads.conditions
    sun = np.ones(len(edges) - 1) if conditions.sun is None else conditions.sun.means(edges)
    if conditions.clouds is not None:
        sun = sun * (1 - conditions.clouds.cover * conditions.clouds.depth)
    hours = pairwise(edges.tolist())
    inflexible_mw = np.array([~loads.flexible @ (loads.nominal_mw * loads.levels(*hour)) for hour in hours])
    return conditions.solar_share * (1 - sun)[:, None] * inflexible_mw


def _resources_mw(settings: PortfolioSettings, edges: np.ndarray) -> np.ndarray:
    """From the units' own models, in steps of an hour. A thermostat counts with its mean over its cycles."""
    portfolio = Portfolio(replace(settings, outlook=None, device_period=HOUR))
    draw_mw = []
    for start, stop in pairwise(edges.tolist()):
        portfolio.advance(start)
        expected_mw = portfolio.flexibility(start, stop).expected_mw
        portfolio.follow(start, expected_mw)
        draw_mw.append(expected_mw.sum(axis=1))
    return np.array(draw_mw)
