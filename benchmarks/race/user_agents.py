"""The contestants that users bring: factories, online learners, policies and trained models."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from inspect import Parameter, signature
from typing import Any, TypeGuard

import cloudpickle

from assortment_gym.agents import Predictor
from assortment_gym.agents.policy import Refusal
from assortment_gym.agents.rl.extra import is_sb3_model, one_thread
from assortment_gym.benchmarks.race.contestants import Contestant, MakeEnv, record_of
from assortment_gym.benchmarks.race.guards import PracticeEnv, guarded
from assortment_gym.benchmarks.race.labels import TrainingEnv, Use, label_after, training_envs_of
from assortment_gym.benchmarks.race.recorder import Record, Recorder, Scoring
from assortment_gym.benchmarks.race.wrapped_policy import play_wrapped, warn_of_normalising
from assortment_gym.envs import AssortInvEnv
from assortment_gym.envs.seeds import PROBE_SEED, users_seed

_WRAP = (
    "For a policy from the view's observation to its action, write Pretrained(policy, wrap=RLView)"
)
_OF_FACTORIES = f"A factory is called as factory(env, seed) and returns an agent. {_WRAP}"
_OF_AGENTS = (
    "An agent's predict(observation, state, episode_start, deterministic) gets the dict that "
    f"AssortInv-v0 shows, and returns (stock levels, state). {_WRAP}"
)
_OF_POLICIES = (
    "wrap(env) must return the env that the policy was trained in, less any ExpectedRegret. A "
    "function gets its NumPy observation and returns the action alone. For a torch network write "
    "Pretrained(network, wrap=...), or lambda x: network(torch.as_tensor(x)); for a predict that "
    "is unlike SB3's, lambda x: model.predict(x[None])[0]"
)


class AgentError(RuntimeError):
    """A user's own agent failed."""


@dataclass(frozen=True)
class Model(Contestant):
    """A trained model, as a pickled function from a briefing to its agent. It needs no disk."""

    pickled: bytes = field(repr=False)
    trained_on: Sequence[TrainingEnv] = field(repr=False)
    is_probed = True

    def rehearse(self, make_env: MakeEnv) -> None:
        cloudpickle.loads(self.pickled)(make_env().briefing)

    def play(self, env: AssortInvEnv, seed: int, scoring: Scoring) -> Record:
        return record_of(self._agent(env), Recorder(env, seed, scoring)) | self.known_label(env)

    def known_label(self, env: AssortInvEnv) -> Record:
        return label_after(Use(), self.trained_on, env)

    def _agent(self, env: AssortInvEnv) -> Any:
        with warnings.catch_warnings(action="ignore"):  # `rehearse` has warned
            return cloudpickle.loads(self.pickled)(env.briefing)


class ModelFile(Model):
    """A file that `train` saved. Its bytes decide its play, and say what it was trained on."""

    is_probed = False

    def known_label(self, env: AssortInvEnv) -> Record:
        return label_after(Use(), [TrainingEnv(self._agent(env).training)], env)


@dataclass(frozen=True)
class WrappedPolicy(Model):
    """A pickled policy, and the `wrap` that makes the env it was trained in."""

    wrap: bytes = field(repr=False)
    scaling: Any = field(repr=False)
    """From `normalizer`."""
    was_normalised: bool

    def rehearse(self, make_env: MakeEnv) -> None:
        env = make_env()
        for settings in filter(None, (each.settings for each in self.trained_on)):
            from assortment_gym.agents.rl.foreign import require_same_logistics

            require_same_logistics(self.label, settings, env.briefing)
        recorder = Recorder(env, PROBE_SEED, Scoring(measure="realised"))
        wrapped = self._play(recorder, cycles=min(2, env.briefing.horizon))
        warn_of_normalising(self.label, wrapped, self.was_normalised and not self.scaling)

    def play(self, env: AssortInvEnv, seed: int, scoring: Scoring) -> Record:
        recorder = Recorder(env, seed, scoring)
        self._play(recorder, env.briefing.horizon)
        return recorder.record() | self.known_label(env)

    def _play(self, recorder: Recorder, cycles: int) -> Any:
        with _naming(self.label, recorder.seed, _OF_POLICIES):
            policy, wrap = cloudpickle.loads(self.pickled), cloudpickle.loads(self.wrap)
            with one_thread(), guarded(recorder, Use()) as scored:
                wrapped = wrap(scored)
                play_wrapped(policy, wrapped, cycles, self.scaling)
            if recorder.cycles < cycles:
                raise RuntimeError("wrap returned an env that does not step the one it was given")
        return wrapped


