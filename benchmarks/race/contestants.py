"""A player in a race, and those of our own."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import gymnasium as gym
import numpy as np

from assortment_gym.agents import Predictor, make_agent
from assortment_gym.agents.rl.extra import one_thread
from assortment_gym.benchmarks.race.ledger import Ledger
from assortment_gym.benchmarks.race.worth import best_of
from assortment_gym.envs import AssortInvEnv
from assortment_gym.envs.briefing import briefing_of

MakeEnv = Callable[[], AssortInvEnv]


@dataclass(frozen=True)
class Contestant(ABC):
    """A player that can be sent to another process or machine."""

    label: str
    identity: str
    """All that decides its play, so that its stored runs are told from any other's."""

    def rehearse(self, make_env: MakeEnv) -> None:  # noqa: B027
        """Raise now if it cannot play here."""

    def still_plays(self, books: Mapping[str, Any], make_env: MakeEnv, seed: int) -> bool:
        """Whether a stored run is still its own, where its identity cannot settle that."""
        return True

    @abstractmethod
    def play(self, env: AssortInvEnv, seed: int) -> dict[str, Any]:
        """One run's books, with its protocol."""


@dataclass(frozen=True)
class Named(Contestant):
    """One of our agents."""

    name: str
    options: Mapping[str, Any] = field(default_factory=dict)

    def rehearse(self, make_env: MakeEnv) -> None:
        env = make_env()
        _play(make_agent(self.name, env, 0, **self.options), env, cycles=2)

    def play(self, env: AssortInvEnv, seed: int) -> dict[str, Any]:
        if self.identity not in _REHEARSED:  # loading compiled code is no part of a decision's time
            self.rehearse(lambda: env)
            _REHEARSED.add(self.identity)
        books = books_of(make_agent(self.name, env, seed, **self.options), env, seed)
        if self.name == "clairvoyant":
            best = {"is_optimal": False} if self.options else best_of(env)
            return books | protocol("clairvoyant") | best
        return books | protocol("online")


_REHEARSED: set[str] = set()


@dataclass(frozen=True)
class Learner(Contestant):
    """An RL algorithm that starts from nothing and pays for its exploration."""

    name: str
    options: Mapping[str, Any]

    def rehearse(self, make_env: MakeEnv) -> None:
        self._learn(make_env(), 0, cycles=0)

    def play(self, env: AssortInvEnv, seed: int) -> dict[str, Any]:
        ledger = Ledger(env, seed)
        self._learn(ledger, seed, env.briefing.horizon)
        return ledger.close_books() | protocol("online")

    def _learn(self, env: gym.Env[Any, Any], seed: int, cycles: int) -> None:
        from assortment_gym.agents.rl.learners import blaming, learn, online_learner
        from assortment_gym.agents.rl.recipes import recipe_for

        recipe = recipe_for(self.name, briefing_of(env).logistics)
        with blaming(self.name, self.options), one_thread():
            model = online_learner(recipe, env, seed, self.options)
            if cycles:
                learn(model, cycles)


def protocol(name: str, memorised: bool = False) -> dict[str, Any]:
    """What a run's books say of how its agent came to know what it knows."""
    return {"protocol": name, "memorised": memorised}


def books_of(agent: Predictor, env: AssortInvEnv, seed: int) -> dict[str, Any]:
    """The books of an agent's run."""
    ledger = Ledger(env, seed)
    _play(agent, ledger, env.briefing.horizon)
    return ledger.close_books()


def _play(agent: Predictor, env: gym.Env[Any, Any], cycles: int) -> None:
    seen, _ = env.reset(seed=0)
    state, starts = None, (np.array([False]), np.array([True]))
    for cycle in range(cycles):
        action, state = agent.predict(
            seen, state=state, episode_start=starts[cycle == 0], deterministic=True
        )
        seen = env.step(action)[0]
