"""The units of a guest's signals. Each table gives what one of a unit is in ours."""

from collections.abc import Mapping

ACTIVE_MW = {"W": 1e-6, "kW": 1e-3, "MW": 1.0}
REACTIVE_MVAR = {"var": 1e-6, "kvar": 1e-3, "Mvar": 1.0}
APPARENT_MVA = {"VA": 1e-6, "kVA": 1e-3, "MVA": 1.0}
VOLTAGE_KV = {"V": 1e-3, "kV": 1.0}
PRICE_PER_MWH = {"$/kWh": 1e3, "$/MWh": 1.0}
PER_UNIT = "pu"
DEFAULT_UNITS = {"p": "kW", "q": "kvar"}

_WORDS = {"watt": "W", "kilowatt": "kW", "megawatt": "MW", "volt": "V", "kilovolt": "kV"}


def spelt(written: str, units: Mapping[str, float]) -> str | None:
    """The one of `units` that a program means by `written`, as `kvar` by `kVAr`. None if it is none of them."""
    lower = written.strip().lower()
    if written.strip().startswith("m") and not lower.startswith("mega"):  # milli, or a careless mega
        return None
    symbol = _WORDS.get(lower.removesuffix("s"), lower).lower()
    return next((unit for unit in units if unit.lower() == symbol), None)
