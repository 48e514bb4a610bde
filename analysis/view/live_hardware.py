"""The present state of each piece of equipment, from its last row in the table `hardware`."""

import math
from collections.abc import Mapping

from ..report.figures import KW_PER_MW, PERCENT
from .totals import Totals

_STATES = ("answers", "silent: its last reading is held", "silent: its model stands in")  # by `status`
_TROUBLE_BY_COLUMN = {
    "off_setpoint": "its power does not follow its setpoint",
    "wrong_sign": "the sign of its setpoint or its reading is wrong",
    "derated": "a rating or setting of its own is below the scenario's limit",
    "did_not_revert": "it kept a setpoint after its reversion timer ran out",
    "rejected": "it has sent malformed frames or readings",
}
HARDWARE_COLUMNS = ("setpoint_mw", "measured_mw", "soc", "status", *_TROUBLE_BY_COLUMN)


def hardware_rows(by_name: Mapping[str, Totals]) -> list[list[str]]:
    """A table with a row for each, or no rows at all."""
    rows = []
    for name, latest in _latest_rows(by_name).items():
        figures = (KW_PER_MW * latest["setpoint_mw"], KW_PER_MW * latest["measured_mw"], PERCENT * latest["soc"])
        cells = ["-" if math.isnan(figure) else f"{figure:z,.1f}" for figure in figures]
        rows.append([name, *cells, _STATES[int(latest["status"])]])
    return [["Hardware", "Setpoint (kW)", "Measured (kW)", "State of charge (%)", "State"], *rows] if rows else []


def hardware_warnings(by_name: Mapping[str, Totals]) -> list[str]:
    """What is wrong at the moment. The run's own warnings about it come only at its end."""
    warnings = []
    for name, latest in _latest_rows(by_name).items():
        if latest["status"]:
            warnings.append(f"hardware {name} is {_STATES[int(latest['status'])]}")
        warnings += [f"hardware {name}: {text}" for column, text in _TROUBLE_BY_COLUMN.items() if latest[column] > 0]
    return warnings


def _latest_rows(by_name: Mapping[str, Totals]) -> dict[str, dict[str, float]]:
    return {
        name: {column: history.latest for column, history in totals.histories.items()}
        for name, totals in by_name.items()
    }
