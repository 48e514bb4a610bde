"""What each metric means. The reference page is generated from here."""

import math

from ..federates.mechanisms.registry import DESIGNS
from ..federates.results import Metric
from .coupling_metrics import COUPLING_METRICS
from .day_ahead import DAY_AHEAD_METRICS
from .frequency import FREQUENCY_METRICS
from .social_cost import SOCIAL_COST_METRICS

_ROUNDING = 1e-9
_SMALLEST_INTERVAL_SHOWN = 1e-5  # as a share of the value
_WHOLE_NUMBERS_FROM = 1e4


WELFARE_CLASSES = ("flexible", "inflexible", "buyer", "seller", "generator", "load-agent", "storage", "imbalance")


def _about_welfare(name: str) -> str:
    about = f"`welfare` of the class `{name}`"
    if name in ("flexible", "inflexible"):
        about += (
            ". Its zero is the bill for a nominal draw at the run's first price, so it moves with that price; "
            "only a difference between runs with the same first price is a gain or a loss"
        )
    return about


METRICS = {
    **SOCIAL_COST_METRICS,
    **FREQUENCY_METRICS,
    "price_peak": Metric(
        "Peak price",
        "$/MWh",
        "The highest wholesale price at any clearing, the last included, averaged over the feeders' buses",
    ),
    "price_cut": Metric(
        "Price cut",
        "$/MWh",
        "The most by which the wholesale price lies below that of the run's twin, at any one clearing where neither "
        "sheds load; comparisons only",
    ),
    "price_cut_mean": Metric(
        "Mean price cut",
        "$/MWh",
        "The twin's mean price less the run's, times of shed load included. Negative if the run is dearer; "
        "comparisons only",
    ),
    "price_volatility": Metric("Price volatility", "$/MWh", "The wholesale price's standard deviation over time"),
    "price_mean": Metric("Mean price", "$/MWh", "The wholesale price's mean over time"),
    **DAY_AHEAD_METRICS,
    "cover_time_s": Metric(
        "Time without cover",
        "s",
        "The longest time for which a feeder's shortfall stayed without cover; the mean over feeders",
    ),
    "cover_time_max_s": Metric(
        "Worst time without cover", "s", "The longest time for which any feeder's shortfall stayed without cover"
    ),
    "uncovered_mwh": Metric("Uncovered energy", "MWh", "Inflexible draw above nominal that had no cover"),
    "energy_cost": Metric("Energy cost", "$", "What the feeders' heads drew, at the real-time wholesale price"),
    "market_payments": Metric("Market payments", "$", "What the distribution markets paid to those who gained money"),
    "sold_mwh": Metric(
        "Energy traded",
        "MWh",
        "Positions sold and delivered in the distribution market, the substation's apart. Markets differ in what "
        "counts as a sale, so it is no measure of relief, and cannot rank them",
    ),
    **{
        f"welfare_{name.replace('-', '_')}": Metric(f"Welfare, {name}", "$", _about_welfare(name))
        for name in WELFARE_CLASSES
    },
    **{name: metric for design in DESIGNS.values() for name, metric in design.metrics.items()},
    "unmet_mwh": Metric(
        "Energy owed",
        "MWh",
        "What cars, stores and deferrable loads lacked at their deadlines",
        good_when_zero=True,
    ),
    "inverter_withheld_mwh": Metric(
        "Output held back", "MWh", "Output that volt-watt curves and inverters' kVA ratings held back"
    ),
    "inverter_absorbed_mvarh": Metric("Reactive energy absorbed", "Mvarh", "What volt-var curves had inverters absorb"),
    "inverter_supplied_mvarh": Metric("Reactive energy supplied", "Mvarh", "What volt-var curves had inverters supply"),
    "resource_cost": Metric(
        "Devices' cost",
        "$",
        "What prosumers and devices paid for energy and in their market, less all that they received",
    ),
    "resource_energy_cost": Metric(
        "Devices' energy cost", "$", "Prosumers' and devices' energy alone, at the wholesale price"
    ),
    "discomfort_kh": Metric(
        "Discomfort",
        "K h",
        "Degree-hours outside the comfort band, over all thermostats. Overshoot while off does not count",
        good_when_zero=True,
    ),
    "temperature_deviation_k": Metric(
        "Temperature deviation", "K", "The thermostats' mean distance from the setpoint, rooms and tanks together"
    ),
    "room_deviation_k": Metric("Room deviation", "K", "The mean distance from the setpoint of heated and cooled rooms"),
    "tank_deviation_k": Metric("Tank deviation", "K", "The mean distance from the setpoint of hot-water tanks"),
    "starts": Metric("Starts", "", "How often the thermostats switched on"),
    "device_messages": Metric(
        "Device messages",
        "",
        "Bids from single devices to their pool, or the schedules that aggregators send",
    ),
    "price_forecast_error": Metric(
        "Price forecast error",
        "%",
        "The sum of the hours' absolute errors, over the sum of the absolute prices",
    ),
    "load_forecast_error": Metric(
        "Load forecast error", "%", "The sum of the hours' absolute errors, over the sum of the loads"
    ),
    "reduction_awarded_mwh": Metric("Reduction awarded", "MWh", "What the exchange traded"),
    "reduction_mwh": Metric(
        "Reduction delivered",
        "MWh",
        "By how much the exchange really lowered the draw in the hours that it bought",
    ),
    "rebound_mwh": Metric(
        "Rebound", "MWh", "What its sellers' devices drew in the other hours, beyond their true baseline"
    ),
    "owner_payments": Metric("Paid to devices' owners", "$", "What the exchange's sellers passed on to them"),
    "exchange_payments": Metric("Exchange payments", "$", "What the exchange's buyers paid its sellers"),
    "exchange_benefit": Metric("Exchange benefit", "$", "The area between the exchange's bids and offers"),
    "baseline_error": Metric(
        "Baseline error", "%", "The sum of the sellers' absolute baseline errors, over the sum of the true baselines"
    ),
    "peak_mw": Metric("Peak power", "MW", "The most that any one feeder drew"),
    "loss_mwh": Metric("Losses", "MWh", "Losses on the feeders"),
    "physics_gap_mwh": Metric(
        "Physics gap",
        "MWh",
        "By how much a head's energy misses that of its meters plus the losses, less the grid's own generation, "
        "summed over the feeders. It comes from changes between two power flows",
    ),
    "shed_mwh": Metric("Load shed", "MWh", "Load that the wholesale market could not serve"),
    "unserved_mwh": Metric(
        "Unserved energy",
        "MWh",
        "What the feeders' loads and devices wanted and did not get, because [load was shed](shedding.md)",
    ),
    "shed_still_drawn_mwh": Metric(
        "Shed, but still drawn",
        "MWh",
        "Shed load that guests, hardware, stand-ins or a feeder's losses went on drawing",
    ),
    "shed_peak_mw": Metric("Most load shed", "MW", "The most load shed at any wholesale clearing, the last included"),
    "vm_min_pu": Metric("Lowest voltage", "pu", "The lowest voltage on any feeder"),
    "vm_max_pu": Metric("Highest voltage", "pu", "The highest voltage on any feeder, its head included"),
    **COUPLING_METRICS,
    "unbalance_max_percent": Metric(
        "Voltage unbalance",
        "%",
        "The highest negative sequence of voltage over the positive one, at any bus of a three-phase feeder",
    ),
    "tap_moves": Metric("Tap moves", "", "The steps that all regulators made"),
    "capacitor_switchings": Metric("Capacitor switchings", "", "How often a capacitor's step was switched on or off"),
    "voltage_dependence_mwh": Metric(
        "Voltage dependence",
        "MWh",
        "What the grids' own loads drew beyond their metered, rated power, as they followed the voltage",
    ),
    "voltage_violation_s": Metric("Voltage violations", "s", "Time outside a voltage limit, summed over the feeders"),
    "voltage_excess_max_pu": Metric(
        "Worst voltage violation", "pu", "The most by which any voltage lay beyond its limit"
    ),
    "voltage_excess_pu_h": Metric(
        "Voltage violation depth",
        "pu h",
        "The worst bus's distance beyond its limit, integrated over time and summed over the feeders",
    ),
    "overload_s": Metric("Overloads", "s", "Time with a branch over its rating, summed over the feeders"),
    "overload_max_percent": Metric("Worst overload", "%", "The most by which any branch exceeded its rating"),
    "overload_percent_h": Metric(
        "Overload depth",
        "% h",
        "The worst branch's excess over its rating, integrated over time and summed over the feeders",
    ),
    "over_capacity_s": Metric(
        "Over capacity",
        "s",
        "Time with the devices more than 0.1 kW beyond `capacity_kw`, summed over the feeders",
        good_when_zero=True,
        caution="seconds had the devices beyond capacity_kw, which comfort and deadlines come before",
        warning_kind="over-capacity",
    ),
    "messages_sent": Metric(
        "Messages sent", "", "Messages on the links: one for each feeder, link, receiver and period of the sender"
    ),
    "messages_lost": Metric("Messages lost", "", "Messages lost at random or in an outage"),
    "lateness_median_ms": Metric(
        "Median lateness",
        "ms",
        "The median time from when a cycle was due on the wall clock until it ended",
    ),
    "lateness_p99_ms": Metric("Lateness, 99th percentile", "ms", "The lateness that 99% of the cycles stayed within"),
    "lateness_max_ms": Metric("Worst lateness", "ms", "The greatest lateness of any cycle"),
    "deadline_misses": Metric(
        "Deadlines missed",
        "",
        "Cycles that ended after the next was due",
        good_when_zero=True,
        caution="cycles missed their deadline; lengthen the periods or lower real_time.speed",
    ),
    "hardware_silent_steps": Metric(
        "Steps without hardware",
        "",
        "Steps at which a model stood in for silent equipment",
        caution="steps had a model in the place of silent hardware; see the `hardware` table",
        warning_kind="hardware-silent",
    ),
    "hardware_derated_steps": Metric(
        "Steps with derated hardware",
        "",
        "Steps at which a device's own limit was below the scenario's",
        caution="steps had a device whose own limit was below the scenario's, and kept to it; "
        "see `charge_limit_mw` and `discharge_limit_mw` in the `hardware` table",
        warning_kind="hardware-derated",
    ),
    "hardware_held_steps": Metric(
        "Steps with stale readings",
        "",
        "Steps at which an earlier reading stood in for a late or bad one",
        caution="steps used a stale reading from hardware; see `status` in the `hardware` table. "
        "For a slow device, lengthen timing.devices and its `stale_after`",
        warning_kind="hardware-stale",
    ),
    "hardware_unmeasured_soc_steps": Metric(
        "Steps without a measured charge",
        "",
        "Steps at which a real battery gave no state of charge",
        caution="steps had a battery whose state of charge was not measured; it bid from `soc_start` and its metered "
        "power, so only its own protection kept it from running full or empty",
        warning_kind="hardware-soc-unmeasured",
    ),
    "hardware_off_setpoint_steps": Metric(
        "Steps off the setpoint",
        "",
        "Steps at which a device's power did not follow its setpoint",
        caution="steps had a device that did not follow its setpoint; see `off_setpoint` in the `hardware` table. "
        "Check that it is under remote control, or raise its `response_time` or `tolerance_kw`. "
        "A SunSpec device that stays at its safe setpoint may need `reversion: 0s`",
        warning_kind="hardware-not-following",
    ),
    "hardware_wrong_sign_steps": Metric(
        "Steps with a wrong sign",
        "",
        "Steps at which a device was known to have a wrong sign",
        caution="steps had a device with a wrong sign; `wrong_sign` in the `hardware` table says what to change: "
        "1 `setpoint_sign`, 2 `reading_sign`, 3 both, 4 one of the two",
        warning_kind="hardware-wrong-sign",
    ),
    "hardware_overdue_trial_steps": Metric(
        "Steps kept at the trial power",
        "",
        "Steps at which a battery was still kept to a small power, after the time that it had to respond",
        caution="steps kept a battery to a small power, because it had not been seen to move the right way; "
        "see `trial` in the `hardware` table",
        warning_kind="hardware-on-trial",
    ),
    "hardware_unchecked_sign_steps": Metric(
        "Steps kept to the smaller limit",
        "",
        "Steps at which a battery got only the smaller of its two limits, because a wrong sign would swap them",
        caution="steps kept a battery to the smaller of its two limits, because a wrong sign would swap them; "
        "once you have seen it run the way that it is told, set its `sign_checked: true`",
        warning_kind="hardware-sign-unchecked",
    ),
    "hardware_failed_watchdogs": Metric(
        "Failed watchdogs",
        "",
        "Devices that were seen to keep a setpoint after their reversion timer ran out",
        caution="devices kept a setpoint after their reversion timer ran out, so nothing stops them if the link is "
        "lost; protect them by other means",
        warning_kind="hardware-no-reversion",
    ),
    "hardware_modbus_exception": Metric(
        "Modbus exception", "", "The code of the last Modbus exception from a device, or 0 if there was none"
    ),
    "hardware_writes": Metric("Writes to hardware", "", "Requests to write that Modbus devices were sent in the steps"),
    "wall_s": Metric("Wall time", "s", "From the start of the processes until the tables are written"),
    "speed": Metric("Speed", "x real time", "Simulated time, with any warm-up, over wall time"),
}


GOOD_WHEN_ZERO = tuple(name for name, metric in METRICS.items() if metric.good_when_zero)


def format_figure(value: float | None, interval: float | None = None) -> str:
    """A metric as text, with the half-width of its `interval` if that is large enough to show.

    Alone, it has five significant digits. With an interval, both have the decimals that two digits of the interval
    need, as in 41.37 +- 0.52.
    """
    if value is None or not math.isfinite(value):
        return "-"
    if abs(value) < _ROUNDING:
        return "0"

    if interval is not None and interval > _SMALLEST_INTERVAL_SHOWN * abs(value):  # false for NaN too
        for_interval = _decimals_for(interval, digits=2)
        most = _decimals_for(value, digits=6)
        decimals = max(0, min(for_interval, most))
        return f"{value:,.{decimals}f} \N{PLUS-MINUS SIGN} {interval:,.{decimals}f}"
    if abs(value) >= _WHOLE_NUMBERS_FROM:
        return f"{value:,.0f}"
    return f"{value:.5g}"


def _decimals_for(number: float, digits: int) -> int:
    """How many decimals show that many significant digits of a number. Negative if it needs none."""
    leading_power_of_ten = math.floor(math.log10(abs(number)))
    return digits - 1 - leading_power_of_ten
