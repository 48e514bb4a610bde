"""A feeder with random orders, and its optimum by a solver that shares no code with the market."""

from dataclasses import replace

import numpy as np
from scipy.optimize import linprog

from gridtempo.federates.mechanisms.differential.fast_clearing import FastClearing
from gridtempo.federates.mechanisms.differential.order_book import OrderBook
from gridtempo.federates.mechanisms.differential.reduced_problem import MarketModel
from gridtempo.federates.mechanisms.differential.reference import ReferenceClearing
from gridtempo.federates.messages import ParticipantIndex
from gridtempo.federates.network.balanced import BalancedNetwork
from gridtempo.federates.network.compiling.cache import feeder_grid

KW = 0.001
LIMITS = ["none", "line", "voltage", "angle", "violated"]
ACCOUNTS = 24


class Case:
    """Random active and reactive bids. The named kind of limit has headroom for only a part of what would trade."""

    def __init__(self, seed, limit, name="case33bw", reactive_price=0.0, relief_price=0.0, cover=False):
        rng = np.random.default_rng(seed)
        grid = feeder_grid(name)
        # Every line and every angle gets a limit, far away.
        self.grid = replace(
            grid,
            branch_limit_mw=np.full(len(grid.branch_buses), 500.0),
            va_limits_rad=np.tile([-3.0, 3.0], (grid.buses, 1)),
        )
        self.vm = np.abs(grid.voltage_pu)[None]
        self.va = np.angle(grid.voltage_pu)[None]
        self.linearisation = BalancedNetwork(self.grid).linearisation(1)
        self.linearisation.update(self.vm, self.va)
        every_fourth = np.arange(ACCOUNTS) % 4 == 3
        self.accounts = ParticipantIndex(rng.integers(0, grid.buses, ACCOUNTS), every_fourth, grid.buses)
        self.reactive_price = reactive_price

        model = MarketModel(
            self.accounts, self.linearisation, unit_mw=KW, reactive_price=reactive_price, relief_price=relief_price
        )
        self.fast = FastClearing(model)
        self.reference = ReferenceClearing(model)
        self.book = self._random_book(rng, cover)
        self._tighten(limit)

    def _random_book(self, rng, cover):
        side = rng.choice([-1.0, 1.0], (1, ACCOUNTS))
        reactive_price = rng.uniform(-1, 2, ACCOUNTS)
        active_price = rng.uniform(-2, 30, ACCOUNTS) - 8 * side
        buys_cover = (side < 0) & (rng.random(ACCOUNTS) >= 0.5) & cover
        return OrderBook(
            side=side,
            price=np.where(self.accounts.reactive, reactive_price, active_price),
            quantity=rng.uniform(0.2, 1, (1, ACCOUNTS)) * KW,
            is_physical=~buys_cover,
            headroom_up=np.ones(self.linearisation.limit_values.shape),
            headroom_down=np.ones(self.linearisation.limit_values.shape),
        )

    def _tighten(self, limit):
        """Of each kind, cut the headroom of the limit that free trade would move most, and of one more."""
        change = self.change(self.fast.clear(self.book).award)
        first_angle = len(self.grid.free_buses)
        first_line = first_angle + self.grid.buses - len(self.grid.substations)
        rows_of = {"voltage": (0, first_angle), "angle": (first_angle, first_line), "line": (first_line, len(change))}
        kinds = {"none": [], "violated": ["voltage", "line"]}.get(limit, [limit])
        share = -0.3 if limit == "violated" else 0.4
        for kind in kinds:
            start, stop = rows_of[kind]
            most_moved = start + np.argsort(-np.abs(change[start:stop]))
            for row in most_moved[[0, 1 if kind == "line" else 3]]:
                headroom = self.book.headroom_up if change[row] > 0 else self.book.headroom_down
                headroom[0, row] = share * abs(change[row])

    def change(self, award):
        """What the awards do to each limited quantity."""
        return self.linearisation.predict(self.accounts.by_injection(award * self.book.is_physical)).limit_values[0]

    def cost(self, award):
        """The market's objective."""
        substation_q = -(self.linearisation.delivery_factor_q[:, self.accounts.injection] * award).sum()
        return (self.book.price * award).sum() + self.reactive_price * substation_q

    def least_cost_with_draw(self, injection, draw_kw):
        """The optimum by another solver, with every limit in the problem and a further draw."""
        book = self.book
        traded_at = self.accounts.injection
        factor_p = self.linearisation.delivery_factor_p
        factor_q = self.linearisation.delivery_factor_q
        sensitivities = self.linearisation.sensitivities(np.ones(book.headroom_up.shape, bool))[0]
        rows = np.vstack([sensitivities, -sensitivities])
        scale = np.abs(rows).max(axis=1) + 1e-12
        headroom = np.maximum(np.concatenate([book.headroom_up[0], book.headroom_down[0]]), 0) / KW
        result = linprog(
            c=(book.side * (book.price - self.reactive_price * factor_q[:, traded_at]))[0],
            A_ub=rows[:, traded_at] * book.side * book.is_physical / scale[:, None],
            b_ub=(headroom + rows[:, injection] * draw_kw) / scale,
            A_eq=book.side * factor_p[:, traded_at],
            b_eq=[factor_p[0, injection] * draw_kw],
            bounds=[(0, upper / KW) for upper in book.quantity[0]],
            options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
        )
        if not result.success:
            return np.nan
        return result.fun + self.reactive_price * factor_q[0, injection] * draw_kw

    def marginal_cost(self, injection, draw_kw=1e-5):
        """The D-LMP by its definition."""
        return (self.least_cost_with_draw(injection, draw_kw) - self.least_cost_with_draw(injection, 0)) / draw_kw
