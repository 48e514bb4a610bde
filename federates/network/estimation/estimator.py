"""Reads the meters of a group of feeders, and keeps the operator's estimate of each one's state."""

import functools
from collections.abc import Sequence

import numpy as np

from ...draws import normal, stream_keys
from ...messages import FeederState
from ..interface import Network
from .least_squares import LeastSquares
from .settings import EstimationSettings

_KEPT_TOPOLOGIES = 64
# In pu, MW or Mvar. Exact meters may repeat each other, which constraints must not, so they only weigh very much.
_FINEST_METER = 1e-7


class Estimator:
    """Keeps the estimated `state`, which a market sees in place of the true one.

    Each feeder is fitted on its own, so that no digit depends on its neighbours.
    """

    def __init__(self, network: Network, feeders: Sequence[str], settings: EstimationSettings, switches: int) -> None:
        """`switches` is the length of the list of lines in a feeder's state."""
        self._network = network
        self._settings = settings
        self._solver_for = functools.lru_cache(_KEPT_TOPOLOGIES)(self._build_solver)
        self._noise_keys = np.zeros((len(feeders), len(settings.meters.names)), np.uint64)
        for reading, name in enumerate(settings.meters.names):
            self._noise_keys[:, reading] = stream_keys(settings.seed, f"meter of {name}", feeders)
        self._error_pu = np.full(len(feeders), np.nan)
        _, self._bus_of_node = network.bus_nodes_under(np.arange(network.nodes))

        self.state = FeederState.zeros(len(feeders), bus=network.nodes, line=switches, internal=network.internal_states)
        nominal_pu, nominal_internal = np.split(network.nominal_voltage_pu, [network.nodes])
        self.state.va_rad[:] = np.angle(nominal_pu)
        self.state.vm_pu[:] = np.abs(nominal_pu)
        self.state.internal[:] = np.real(nominal_internal)
        self._nominal_states = self._states(self.state, feeder=0)

    def update(self, true_state: FeederState, changed: np.ndarray, now: int) -> np.ndarray:
        """Read the meters of the `changed` feeders, and fit their states.

        Returns each feeder's largest error in a voltage magnitude, in pu. It is NaN before the feeder's first state.
        """
        for feeder in changed.nonzero()[0].tolist():
            self._fit(true_state, feeder, now)
        self._error_pu[changed] = np.abs(self.state.vm_pu[changed] - true_state.vm_pu[changed]).max(axis=1)
        return self._error_pu.copy()

    def measure(self, true_state: FeederState, feeder: int, now: int) -> tuple[np.ndarray, np.ndarray]:
        """The noisy readings followed by the pseudo-measurements, and the standard deviations that weight them."""
        meter_deviation = self._settings.meters.deviation
        exact, _ = self.solver(true_state, feeder).model.evaluate(self._states(true_state, feeder))
        noise = normal(self._noise_keys[feeder], now - self._settings.warm_up)
        readings = exact[: len(meter_deviation)] + meter_deviation * noise
        assumed, assumed_deviation = self._settings.pseudo.at(now, true_state.traded[feeder])
        deviation = np.concatenate([np.maximum(meter_deviation, _FINEST_METER), assumed_deviation])
        return np.concatenate([readings, assumed]), deviation

    def solver(self, state: FeederState, feeder: int) -> LeastSquares:
        """The solver for a feeder's present topology, which the operator knows."""
        return self._solver_for(state.toggled[feeder].tobytes())

    def _fit(self, true_state: FeederState, feeder: int, now: int) -> None:
        """A fit that fails from the last estimate is tried again from the nominal state.

        If that fails too, the last estimate stands with its own `traded` and `toggled`, so that the market treats it
        like any old state.
        """
        state = self.state
        solver = self.solver(true_state, feeder)
        measured, deviation = self.measure(true_state, feeder, now)
        # The operator knows the voltages at the sources, also that of a generator at its reactive limit.
        is_known = ~np.isin(np.arange(len(self._nominal_states)), solver.model.free_states)
        true_states = self._states(true_state, feeder)
        internal = solver.model.assume(self._settings.pseudo.expected(now, true_state.traded[feeder]))
        fitted = solver.solve(measured, deviation, start=np.where(is_known, true_states, self._states(state, feeder)))
        if fitted is None:
            fitted = solver.solve(measured, deviation, start=np.where(is_known, true_states, self._nominal_states))
        if fitted is None:
            return
        state.va_rad[feeder], state.vm_pu[feeder] = fitted.reshape(2, -1)[:, self._bus_of_node]
        state.internal[feeder] = internal
        state.traded[feeder] = true_state.traded[feeder]
        state.toggled[feeder] = true_state.toggled[feeder]

    def _build_solver(self, toggled: bytes) -> LeastSquares:
        network = self._network.toggled(np.frombuffer(toggled))
        return LeastSquares(network.measurement_model(self._settings.meters.sites, self._settings.pseudo.injections))

    def _states(self, state: FeederState, feeder: int) -> np.ndarray:
        """The angles at one feeder's buses, followed by the magnitudes."""
        buses = self._network.bus_nodes
        return np.concatenate([state.va_rad[feeder, buses], state.vm_pu[feeder, buses]])
