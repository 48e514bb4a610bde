"""What the emulated SunSpec device makes of each control: the power that it asks for, and its reversion."""

from collections.abc import Callable
from dataclasses import dataclass

from ..protocols.sunspec_models import BASIC_CONTROLS, BASIC_STORAGE, CONTROLS, DISABLED, ENABLED, IN_WATTS, Block
from .battery import Battery
from .sunspec_blocks import KILO

_CHARGE_BIT = 1  # of StorCtl_Mod
_DISCHARGE_BIT = 2


@dataclass(frozen=True)
class ControlRules:
    """How one control's points act."""

    model: int
    enable: str
    timer: str
    time_left: str | None
    values: tuple[str, ...]  # a write to one of these, or to `enable` or `timer`, restarts the timer
    other_settings: tuple[str, ...]
    has_reversion_values: bool  # each named as its point, with `Rvrt` after; without them, a reversion disables it
    asked_kw: Callable[[Block, Battery], float]

    @property
    def restarting(self) -> tuple[str, ...]:
        """The points whose write restarts the timer."""
        return (self.enable, self.timer, *self.values)

    @property
    def writable(self) -> tuple[str, ...]:
        """All the points that a client may write."""
        reversion_points = [f"{name}Rvrt" for name in (self.enable, *self.values) if self.has_reversion_values]
        return (*self.restarting, *self.other_settings, *reversion_points)

    def revert(self, block: Block) -> None:
        """Change the points as the end of the timer does."""
        if self.has_reversion_values:
            block.set(**{name: block.get(f"{name}Rvrt") or 0 for name in (self.enable, *self.values)})
        else:
            block.set(**{self.enable: DISABLED})


def _setpoint_kw(block: Block, battery: Battery) -> float:
    if block.get("WSetEna") != ENABLED:
        return 0.0
    sign = -1 if "reversed-setpoint" in battery.quirks else 1
    if block.get("WSetMod") == IN_WATTS:
        return sign * (block.get("WSet") or 0.0) / KILO
    return sign * (block.get("WSetPct") or 0.0) / 100 * battery.rated_kw


def _rates_kw(block: Block, battery: Battery) -> float:
    """Left to itself it would idle, so it takes the power in the window that is nearest to zero."""
    mode = int(block.get("StorCtl_Mod") or 0)
    lowest = -(block.get("InWRte") or 0.0) if mode & _CHARGE_BIT else -100.0
    highest = (block.get("OutWRte") or 0.0) if mode & _DISCHARGE_BIT else 100.0
    percent = min(max(0.0, lowest), highest)
    if percent < 0 and not block.get("ChaGriSet"):
        return 0.0  # it has no panels to charge from
    return percent / 100 * battery.rated_kw


def _limited_kw(block: Block, battery: Battery) -> float:
    enable = "WMaxLimPctEna" if block.model == CONTROLS else "WMaxLim_Ena"
    percent = (block.get("WMaxLimPct") or 0.0) if block.get(enable) == ENABLED else 100.0
    return percent / 100 * battery.most_kw


_SETPOINT = ControlRules(
    model=CONTROLS,
    enable="WSetEna",
    timer="WSetRvrtTms",
    time_left="WSetRvrtRem",
    values=("WSet", "WSetPct"),
    other_settings=("WSetMod",),
    has_reversion_values=True,
    asked_kw=_setpoint_kw,
)
_RATES = ControlRules(
    model=BASIC_STORAGE,
    enable="StorCtl_Mod",
    timer="InOutWRte_RvrtTms",
    time_left=None,
    values=("OutWRte", "InWRte"),
    other_settings=("ChaGriSet",),
    has_reversion_values=False,
    asked_kw=_rates_kw,
)
_LIMIT = ControlRules(
    model=CONTROLS,
    enable="WMaxLimPctEna",
    timer="WMaxLimPctRvrtTms",
    time_left="WMaxLimPctRvrtRem",
    values=("WMaxLimPct",),
    other_settings=(),
    has_reversion_values=True,
    asked_kw=_limited_kw,
)
_BASIC_LIMIT = ControlRules(
    model=BASIC_CONTROLS,
    enable="WMaxLim_Ena",
    timer="WMaxLimPct_RvrtTms",
    time_left=None,
    values=("WMaxLimPct",),
    other_settings=(),
    has_reversion_values=False,
    asked_kw=_limited_kw,
)


def rules_for(battery: Battery, blocks: dict[int, Block]) -> ControlRules:
    """The one control that this device obeys."""
    if CONTROLS in blocks:
        return _LIMIT if battery.is_pv else _SETPOINT
    return _BASIC_LIMIT if battery.is_pv else _RATES
