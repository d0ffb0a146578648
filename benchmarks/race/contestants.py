"""`Contestant`, an agent as a race sees it, and the ways in which the built-in agents play.

Each kind of agent has a function that makes its `Contestant`, followed by the functions that check
and play it. The kinds that users bring are in `user_agents` and `wrapped_policy`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

from assortment_gym.agents import Predictor, make_agent
from assortment_gym.agents.rl.extra import PRETRAINED, one_thread
from assortment_gym.agents.rl.shipped import ShippedPolicies
from assortment_gym.benchmarks.race.protocols import (
    PracticeUse,
    detect_protocol,
    protocol_fields,
    training_envs_of_record,
)
from assortment_gym.benchmarks.race.recorder import Record, Recorder, Scoring
from assortment_gym.envs import AssortInvEnv
from assortment_gym.envs.config import EnvConfig
from assortment_gym.envs.inspection import briefing_of

CYCLES_OF_A_CHECK = 2
"""How long an agent plays to show that it can: one decision without data, and one with."""


def _check_nothing(config: EnvConfig) -> None:
    """The default `Contestant.check`, for an agent that is not tested before the race."""


def _warn_of_nothing(records: Sequence[Record]) -> None:
    """The default `Contestant.review`, which gives no warnings."""


@dataclass(frozen=True)
class Contestant:
    """An agent in a race: its names, and the functions that play it.

    It is pickled and sent to other processes or machines, so each function is a module-level one or
    a `partial` of one.
    """

    label: str
    """The agent's name in the results."""
    identity: str
    """The part of a stored run's key that says which agent played it. Its format must not change,
    or the runs in users' folders would no longer be found."""
    play: Callable[[AssortInvEnv, int, Scoring], Record] = field(repr=False)
    """`play(env, seed, scoring)` plays the seed's episode in the env, and returns its record."""
    check: Callable[[EnvConfig], None] = field(default=_check_nothing, repr=False)
    """Raises before the race starts, if the agent is found unable to play such an env."""
    known_protocol: Callable[[EnvConfig], Record] | None = field(default=None, repr=False)
    """Returns the record fields that say whether the agent is online, pretrained or memorised (see
    `protocols`). They replace those of a stored run. It is None for one of `AGENTS`, and for an
    agent whose protocol is found only by playing it."""
    needs_probe: bool = False
    """Whether its play can change while its identity does not, so that a `Probe` has to confirm its
    stored runs."""
    review: Callable[[Sequence[Record]], None] = field(default=_warn_of_nothing, repr=False)
    """Takes the records of the agent's finished runs, and warns of any mistake that they reveal. It
    is called in the user's own process, since a warning in a worker would be lost or repeated."""


def play_cycles(predict: Callable[..., tuple[Any, Any]], env: Any, cycles: int) -> None:
    """Reset an env and step it with the actions of `predict`, as SB3's `evaluate_policy` would."""
    observation, _ = env.reset(seed=0)  # a `Recorder` replaces this seed with the run's
    state = None
    episode_start, not_a_start = np.array([True]), np.array([False])
    for _ in range(cycles):
        action, state = predict(
            observation, state=state, episode_start=episode_start, deterministic=True
        )
        observation = env.step(action)[0]
        episode_start = not_a_start


def play_episode(agent: Predictor, recorder: Recorder) -> Record:
    """Let an agent play the recorder's whole episode, and return the record."""
    play_cycles(agent.predict, recorder, recorder.scored.briefing.horizon)
    return recorder.record()


_WARMED_UP: set[str] = set()
"""The identities of the agents whose Numba kernels this process has loaded."""


def warm_up(identity: str, check: Callable[[EnvConfig], None], config: EnvConfig) -> None:
    """Run an agent's check once in each process, so that loading Numba kernels is not timed."""
    if identity not in _WARMED_UP:
        check(config)
        _WARMED_UP.add(identity)


# The agents that `make_agent` knows by name.


def builtin_agent(label: str, identity: str, name: str, options: Mapping[str, Any]) -> Contestant:
    """The contestant for one of `AGENTS`, with options for `make_agent`."""
    check = partial(_check_builtin, name, options)
    if name == "clairvoyant":
        play = partial(_play_clairvoyant, options)
        # Without options it can play any env, and a check would solve an instance for nothing.
        return Contestant(label, identity, play, check if options else _check_nothing)
    return Contestant(label, identity, partial(_play_builtin, identity, name, options), check)


