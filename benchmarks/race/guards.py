"""The envs that users' code is handed. They guard against accidents, not against cheats."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, NoReturn, TypeVar

import gymnasium as gym
from numpy.typing import ArrayLike

from assortment_gym.benchmarks.race.labels import Use
from assortment_gym.benchmarks.race.recorder import Recorder
from assortment_gym.envs import AssortInvEnv
from assortment_gym.envs.seeds import training_seed, users_seed
from assortment_gym.envs.simulation import known_options
from assortment_gym.model import checks
from assortment_gym.model.instance import Instance

_Env = TypeVar("_Env", bound=AssortInvEnv)


class PracticeEnv(AssortInvEnv):
    """An env of the same scenario that plays only training draws, and notes how it is used."""

    is_left_behind: bool
    """Whether the scored episode goes on without it, so that a view of it has grown stale."""

    def __init__(self, template: AssortInvEnv, seed: int, use: Use) -> None:
        super().__init__(template.config)
        self._use = use
        self.reset(seed=seed)
        self.action_space.seed(seed)

    @property
    def instance(self) -> Instance:
        watched = _WatchedInstance(**super().instance.to_dict())
        vars(watched)["use"] = self._use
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
    @property
    def products(self) -> int:
        return len(self.prices)

    def __getattribute__(self, name: str) -> Any:
        if name == "attractions" and "use" in vars(self):
            self.use.has_looked = True
        return super().__getattribute__(name)


class _EpisodeOver(BaseException):
    """Ends a learner's loop. Like Ctrl-C, it passes through the learner's `except Exception`."""


_RECORDERS: dict[int, Recorder] = {}
"""The running episodes. An env holds only its ticket, so no attribute of it leads to the truth."""
_TICKETS = itertools.count()


class ScoredEnv(gym.Env[Any, Any]):
    """The scored episode, showing no more than any agent sees and is told."""

    def __init__(self, ticket: int, seed: int, use: Use) -> None:
        self._ticket, self._seed, self._use = ticket, seed, use
        self._copies = 0
        practice = PracticeEnv(self._recorder.scored, seed, use)
        self.briefing = practice.briefing
        self.observation_space = practice.observation_space
        self.action_space = practice.action_space
        super().reset(seed=seed)

    @property
    def _recorder(self) -> Recorder:
        if self._ticket not in _RECORDERS:
            raise RuntimeError("this env's run is over; each call of learn gets an env of its own")
        return _RECORDERS[self._ticket]

    @property
    def instance(self) -> NoReturn:
        """Never shown."""
        raise AttributeError(
            "the scored env hides its instance, which an online learner must learn"
        )

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        if cycles := self._cycles_played():
            raise RuntimeError(
                f"reset() after {cycles:,} of {self.briefing.horizon:,} cycles: an online run is "
                "one episode, and starting it again would show the same customers twice. Keep "
                "evaluation and env checks off this env, or race a trained model as Pretrained"
            )
        if any(each is not None for each in known_options(options, "instance", "inventory")):
            raise RuntimeError("the scored env cannot be reset to another instance or inventory")
        super().reset(seed=seed)
        return self._recorder.reset()

    def step(self, action: Any) -> Any:
        self._cycles_played()
        return self._recorder.step(action)

    def _cycles_played(self) -> int:
        if self._recorder.cycles == self.briefing.horizon:
            raise _EpisodeOver
        return self._recorder.cycles

    def fork(self, seed: int, attractions: ArrayLike | None = None) -> AssortInvEnv:
        """The present as any agent sees it, with believed attractions and a future from `seed`."""
        if attractions is None:
            raise ValueError(
                "the scored env hides its attractions, so a fork needs your own estimate of them; "
                "write env.unwrapped.fork(seed, attractions=belief)"
            )
        config, briefing = self._recorder.scored.config, self.briefing
        believed = checks.per_product("attractions", attractions, briefing.limits.products)
        scenario = config.scenario
        if "attractions" not in scenario.laws:  # so the scenario itself holds the truth
            bound = max(briefing.max_attraction, believed.max())
            scenario = scenario.overridden({"attractions": believed, "max_attraction": bound})
        blank = AssortInvEnv(replace(config, scenario=scenario, split="train"))
        return self._with_present(blank, checks.seed("seed", seed)).fork(seed, believed)

    def __deepcopy__(self, _: Any) -> PracticeEnv:
        """The same prices, stock and history, with a training draw's tastes and customers."""
        self._copies += 1
        seed = self._seed + self._copies
        return self._with_present(PracticeEnv(self._recorder.scored, seed, self._use), seed)

    def _with_present(self, env: _Env, seed: int) -> _Env:
        scored = self._recorder.scored
        env.reset(seed=seed)
        drawn, money = env.simulation.instance(0), scored.instance
        instance = replace(drawn, prices=money.prices, costs=money.costs, salvage=money.salvage)
        env.reset(seed=seed, options={"instance": instance})
        env.simulation.shelves.take_history(scored.simulation.shelves)
        return env

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "the scored env cannot be pickled; an online learner steps it in its own process"
        )


@contextmanager
def guarded(recorder: Recorder, use: Use) -> Iterator[ScoredEnv]:
    """The recorder's episode for users' code, which is stopped if it plays past the end."""
    ticket = next(_TICKETS)
    _RECORDERS[ticket] = recorder
    try:
        with suppress(_EpisodeOver):
            yield ScoredEnv(ticket, users_seed(recorder.seed), use)
    finally:
        del _RECORDERS[ticket]
