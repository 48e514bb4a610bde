"""When each feeder's auction holds a round and closes, and what it then tells the players."""

from dataclasses import dataclass

import numpy as np

from ...bids import HOUSE_SLOTS, SUBSTATION_P, AuctionNews, BlockBids
from ...timebase import HOUR, NEVER
from ..mechanism import Observation, Opening, Outcome, Rows, Venue
from ..operator.opf import GridPrices, Orders
from ..operator.switching import Reconfiguration
from ..rules import AuctionRules
from ..surroundings import fixed_injection_mva
from .award import Award, award
from .records import block_rows, earning_rows, labels, line_rows, round_row
from .rounds import Rounds

_SHAREHOLDERS = slice(-HOUSE_SLOTS - 2, -HOUSE_SLOTS)  # the operator and the service provider


@dataclass
class _Feeder:
    """`answered` is the sequence of the bids last heard, and `wholesale` the price on which the premiums stand."""

    rounds: Rounds | None = None
    answered: float = 0.0
    award: Award | None = None
    awarded_interval: int = -1
    wholesale: float = np.nan


def open_auction(venue: Venue, rules: AuctionRules, bids: np.ndarray) -> Opening:
    return Opening(Auction(venue, rules), BlockBids(bids, len(venue.pools)), labels(venue, rules), rules.terms.switches)


class Auction:
    def __init__(self, venue: Venue, rules: AuctionRules) -> None:
        grid, count, terms = venue.grid, len(venue.feeders), rules.terms
        self._venue, self._rules = venue, rules
        self._bus = venue.slots.bus[venue.pools]
        self._operator = Reconfiguration(grid, rules.most_exchanges, rules.least_gain_per_h)
        self._feeders = [_Feeder() for _ in venue.feeders]
        self._position, self._rate = np.zeros((2, count, len(venue.slots)))
        self._dlmp, self._components = np.full((count, 2 * grid.buses), np.nan), np.full((4, count, grid.buses), np.nan)
        self._news_matrix = np.zeros((count, AuctionNews.width(len(venue.pools), terms.blocks, terms.switches)))
        self._news = AuctionNews(self._news_matrix, len(venue.pools), terms.blocks)

    def clear(self, seen: Observation) -> Outcome:
        """An auction closes on time with the newest quotes that it has, or as soon after as any arrive."""
        terms, cycle, count = self._rules.terms, self._venue.cycle, len(self._feeders)
        moved, records, wake_at = np.zeros(count, bool), [], NEVER
        figures = {name: np.zeros(count) for name in ("sold_mw", "bought_mw", "unserved_mw", "binding_limits")}
        informed = seen.has_state & ~np.isnan(seen.wholesale_price) & (seen.bids.sequence > 0)
        for index in np.flatnonzero(informed).tolist():
            feeder, sequence = self._feeders[index], seen.bids.sequence[index]
            interval = int(sequence - 1) * cycle // terms.interval
            closes_at = interval * terms.interval + (terms.rounds - 1) * cycle
            closing = seen.now >= closes_at
            if interval > feeder.awarded_interval and (closing or sequence != feeder.answered):
                if feeder.rounds is None or feeder.rounds.interval != interval:
                    feeder.rounds = Rounds(self._venue.grid, self._operator, terms.switches > 0, interval)
                feeder.answered, moved[index] = sequence, True
                records.append(self._hold_round(seen, index, feeder.rounds, closing))
                if closing:
                    records += self._close(seen, index, feeder.rounds, figures)
            wake_at = wake_at if closing else min(wake_at, closes_at)
            moved[index] |= self._reprice(index, seen.wholesale_price[index])
        position, rate, news = self._position, self._rate, self._news_matrix
        return Outcome(moved, position, rate, rate, self._dlmp, figures, self._components, news, records, wake_at)

    def _grid_prices(self, seen: Observation, index: int) -> GridPrices:
        selling, buying = self._rules.terms.tariff.at(seen.wholesale_price[index])
        return GridPrices(float(selling), float(buying), self._rules.reactive_price)

    def _hold_round(self, seen: Observation, index: int, rounds: Rounds, last: bool) -> Rows:
        bids, news, bus = seen.bids, self._news, self._bus
        fixed_mva = fixed_injection_mva(self._venue.grid, seen.state, index)
        np.subtract.at(fixed_mva, bus, bids.must_mw[index])
        orders = Orders(np.repeat(bus, bids.mw.shape[2]), bids.mw[index].ravel(), bids.price[index].ravel())
        book = rounds.hold(fixed_mva, orders, self._grid_prices(seen, index), last)
        solution, surcharge = rounds.solution, rounds.surcharge[bus]
        news.dlmp[index], news.accepted_mw[index] = solution.dlmp_p[bus], solution.accepted_mw.reshape(len(bus), -1)
        news.price[index] = solution.dlmp_p[bus] if np.isnan(book.price) else book.price + surcharge
        news.best_bid[index], news.best_ask[index] = book.best_bid + surcharge, book.best_ask + surcharge
        return round_row(index, book, solution)

    def _close(self, seen: Observation, index: int, rounds: Rounds, figures: dict[str, np.ndarray]) -> list[Rows]:
        venue, feeder, bids, terms = self._venue, self._feeders[index], seen.bids, self._rules.terms
        solution, prices = rounds.solution, self._grid_prices(seen, index)
        won = award(solution, self._bus, bids.must_mw[index], bids.price[index], prices, self._rules.sharing)
        feeder.award, feeder.awarded_interval, feeder.wholesale = won, rounds.interval, np.nan
        self._position[index, venue.pools] = won.injection_mw
        self._position[index, SUBSTATION_P] = -won.injection_mw.sum()
        self._dlmp[index], self._components[:, index] = np.append(solution.dlmp_p, solution.dlmp_q), solution.components
        self._news.awards[index] += 1
        if terms.switches:
            self._news.toggled[index] = rounds.closed ^ venue.grid.normally_closed
        figures["sold_mw"][index] = np.maximum(won.injection_mw, 0).sum()
        figures["bought_mw"][index] = np.maximum(-won.injection_mw, 0).sum()
        figures["unserved_mw"][index] = np.maximum(solution.accepted_mw - bids.mw[index].ravel(), 0).sum()
        figures["binding_limits"][index] = solution.binding_limits
        return [
            block_rows(index, bids.mw[index].ravel(), bids.price[index].ravel(), solution.accepted_mw),
            earning_rows(index, won, min(terms.interval, venue.end - seen.now) / HOUR),
            line_rows(index, venue.grid, rounds.closed, solution.voltage_pu),
        ]

    def _reprice(self, index: int, wholesale: float) -> bool:
        """Meters bill at the wholesale price, so the premiums follow it. True when they changed."""
        feeder, rate = self._feeders[index], self._rate[index]
        if feeder.award is None or wholesale == feeder.wholesale:
            return False
        feeder.wholesale = wholesale
        rate[self._venue.pools], rate[_SHAREHOLDERS], rate[SUBSTATION_P] = feeder.award.premiums(wholesale)
        return True
