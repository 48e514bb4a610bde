"""A feeder's line and voltage limits in each interval of a negotiation, as a `Headroom`."""

import numpy as np

from ...errors import RunError
from ...network.interface import Network
from ...network.operating_limits import LimitKind, Limits
from ..voltage_sample import most_sampled, sampled
from .headroom import LEAST_EFFECT, Headroom

_NEGLIGIBLE = 1e-9
_MOST_SENSITIVITIES_AT_ONCE = 10_000_000  # numbers, each for one interval, limit and injection
_MOST_FLOWS_UNSCREENED = 512
_SCREENING_FACTOR = 1.25  # on a change, since its points may partly cancel in a mesh or between phases
_HEAVY_LOADING = 0.5  # of a rating
# The shares of a schedule to try in turn, until the feeder can carry one: all, half, a quarter, and at last nothing.
_SHARES_TO_TRY = (*(0.5**halvings for halvings in range(12)), 0.0)


class NetworkHeadroom:
    """A feeder's line and voltage limits in each interval, linearised anew at each schedule.

    To keep the problems small, a limit is only included once some schedule has reached it.
    """

    def __init__(self, network: Network, buses: np.ndarray, others_mva: np.ndarray) -> None:
        """`buses` are the points. `others_mva` (interval, bus) is the forecast injection of all that does not bid."""
        intervals = len(others_mva)
        self._network = network
        self._buses = buses
        self._others_mva = others_mva
        self._power_flow = network.settled_power_flow()
        self._linearisation = network.linearisation(intervals)  # each interval takes the place of a feeder
        self._voltage_pu = np.tile(network.nominal_voltage_pu, (intervals, 1))
        self._is_included = np.zeros((intervals, len(network.limits)), bool)
        self._is_screened = _screened(network.limits)
        self._solved_mw = np.zeros((len(buses), intervals))

    @property
    def screens_flows(self) -> bool:
        """Whether the flow limits are so many that `every_limit` leaves them to `include_threatened`."""
        return bool(self._is_screened.any())

    def by_interval(
        self, draw_mw: np.ndarray, *, present_pu: np.ndarray | None = None, every_limit: bool = False
    ) -> list[Headroom]:
        """The limits around a schedule (point, interval).

        Regulators set out from the state `present_pu`, and go from each interval to the next. Without it, each
        interval's stay as the last schedule left them, unless this one moves them.
        """
        linearisation = self._linearisation
        limits = self._network.limits
        solved_mw = []
        for interval, draw in enumerate(draw_mw.T):
            if present_pu is not None:
                self._voltage_pu[interval] = self._voltage_pu[interval - 1] if interval else present_pu
            solved_mw.append(self._solve(interval, draw))
        linearisation.update_at(self._voltage_pu)
        self._solved_mw = np.transpose(solved_mw)

        headroom = np.array([limits.high - linearisation.limit_values, linearisation.limit_values - limits.low])
        headroom[:, self._is_included] = np.inf
        # A limit stays included, so after its first sample a large feeder only adds its worst voltage in each round.
        is_sampled = sampled(limits, headroom, only_worst=bool(self._is_included.any()) and not every_limit)
        is_wanted = ((every_limit & ~self._is_screened) | (headroom < _NEGLIGIBLE)) & is_sampled
        self._is_included |= is_wanted.any(axis=0)
        effects = self._effects()
        return [self._linearised(interval, effects[interval], at_mw) for interval, at_mw in enumerate(solved_mw)]

    def include_threatened(self, start_mw: np.ndarray, change_mw: np.ndarray, *, most: int) -> bool:
        """Include the flow limits that a change from a schedule would nearly break. Returns whether there were any.

        The arrays are (point, interval). Each interval takes its `most` worst. Call `by_interval` first.
        """
        limits = self._network.limits
        linearisation = self._linearisation
        injection_change = np.zeros((len(self._is_included), 2 * self._network.nodes))
        injection_change[:, self._buses] = (self._solved_mw - start_mw - _SCREENING_FACTOR * change_mw).T
        value = linearisation.limit_values + linearisation.predict(injection_change).limit_values
        excess_pu = np.maximum(value - limits.high, limits.low - value) / limits.base
        excess_pu[self._is_included | ~self._is_screened] = 0.0
        rank = (-excess_pu).argsort(axis=1, kind="stable").argsort(axis=1)
        is_threatened = (excess_pu > 0) & (rank < most)
        self._is_included |= is_threatened
        return bool(is_threatened.any())

    def _effects(self) -> list[np.ndarray]:
        """By interval, (included limit, point + 1): what a MW drawn adds, and last the most that any node's MW does.

        Sensitivities cover every node, so only a few limits are asked for at a time.
        """
        nodes = self._network.nodes
        at_once = max(_MOST_SENSITIVITIES_AT_ONCE // (2 * nodes * len(self._is_included)), 1)
        batch = (self._is_included.cumsum(axis=1) - 1) // at_once
        parts: list[list[np.ndarray]] = [[] for _ in self._is_included]
        for number in range(batch.max(initial=0) + 1):
            sensitivities = self._linearisation.sensitivities(self._is_included & (batch == number))
            for own_parts, rows in zip(parts, sensitivities, strict=True):
                strongest = np.abs(rows[:, :nodes]).max(axis=1, initial=0.0)
                own_parts.append(np.column_stack([-rows[:, self._buses], strongest]))
        return [np.vstack(own_parts) for own_parts in parts]

    def _linearised(self, interval: int, effects: np.ndarray, at_mw: np.ndarray) -> Headroom:
        """One interval's included limits around the draw `at_mw`: the upper bounds, and then the lower ones."""
        limits = self._network.limits
        included = self._is_included[interval]
        value = self._linearisation.limit_values[interval, included]
        by_draw = effects[:, :-1]
        strongest_effect = effects[:, -1]
        matrix = np.vstack([by_draw, -by_draw])
        bound = np.append(limits.high[included] - value, value - limits.low[included]) + matrix @ at_mw

        scale = np.abs(matrix).max(axis=1, initial=0.0)
        matters = np.isfinite(bound) & (scale > _NEGLIGIBLE)
        # A limit that is violated anyway, and that the points feel only through the losses, is not theirs to hold.
        is_remote = scale < LEAST_EFFECT * np.tile(strongest_effect, 2)
        matters &= ~(is_remote & (bound < 0))
        # Any other that is violated with no devices at all must get no worse. The operator asks for relief on top.
        real_bound_mw = bound[matters] / scale[matters]
        bound_mw = np.maximum(real_bound_mw, 0.0)
        return Headroom(
            matrix=matrix[matters] / scale[matters, None],
            bound_mw=bound_mw,
            is_voltage=np.tile(limits.is_voltage[included], 2)[matters],
            eased_mw=bound_mw - real_bound_mw,
        )

    def _solve(self, interval: int, draw_mw: np.ndarray) -> np.ndarray:
        """Solve one interval's power flow, with as much of the draw as the feeder can carry. Returns that part."""
        for share in _SHARES_TO_TRY:
            part_mw = share * draw_mw
            injection_mva = self._others_mva[interval] - np.bincount(self._buses, part_mw, self._network.nodes)
            voltage_pu = self._power_flow.solve(injection_mva, self._voltage_pu[interval].copy())
            if voltage_pu is not None:
                self._voltage_pu[interval] = voltage_pu
                return part_mw
        raise RunError("the feeder cannot carry its forecast load even without the devices; lower load_profile")


def likely_limits(network: Network) -> int:
    """About how many limits an interval may come to include.

    Where flows are screened, those that the network's own loads fill by half stand for those that will be reached.
    """
    limits = network.limits
    is_screened = _screened(limits)
    if not is_screened.any():
        return most_sampled(limits)
    linearisation = network.linearisation(feeders=1)
    linearisation.update_at(network.nominal_voltage_pu[None])
    is_light = np.abs(linearisation.limit_values[0]) < _HEAVY_LOADING * limits.base
    return most_sampled(limits) - int((is_screened & is_light).sum())


def _screened(limits: Limits) -> np.ndarray:
    """Marks the flow limits of a large feeder. A dense row for each would grow with the square of its size."""
    is_flow = np.isin(limits.kinds, (LimitKind.ACTIVE_FLOW, LimitKind.APPARENT_FLOW))
    return is_flow & (is_flow.sum() > _MOST_FLOWS_UNSCREENED)
