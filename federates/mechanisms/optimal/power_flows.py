"""One feeder's AC power flow at given draws, and how its head and its limits would change with them."""

import numpy as np

from ...errors import RunError
from ...network.interface import Network

# The shares of a draw to try in turn, until the feeder can carry one: all, half, a quarter, and at last nothing.
_SHARES_TO_TRY = (*(0.5**halvings for halvings in range(12)), 0.0)


class FeederFlow:
    """The latest power flow that was solved. Draws are in MW by *point*: a bus at which the planner controls units.

    A *bound* is one side of a limit: first all the upper ones, then the lower ones. It holds while its `excess` is at
    most zero, in the limit's own unit.

    Where regulators rest depends on where they were. So each solve follows on from the last, as the next moment does,
    and `rewind` goes back to the present.
    """

    draw_mw: np.ndarray
    """The draw that it is for. That is less than was asked for if the feeder cannot carry it all."""
    head_mw: float
    excess: np.ndarray
    """By bound. Minus infinity where a limit has none."""

    def __init__(self, network: Network, points: np.ndarray) -> None:
        self.points = points
        self.base = np.tile(network.limits.base, 2)
        """By bound: what counts as 1 pu."""
        self.is_voltage = np.tile(network.limits.is_voltage, 2)
        self._network = network
        self._power_flow = network.settled_power_flow()
        self._linearisation = network.linearisation(feeders=1)
        self._voltage_pu = network.nominal_voltage_pu
        self._present_pu = network.nominal_voltage_pu

    def hold_head(self, vm_pu: float) -> None:
        """Solve with the substation at this magnitude from now on."""
        self._voltage_pu = self._network.with_head_at(self._voltage_pu, vm_pu)
        self._present_pu = self._network.with_head_at(self._present_pu, vm_pu)

    def rewind(self) -> None:
        """Forget where the draws that were only tried have sent the regulators."""
        if self._network.internal_states:
            self._voltage_pu = self._present_pu

    def advance(self, others_mva: np.ndarray, draw_mw: np.ndarray) -> None:
        """Move the present on by a draw that the feeder really gets."""
        if not self._network.internal_states:
            return
        injection_mva = others_mva.copy()
        injection_mva[self.points] -= draw_mw
        voltage_pu = self._power_flow.solve(injection_mva, self._present_pu.copy())
        if voltage_pu is not None:
            self._present_pu = voltage_pu

    def solve(self, others_mva: np.ndarray, draw_mw: np.ndarray) -> None:
        """Solve for a draw beside the injections `others_mva`, by node, of all that the planner does not control."""
        network = self._network
        for share in _SHARES_TO_TRY:
            injection_mva = others_mva.copy()
            injection_mva[self.points] -= share * draw_mw
            voltage_pu = self._power_flow.solve(injection_mva, self._voltage_pu.copy())
            if voltage_pu is not None:
                break
        else:
            raise RunError("the feeder cannot carry its own load even without the devices; lower load_profile")
        self.draw_mw = share * draw_mw
        self._voltage_pu = voltage_pu.copy()
        self.head_mw = float(np.real(network.head_mva(voltage_pu[None], injection_mva[None])[0]))
        self._linearisation.update_at(voltage_pu[None])
        values = self._linearisation.limit_values[0]
        self.excess = np.concatenate([values - network.limits.high, network.limits.low - values])

    @property
    def head_slopes(self) -> np.ndarray:
        """By point: the MW more at the head for each MW drawn."""
        return self._linearisation.delivery_factor_p[0, self.points].copy()

    def excess_change(self, more_mw: np.ndarray) -> np.ndarray:
        """By bound: what drawing this much more would add to its excess, to first order."""
        injection_change = np.zeros((1, 2 * self._network.nodes))
        injection_change[0, self.points] = -more_mw
        change = self._linearisation.predict(injection_change).limit_values[0]
        return np.concatenate([change, -change])

    def strains(self, bounds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How much a draw strains each of these `bounds`, (bound, point), and the scale of each.

        A strain is 1 at the node where a MW matters most, and the scale is what that MW adds to the excess.
        """
        count = len(self._network.limits)
        limits, limit_of_bound = np.unique(bounds % count, return_inverse=True)
        wanted = np.zeros((1, count), bool)
        wanted[0, limits] = True
        by_injection = self._linearisation.sensitivities(wanted)[0][limit_of_bound, : self._network.nodes]
        by_draw = np.where(bounds < count, -1.0, 1.0)[:, None] * by_injection
        scale = np.abs(by_draw).max(axis=1, initial=np.finfo(float).tiny ** 0.5)
        return by_draw[:, self.points] / scale[:, None], scale

    def curvature(self, head_price: float, bound_prices: np.ndarray) -> np.ndarray:
        """The second derivatives (point, point) of the head's power and the excesses, each times its price."""
        upper, lower = np.split(bound_prices, 2)
        return self._linearisation.curvature(head_price, upper - lower, self.points)
