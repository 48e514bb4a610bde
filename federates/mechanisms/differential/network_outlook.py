"""The operator's view of its feeders: their last states, and what the trades that do not show there yet will do."""

from typing import NamedTuple

import numpy as np

from ...kernels import Bools, Bools2, Floats, Floats2, Floats3, Ints, kernel
from ...messages import ParticipantIndex
from ...network.interface import Network
from ..clearing import Observation
from ..voltage_sample import needs_sampling, sampled
from .order_book import NEGLIGIBLE_MW

# In the limit's own unit. Finer than this the power flow does not respond, and the same sliver would trade for ever.
_AT_LIMIT = 1e-8


class Forecast(NamedTuple):
    """The network once some more power flows."""

    vm_change_pu: np.ndarray
    """(feeder, node)."""
    headroom: np.ndarray
    """As in an `OrderBook`, (upper or lower bound, feeder, limit)."""


class NetworkOutlook:
    """Keeps the `linearisation` of a group's feeders at `vm_pu`, `va_rad` and `internal`. Checks its predictions."""

    vm_pu: np.ndarray
    va_rad: np.ndarray
    internal: np.ndarray

    def __init__(self, network: Network, accounts: ParticipantIndex, feeders: int) -> None:
        self.linearisation = network.linearisation(feeders)
        self._network = network
        self._accounts = accounts
        self._is_linearised = False
        self._samples_voltages = needs_sampling(network.limits)
        # What the voltages should be once all trades so far show in the state. NaN when no such check is pending.
        self._expected_vm_pu = np.full((feeders, network.nodes), np.nan)

    def update(self, seen: Observation) -> None:
        """Linearise anew if a state has arrived."""
        if self._is_linearised and not seen.new_state.any():
            return
        state = seen.state
        nodes = self._network.nodes
        self.vm_pu = state.vm_pu.copy()
        self.va_rad = state.va_rad.copy()
        self.internal = state.internal.copy()
        if not seen.has_state.all():  # such a feeder does not trade, but must be linearised with the others
            nominal_pu = self._network.nominal_voltage_pu
            self.vm_pu[~seen.has_state] = np.abs(nominal_pu[:nodes])
            self.va_rad[~seen.has_state] = np.angle(nominal_pu[:nodes])
            self.internal[~seen.has_state] = np.real(nominal_pu[nodes:])
        self.linearisation.update(self.vm_pu, self.va_rad, self.internal)
        self._is_linearised = True
        if self._samples_voltages:
            limits = self._network.limits
            values = self.linearisation.limit_values
            self._is_left_out = ~sampled(limits, np.array([limits.high - values, values - limits.low]))

    def unseen_injection(self, seen: Observation, position: np.ndarray, is_physical: np.ndarray) -> np.ndarray:
        """What has been dispatched and does not show in the feeder's state yet, (feeder, injection)."""
        unseen = np.zeros(seen.state.traded.shape)
        _add_unseen(position, is_physical, self._accounts.injection, seen.state.traded, unseen)
        return unseen

    def forecast(self, injection: np.ndarray) -> Forecast:
        """The network once `injection` (feeder, injection) has been added to its state."""
        limits = self._network.limits
        vm_change_pu, change = self.linearisation.predict(injection)
        headroom = np.empty((2, *change.shape))
        _find_headroom(limits.low, limits.high, self.linearisation.limit_values, change, headroom)
        if self._samples_voltages:
            headroom[self._is_left_out] = np.inf
        return Forecast(vm_change_pu, headroom)

    def expect(self, vm_pu: np.ndarray, feeders: np.ndarray) -> None:
        """Note the voltages (feeder, node) that all trades so far should bring about, on the marked `feeders`."""
        np.copyto(self._expected_vm_pu, vm_pu, where=feeders[:, None])

    def prediction_error(self, seen: Observation, unseen_injection: np.ndarray) -> np.ndarray:
        """By feeder, the largest gap between its voltages and those that were expected, in pu.

        It is NaN unless this state is the first to show all trades so far.
        """
        error_pu = np.empty(len(unseen_injection))
        _check_voltages(seen.new_state, unseen_injection, seen.state.vm_pu, self._expected_vm_pu, error_pu)
        return error_pu


@kernel
def _add_unseen(position: Floats2, is_physical: Bools2, injection: Ints, shown: Floats2, unseen: Floats2) -> None:
    feeders, accounts = position.shape
    for feeder in range(feeders):
        for account in range(accounts):
            if is_physical[feeder, account]:
                unseen[feeder, injection[account]] += position[feeder, account]
        for place in range(shown.shape[1]):
            unseen[feeder, place] -= shown[feeder, place]


@kernel
def _find_headroom(low: Floats, high: Floats, values: Floats2, change: Floats2, headroom: Floats3) -> None:
    feeders, limits = values.shape
    for feeder in range(feeders):
        for limit in range(limits):
            up = high[limit] - values[feeder, limit] - change[feeder, limit]
            down = values[feeder, limit] + change[feeder, limit] - low[limit]
            headroom[0, feeder, limit] = 0.0 if abs(up) < _AT_LIMIT else up
            headroom[1, feeder, limit] = 0.0 if abs(down) < _AT_LIMIT else down


@kernel
def _check_voltages(is_new: Bools, unseen: Floats2, vm_pu: Floats2, expected_pu: Floats2, error_pu: Floats) -> None:
    """Fill in `error_pu`, and strike out the expectations that have been checked."""
    feeders, nodes = vm_pu.shape
    for feeder in range(feeders):
        error_pu[feeder] = np.nan
        if not is_new[feeder] or np.isnan(expected_pu[feeder, 0]):
            continue
        most_unseen = 0.0
        for place in range(unseen.shape[1]):
            most_unseen = max(most_unseen, abs(unseen[feeder, place]))
        if most_unseen < NEGLIGIBLE_MW:
            error_pu[feeder] = 0.0
            for node in range(nodes):
                error_pu[feeder] = max(error_pu[feeder], abs(vm_pu[feeder, node] - expected_pu[feeder, node]))
                expected_pu[feeder, node] = np.nan
