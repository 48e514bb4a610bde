"""The result tables: each column's meaning and unit. The reference page is generated from here."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TableLayout:
    """Columns come in the order time, labels, values."""

    about: str
    labels: dict[str, str]
    values: dict[str, str]
    timed: bool = True

    @property
    def columns(self) -> list[str]:
        return [*["time_s"] * self.timed, *self.labels, *self.values]


_FEEDER = {"feeder": "The feeder's name"}
_BUS = {"bus": "The bus's name in its grid"}
_PARTICIPANT = {
    "participant": "`load-` and its bus, a trader's name, `substation` or `imbalance`",
    "class": "`flexible`, `inflexible`, `buyer`, `seller`, `substation` or `imbalance`",
}

TABLES = {
    "wholesale": TableLayout(
        "Every transmission bus at every wholesale clearing.",
        _BUS,
        {
            "lmp": "Nodal price, $/MWh",
            "load_mw": "Load, the metered feeders included",
            "lmp_energy": "The price at the reference bus, $/MWh",
            "lmp_congestion": "The rest of the nodal price, $/MWh",
            "generation_mw": "Dispatched output",
            "shed_mw": "Load that could not be served",
            "feeders": "How many feeders the bus supplies",
        },
    ),
    "feeders": TableLayout(
        "Every feeder's power flow.",
        _FEEDER,
        {
            "p_mw": "Active power drawn from the transmission grid",
            "q_mvar": "Reactive power drawn from it",
            "loss_mw": "Losses in lines and transformers",
            "vm_min_pu": "Lowest voltage",
            "vm_max_pu": "Highest voltage",
            "loading_max": "Largest active flow over its rating; 0 where no branch is rated",
        },
    ),
    "voltages": TableLayout("Every feeder bus's voltage.", _FEEDER | _BUS, {"vm_pu": "Magnitude", "va_rad": "Angle"}),
    "trades": TableLayout(
        "What was delivered and paid in the cycle that starts at `time_s`. Rows that would be all zero are left out.",
        _FEEDER | _BUS | _PARTICIPANT,
        {
            "dp_mw": "Change in delivered position: positive for a sale, or for a purchase given back",
            "dq_mvar": "The same for reactive power",
            "payment": "Money received, $; negative when paid",
        },
    ),
    "prices": TableLayout(
        "The distribution market's prices. Empty where no bid on either side bounds them.",
        _FEEDER | _BUS,
        {"dlmp_p": "D-LMP of active power, $/MWh", "dlmp_q": "D-LMP of reactive power, $/Mvarh"},
    ),
    "clearings": TableLayout(
        "The market's own view of each cycle in which it moved a position or checked its prediction.",
        _FEEDER,
        {
            "sold_mw": "Active power awarded to sellers",
            "bought_mw": "Active power awarded to buyers",
            "retired_mw": "Active power that sellers took back",
            "unserved_mw": "Open bids to buy that got no award",
            "binding_limits": "How many network limits were reached",
            "vm_error_pu": "Largest gap between the latest state's voltages and the market's prediction of them",
        },
    ),
    "accounts": TableLayout(
        "Each participant's books for the whole run, a row for each product that it trades.",
        _FEEDER | _BUS | _PARTICIPANT,
        {
            "energy_mwh": "Metered energy drawn; for `imbalance`, what the head drew beyond all meters",
            "energy_payment": "Money received for that energy at the wholesale price, $",
            "market_payment": "Money received in the distribution market, $",
            "market_gain": "That payment less what trading cost the participant, $",
            "welfare": "Value drawn less all payments, against a run with nominal draw at the first price, $",
            "position": "Position at the end, MW or Mvar",
        },
        timed=False,
    ),
    "totals": TableLayout(
        "Figures for each feeder over the whole run, from which the metrics come.",
        _FEEDER | {"name": "The figure's name, which ends in its unit"},
        {"value": "Its value"},
        timed=False,
    ),
}
