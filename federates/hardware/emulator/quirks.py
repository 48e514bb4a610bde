"""The families of SunSpec models that the emulator can play, and the habits of real devices."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...keys.problems import did_you_mean

FAMILIES = (700, 100, 110)  # the 700 series; the older models with integers; and those with floats


@dataclass(frozen=True)
class Quirk:
    """Which devices can have a quirk. docs/protocols.md says what each does."""

    needs_700: bool = False
    needs_battery: bool = False


QUIRKS = {
    "blank-rating": Quirk(needs_battery=True),
    "low-charge-rating": Quirk(needs_battery=True),
    "derated": Quirk(),
    "reversed-reading": Quirk(),
    "reversed-setpoint": Quirk(needs_700=True, needs_battery=True),
    "ignores-setpoint": Quirk(),
    "reverts-early": Quirk(needs_700=True),
    "never-reverts": Quirk(),
    "no-reversion": Quirk(),
    "refuses-negative": Quirk(needs_battery=True),
    "base-0-echo": Quirk(),
    "charge-in-802": Quirk(needs_battery=True),
    "switched-off": Quirk(),
    "faulted": Quirk(),
    "disconnected": Quirk(),
    "only-lnv": Quirk(),
    "slow": Quirk(),
    "needs-heartbeat": Quirk(needs_700=True),
    "standby": Quirk(needs_700=True),
}


def problem_with_quirks(quirks: Sequence[str], models: int, is_pv: bool) -> str | None:
    """Why the emulator cannot play such a device, with the remedy. None if it can."""
    if models not in FAMILIES:
        return f"{models} is not a family of models; use {', '.join(map(str, FAMILIES))}"
    for name in quirks:
        if name not in QUIRKS:
            return f"'{name}' is not a quirk; {did_you_mean(name, QUIRKS)}"
        if QUIRKS[name].needs_700 and models != FAMILIES[0]:
            return f"the quirk '{name}' is one of the 700 series; leave it out, or use those models"
        if QUIRKS[name].needs_battery and is_pv:
            return f"the quirk '{name}' is a battery's; leave it out for a PV inverter"
    return None
