"""The ways in which users' agents play: policies, trained models, online learners and factories.

Each agent is held as a pickle and is loaded anew for every run, so that nothing it learns in one
run carries over to the next. A policy that comes with `wrap` is in `wrapped_policy`.
"""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from inspect import Parameter, signature
from typing import Any, TypeGuard

import cloudpickle

from assortment_gym.agents import Predictor, make_agent
from assortment_gym.agents.policy import Refusal
from assortment_gym.agents.rl.extra import is_sb3_model, one_thread
from assortment_gym.benchmarks.race.contestants import (
    CYCLES_OF_A_CHECK,
    Contestant,
    play_cycles,
    play_episode,
    warm_up,
)
from assortment_gym.benchmarks.race.guards import PracticeEnv, guarded_env
from assortment_gym.benchmarks.race.protocols import (
    UNKNOWN_ENV,
    PracticeUse,
    TrainingEnv,
    detect_protocol,
    misread_fields,
    training_envs_of_agent,
    training_envs_of_record,
)
from assortment_gym.benchmarks.race.recorder import REALISED_ONLY, Record, Recorder, Scoring
from assortment_gym.envs import AssortInvEnv
from assortment_gym.envs.config import EnvConfig
from assortment_gym.envs.seeds import PROBE_SEED, seed_for_user_code
from assortment_gym.output.errors import users_traceback, with_users_traceback

_ADVICE_ON_WRAP = (
    "For a policy that maps RLView's observation to its action, write Pretrained(policy, "
    "wrap=RLView)"
)
_ADVICE_ON_FACTORIES = (
    f"A factory is called as factory(env, seed) and returns an agent. {_ADVICE_ON_WRAP}"
)
_ADVICE_ON_AGENTS = (
    "An agent's predict(observation, state, episode_start, deterministic) gets the dict that "
    f"AssortInv-v0 shows, and returns (stock levels, state). {_ADVICE_ON_WRAP}"
)


class AgentError(RuntimeError):
    """An agent that the user brought has failed."""


@contextmanager
def reporting_agent_errors(label: str, seed: int, advice: str = "") -> Iterator[None]:
    """Turn an error in a user's code into an `AgentError` that names the agent and the seed.

    A `Refusal` passes unchanged, since it is how an agent declines an env.
    """
    try:
        yield
    except Refusal:
        raise
    except Exception as error:
        raise _agent_error(label, seed, error, advice) from error


def _agent_error(label: str, seed: int, cause: Exception, advice: str = "") -> AgentError:
    where = "in its trial episode" if seed == PROBE_SEED else f"on seed {seed}"
    message = f"agent {label!r} failed {where}: {type(cause).__name__}: {cause}\n{advice}"
    return with_users_traceback(AgentError(message.strip()), cause)


# Subclasses of `Policy`. Each is pickled as a `partial` that holds its options.


def policy_class(
    label: str, identity: str, pickled_policy: bytes, *, is_declared_pretrained: bool
) -> Contestant:
    """The contestant for a subclass of `Policy`.

    A policy gets a briefing and no env, so it cannot practise or read the attractions. It is online
    unless the user wrapped it in `Pretrained`.
    """
    trained_on = [UNKNOWN_ENV] if is_declared_pretrained else []
    protocol = partial(detect_protocol, PracticeUse(), trained_on)
    play = partial(_play_policy, label, identity, pickled_policy, protocol)
    check = partial(_check_policy, label, pickled_policy)
    return Contestant(label, identity, play, check, known_protocol=protocol, needs_probe=True)


def _check_policy(label: str, pickled_policy: bytes, config: EnvConfig) -> None:
    """Refuse bad options, and try out a few cycles of an episode that is never scored."""
    env = AssortInvEnv(config)
    with reporting_agent_errors(label, PROBE_SEED):
        policy = cloudpickle.loads(pickled_policy)
    try:
        agent = make_agent(policy, env, seed_for_user_code(PROBE_SEED))
    except Exception as error:
        report = _agent_error(label, PROBE_SEED, error)
        if isinstance(error, Refusal) or not users_traceback(report):
            raise  # the user's code did not fail: it refused the env, or an option is unknown
        raise report from error
    recorder = Recorder(env, PROBE_SEED, REALISED_ONLY)
    with reporting_agent_errors(label, PROBE_SEED), one_thread():
        play_cycles(agent.predict, recorder, min(CYCLES_OF_A_CHECK, config.horizon))


