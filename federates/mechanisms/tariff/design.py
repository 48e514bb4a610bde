"""`market.kind: tariff`: its checks, plan and metrics."""

from collections.abc import Iterator
from typing import Any

from ...keys.problems import Problem
from ...results import FinishedRun, Metric
from ..base import Design, MarketPlan
from ..retail import RETAILER, RetailPrices
from ..views import GroupView, PriceView, ScenarioView
from .keys import TariffKeys
from .schedule import covers, length_of, tariff_prices

_NOT_CUSTOMERS = [RETAILER, "substation", "imbalance"]

METRICS = {
    "tariff_bills": Metric(
        "Bills by the tariff", "$", "What all customers paid by their tariff, less what export earned", headline=True
    ),
    "retailer_margin": Metric(
        "Retailer's margin", "$", "`tariff_bills` less the wholesale price of the metered energy", headline=True
    ),
}


class TariffDesign(Design[TariffKeys]):
    """Loads, prosumers and devices answer a tariff and are billed by it. Nobody looks after the feeder's limits."""

    summary = "no market, and customers see and pay a retail tariff instead of the wholesale price"
    keys_model = TariffKeys
    metrics = METRICS
    has_prices = False
    needs_resources = False

    def plan(self, group: GroupView) -> MarketPlan:
        from .bidding import TariffFollowing

        retail = group.retail_prices()
        assert retail is not None
        return MarketPlan(bidding=TariffFollowing(retail.exports), retail=retail, payees=(RETAILER,))

    def retail_prices(self, run: PriceView) -> RetailPrices:
        return tariff_prices(self.keys.tariff, run)

    def check(self, scenario: ScenarioView) -> Iterator[Problem]:
        """Each time of use must last a while, set a price, and keep clear of the others."""
        periods = self.keys.tariff.time_of_use
        for index, period in enumerate(periods):
            at = ("market", "tariff", "time_of_use", index)
            if period.price is None and period.export_price is None:
                yield Problem(at, "sets no price; add `price` or `export_price`")
            if not length_of(period):
                yield Problem((*at, "end"), "is the same time as `start`; for the whole day, write 00:00 and 24:00")
                continue
            for other_index, other in enumerate(periods[:index]):
                if covers(other, period.start) or covers(period, other.start):
                    yield Problem(at, f"overlaps item {other_index}; shorten one of the two")

    @staticmethod
    def measure(run: FinishedRun) -> dict[str, Any]:
        """The bills and the margin. There are none where an external population kept the accounts."""
        accounts = run.table("accounts")
        if not (accounts["class"] == RETAILER).any():
            return {}
        customers = accounts[~accounts["class"].isin(_NOT_CUSTOMERS)]
        return {
            "tariff_bills": -(customers["energy_payment"] + customers["market_payment"]).sum(),
            "retailer_margin": accounts.loc[accounts["class"] == RETAILER, "market_payment"].sum(),
        }
