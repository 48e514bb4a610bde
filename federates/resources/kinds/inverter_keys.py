"""The `inverter` block of panels, batteries, generators and storage.

The default curves are those of IEEE 1547-2018, as EPRI's OpenDER has them (docs/references.md).
"""

from itertools import pairwise
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, Field

from ...keys.values import Block, Change, Duration, Positive, as_in_a_file
from ...timebase import SECOND
from ..inverters import Curve, InverterRules

_Points = list[tuple[float, float]]

_VOLT_VAR_POINTS = {
    "A": [(0.9, 0.25), (1.0, 0.0), (1.1, -0.25)],
    "B": [(0.92, 0.44), (0.98, 0.0), (1.02, 0.0), (1.08, -0.44)],
}
_VOLT_VAR_RESPONSE = {"A": 10 * SECOND, "B": 5 * SECOND}
_LEAST_SPACING_PU = 0.001
_ROUNDING = 1e-9


def _checked(points: _Points, lowest_share: float) -> _Points:
    if len(points) < 2:
        raise ValueError("needs two points or more, each as [voltage in pu, share]")
    for vm_pu, share in points:
        if not 0.5 <= vm_pu <= 1.5:
            raise ValueError(f"has the voltage {vm_pu:g}; write each point's voltage first, in pu, from 0.5 to 1.5")
        if not lowest_share <= share <= 1:
            raise ValueError(f"has the share {share:g}; write a share of the rating, from {lowest_share:g} to 1")
    for (vm_pu, share), (next_vm_pu, next_share) in pairwise(points):
        if next_vm_pu - vm_pu < _LEAST_SPACING_PU - _ROUNDING:
            raise ValueError(
                f"goes from {vm_pu:g} to {next_vm_pu:g} pu; each voltage must be {_LEAST_SPACING_PU} pu or more above "
                "the last"
            )
        if next_share > share:
            raise ValueError(
                f"rises from {share:g} to {next_share:g}, which would drive the voltage further off; "
                "power into the grid is positive, and must fall as the voltage rises"
            )
    return points


_VarPoints = Annotated[list[tuple[Positive, Change]], AfterValidator(lambda points: _checked(points, -1))]
_WattPoints = Annotated[list[tuple[Positive, Change]], AfterValidator(lambda points: _checked(points, 0))]


class VoltVar(Block):
    """Reactive power as a function of the voltage."""

    category: Literal["A", "B"] = "B"
    """The category of IEEE 1547-2018 whose default points and response time apply."""
    points: _VarPoints | None = None
    """The curve, as `[[voltage in pu, reactive power as a share of the kVA rating], ...]`. Power into the grid is
    positive. Unset: the category's."""
    response_time: Duration | None = None
    """The time in which it makes 90% of a change, at a steady voltage. Unset: the category's."""


class VoltWatt(Block):
    """The most active power, as a function of the voltage."""

    points: _WattPoints = as_in_a_file([[1.06, 1], [1.1, 0]])
    """The curve, as `[[voltage in pu, the most output as a share of the rated power], ...]`."""
    response_time: Duration = as_in_a_file("10s")
    """The time in which it makes 90% of a change, at a steady voltage."""


class Inverter(Block):
    """How an inverter answers its own voltage."""

    volt_var: VoltVar | None = None
    """Its volt-var curve. `{}` gives the default one. Unset: none."""
    volt_watt: VoltWatt | None = None
    """Its volt-watt curve. `{}` gives the default one. Unset: none."""
    kva_per_kw: Annotated[Positive, Field(ge=0.1, le=10)] = 1
    """Its rating in kVA, for each kW of rated power."""
    priority: Literal["reactive", "active"] = "reactive"
    """Which power it keeps when both together would exceed that rating."""

    def rules(self) -> InverterRules:
        """The keys as the model takes them."""
        volt_var = Curve.flat(0.0)
        if self.volt_var is not None:
            keys = self.volt_var
            response = _VOLT_VAR_RESPONSE[keys.category] if keys.response_time is None else keys.response_time
            volt_var = _curve(keys.points or _VOLT_VAR_POINTS[keys.category], response)
        volt_watt = Curve.flat(self.kva_per_kw)
        if self.volt_watt is not None:
            volt_watt = _curve(self.volt_watt.points, self.volt_watt.response_time)
        return InverterRules(volt_var, volt_watt, self.kva_per_kw, keeps_reactive=self.priority == "reactive")


class InverterKeys(Block):
    """The key of whatever can have an inverter."""

    inverter: Inverter | None = None
    """[Volt-var and volt-watt curves](voltage-response.md#volt-var-and-volt-watt), for panels, batteries, generators
    and storage. Unset: its power does not depend on the voltage."""


def _curve(points: _Points, response_time: int) -> Curve:
    vm_pu, share = np.array(points, float).T
    return Curve(vm_pu=vm_pu, share=share, response_time=response_time)
