"""The warnings that only a finished run can give."""

from collections.abc import Iterator, Mapping

from ..federates.hardware.protocols.modbus_codes import ExceptionCode, describe_exception
from ..federates.run_warnings import RunWarning
from .metric_names import METRICS

NEGLIGIBLE_SHED_MW = 1e-6  # a solver's tolerance
_WHOLE_NUMBERS_FROM = 100
# The imbalance account is read as the losses, so a gap matters once it is a visible part of them.
_LARGEST_GAP_OF_LOSSES = 0.1
_NEGLIGIBLE_GAP_MWH = 1e-6
_MUCH_STILL_DRAWN = 0.001  # of the shed energy; a feeder that is wholly shed still has its no-load losses
_MUCH_PUT_OFF_PERCENT = 10
_NEGLIGIBLE_PUT_OFF_MWH = 1e-3
_LOWEST_ROUND_TRIP = 0.8  # of a usual battery


def warnings_after_run(metrics: Mapping[str, float]) -> list[RunWarning]:
    """What a user should hear about a run that completed with these metrics."""
    return [
        *_broken_limits(metrics),
        *_shed_load(metrics),
        *_physics_gap(metrics),
        *_energy_put_off(metrics),
        *_modbus_exception(metrics),
        *_cautions_of_metrics(metrics),
    ]


def _broken_limits(metrics: Mapping[str, float]) -> Iterator[RunWarning]:
    if metrics.get("overload_s"):
        message = (
            f"a branch was over its rating for {_rounded(metrics['overload_s'])} s, summed over the feeders, "
            f"by up to {_rounded(metrics['overload_max_percent'])}%; see `loading_max` in the `feeders` table"
        )
        yield RunWarning(kind="overload", message=message)
    if metrics.get("voltage_violation_s"):
        message = (
            f"a voltage was beyond its limit for {_rounded(metrics['voltage_violation_s'])} s, summed over the "
            f"feeders, by up to {metrics['voltage_excess_max_pu']:.2g} pu; see the `voltages` table"
        )
        yield RunWarning(kind="voltage-violation", message=message)


def _shed_load(metrics: Mapping[str, float]) -> Iterator[RunWarning]:
    if metrics.get("shed_peak_mw", 0.0) > NEGLIGIBLE_SHED_MW:
        message = (
            f"the wholesale market shed {_rounded(metrics['shed_mwh'])} MWh, up to {_rounded(metrics['shed_peak_mw'])} "
            f"MW, and the feeders went without {_rounded(metrics.get('unserved_mwh', 0.0))} MWh; prices and costs then "
            "reflect transmission.value_of_lost_load"
        )
        yield RunWarning(kind="load-shed", message=message)
    drawn_mwh = metrics.get("shed_still_drawn_mwh", 0.0)
    if drawn_mwh > max(_MUCH_STILL_DRAWN * metrics.get("shed_mwh", 0.0), _NEGLIGIBLE_GAP_MWH):
        message = (
            f"{_rounded(drawn_mwh)} MWh of the shed load was still drawn, since guests, hardware and stand-ins cannot "
            "be shed; the heads then drew more than the dispatch served"
        )
        yield RunWarning(kind="shed-load-drawn", message=message)


def _physics_gap(metrics: Mapping[str, float]) -> Iterator[RunWarning]:
    gap_mwh = metrics.get("physics_gap_mwh", 0.0)
    loss_mwh = metrics.get("loss_mwh", 0.0)
    if gap_mwh > max(_LARGEST_GAP_OF_LOSSES * loss_mwh, _NEGLIGIBLE_GAP_MWH):
        message = (
            f"the heads' energy misses the meters' plus the losses by {_rounded(gap_mwh)} MWh, beside losses of "
            f"{_rounded(loss_mwh)} MWh, so costs and violations are off too; shorten timing.physics"
        )
        yield RunWarning(kind="coarse-physics", message=message)


def _modbus_exception(metrics: Mapping[str, float]) -> Iterator[RunWarning]:
    code = metrics.get("hardware_modbus_exception", 0)
    if code > 0:
        message = f"a device answered with {describe_exception(int(code))}; "
        message += "see `modbus_exception` in the `hardware` table"
        if code == ExceptionCode.ILLEGAL_VALUE:
            message += ". One that refuses a negative setpoint is kept from that direction, and its limit there shows 0"
        yield RunWarning(kind="hardware-exception", message=message)


def _cautions_of_metrics(metrics: Mapping[str, float]) -> Iterator[RunWarning]:
    for name, metric in METRICS.items():
        if metric.caution and metrics.get(name):
            yield RunWarning(kind=metric.caution_kind(name), message=f"{_rounded(metrics[name])} {metric.caution}")


def _energy_put_off(metrics: Mapping[str, float]) -> Iterator[RunWarning]:
    is_large_share = metrics.get("put_off_share", 0) > _MUCH_PUT_OFF_PERCENT
    # Energy that a reserve has delivered was given to the grid, and is no demand that the devices have put off.
    demand_mwh = metrics.get("put_off_mwh", 0) - metrics.get("reserve_delivered_mwh", 0) / _LOWEST_ROUND_TRIP
    if is_large_share and demand_mwh > _NEGLIGIBLE_PUT_OFF_MWH:
        message = (
            f"{_rounded(metrics['put_off_mwh'])} MWh, {metrics['put_off_share']:.0f}% of what the devices needed, is "
            "put off beyond the end of the run. No bill shows it, and social_cost counts it at the mean price; "
            "compare by social_cost, or lengthen the duration"
        )
        yield RunWarning(kind="energy-put-off", message=message)


def _rounded(value: float) -> str:
    """A whole number, or three significant digits of a small one."""
    return f"{value:,.0f}" if abs(value) >= _WHOLE_NUMBERS_FROM else f"{value:.3g}"
