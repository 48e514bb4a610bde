"""A SunSpec device's measurements, from whichever models it has."""

import math

from .sunspec_map import ModelMap
from .sunspec_models import (
    BASIC_SETTINGS,
    BASIC_STORAGE,
    BATTERY,
    CAPACITY,
    INVERTERS,
    MEASUREMENTS,
    STORAGE,
    WATTS_PER_MW,
    Block,
)

# In the order of preference.
_CHARGE_POINTS = ((STORAGE, "SoC"), (BASIC_STORAGE, "ChaState"), (BATTERY, "SoC"))
_SPLIT_PHASE_MODELS = (102, 112)
_SPLIT_PHASE = 1  # a value of ACType


class Meter:
    """Turns the models as last read into `p_mw`, `q_mvar`, `soc` and `vm_pu`."""

    def __init__(self, models: ModelMap) -> None:
        self._models = models
        self._voltage: tuple[str, float] | None = None  # the point, and the factor that brings it to the nominal's kind

    @property
    def model(self) -> int | None:
        """The model that measures its AC side. None if it has none."""
        return next((model for model in (MEASUREMENTS, *INVERTERS) if model in self._models.addresses), None)

    @property
    def charge_step(self) -> float:
        """The least change in its state of charge that it can show, as a share of full."""
        source = self._charge_source()
        return (self._models[source[0]].step(source[1]) or 0.0) / 100 if source else 0.0

    def values(self) -> dict[str, float]:
        """Those that it implements at present."""
        source = self._charge_source()
        values_and_bases: dict[str, tuple[float | None, float | None]] = {}
        if self.model is not None:
            ac = self._models[self.model]
            nominal_v = self._models[CAPACITY].get("VNomRtg") or self._models[BASIC_SETTINGS].get("VRef")
            values_and_bases["p_mw"] = (ac.get("W"), WATTS_PER_MW)
            values_and_bases["q_mvar"] = (ac.get("Var" if ac.model == MEASUREMENTS else "VAr"), WATTS_PER_MW)
            values_and_bases["vm_pu"] = (self._voltage_v(ac, nominal_v), nominal_v)
        if source:
            values_and_bases["soc"] = (self._models[source[0]].get(source[1]), 100.0)
        return {name: value / base for name, (value, base) in values_and_bases.items() if value is not None and base}

    def _charge_source(self) -> tuple[int, str] | None:
        given = [(model, name) for model, name in _CHARGE_POINTS if self._models[model].get(name) is not None]
        return given[0] if given else None

    def _voltage_v(self, ac: Block, nominal_v: float | None) -> float | None:
        """The nominal voltage may be between lines or to neutral: keep to the kind that is nearer to it at first."""
        if self._voltage is None and nominal_v:
            gaps_v = {}
            for name, factor in _voltage_choices(ac):
                volts = ac.get(name)
                if volts:
                    gaps_v[name, factor] = abs(factor * volts - nominal_v)
            self._voltage = min(gaps_v, key=gaps_v.__getitem__, default=None)
        if self._voltage is None:
            return None
        name, factor = self._voltage
        volts = ac.get(name)
        return None if volts is None else factor * volts


def _voltage_choices(ac: Block) -> list[tuple[str, float]]:
    """The points, each with a factor, that give the voltage between lines and that to neutral."""
    if ac.model == MEASUREMENTS:
        line = "LLV"
        neutral = "LNV"
        is_split_phase = ac.get("ACType") == _SPLIT_PHASE
    else:
        line = "PPVphAB"
        neutral = "PhVphA"
        is_split_phase = ac.model in _SPLIT_PHASE_MODELS
    ratio = 2.0 if is_split_phase else math.sqrt(3)
    between_lines = (line, 1.0) if ac.get(line) else (neutral, ratio)
    to_neutral = (neutral, 1.0) if ac.get(neutral) else (line, 1 / ratio)
    return [between_lines, to_neutral]
