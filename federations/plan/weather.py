"""Sun, wind and temperature over the run: from files, or synthetic and seeded."""

from datetime import time

import numpy as np

from ...federates.draws import lingering, stream_keys
from ...federates.profiles import Profile
from ...federates.timebase import HOUR, MINUTE, SECOND
from ..scenario.schema import Settings
from .profiles import profile_of
from .sources import start_of

_STEP = 5 * MINUTE


def time_of_day_at_start(settings: Settings) -> int:
    clock = start_of(settings.start)[1] or time()
    return clock.hour * HOUR + clock.minute * MINUTE + clock.second * SECOND


def _steps(settings: Settings) -> tuple[np.ndarray, np.ndarray]:
    """Their times, and the hour of the day at each one's middle."""
    times = np.arange(0, settings.duration + 1, _STEP)
    return times, (times + _STEP / 2 + time_of_day_at_start(settings)) / HOUR % 24


def _spells(settings: Settings, name: str, hours: float) -> np.ndarray:
    return lingering(stream_keys(settings.seed, "weather", [name]), len(_steps(settings)[0]), hours * HOUR / _STEP)


def sun(settings: Settings) -> Profile:
    weather, (times, hour) = settings.weather, _steps(settings)
    clear = np.cos(np.pi * np.clip((hour - 12.5) / weather.daylight_h, -0.5, 0.5)).round(12)
    hidden = np.clip(weather.cloudiness * (1 + 0.6 * _spells(settings, "clouds", 1)), 0, 1)
    return profile_of(settings, weather.sun) or Profile(times, clear * (1 - hidden))


def wind(settings: Settings) -> Profile:
    strength = 1.2 * _spells(settings, "fronts", 30) + 0.6 * _spells(settings, "gusts", 3)
    return profile_of(settings, settings.weather.wind) or Profile(_steps(settings)[0], 1 / (1 + np.exp(0.5 - strength)))
