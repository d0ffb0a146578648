"""The envs that a race gives to users' code, which keep the scored instance out of its sight.

A factory gets a `PracticeEnv`, which never plays a scored episode. The functions in `Online(learn)`
and `Pretrained(policy, wrap=wrap)` get a `ScoredEnv`, which plays the scored episode and shows only
what any agent may know. Both envs prevent accidental leaks, and neither stops deliberate cheating.
See "Protocols" in docs/reference/races.md.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, NoReturn

import gymnasium as gym
from numpy.typing import ArrayLike

from assortment_gym.benchmarks.race.protocols import WATCHED_FIELDS, PracticeUse
from assortment_gym.benchmarks.race.recorder import Recorder
from assortment_gym.envs import AssortInvEnv
from assortment_gym.envs.config import EnvConfig
from assortment_gym.envs.seeds import seed_for_user_code, training_seed
from assortment_gym.envs.simulation import known_options
from assortment_gym.model import checks
from assortment_gym.model.instance import Instance
from assortment_gym.scenarios.scenario import GeneratedScenario, Scenario


class PracticeEnv(AssortInvEnv):
    """An env of the race's scenario that maps every seed to a training seed, which is never scored.

    It notes in `use` how often it is stepped and what is read of its instance. These decide
    whether the agent counts as pretrained, and whether the user is warned.
    """

    is_left_behind: bool
    """Whether the factory that was given this env has returned, and the env has not been reset
    since. The agent then plays the scored episode in another env. If it kept an `RLView` of this
    env, that wrapper would work from stale state, so it raises an error while this flag is set."""

    def __init__(self, config: EnvConfig, seed: int, use: PracticeUse) -> None:
        super().__init__(config)
        self._use = use
        self.reset(seed=seed)
        self.action_space.seed(seed)

    @property
    def instance(self) -> Instance:
        """The instance of the coming cycle. Reading any of its `WATCHED_FIELDS` is noted."""
        watched = _WatchedInstance(**super().instance.to_dict())
        vars(watched)["use"] = self._use  # an instance is frozen, so plain assignment would raise
        return watched

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        self.is_left_behind = False
        return super().reset(seed=None if seed is None else training_seed(seed), options=options)

    def step(self, action: Any) -> Any:
        self._use.steps += 1
        return super().step(action)


class _WatchedInstance(Instance):
    """An instance that adds each of the `WATCHED_FIELDS` that is read to `use.fields_read`.

    The attribute `use` is attached after construction, so the constructor's reads do not count. Nor
    does reading a `choice_model` of None, since the logit is what agents assume anyway.
    """

    @property
    def products(self) -> int:
        """The number of products, found without a reading that would be noted."""
        return len(vars(self)["prices"])

    def __getattribute__(self, name: str) -> Any:
        value = super().__getattribute__(name)
        if name in WATCHED_FIELDS and value is not None and "use" in vars(self):
            self.use.fields_read.add(name)
        return value


class _EpisodeOver(BaseException):
    """Ends a learner's loop. Like Ctrl-C, it passes through the learner's `except Exception`."""


_RECORDERS: dict[int, Recorder] = {}
"""The recorders of the running episodes, by run id. A `ScoredEnv` holds only the id, so that no
chain of attributes leads from it to the scored instance."""
_RUN_IDS = itertools.count()


@contextmanager
def guarded_env(recorder: Recorder, use: PracticeUse) -> Iterator[ScoredEnv]:
    """Give the recorder's episode as a `ScoredEnv`, which works until the `with` block ends.

    If the code in the block steps or resets the env after the horizon, the block ends there without
    an error. `use` is shared by all the practice envs that are copied from the scored one.
    """
    run_id = next(_RUN_IDS)
    _RECORDERS[run_id] = recorder
    try:
        with suppress(_EpisodeOver):
            yield ScoredEnv(run_id, seed_for_user_code(recorder.seed), use)
    finally:
        del _RECORDERS[run_id]


class ScoredEnv(gym.Env[Any, Any]):
    """The scored episode of a race. It shows the observations and the briefing, and no more."""

    def __init__(self, run_id: int, seed: int, use: PracticeUse) -> None:
        self._run_id, self._seed, self._use = run_id, seed, use
        self._copies_made = 0
        practice = PracticeEnv(self._recorder.scored.config, seed, use)
        self.briefing = practice.briefing
        self.observation_space = practice.observation_space
        self.action_space = practice.action_space
        super().reset(seed=seed)

    @property
    def _recorder(self) -> Recorder:
        if self._run_id not in _RECORDERS:
            raise RuntimeError(
                "this env's run is over, so it cannot be used again; use the env that each call of "
                "learn is given"
            )
        return _RECORDERS[self._run_id]

    @property
    def instance(self) -> NoReturn:
        """Raises `AttributeError`, since the scored instance is what an agent has to learn."""
        raise AttributeError(
            "the scored env hides its instance, because an Online learner has to learn the "
            "attractions from its observations"
        )

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start the scored episode, whatever the seed. This is allowed until the first step."""
        self._stop_if_over()
        cycles = self._recorder.cycles
        if cycles:
            raise RuntimeError(
                f"reset() after {cycles:,} of {self.briefing.horizon:,} cycles is not allowed: an "
                "online run is one episode, and restarting it would show the same customers twice. "
                "Run evaluations and env checks on another env, or give a trained model as "
                "Pretrained(model)"
            )
        instance, inventory = known_options(options, "instance", "inventory")
        if instance is not None or inventory is not None:
            raise RuntimeError("the scored env cannot be reset to another instance or inventory")
        super().reset(seed=seed)
        return self._recorder.reset()

    def step(self, action: Any) -> Any:
        """Play one scored cycle."""
        self._stop_if_over()
        return self._recorder.step(action)

    def _stop_if_over(self) -> None:
        if self._recorder.cycles == self.briefing.horizon:
            raise _EpisodeOver

    def fork(self, seed: int, attractions: ArrayLike | None = None) -> AssortInvEnv:
        """Make an env for tree search, with this one's present state and none of its secrets.

        Args:
            seed: Decides the fork's future: its customers, the drift of its attractions, and the
                new products that replace old ones.
            attractions: The agent's estimate, one for each product. The fork's customers choose by
                these attractions and the multinomial logit, whatever the scored ones follow.

        Returns:
            An env with the same prices, stock and observed history as this one.

        Raises:
            ValueError: If `attractions` is left out.
        """
        if attractions is None:
            raise ValueError(
                "the scored env hides its attractions, so a fork needs your own estimate of them; "
                "write env.unwrapped.fork(seed, attractions=belief)"
            )
        config, briefing = self._recorder.scored.config, self.briefing
        belief = checks.per_product("attractions", attractions, briefing.limits.products)
        scenario = _with_logit_customers(config.scenario)
        if "attractions" not in scenario.laws:  # not drawn, so a copy would leak the true ones
            bound = max(briefing.max_attraction, belief.max())
            scenario = scenario.overridden({"attractions": belief, "max_attraction": bound})
        env = AssortInvEnv(replace(config, scenario=scenario, split="train"))
        self._copy_visible_state(env, checks.seed("seed", seed))
        return env.fork(seed, belief)

    def __deepcopy__(self, memo: Any) -> PracticeEnv:
        """Make a practice env with the same prices, stock and observed history as this one.

        Its attractions and customers come from a training seed, a different one for each copy.
        """
        self._copies_made += 1
        seed = self._seed + self._copies_made
        env = PracticeEnv(self._recorder.scored.config, seed, self._use)
        self._copy_visible_state(env, seed)
        return env

    def _copy_visible_state(self, env: AssortInvEnv, seed: int) -> None:
        """Reset `env` with the seed, and copy the scored prices, stock and observed history."""
        scored = self._recorder.scored
        env.reset(seed=seed)
        drawn, real = env.simulation.instance(0), scored.instance
        instance = replace(drawn, prices=real.prices, costs=real.costs, salvage=real.salvage)
        env.reset(seed=seed, options={"instance": instance})
        env.simulation.shelves.copy_history_from(scored.simulation.shelves)

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "the scored env cannot be pickled; step it in the process that calls learn, for "
            "example with DummyVecEnv instead of SubprocVecEnv"
        )


def _with_logit_customers(scenario: Scenario) -> Scenario:
    """The scenario without its choice model, and without anything that tells of that model."""
    if scenario.bounding_instance.choice_model is None:
        return scenario
    scenario = replace(scenario.overridden({"choice_model": None}), description="A fork")
    if isinstance(scenario, GeneratedScenario):  # the user's function holds the model
        template = scenario.bounding_instance
        return replace(scenario, generate=lambda rng: template)
    return scenario
