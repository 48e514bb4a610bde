"""The result tables: each column's meaning and unit. The reference page is generated from here."""

from typing import TYPE_CHECKING, Literal

from ..federates.mechanisms.registry import DESIGNS
from ..federates.results import BUS, FEEDER, TableLayout
from .day_ahead import DAY_AHEAD_TABLES
from .frequency import FREQUENCY_TABLES

_PHASE = {"phase": "1 to 3 on a [three-phase feeder](three-phase.md), and otherwise empty"}
_PARTICIPANT = {
    "participant": "`load-` and its bus, the name of a trader, prosumer, device population or guest, or its class",
    "class": "`flexible`, `inflexible`, `buyer`, `seller`, a `kind` of the `resources` table, `operator`, `provider`, "
    "`guest`, `substation`, `day-ahead` or `imbalance`",
}

TABLES = {
    "wholesale": TableLayout(
        "Every transmission bus at every wholesale clearing.",
        BUS,
        {
            "lmp": "Nodal price, $/MWh",
            "load_mw": "Load, with the metered feeders, what they go without, and the output of lost units",
            "lmp_energy": "The price at the reference bus, $/MWh",
            "lmp_congestion": "The rest of the nodal price, $/MWh",
            "generation_mw": "Dispatched output; empty where prices are replayed on a DC grid",
            "shed_mw": "Load that could not be served",
            "feeders": "How many feeders the bus supplies",
            "vm_pu": "Voltage magnitude; empty unless `transmission.flow` is `ac`",
        },
    ),
    "grid_flow": TableLayout(
        "The transmission grid's [AC power flow](coupling.md), at every `transmission.flow_period`.",
        {},
        {
            "loss_mw": "Losses in lines and transformers",
            "slack_mw": "What the generators give beyond their dispatch",
            "vm_min_pu": "Lowest voltage",
            "vm_max_pu": "Highest voltage",
            "loading_max": "Largest apparent power over its branch's rating; 0 where no branch is rated",
            "buses_at_q_limit": "How many buses' generators are at a reactive limit",
        },
    ),
    "coupling": TableLayout(
        "Each transmission bus with a feeder or a guest, at the same times.",
        BUS,
        {
            "vm_pu": "Its voltage",
            "p_mw": "What its feeders and guests draw",
            "q_mvar": "The same for reactive power",
            "mismatch_pu": "The largest gap between `vm_pu` and the voltage at which one of them found its draw",
            "mismatch_mva": "The gap between that draw and the one of the grid's previous step",
        },
    ),
    **DAY_AHEAD_TABLES,
    "feeders": TableLayout(
        "Every feeder's power flow.",
        FEEDER,
        {
            "p_mw": "Active power drawn from the transmission grid",
            "q_mvar": "Reactive power drawn from it",
            "loss_mw": "Losses in lines and transformers",
            "vm_min_pu": "Lowest voltage",
            "vm_max_pu": "Highest voltage",
            "loading_max": "Largest flow over its rating; 0 where no branch is rated",
            "unbalance_percent": "The worst bus's voltage unbalance; empty on a balanced grid",
            "tap_moves": "The steps that its regulators have made since time zero; empty on a balanced grid",
            "capacitor_switchings": "The same for its switched capacitors",
        },
        optional=True,
    ),
    "voltages": TableLayout(
        "Every feeder bus's voltage. A large three-phase feeder has [only some](#large-feeders), here and in `prices`.",
        FEEDER | BUS | _PHASE,
        {"vm_pu": "Magnitude", "va_rad": "Angle"},
        optional=True,
    ),
    "feeder_map": TableLayout(
        "Every bus of each three-phase group, once for all its feeders, from the nearest to the farthest.",
        {"group": "The group's name"} | BUS | {"fed_by": "The next bus on the shortest way to the head; empty there"},
        {
            "distance_km": "Along the lines from the head",
            "unitless_km": "The part of that from lengths with no unit on their line or line code, which count as km",
            "x": "Its coordinate in the grid's files; empty if they have none",
            "y": "Likewise",
            "service_phase": "On a secondary with its own numbers, such as a split-phase one: the phase that feeds it",
            "line_to_line": "1 where nothing is grounded, so that its phase 1 is between 1 and 2, and so on",
            "vm_low_pu": "Its lower limit of voltage; empty at the head",
            "vm_high_pu": "Its upper limit",
        },
        timed=False,
    ),
    "trades": TableLayout(
        "What was delivered and paid in the cycle that starts at `time_s`. Rows that would be all zero are left out.",
        FEEDER | BUS | _PARTICIPANT,
        {
            "dp_mw": "Change in delivered position: positive for a sale, or for a purchase given back",
            "dq_mvar": "Change in delivered position, of reactive power",
            "payment": "Money received, $; negative when paid",
        },
        optional=True,
    ),
    "prices": TableLayout(
        "The distribution market's prices. Empty where no bid on either side bounds them.",
        FEEDER | BUS | _PHASE,
        {
            "dlmp_p": "D-LMP of active power, $/MWh",
            "dlmp_q": "D-LMP of reactive power, $/Mvarh",
            "dlmp_energy": "The part of `dlmp_p` that is the price at the substation",
            "dlmp_loss": "The part for losses",
            "dlmp_congestion": "The part for limits on flows and angles",
            "dlmp_voltage": "The part for limits on voltages",
        },
        optional=True,
    ),
    "clearings": TableLayout(
        "Each cycle in which the market changed a position, or checked its prediction of the voltages.",
        FEEDER,
        {
            "sold_mw": "Active power awarded to sellers",
            "bought_mw": "Active power awarded to buyers",
            "retired_mw": "Active power that sellers took back",
            "unserved_mw": "Open bids to buy that got no award",
            "binding_limits": "How many network limits were reached",
            "vm_error_pu": "Largest gap between the latest state's voltages and the market's prediction of them",
        },
        optional=True,
    ),
    "estimates": TableLayout(
        "How well each market knew its feeder's state, where it has `meters`.",
        FEEDER,
        {"vm_error_pu": "Largest gap between an estimated voltage and the true one"},
    ),
    "resources": TableLayout(
        "Each prosumer and each population of devices, at device steps.",
        FEEDER | {"resource": "Its name", "kind": "`generator`, `load-agent` or `storage`, or the kind of device"},
        {
            "p_mw": "Power drawn; negative when generated",
            "state_min": "The lowest temperature in degrees Celsius, or state of charge, of its units that are present",
            "state_mean": "The mean of those states",
            "state_max": "The highest of those states",
        },
        optional=True,
    ),
    "inverters": TableLayout(
        "The [inverters with curves](voltage-response.md) of each prosumer or population at each bus. It is kept if "
        "`resources` is.",
        FEEDER | {"resource": "Its name"} | BUS,
        {
            "vm_pu": "The voltage that they answer",
            "p_mw": "Active power into the grid",
            "q_mvar": "Reactive power into the grid; negative when absorbed",
            "withheld_mw": "Output that the volt-watt curve or the kVA rating holds back",
        },
    ),
    **{name: layout for design in DESIGNS.values() for name, layout in design.tables.items()},
    "deadlines": TableLayout(
        "Each cycle of a run in real time, after the first.",
        {},
        {
            "lateness_s": "The wall time from when it was due until its last federate had stepped",
            "missed": "1 if that is longer than the shortest period",
        },
    ),
    "hardware": TableLayout(
        "Each step of each hardware federate.",
        {"name": "Its name"},
        {
            "setpoint_mw": "The active power commanded, within the ratings and ramps, into the grid",
            "measured_mw": "What a device fed in, or a feeder drew; empty while it is silent",
            "status": "0 while it answers, 1 while its last reading is held, 2 while its model stands in",
            "rejected": "How many malformed frames or readings have come so far",
            "charge_limit_mw": "The most that it could be asked to draw: the lower of its own limit and the scenario's",
            "discharge_limit_mw": "The most that it could be asked to feed in",
            "derated": "1 while a rating or setting of its own is below the scenario's limit",
            "writes": "How many requests to write a Modbus device has been sent so far",
            "modbus_exception": "The code of the last Modbus exception from the device, or 0",
            "sign_unchecked": "1 while a battery is kept to the smaller of its limits, until its direction is known",
            "did_not_revert": "1 once it has been seen to keep a setpoint after its reversion timer ran out",
            "soc": "A battery's measured state of charge",
            "soc_unmeasured": "1 while a battery gives none, so that its prosumer bids from a model's",
            "off_setpoint": "1 while a device's power does not follow its setpoint",
            "wrong_sign": "The sign found wrong: 0 none, 1 the setpoint's, 2 the reading's, 3 both, 4 one of the two",
            "trial": "1 while its setpoint is kept small until it has moved the right way; 2 once that is overdue",
        },
    ),
    "guests": TableLayout(
        "Each step of each [guest](guests.md).",
        {"name": "Its name"},
        {
            "p_mw": "The active power that it draws from then on, after its link and its rating",
            "q_mvar": "The same for reactive power",
            "vm_pu": "The voltage that it could read",
            "price": "The price that it could read, $/MWh",
        },
    ),
    "forecasts": TableLayout(
        "The day-ahead forecast of each hour of the run.",
        {
            "series": "`price` or `load`. A [forecast of the market](forecasting.md#what-is-forecast) adds "
            "`history load`, and `price at BUS` where feeders are at several buses"
        },
        {
            "forecast": "The forecast made at the last local midnight",
            "lower": "The lower end of its prediction interval",
            "upper": "The upper end of its prediction interval",
            "actual": "The hour's mean of what cleared, or else the history's value; empty where there is none",
        },
    ),
    "exchange": TableLayout(
        "Each hour of the demand response exchange.",
        {},
        {
            "price": "Clearing price, $/MWh; empty where nothing traded",
            "required_mw": "The most that could be traded",
            "traded_mw": "What was traded",
            "benefit": "The area between the bids and the offers, $",
            "rounds": "How often the sellers answered each other",
            "length_h": "1, or less where the run ends within the hour",
        },
    ),
    "reductions": TableLayout(
        "Each seller's hour in the exchange. Power is the mean over the hour.",
        {"seller": "The seller's name"},
        {
            "offer": "The price of its first MW, $/MWh",
            "capacity_mw": "The most that it offered",
            "awarded_mw": "The reduction that it sold",
            "baseline_mw": "What its loads or devices are deemed to draw without a reduction",
            "true_baseline_mw": "What they would really have drawn",
            "metered_mw": "What they drew, with their sales in the distribution market added back",
            "credited_mw": "The baseline less that draw, between zero and the award",
            "payment": "Money received for it, $",
            "cost": "What the real reduction cost a seller of loads, $. That of devices is in `costs`",
            "rebound_mw": "In an hour without an award, what its devices drew beyond the true baseline",
            "passed_on": "The part of `payment` that went to the devices' owners, $",
        },
    ),
    "contributions": TableLayout(
        "Each pool of devices, in each hour in which its [seller](exchange.md#sellers-of-devices) had an award.",
        FEEDER | BUS | {"participant": "The population's name", "seller": "Its seller's name"},
        {
            "account": "The pool's place among its feeder's rows of `accounts`, from 0",
            "cut_mwh": "How much less it drew than it would have without the exchange",
            "payment": "Money received for that, $",
        },
    ),
    "purchases": TableLayout(
        "Each buyer's hour in the exchange.",
        {"buyer": "The buyer's name"},
        {
            "awarded_mw": "The reduction that it bought",
            "credited_mw": "Its share of what the sellers were credited with",
            "payment": "Money received, $; negative when paid",
        },
    ),
    "accounts": TableLayout(
        "Each participant's account for the whole run. Active and reactive power have a row each, if it trades both.",
        FEEDER | BUS | _PARTICIPANT,
        {
            "energy_mwh": "Metered energy drawn; for `imbalance`, what the head drew beyond all meters",
            "energy_payment": "Money received for that energy at the wholesale price, $",
            "market_payment": "Money received in the distribution market, $",
            "exchange_payment": "Money received from a seller of the exchange, $",
            "market_gain": "`market_payment` less the opportunity cost, $; in the auction, the gain over trading "
            "with the grid alone",
            "welfare": "The value of its draw less all that it paid, $; zero for a nominal draw at the first price",
            "position": "Position at the end, MW or Mvar",
        },
        timed=False,
    ),
    "statements": TableLayout(
        "Money received by each party, in $. Each column sums to zero. Empty with an external transmission grid.",
        {
            "feeder": "Its feeder; empty for the wholesale market and the exchange's parties",
            "participant": "Its name",
            "class": "As in `accounts`, or `exchange-seller`, `exchange-buyer` or `wholesale`; with a "
            "day-ahead market, also `unit`, `renewable` or `load`",
        },
        {
            "wholesale": "For metered energy; with a day-ahead market, in both settlements and as uplift",
            "exchange": "In the demand response exchange. A seller of devices shows only what it kept",
            "distribution": "In its feeder's market",
            "total": "The three together",
        },
        timed=False,
    ),
    **FREQUENCY_TABLES,
    "costs": TableLayout(
        "Each feeder's part of the [social cost](comparing.md) for the whole run, apart from its energy.",
        FEEDER,
        {
            "generation_cost": "What own generation cost, $",
            "unserved_value": "The value of demand that went unserved, $",
            "comfort_cost": "The cost of being away from the setpoints, $",
            "plugin_cost": "What plug-in devices state, $",
            "put_off_mwh": "The electricity that would bring stored charge and heat back to where they started",
            "curtailed_mwh": "Unused output of generation that is free, or follows the weather or a profile",
            "stored_energy_value": "`put_off_mwh` times `price_mean`, $",
            "price_mean": "The mean over time of the wholesale price at the feeder's bus, $/MWh",
        },
        timed=False,
    ),
    "grid_totals": TableLayout(
        "Figures of the AC transmission grid over the whole run, from which its metrics come.",
        {"name": "The metric's name"},
        {"value": "Its value"},
        timed=False,
    ),
    "totals": TableLayout(
        "Figures for each feeder over the whole run, from which the metrics come.",
        FEEDER | {"name": "The figure's name, which ends in its unit"},
        {"value": "Its value"},
        timed=False,
    ),
}

OPTIONAL_TABLES = tuple(name for name, layout in TABLES.items() if layout.optional)
# The type of an item of `record.tables`. A type checker cannot read a Literal whose values are computed.
if TYPE_CHECKING:
    OptionalTable = str
else:
    OptionalTable = Literal[OPTIONAL_TABLES]
