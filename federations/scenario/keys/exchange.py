"""Keys of the demand response exchange, on which aggregators sell reductions of load hour by hour."""

from typing import Annotated, Literal

from pydantic import Field

from ....federates.keys.values import Block, Fraction, Integer, Names, NotNegative, Positive, Text


class Buyer(Block):
    """An item of `exchange.buyers`: a party that pays for load to be reduced."""

    name: Text | None = None
    """The buyer's name in the results. Unset: `buyer-1`, `buyer-2`, ..."""
    weight: Positive = 1
    """A factor on the quantity that the buyer bids for. At 1, that is the difference between the hour's forecast load
    and that of the day's cheapest hour."""


class Seller(Block):
    """An item of `exchange.sellers`: an aggregator that reduces its customers' load."""

    name: Text | None = None
    """The seller's name in the results. Unset: `seller-1`, `seller-2`, ..."""
    slope: Annotated[Positive, Field(ge=1e-6, le=1e6)] = 5
    """How fast the seller's offer price rises with the reduction that it sells, in $/MWh per MW."""
    cost: NotNegative = 10
    """The seller's marginal cost of its first reduction, in $/MWh, if its customers had no `willingness`."""
    willingness: Fraction = 0.5
    """How willing the seller's customers are to reduce their load. The seller's `cost` and the price at which its offer
    begins are both multiplied by 1 - `willingness`."""
    curtailable: Fraction = 0.3
    """The largest share of its customers' load that the seller can cut. A seller of `devices` has no such limit."""
    capacity_mw: NotNegative | None = None
    """The largest reduction that the seller offers. Unset: only what its customers can give limits it."""
    feeders: Names = []
    """The feeders, or groups of feeders, on which the seller has customers. Empty: all."""
    devices: Names = []
    """The populations of [devices](exchange.md#sellers-of-devices) on those feeders that the seller aggregates, in
    place of the grid's own loads. Empty: it aggregates loads."""
    commission: Fraction = 0.2
    """The share of its earnings that a seller of `devices` keeps. The devices' owners get the rest."""


class Exchange(Block):
    """The keys under `exchange`."""

    required: Fraction = 0.2
    """The largest reduction that is traded in an hour, as a share of that hour's forecast load."""
    baseline: Literal["forecast", "similar-days", "exact"] = "forecast"
    """How to estimate what a seller's customers would have drawn without a reduction. The seller is paid for what they
    draw below this [baseline](exchange.md)."""
    rounds: Annotated[Integer, Field(ge=1, le=100_000)] = 1000
    """The most rounds in which sellers adjust their offers to each other's before an hour clears. They begin from the
    previous hour's offers."""
    buyers: Annotated[list[Buyer], Field(min_length=1, max_length=1000)] = [
        Buyer(name="retailer"),
        Buyer(name="transmission-owner"),
        Buyer(name="distributor"),
    ]
    """The parties that buy reductions. Unset: the three of the scenario `exchange-day`."""
    sellers: Annotated[list[Seller], Field(min_length=1, max_length=1000)] = [
        Seller(slope=4, cost=5, willingness=0.9),
        Seller(slope=6, cost=8, willingness=0.85),
        Seller(slope=5, cost=10, willingness=0.78),
        Seller(slope=8, cost=12, willingness=0.38),
        Seller(slope=10, cost=15, willingness=0.2),
    ]
    """The aggregators that sell reductions. Unset: the five of the scenario `exchange-day`."""
