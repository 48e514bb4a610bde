"""The clearing of `solvers: reference`: the full problem by ECOS, made exact by a simplex step."""

import numpy as np

from ...errors import RunError
from .full_problem import FullSolution, solve_full_problem
from .highs import Highs
from .order_book import Clearing, OrderBook
from .price_split import PriceParts, price_components
from .programme import LIMITS, HeldVariables, solve_programme
from .reduced_problem import MarketModel, ReducedProblem

# A variable counts as at its bound when its reduced cost exceeds its distance from it by this factor, plus a margin.
_AT_BOUND_FACTOR = 1e5
_AT_BOUND_MARGIN = 1e-6
_ZERO_REDUCED_COST = 1e-4  # as far as ECOS can tell


class ReferenceClearing:
    """Clears each feeder by solving its full problem. That problem's duals are the prices where they are unique.

    An interior-point method stops just short of the bounds, and in the middle of a tie. So a simplex step over the
    few variables that it leaves between their bounds makes the awards exact, and applies the rule for ties.
    """

    def __init__(self, model: MarketModel) -> None:
        self._model = model
        self._highs = Highs()

    def clear_at(
        self, book: OrderBook, vm_pu: np.ndarray, va_rad: np.ndarray, internal: np.ndarray | None = None
    ) -> Clearing:
        """The awards and prices at the state at which the model's network is linearised, with a row for each feeder."""
        model = self._model
        linearisation = model.linearisation
        feeders = len(book.side)
        terms = model.unit_terms(book)
        every_limit = np.isfinite(np.stack([book.headroom_up, book.headroom_down]))
        rows = model.rows(book, every_limit, np.ones(feeders, bool))

        traded = np.zeros_like(terms.cost)
        dlmp = np.zeros_like(linearisation.delivery_factor_p)
        parts = PriceParts(*np.zeros((len(PriceParts._fields), feeders, linearisation.network.nodes)))
        binding_limits = np.zeros(feeders)
        for feeder in range(feeders):
            full = self.solve_full(
                book, feeder, vm_pu[feeder], va_rad[feeder], None if internal is None else internal[feeder]
            )
            problem = model.reduce(book, terms, rows, feeder)
            y, duals_are_accurate = self._make_exact(problem, full)
            traded[feeder] = problem.traded(y, book.quantity[feeder])

            prices, feeder_parts = model.price(self._highs, problem, y)
            binds = prices.is_binding[LIMITS]
            binding_limits[feeder] = np.count_nonzero(binds)
            duals_are_unique = prices.optimal_duals is None
            if duals_are_unique and duals_are_accurate:
                dlmp[feeder] = full.dlmp
                parts.set_feeder(feeder, self._parts_of(full, binds=binds, is_voltage=problem.is_voltage_row[LIMITS]))
            else:
                dlmp[feeder] = prices.price + model.reactive_price * linearisation.delivery_factor_q[feeder]
                parts.set_feeder(feeder, feeder_parts)
        return Clearing(
            award=traded * book.side,
            dlmp=dlmp,
            components=price_components(dlmp, parts),
            binding_limits=binding_limits,
            vm_change_pu=model.predict(book, traded).vm_pu,
        )

    def solve_full(
        self, book: OrderBook, feeder: int, vm_pu: np.ndarray, va_rad: np.ndarray, internal: np.ndarray | None = None
    ) -> FullSolution:
        """ECOS' own answer for one feeder, at its own state."""
        equations = self._model.linearisation.network.dense_equations(vm_pu, va_rad, internal)
        return solve_full_problem(self._model, book, feeder, equations)

    def _make_exact(self, problem: ReducedProblem, full: FullSolution) -> tuple[np.ndarray, bool]:
        """The exact solution of the reduced problem that `full` points to, and whether its duals can be trusted."""
        programme = problem.programme
        variables = np.concatenate([problem.accounts, len(self._model.accounts) + problem.relieved_limits])
        rough_y = full.y[variables]
        reduced_cost = full.reduced_cost[variables]
        guess = HeldVariables(
            at_zero=reduced_cost > _AT_BOUND_FACTOR * np.abs(rough_y) + _AT_BOUND_MARGIN,
            at_upper=-reduced_cost > _AT_BOUND_FACTOR * np.abs(programme.upper - rough_y) + _AT_BOUND_MARGIN,
        )
        try:
            y = solve_programme(self._highs, programme, guess)
        except RunError:  # a violated limit can leave ECOS no interior, and then it misjudges a bound
            return solve_programme(self._highs, programme), False
        # An award a hair from its bound looks to ECOS as if it were on it, and its dual as if it were not unique.
        is_marginal = (y > 0) & (y < programme.upper)
        return y, bool((np.abs(reduced_cost[is_marginal]) < _ZERO_REDUCED_COST).all())

    def _parts_of(self, full: FullSolution, *, binds: np.ndarray, is_voltage: np.ndarray) -> PriceParts:
        """The parts by ECOS' duals. It leaves a trace of a dual on limits that do not bind, so those are left out."""
        network = self._model.linearisation.network
        congestion, voltage = np.array([binds & ~is_voltage, binds & is_voltage]) @ full.by_limit
        energy = np.full(network.nodes, full.dlmp[network.reference_node])
        return PriceParts(energy=energy, congestion=congestion, voltage=voltage)
