"""The envs that users' code is handed. They guard against accidents, not against cheats."""

from __future__ import annotations

import inspect
import itertools
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import gymnasium as gym

from assortment_gym.benchmarks.race.recorder import Recorder
from assortment_gym.envs import AssortInvEnv
from assortment_gym.envs.seeds import training_seed
from assortment_gym.envs.simulation import known_options
from assortment_gym.model.instance import Instance


@dataclass
class Use:
    """What a user's code did with its practice env and all copies of it."""

    has_stepped: bool = False
    has_looked: bool = False
    """Whether it read the attractions."""

    def __deepcopy__(self, _: Any) -> Use:
        return self


class PracticeEnv(AssortInvEnv):
    """An env of the same scenario that plays only training draws, and notes how it is used."""

    def __init__(self, like: AssortInvEnv, seed: int, use: Use) -> None:
        super().__init__(like.simulation.scenario, **like.simulation.options)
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
        return super().reset(seed=None if seed is None else training_seed(seed), options=options)

    def step(self, action: Any) -> Any:
        self._use.has_stepped = self._use.has_stepped or not _is_being_checked()
        return super().step(action)


class _WatchedInstance(Instance):
    def __getattribute__(self, name: str) -> Any:
        if name == "attractions" and "use" in vars(self):
            self.use.has_looked = True
        return super().__getattribute__(name)


def _is_being_checked() -> bool:
    """Whether a library's `check_env` is the caller, whose few steps teach an agent nothing."""
    frame = inspect.currentframe()
    while frame and not frame.f_code.co_name.startswith("check_env"):
        frame = frame.f_back
    return frame is not None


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
        if known_options(options, "instance") != [None]:
            raise RuntimeError("the scored env cannot be reset to another instance")
        super().reset(seed=seed)
        return self._recorder.reset()

    def step(self, action: Any) -> Any:
        self._cycles_played()
        return self._recorder.step(action)

    def _cycles_played(self) -> int:
        if self._recorder.cycles == self.briefing.horizon:
            raise _EpisodeOver
        return self._recorder.cycles

    def __deepcopy__(self, _: Any) -> PracticeEnv:
        """The same prices, stock and history, with a training draw's tastes and customers."""
        scored = self._recorder.scored
        self._copies += 1
        seed = self._seed + self._copies
        copy, money = PracticeEnv(scored, seed, self._use), scored.instance
        drawn = copy.simulation.instance(0)
        instance = replace(drawn, prices=money.prices, costs=money.costs, salvage=money.salvage)
        copy.reset(seed=seed, options={"instance": instance})
        copy.simulation.shelves.take_history(scored.simulation.shelves)
        return copy

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "the scored env cannot be pickled; an online learner steps it in its own process"
        )


def run_online(
    learn: Callable[[gym.Env[Any, Any], int], object], recorder: Recorder, seed: int, use: Use
) -> None:
    """Let a learner play the recorder's episode to its end."""
    ticket = next(_TICKETS)
    _RECORDERS[ticket] = recorder
    try:
        with suppress(_EpisodeOver):
            learn(ScoredEnv(ticket, seed, use), seed)
    finally:
        del _RECORDERS[ticket]
    if recorder.cycles < (horizon := recorder.scored.briefing.horizon):
        raise RuntimeError(
            f"learn returned after {recorder.cycles:,} of {horizon:,} cycles; let it go on for at "
            "least the horizon, and it is stopped there"
        )
