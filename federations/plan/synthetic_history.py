"""A seeded, synthetic history of price and load, of roughly the size and rhythm of a national market."""

import numpy as np

from ...federates.draws import lingering, stream_keys
from ...federates.forecaster.calendar import Calendar


def synthetic_history(seed: int, calendar: Calendar) -> tuple[np.ndarray, np.ndarray]:
    """Price in $/MWh and load in MW, by hour. Load has two daily peaks, weekends, seasons and spells of weather.

    The price rises with the load and falls with the wind. A longer calendar only adds to the end.
    """
    day = np.repeat(np.arange(calendar.days), np.diff(calendar.day_starts))
    hour, weekday = calendar.clock_hour, np.where(calendar.holiday, 6, calendar.weekday)[day]
    keys = stream_keys(seed, "history", ["weather", "wind", "load", "price"])[:, None]
    weather, wind, load_noise, price_noise = map(lingering, keys, [len(day)] * 4, (120, 60, 3, 2))

    def hump(centre: float, width: float) -> np.ndarray:
        return np.exp(-(((hour - centre + 12) % 24 - 12) ** 2) / (2 * width**2))

    activity = np.array([1, 1, 1, 1, 0.97, 0.72, 0.58])[weekday]
    shape = 0.68 + 0.08 * activity + activity * 0.24 * hump(11.5, 3.2) + 0.22 * hump(20, 2.4)
    season = 1 + 0.05 * np.cos(4 * np.pi * (calendar.day_of_year[day] - 20) / 365)
    load = 32_000 * shape * season * (1 + 0.02 * weather + 0.006 * load_noise)
    price = 48 + 0.002 * (load - 28_000) - 5 * wind + 1.5 * price_noise
    return price, load
