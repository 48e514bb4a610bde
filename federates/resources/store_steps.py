"""The kernels that step stores. `Stores` defines the terms and the equation. Arrays are (feeder, unit)."""

from ..kernels import DenseFloats2, Floats2, kernel

ROUNDING_MWH = 1e-12


@kernel
def find_gains(
    draw_mw: Floats2, charge_efficiency: DenseFloats2, discharge_efficiency: DenseFloats2, gain_mw: DenseFloats2
) -> None:
    """Fill `gain_mw`, by eq. 17."""
    feeders, units = draw_mw.shape
    for feeder in range(feeders):
        for unit in range(units):
            at = (feeder, unit)
            if_charging_mw = draw_mw[at] * charge_efficiency[at]
            if_giving_mw = draw_mw[at] / discharge_efficiency[at]
            gain_mw[at] = if_charging_mw if draw_mw[at] > 0 else if_giving_mw


@kernel
def find_draws(
    change_mwh: DenseFloats2,
    hours: DenseFloats2,
    charge_mw: DenseFloats2,
    discharge_mw: DenseFloats2,
    charge_efficiency: DenseFloats2,
    discharge_efficiency: DenseFloats2,
    draw_mw: DenseFloats2,
) -> None:
    """Fill `draw_mw`, by eq. 17 backwards, within the ratings."""
    feeders, units = draw_mw.shape
    for feeder in range(feeders):
        for unit in range(units):
            at = (feeder, unit)
            if_charging_mw = min(change_mwh[at] / charge_efficiency[at] / hours[at], charge_mw[at])
            if_giving_mw = max(change_mwh[at] * discharge_efficiency[at] / hours[at], -discharge_mw[at])
            moves = (hours[at] > 0) & (abs(change_mwh[at]) > ROUNDING_MWH)
            wanted_mw = if_charging_mw if change_mwh[at] > 0 else if_giving_mw
            draw_mw[at] = wanted_mw if moves else 0.0
