"""Sun, wind and temperature over the run: from files, or synthetic and seeded."""

import numpy as np

from ...federates.draws import lingering, stream_keys
from ...federates.profiles import Profile
from ...federates.timebase import HOUR, MINUTE, SECOND
from ..scenario.schema import Settings
from .profiles import clock_at_start, profile_of

_STEP = 5 * MINUTE


def time_of_day_at_start(settings: Settings) -> int:
    clock = clock_at_start(settings)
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


def _turbines(strength: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(0.5 - strength))


def _synthetic_wind(settings: Settings) -> tuple[Profile, Profile]:
    """The output, and an hourly forecast that knows the fronts but not the gusts."""
    times, fronts = _steps(settings)[0], 1.2 * _spells(settings, "fronts", 30)
    output = Profile(times, _turbines(fronts + 0.6 * _spells(settings, "gusts", 3)))
    return output, Profile(times[:: HOUR // _STEP], _turbines(fronts[:: HOUR // _STEP]))


def wind(settings: Settings) -> Profile:
    return profile_of(settings, settings.weather.wind) or _synthetic_wind(settings)[0]


def wind_and_forecast(settings: Settings) -> tuple[Profile, Profile]:
    """In the files' own unit, so that they can be compared."""
    output, forecast = (
        profile_of(settings, s, shares=False) for s in (settings.weather.wind, settings.weather.wind_forecast)
    )
    return (output, forecast) if output and forecast else _synthetic_wind(settings)


def temperature(settings: Settings) -> Profile:
    weather, (times, hour) = settings.weather, _steps(settings)
    # Smoothed over two hours, since air has no jumps.
    spells = np.convolve(np.pad(_spells(settings, "temperature", 48), (23, 0), "edge"), np.full(24, 1 / 24), "valid")
    synthetic = weather.mean_c + weather.swing_c * (np.cos(2 * np.pi * (hour - 15) / 24) + 0.4 * spells)
    return profile_of(settings, weather.temperature, shares=False) or Profile(times, synthetic)