def _play_policy(
    label: str,
    identity: str,
    pickled_policy: bytes,
    protocol: Callable[[EnvConfig], Record],
    env: AssortInvEnv,
    seed: int,
    scoring: Scoring,
) -> Record:
    warm_up(identity, partial(_check_policy, label, pickled_policy), env.config)
    recorder = Recorder(env, seed, scoring)
    with reporting_agent_errors(label, seed), one_thread():
        agent = make_agent(cloudpickle.loads(pickled_policy), env, seed_for_user_code(seed))
        record = play_episode(agent, recorder)
    return record | protocol(env.config)


# Trained models. A `loader` is a pickled function that takes a briefing and returns the model's
# agent for that env, or raises if the model does not fit it.


def sb3_model(
    label: str, identity: str, loader: bytes, trained_on: Sequence[TrainingEnv]
) -> Contestant:
    """The contestant for a Stable-Baselines3 model that the user trained."""
    protocol = partial(detect_protocol, PracticeUse(), trained_on)
    play = partial(_play_model, loader, protocol)
    check = partial(_check_model, loader)
    return Contestant(label, identity, play, check, known_protocol=protocol, needs_probe=True)


def model_saved_by_train(label: str, identity: str, loader: bytes) -> Contestant:
    """The contestant for a file that `train` saved.

    It needs no probe, since its identity is a digest of the file, which alone decides its play.
    """
    protocol = partial(_protocol_of_saved_model, loader)
    play = partial(_play_model, loader, protocol)
    check = partial(_check_model, loader)
    return Contestant(label, identity, play, check, known_protocol=protocol)


def _protocol_of_saved_model(loader: bytes, config: EnvConfig) -> Record:
    trained_on = training_envs_of_record(_load_without_warnings(loader, config).training)
    return detect_protocol(PracticeUse(), trained_on, config)


def _check_model(loader: bytes, config: EnvConfig) -> None:
    load_agent = cloudpickle.loads(loader)
    load_agent(config.briefing)


def _play_model(
    loader: bytes,
    protocol: Callable[[EnvConfig], Record],
    env: AssortInvEnv,
    seed: int,
    scoring: Scoring,
) -> Record:
    agent = _load_without_warnings(loader, env.config)
    return play_episode(agent, Recorder(env, seed, scoring)) | protocol(env.config)


def _load_without_warnings(loader: bytes, config: EnvConfig) -> Any:
    """Load a model's agent. `_check_model` has already shown the user any warnings."""
    with warnings.catch_warnings(action="ignore"):
        load_agent = cloudpickle.loads(loader)
        return load_agent(config.briefing)


# Online learners.


def online_learner(label: str, identity: str, pickled_learn: bytes) -> Contestant:
    """The contestant for `Online(learn)`, which steps the scored env itself."""
    play = partial(_play_online_learner, label, pickled_learn)
    return Contestant(label, identity, play, needs_probe=True)


def _play_online_learner(
    label: str, pickled_learn: bytes, env: AssortInvEnv, seed: int, scoring: Scoring
) -> Record:
    use, horizon = PracticeUse(), env.briefing.horizon
    recorder = Recorder(env, seed, scoring)
    with reporting_agent_errors(label, seed):
        learn = cloudpickle.loads(pickled_learn)
        with one_thread(), guarded_env(recorder, use) as scored_env:
            learn(scored_env, seed_for_user_code(seed))
        if recorder.cycles < horizon:
            raise RuntimeError(
                f"learn returned after {recorder.cycles:,} of {horizon:,} cycles; it must keep "
                "stepping the env until the horizon, where it is stopped automatically"
            )
    return recorder.record() | detect_protocol(use, [], env.config)


