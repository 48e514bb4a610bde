"""Keys of the market history, and of the day-ahead forecast that is made from it."""

from typing import Annotated, Literal

from pydantic import Field

from ....federates.keys.series import Column, FileKeys
from ....federates.keys.values import Block, Fraction, Integer, Period, Text

_HOURS_IN_WEEK = 168
_Order = Annotated[Integer, Field(ge=0, le=_HOURS_IN_WEEK)]


class History(FileKeys):
    """The keys under `history`. Those that it inherits apply to both the price and the load."""

    price: Column = Column()
    """Where to read the hourly price. Keys set here take precedence over those set on `history` itself. Unset: the
    column of `history.file` that is named like a price."""
    load: Column = Column()
    """Where to read the system's hourly load, in any unit. Keys set here take precedence over those set on `history`
    itself. Unset: the column of `history.file` that is named like a load."""
    holidays: Text | None = None
    """The country or region whose public holidays count as days off, such as `ES` or `ES-MD`. Unset: none."""
    sets_price: bool = False
    """Whether the wholesale price replays the history's price, instead of coming from the economic dispatch."""


class Forecast(Block):
    """The keys under `forecast`."""

    model: Literal["hourly", "sarima", "naive", "perfect"] = "hourly"
    """The [model](forecasting.md) that forecasts each day's price and load at its midnight."""
    source: Literal["market", "history"] | None = None
    """[Whose price is forecast](forecasting.md#what-is-forecast): the simulated market's, or the history's. Unset:
    `history` if the history has a file, and otherwise `market`."""
    order: tuple[_Order, _Order, _Order] = (2, 0, 1)
    """For the `sarima` model: the autoregressive, differencing and moving-average orders, p, d and q."""
    seasonal_order: tuple[_Order, _Order, _Order, _Order] = (0, 1, 1, 24)
    """For the `sarima` model: the seasonal orders P, D and Q, and the length of the season in hours."""
    window: Period | None = None
    """The most history that the model is fitted on, rounded up to whole days. Unset: the model's own default."""
    interval: Annotated[Fraction, Field(gt=0, lt=1)] = 0.9
    """The share of actual values that the forecast's prediction interval is meant to hold."""
