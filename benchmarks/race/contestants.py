"""A player in a race, and those of our own."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import gymnasium as gym
import numpy as np

from assortment_gym.agents import Predictor, make_agent
from assortment_gym.agents.rl.extra import one_thread
from assortment_gym.benchmarks.race.labels import label
from assortment_gym.benchmarks.race.recorder import Record, Recorder, Scoring
from assortment_gym.envs import AssortInvEnv
from assortment_gym.envs.inspection import briefing_of

MakeEnv = Callable[[], AssortInvEnv]


@dataclass(frozen=True)
class Contestant(ABC):
    """A player that can be sent to another process or machine."""

    label: str
    identity: str
    """What tells its stored runs from any other's."""
    is_probed: ClassVar[bool] = False
    """Whether its play can change while its identity does not."""

    def rehearse(self, make_env: MakeEnv) -> None:  # noqa: B027
        """Raise now if it cannot play here."""

    def known_label(self, env: AssortInvEnv) -> Record:
        """Its label, if that is known without playing. It overrules a stored run's."""
        return {}

    @abstractmethod
    def play(self, env: AssortInvEnv, seed: int, scoring: Scoring) -> Record:
        """One run's record, with its label."""


@dataclass(frozen=True)
class Named(Contestant):
    """One of our agents."""

    name: str
    options: Mapping[str, Any] = field(default_factory=dict)

    def rehearse(self, make_env: MakeEnv) -> None:
        env = make_env()
        play_cycles(make_agent(self.name, env, 0, **self.options).predict, env, cycles=2)

    def play(self, env: AssortInvEnv, seed: int, scoring: Scoring) -> Record:
        if self.identity not in _REHEARSED:  # loading compiled code is no part of a decision's time
            self.rehearse(lambda: env)
            _REHEARSED.add(self.identity)
        recorder = Recorder(env, seed, scoring)
        agent = make_agent(self.name, env, seed, **self.options)
        return record_of(agent, recorder) | label("online")


_REHEARSED: set[str] = set()


@dataclass(frozen=True)
class ClairvoyantEntry(Named):
    """`clairvoyant`. Without options it plays the reference, and its record describes that."""

    def rehearse(self, make_env: MakeEnv) -> None:
        if self.options:
            super().rehearse(make_env)

    def play(self, env: AssortInvEnv, seed: int, scoring: Scoring) -> Record:
        recorder = Recorder(env, seed, scoring)
        agent = make_agent(self.name, env, seed, **{"reference": scoring.reference, **self.options})
        record = record_of(agent, recorder) | label("clairvoyant")
        mean = (record["expected"] or record["realised"])[-1] / recorder.cycles
        record |= {"is_optimal": False, "best_plan_profit": record["best_plan_profit"] or mean}
        if recorder.meter and not self.options:
            record |= recorder.meter.reference.describe()
        return record


@dataclass(frozen=True)
class Learner(Contestant):
    """An RL algorithm that starts from nothing and pays for its exploration."""

    name: str
    options: Mapping[str, Any]

    def rehearse(self, make_env: MakeEnv) -> None:
        self._learn(make_env(), 0, cycles=0)

    def play(self, env: AssortInvEnv, seed: int, scoring: Scoring) -> Record:
        recorder = Recorder(env, seed, scoring)
        self._learn(recorder, seed, env.briefing.horizon)
        return recorder.record() | label("online")

    def _learn(self, env: gym.Env[Any, Any], seed: int, cycles: int) -> None:
        from assortment_gym.agents.rl.learners import explaining_errors, learn, online_learner
        from assortment_gym.agents.rl.recipes import recipe_for

        recipe = recipe_for(self.name, briefing_of(env).logistics)
        with explaining_errors(self.name, self.options), one_thread():
            model = online_learner(recipe, env, seed, self.options)
            if cycles:
                learn(model, cycles)


def record_of(agent: Predictor, recorder: Recorder) -> Record:
    """The record of an agent's run."""
    play_cycles(agent.predict, recorder, recorder.scored.briefing.horizon)
    return recorder.record()


def play_cycles(predict: Callable[..., tuple[Any, Any]], env: Any, cycles: int) -> None:
    """Reset an env, and play it by an agent's `predict` as SB3's `evaluate_policy` would."""
    observation, _ = env.reset(seed=0)
    state, starts = None, (np.array([False]), np.array([True]))
    for cycle in range(cycles):
        action, state = predict(
            observation, state=state, episode_start=starts[cycle == 0], deterministic=True
        )
        observation = env.step(action)[0]
