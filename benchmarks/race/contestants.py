"""The kinds of player in a race, and how each plays its episode."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from inspect import Parameter, signature
from pathlib import Path
from typing import Any, SupportsFloat

import cloudpickle
import gymnasium as gym
import numpy as np

from assortment_gym.agents import Predictor, make_agent
from assortment_gym.benchmarks.race.ledger import Ledger
from assortment_gym.envs import AssortInvEnv
from assortment_gym.envs.seeds import training_seed
from assortment_gym.planning.appraiser import appraiser_of

MakeEnv = Callable[[], AssortInvEnv]


class AgentError(RuntimeError):
    """A user's own agent failed."""


@dataclass(frozen=True)
class Contestant(ABC):
    """A player that can be sent to another process or machine."""

    label: str
    identity: str
    """All that decides its play, so that its stored runs are told from any other's."""

    def rehearse(self, make_env: MakeEnv) -> None:  # noqa: B027
        """Raise now if it cannot play here."""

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
        books = _books(make_agent(self.name, env, seed, **self.options), env, seed)
        if self.name == "clairvoyant":
            proven = not self.options and appraiser_of(env.instance).best.is_optimal
            return books | _protocol("clairvoyant") | {"is_optimal": proven}
        return books | _protocol("online")


_REHEARSED: set[str] = set()


@dataclass(frozen=True)
class Learner(Contestant):
    """An RL algorithm that starts from nothing and pays for its exploration."""

    name: str
    options: Mapping[str, Any]

    def rehearse(self, make_env: MakeEnv) -> None:
        from assortment_gym.agents.rl.learners import online_learner

        online_learner(self.name, make_env(), 0, **self.options)

    def play(self, env: AssortInvEnv, seed: int) -> dict[str, Any]:
        from assortment_gym.agents.rl.learners import learn, one_thread, online_learner

        ledger = Ledger(env, seed)
        with one_thread():
            learn(online_learner(self.name, ledger, seed, **self.options), env.briefing.horizon)
        return ledger.close_books() | _protocol("online")


@dataclass(frozen=True)
class Pretrained(Contestant):
    """A model file, carried whole so that workers need no shared disk."""

    path: Path
    content: bytes = field(repr=False)

    def rehearse(self, make_env: MakeEnv) -> None:
        self._agent(make_env())

    def play(self, env: AssortInvEnv, seed: int) -> dict[str, Any]:
        agent = self._agent(env)
        books, trained_on = _books(agent, env, seed), agent.training
        # A draw is recorded as its law, so only a fixed instance can be equal.
        memorised = (
            isinstance(trained_on["prices"], list)
            and trained_on["attractions"] == env.instance.attractions.tolist()
        )
        return books | _protocol("pretrained", memorised)

    def _agent(self, env: AssortInvEnv) -> Any:
        from assortment_gym.agents.rl.model_file import TrainedAgent

        return TrainedAgent(self.path, env.briefing, self.content)


@dataclass(frozen=True)
class UsersOwn(Contestant):
    """A user's `factory(env, seed)`, pickled so that each run gets it afresh."""

    factory: bytes = field(repr=False)

    def play(self, env: AssortInvEnv, seed: int) -> dict[str, Any]:
        practice = _Practice(env)
        practice.reset(seed=seed)
        practice.action_space.seed(seed)
        try:
            agent = _call(cloudpickle.loads(self.factory), practice, seed)
            books = _books(agent, env, seed)
        except Exception as error:
            raise AgentError(
                f"agent {self.label!r} failed on seed {seed}: {type(error).__name__}: {error}"
            ) from error
        if practice.was_used:
            return books | _protocol("pretrained", memorised=not env.simulation.scenario.is_drawn)
        return books | _protocol("online")


class _Practice(gym.Wrapper[Any, Any, Any, Any]):
    """The env as a factory gets it: it shows only training draws, and notes any training."""

    was_used = False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        return self.env.reset(seed=None if seed is None else training_seed(seed), options=options)

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        self.was_used = True
        return self.env.step(action)


def _call(factory: Callable[..., Predictor], env: gym.Env[Any, Any], seed: int) -> Predictor:
    parameters = signature(factory).parameters.values()
    takes_seed = any(p.name == "seed" or p.kind == Parameter.VAR_KEYWORD for p in parameters)
    return factory(env, seed=seed) if takes_seed else factory(env)


def _protocol(name: str, memorised: bool = False) -> dict[str, Any]:
    return {"protocol": name, "memorised": memorised}


def _books(agent: Predictor, env: AssortInvEnv, seed: int) -> dict[str, Any]:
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