def _check_builtin(name: str, options: Mapping[str, Any], config: EnvConfig) -> None:
    env = AssortInvEnv(config)
    agent = make_agent(name, env, 0, **options)
    play_cycles(agent.predict, env, CYCLES_OF_A_CHECK)


def _play_builtin(
    identity: str,
    name: str,
    options: Mapping[str, Any],
    env: AssortInvEnv,
    seed: int,
    scoring: Scoring,
) -> Record:
    warm_up(identity, partial(_check_builtin, name, options), env.config)
    recorder = Recorder(env, seed, scoring)
    agent = make_agent(name, env, seed, **options)
    return play_episode(agent, recorder) | protocol_fields("online")


def _play_clairvoyant(
    options: Mapping[str, Any], env: AssortInvEnv, seed: int, scoring: Scoring
) -> Record:
    """Play `clairvoyant`. Without options it plays the reference, and its record describes that."""
    recorder = Recorder(env, seed, scoring)
    agent = make_agent("clairvoyant", env, seed, **{"reference": scoring.reference, **options})
    record = play_episode(agent, recorder) | protocol_fields("clairvoyant")
    record["is_optimal"] = False
    if not record["best_plan_profit"]:  # without a fixed plan, the mean profit per cycle stands in
        cumulative_profit = record["expected"] or record["realised"]
        record["best_plan_profit"] = cumulative_profit[-1] / recorder.cycles
    if recorder.meter and not options:
        record |= recorder.meter.reference.describe()
    return record


# The trained policies that come with the package.


def shipped_policies(label: str) -> Contestant:
    """The contestant for `ppo-pretrained`. Its identity changes with any of its weights."""
    policies = ShippedPolicies.read()
    return Contestant(
        label,
        identity=f"{PRETRAINED} {policies.digest}",
        play=partial(_play_shipped, policies),
        check=partial(_check_shipped, policies),
        known_protocol=partial(_protocol_of_shipped, policies),
    )


def _check_shipped(policies: ShippedPolicies, config: EnvConfig) -> None:
    policies.agent(config)


def _protocol_of_shipped(policies: ShippedPolicies, config: EnvConfig) -> Record:
    trained_on = training_envs_of_record(policies.agent(config).training)
    return detect_protocol(PracticeUse(), trained_on, config)


def _play_shipped(
    policies: ShippedPolicies, env: AssortInvEnv, seed: int, scoring: Scoring
) -> Record:
    record = play_episode(policies.agent(env.config), Recorder(env, seed, scoring))
    return record | _protocol_of_shipped(policies, env.config)


# The deep RL algorithms, which are imported only when one is raced.


def rl_algorithm(label: str, identity: str, name: str, options: Mapping[str, Any]) -> Contestant:
    """The contestant for one of `ALGORITHMS`. It starts untrained and learns within the episode."""
    play = partial(_play_rl_algorithm, name, options)
    check = partial(_check_rl_algorithm, name, options)
    return Contestant(label, identity, play, check)


def _check_rl_algorithm(name: str, options: Mapping[str, Any], config: EnvConfig) -> None:
    _learn_online(name, options, AssortInvEnv(config), seed=0, cycles=0)


def _play_rl_algorithm(
    name: str, options: Mapping[str, Any], env: AssortInvEnv, seed: int, scoring: Scoring
) -> Record:
    recorder = Recorder(env, seed, scoring)
    _learn_online(name, options, recorder, seed, env.briefing.horizon)
    return recorder.record() | protocol_fields("online")


def _learn_online(
    name: str, options: Mapping[str, Any], env: gym.Env[Any, Any], seed: int, cycles: int
) -> None:
    """Build a new model and train it on the env. With 0 cycles the model is only built."""
    from assortment_gym.agents.rl.learners import explaining_errors, learn, online_learner
    from assortment_gym.agents.rl.recipes import recipe_for

    recipe = recipe_for(name, briefing_of(env).logistics)
    with explaining_errors(name, options), one_thread():
        model = online_learner(recipe, env, seed, options)
        if cycles:
            learn(model, cycles)
