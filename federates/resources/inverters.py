"""Inverters with volt-var and volt-watt curves. Times are in ticks, and powers are positive into the grid.

A *site* is a pool whose units have inverters. They share a voltage, and so the two *shares* that the curves set: the
reactive power over the kVA rating, and the most output over the rated power. Each share follows its curve with a lag
of the first order.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

VOLT_VAR = 0
VOLT_WATT = 1
_LEFT_AFTER_RESPONSE_TIME = 0.1


@dataclass(frozen=True, eq=False)
class Curve:
    """Straight lines between points, and flat beyond the ends."""

    vm_pu: np.ndarray
    share: np.ndarray
    response_time: int
    """In which 90% of a change is made, at a steady voltage."""

    @classmethod
    def flat(cls, share: float) -> "Curve":
        """A curve that the voltage does not move."""
        return cls(vm_pu=np.ones(1), share=np.array([share], float), response_time=0)

    def after(self, share: np.ndarray, vm_pu: np.ndarray, span: float) -> np.ndarray:
        """Where a `share` gets to in a span of time at this voltage. After an infinite one, it is on the curve."""
        left = _LEFT_AFTER_RESPONSE_TIME ** (span / self.response_time) if self.response_time else 0.0
        on_curve = np.interp(vm_pu, self.vm_pu, self.share)
        return on_curve + left * (share - on_curve)


@dataclass(frozen=True, eq=False)
class InverterRules:
    """What the inverters of one prosumer or population have in common."""

    volt_var: Curve
    volt_watt: Curve
    kva_per_kw: float
    keeps_reactive: bool
    """Whether active power gives way at the kVA rating. Otherwise reactive power does."""


class Output(NamedTuple):
    """One feeder's powers, by inverter."""

    p_mw: np.ndarray
    q_mvar: np.ndarray


@dataclass(frozen=True, eq=False)
class Inverters:
    """The inverters on each feeder of a group. The methods are for one feeder, and shares are (curve, site)."""

    rules: tuple[InverterRules, ...]
    site_rules: np.ndarray
    """By site: which of the `rules` it follows."""
    site_pool: np.ndarray
    site: np.ndarray
    """By inverter."""
    rated_mw: np.ndarray
    """(feeder, inverter)"""
    units: np.ndarray
    """The portfolio's units that are behind an inverter."""
    inverter_of_unit: np.ndarray
    """For each of those. The blocks of a generator share one."""

    def shares_after(self, shares: np.ndarray, vm_pu: np.ndarray, span: float) -> np.ndarray:
        """The shares after a span of time at the magnitudes by site."""
        after = np.empty_like(shares)
        for rules, sites in zip(self.rules, self._sites_by_rules, strict=True):
            after[VOLT_VAR, sites] = rules.volt_var.after(shares[VOLT_VAR, sites], vm_pu[sites], span)
            after[VOLT_WATT, sites] = rules.volt_watt.after(shares[VOLT_WATT, sites], vm_pu[sites], span)
        return after

    def output(self, feeder: int, wanted_mw: np.ndarray, shares: np.ndarray) -> Output:
        """What the inverters give when their units want to give this, which is negative while they charge."""
        rated_mw = self.rated_mw[feeder]
        rated_mva = rated_mw * self._kva_per_kw
        q_mvar = shares[VOLT_VAR, self.site] * rated_mva
        most_mw = _left_of(rated_mva, q_mvar * self._keeps_reactive)
        p_mw = np.clip(np.minimum(wanted_mw, shares[VOLT_WATT, self.site] * rated_mw), -most_mw, most_mw)
        most_mvar = np.where(self._keeps_reactive, rated_mva, _left_of(rated_mva, p_mw))
        return Output(p_mw=p_mw, q_mvar=np.clip(q_mvar, -most_mvar, most_mvar))

    @cached_property
    def _sites_by_rules(self) -> list[np.ndarray]:
        return [np.flatnonzero(self.site_rules == number) for number in range(len(self.rules))]

    @cached_property
    def _kva_per_kw(self) -> np.ndarray:
        return np.array([rules.kva_per_kw for rules in self.rules])[self.site_rules[self.site]]

    @cached_property
    def _keeps_reactive(self) -> np.ndarray:
        return np.array([rules.keeps_reactive for rules in self.rules])[self.site_rules[self.site]]


def _left_of(rated_mva: np.ndarray, power: np.ndarray) -> np.ndarray:
    """What one kind of power leaves of a rating for the other."""
    return np.sqrt(np.maximum(rated_mva**2 - power**2, 0.0))