# Factories, and agents that are ready to play.


def agent_factory(
    label: str, identity: str, pickled_factory: bytes, *, is_declared_pretrained: bool
) -> Contestant:
    """The contestant for a function or class `factory(env, seed)` that returns an agent.

    `is_declared_pretrained` says that the user wrapped it in `Pretrained`. The pickle may then
    hold the agent itself, an object with `predict`, in place of a factory. An undeclared factory
    can still be detected as pretrained.
    """
    play = partial(_play_factory, label, pickled_factory, is_declared_pretrained)
    return Contestant(label, identity, play, needs_probe=True, review=_MisreadingReview(label))


@dataclass
class _MisreadingReview:
    """Warns that a factory mistook its practice env for the scored one.

    It warns only once, even if the contestant plays in several races, as in a sweep.
    """

    label: str
    has_warned: bool = False

    def __call__(self, records: Sequence[Record]) -> None:
        fields = dict.fromkeys(name for record in records for name in record.get("misread", ()))
        if fields and not self.has_warned:
            self.has_warned = True
            warnings.warn(
                f"agent {self.label!r} read the {' and '.join(fields)} of the practice env that "
                "its factory was given, but did not train there. The practice env plays a "
                "different episode from the scored one, so randomly drawn values differ between "
                "them, and reading fixed attractions or a choice_model counts as memorising. To "
                "get an Instance with the scored episode's margins and your own estimate of the "
                "attractions, call env.unwrapped.briefing.instance(observation, attractions)",
                stacklevel=2,
            )


def _play_factory(
    label: str,
    pickled_factory: bytes,
    is_declared_pretrained: bool,
    env: AssortInvEnv,
    seed: int,
    scoring: Scoring,
) -> Record:
    use, agent_seed = PracticeUse(), seed_for_user_code(seed)
    with reporting_agent_errors(label, seed, _ADVICE_ON_FACTORIES):
        practice_env = PracticeEnv(env.config, agent_seed, use)
        factory = cloudpickle.loads(pickled_factory)
        if is_declared_pretrained and _is_agent(factory):
            agent = factory
        else:
            agent = _call_factory(factory, practice_env, agent_seed)
    trained_on = training_envs_of_agent(agent)
    if is_declared_pretrained and not trained_on:
        trained_on = [UNKNOWN_ENV]

    recorder = Recorder(env, seed, scoring)
    with reporting_agent_errors(label, seed, _ADVICE_ON_AGENTS), one_thread():
        if is_sb3_model(agent):  # its observations and actions may need translating
            from assortment_gym.agents.rl.foreign import ForeignModel

            agent = ForeignModel.of(label, agent).agent(env.briefing)
        record = play_episode(agent, recorder)
    # The protocol is detected last, since the agent may also use its practice env while it plays.
    misread = misread_fields(use, env.config)
    if misread:
        record["misread"] = misread
    return record | detect_protocol(use, trained_on, env.config)


def _call_factory(factory: Callable[..., Any], practice_env: PracticeEnv, seed: int) -> Predictor:
    """Call a factory, with the seed if it takes one, and check that it returns an agent."""
    takes_seed = any(
        parameter.name == "seed" or parameter.kind == Parameter.VAR_KEYWORD
        for parameter in signature(factory).parameters.values()
    )
    with one_thread():
        agent = factory(practice_env, seed=seed) if takes_seed else factory(practice_env)
    practice_env.is_left_behind = True
    if not _is_agent(agent):
        raise TypeError(
            f"a factory must return an agent with predict, got a {type(agent).__name__}; a "
            "function that plays the env itself goes in Online"
        )
    return agent


def _is_agent(candidate: object) -> TypeGuard[Predictor]:
    """Whether an object has `predict`. A class that has it is a factory of agents, not an agent."""
    return hasattr(candidate, "predict") and not isinstance(candidate, type)
