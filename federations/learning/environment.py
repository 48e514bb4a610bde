"""The Gymnasium environment. docs/learning.md describes its actions, observations and rewards."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec

from ...federates.errors import InputError
from ...federates.keys.problems import did_you_mean, listed
from ...federates.packing import pack
from ...federates.timebase import SECOND
from ..checks.loading import load_settings
from ..plan.names import slug
from ..scenario.schema import Settings
from .host_process import HostProcess
from .kept_results import KeptResults
from .layout import Layout
from .messages import Act, Begin, Observed, Recorded
from .planning import EpisodePlan, plan_episode
from .task import Task

_OPTIONS = ("overrides", "out", "overwrite")
_SEEDS = 2**31
_SIGN_IN_REWARD = {"energy_payment": 1, "market_payment": 1, "own_cost": -1, "stored_energy_value": -1}


@dataclass
class _Episode:
    """The episode in progress. `now` is on the federates' clock, and `totals` are those that were reported then."""

    plan: EpisodePlan
    layout: Layout
    now: int
    totals: dict[str, np.ndarray]
    results: KeptResults | None


class FederationEnv(gymnasium.Env[np.ndarray, np.ndarray]):
    """One episode is one run of a scenario. It starts no process before its first `reset`.

    Attributes:
        action_names: What each number of an action sets, such as `main-1/battery/power`.
        observation_names: What each number of an observation is.
        observation_units: Their units.
        resource_names: The controlled resources, in the order of the arrays in `info`.
        reward_unit: `$`.
        period_s: The simulated time from one action to the next.
    """

    metadata = {"render_modes": []}
    reward_unit = "$"

    def __init__(self, settings: Settings, task: Task) -> None:
        self._settings = settings
        self._task = task
        self._plan = plan_episode(settings, task)  # the latest that had no overrides of its own
        self._layout = Layout(self._plan)
        self._host: HostProcess | None = None
        self._episode: _Episode | None = None

        quantities = self._layout.observations.values()
        self.action_names = tuple(self._layout.actions)
        self.observation_names = tuple(self._layout.observations)
        self.observation_units = tuple(quantity.unit for quantity in quantities)
        self.resource_names = tuple(resource.label for resource in self._plan.resources)
        self.period_s = self._plan.period / SECOND
        self._lowest = np.array([quantity.low for quantity in quantities], np.float32)
        self._highest = np.array([quantity.high for quantity in quantities], np.float32)
        self.observation_space = gymnasium.spaces.Box(self._lowest, self._highest)
        self.action_space = gymnasium.spaces.Box(-1.0, 1.0, shape=(len(self.action_names),))
        self.spec = EnvSpec(
            f"gridtempo/{slug(settings.name)}-v0",
            entry_point=f"{__name__}:{FederationEnv.__name__}",
            kwargs={"settings": settings, "task": task},
        )

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Abandon any episode, and run a new one up to time zero. `seed` is the scenario's; without it one is drawn.

        `options` may hold `overrides` for this episode alone, and `out` and `overwrite` to keep its results folder.
        """
        options = _checked_options(options or {})
        super().reset(seed=seed)
        self._end_episode(KeyboardInterrupt("the environment was reset"))
        if seed is None:
            seed = int(self.np_random.integers(_SEEDS))
        plan, layout = self._plan_for(seed, options.get("overrides"))
        self._episode = _Episode(plan=plan, layout=layout, now=plan.specs[0].warm_up, totals={}, results=None)
        try:
            if options.get("out") is not None:
                self._episode.results = KeptResults(plan, Path(options["out"]), options.get("overwrite", False))
            if self._host is None or not self._host.is_usable:
                self._host = HostProcess()
            self._host.begin(_beginning(plan, keeps_results=self._episode.results is not None))
            observed = self._next_observation(self._episode)
        except BaseException as error:
            self._end_episode(error)
            raise
        self._episode.totals = layout.totals(observed.reports)
        return self._observation(self._episode, observed), {"time_s": 0.0, "seed": plan.settings.seed}

    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        """Hold the action for one period. Raises RunError if the federation fails, after which `reset` still works."""
        episode = self._episode
        if episode is None or self._host is None or not self._host.is_ours:
            raise gymnasium.error.ResetNeeded("no episode is in progress; call reset first")
        actions = episode.layout.by_population(self._checked_action(action))
        first_spec = episode.plan.specs[0]
        episode.now = min(episode.now + episode.plan.period, first_spec.end)
        info: dict[str, Any] = {"time_s": (episode.now - first_spec.warm_up) / SECOND}
        try:
            self._host.send(Act(actions))
            observed = self._next_observation(episode)
            if observed.is_last and episode.results is not None:
                info["metrics"] = episode.results.complete()
        except BaseException as error:
            self._end_episode(error)
            raise
        if observed.is_last:
            self._end_episode(cause=None)

        totals = episode.layout.totals(observed.reports)
        info |= {name: total - episode.totals[name] for name, total in totals.items()}
        info["rewards"] = np.sum([sign * info[name] for name, sign in _SIGN_IN_REWARD.items()], axis=0)
        episode.totals = totals
        return self._observation(episode, observed), float(info["rewards"].sum()), False, observed.is_last, info

    def close(self) -> None:
        """End the environment's processes. A later `reset` starts them again."""
        self._end_episode(KeyboardInterrupt("the environment was closed"))
        if self._host is not None:
            self._host.close()
            self._host = None

    def __getstate__(self) -> dict[str, Any]:
        """A copy shares no process with the original, and needs a `reset` of its own."""
        return vars(self) | {"_host": None, "_episode": None}

    def _plan_for(self, seed: int, overrides: Mapping[str, Any] | None) -> tuple[EpisodePlan, Layout]:
        """A seed changes the draws of devices, loads and weather, but no name. So it needs no new check."""
        if not overrides:
            if seed != self._plan.settings.seed:
                self._plan = plan_episode(self._settings.model_copy(update={"seed": seed}), self._task)
            return self._plan, self._layout
        plan = plan_episode(load_settings(self._settings, {"seed": seed, **overrides}), self._task)
        layout = Layout(plan)
        if tuple(layout.actions) != self.action_names or plan.period != self._plan.period:
            raise InputError("options: these overrides change the actions or their period; give them to make_env")
        return plan, layout

    def _next_observation(self, episode: _Episode) -> Observed:
        def on_recorded(recorded: Recorded) -> None:
            assert episode.results is not None
            episode.results.take(recorded)

        assert self._host is not None
        return self._host.next_observation(episode.plan.patience_s, on_recorded)

    def _observation(self, episode: _Episode, observed: Observed) -> np.ndarray:
        return episode.layout.observation(episode.plan, episode.now, observed.reports).clip(self._lowest, self._highest)

    def _checked_action(self, action: Any) -> np.ndarray:
        """The action in double precision, cut to the space's bounds."""
        try:
            values = np.asarray(action, float)
        except (TypeError, ValueError):
            raise InputError(f"action: {action!r} is not an array of numbers") from None
        if values.shape != self.action_space.shape:
            raise InputError(
                f"action: has the shape {values.shape}; give {self.action_space.shape}, "
                f"with a number for each of {listed(self.action_names)}"
            )
        if not np.isfinite(values).all():
            first = int(np.argmin(np.isfinite(values)))
            raise InputError(f"action: {self.action_names[first]} is {values[first]}; give a number from -1 to 1")
        return values.clip(-1.0, 1.0)

    def _end_episode(self, cause: BaseException | None) -> None:
        """End the episode's process. With a `cause`, its results folder says that it was cut short."""
        episode = self._episode
        self._episode = None
        if self._host is not None:
            self._host.abandon()
        if episode is not None and episode.results is not None and cause is not None:
            episode.results.cut_short(cause)


def _checked_options(options: dict[str, Any]) -> dict[str, Any]:
    for name in options:
        if name not in _OPTIONS:
            raise InputError(f"options: '{name}' is unknown; {did_you_mean(name, _OPTIONS)}")
    return options


def _beginning(plan: EpisodePlan, keeps_results: bool) -> Begin:
    specs = plan.specs if keeps_results else [replace(spec, tables=()) for spec in plan.specs]
    return Begin(packed_plan=bytes(pack([specs, plan.agents])), sends_results=keeps_results)