@dataclass(frozen=True)
class OnlineLearner(Contestant):
    """A user's `learn(env, seed)`, pickled so that each run gets it afresh."""

    learn: bytes = field(repr=False)
    is_probed = True

    def play(self, env: AssortInvEnv, seed: int, scoring: Scoring) -> Record:
        use, recorder, horizon = Use(), Recorder(env, seed, scoring), env.briefing.horizon
        with _naming(self.label, seed):
            learn = cloudpickle.loads(self.learn)
            with one_thread(), guarded(recorder, use) as scored:
                learn(scored, users_seed(seed))
            if recorder.cycles < horizon:
                raise RuntimeError(
                    f"learn returned after {recorder.cycles:,} of {horizon:,} cycles; let it go on "
                    "for at least the horizon, and it is stopped there"
                )
        return recorder.record() | label_after(use, [], env)


@dataclass(frozen=True)
class Factory(Contestant):
    """A user's `factory(env, seed)` or a ready agent, pickled so that each run gets it afresh."""

    pickled: bytes = field(repr=False)
    is_pretrained: bool
    """Whether the user says so. It may also show in what the factory does."""
    is_probed = True

    def play(self, env: AssortInvEnv, seed: int, scoring: Scoring) -> Record:
        use = Use()
        with _naming(self.label, seed, _OF_FACTORIES):
            agent = self._make(PracticeEnv(env, users_seed(seed), use), users_seed(seed))
        trained_on = training_envs_of(agent) or [TrainingEnv()] * self.is_pretrained
        recorder = Recorder(env, seed, scoring)
        with _naming(self.label, seed, _OF_AGENTS), one_thread():
            if is_sb3_model(agent):
                from assortment_gym.agents.rl.foreign import ForeignModel

                agent = ForeignModel.of(self.label, agent).agent(env.briefing)
            record = record_of(agent, recorder)
        return record | label_after(use, trained_on, env)

    def _make(self, practice: PracticeEnv, seed: int) -> Predictor:
        factory: Callable[..., Predictor] = cloudpickle.loads(self.pickled)
        if self.is_pretrained and _is_agent(factory):
            return factory
        parameters = signature(factory).parameters.values()
        takes_seed = any(p.name == "seed" or p.kind == Parameter.VAR_KEYWORD for p in parameters)
        with one_thread():
            agent = factory(practice, **{"seed": seed} if takes_seed else {})
        practice.is_left_behind = True
        if not _is_agent(agent):
            raise TypeError(
                f"a factory must return an agent with predict, got a {type(agent).__name__}; a "
                "function that plays the env itself goes in Online"
            )
        return agent


def _is_agent(thing: object) -> TypeGuard[Predictor]:
    """Whether something has `predict`, and is not a class of such things."""
    return hasattr(thing, "predict") and not isinstance(thing, type)


@contextmanager
def _naming(label: str, seed: int, advice: str = "") -> Iterator[None]:
    try:
        yield
    except Refusal:
        raise
    except Exception as error:
        where = "in its trial episode" if seed == PROBE_SEED else f"on seed {seed}"
        message = f"agent {label!r} failed {where}: {type(error).__name__}: {error}\n{advice}"
        raise AgentError(message.strip()) from error
