"""The contestants that users bring: factories, online learners and trained models."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from inspect import Parameter, signature
from typing import Any

import cloudpickle

from assortment_gym.agents import Predictor
from assortment_gym.agents.rl.extra import one_thread
from assortment_gym.benchmarks.race import weights
from assortment_gym.benchmarks.race.contestants import Contestant, MakeEnv, protocol, record_of
from assortment_gym.benchmarks.race.guards import PracticeEnv, Use, run_online
from assortment_gym.benchmarks.race.recorder import Record, Recorder, Scoring
from assortment_gym.envs import AssortInvEnv
from assortment_gym.envs.seeds import users_seed


class AgentError(RuntimeError):
    """A user's own agent failed."""


@dataclass(frozen=True)
class ModelFile(Contestant):
    """A file that `train` saved, carried whole so that workers need no shared disk."""

    name: str
    content: bytes = field(repr=False)

    def rehearse(self, make_env: MakeEnv) -> None:
        self._agent(make_env())

    def play(self, env: AssortInvEnv, seed: int, scoring: Scoring) -> Record:
        agent = self._agent(env)
        record = record_of(agent, Recorder(env, seed, scoring))
        return record | protocol("pretrained", _has_met(agent.training, env))

    def _agent(self, env: AssortInvEnv) -> Any:
        from assortment_gym.agents.rl.model_file import load_model

        return load_model(self.name, self.content, env.briefing)


@dataclass(frozen=True)
class ForeignModel(ModelFile):
    """A user's own SB3 model. `content` pickles its policy, its scaling and its shop."""

    def _agent(self, env: AssortInvEnv) -> Any:
        from assortment_gym.agents.rl.playing import TrainedAgent

        policy, scaling, shop = cloudpickle.loads(self.content)
        return TrainedAgent(self.name, policy, env.briefing, scaling, shop)


@dataclass(frozen=True)
class OnlineLearner(Contestant):
    """A user's `learn(env, seed)`, pickled so that each run gets it afresh."""

    learn: bytes = field(repr=False)

    def play(self, env: AssortInvEnv, seed: int, scoring: Scoring) -> Record:
        use = Use()
        with _naming(self.label, seed):
            learn, recorder = cloudpickle.loads(self.learn), Recorder(env, seed, scoring)
            with one_thread():
                run_online(learn, recorder, users_seed(seed), use)
        return recorder.record() | _protocol_after(use, [], env)


@dataclass(frozen=True)
class Factory(Contestant):
    """A user's `factory(env, seed)`, pickled so that each run gets it afresh."""

    factory: bytes = field(repr=False)
    is_pretrained: bool
    """Whether the user says so. It may also show in what the factory does."""
    _confirmed: set[str] = field(default_factory=set, repr=False)

    def play(self, env: AssortInvEnv, seed: int, scoring: Scoring) -> Record:
        use = Use()
        with _naming(self.label, seed):
            agent = self._make(env, seed, use)
            # What a factory trains on its env follows from its code, which is in its identity.
            known_by = None if use.has_stepped else self._weights(agent)
            shops = _shops_behind(agent) or [None] * self.is_pretrained
            record = record_of(_adapted(self.label, agent, env), Recorder(env, seed, scoring))
        return record | _protocol_after(use, shops, env) | {"weights": known_by}

    def still_plays(self, record: Mapping[str, Any], make_env: MakeEnv, seed: int) -> bool:
        stored = record.get("weights")
        if stored is not None and stored not in self._confirmed:
            with _naming(self.label, seed):
                if self._weights(self._make(make_env(), seed, Use())) != stored:
                    return False
            self._confirmed.add(stored)
        return True

    def _make(self, env: AssortInvEnv, seed: int, use: Use) -> Predictor:
        factory: Callable[..., Predictor] = cloudpickle.loads(self.factory)
        seed, parameters = users_seed(seed), signature(factory).parameters.values()
        takes_seed = any(p.name == "seed" or p.kind == Parameter.VAR_KEYWORD for p in parameters)
        with one_thread():
            agent = factory(PracticeEnv(env, seed, use), **{"seed": seed} if takes_seed else {})
        if not hasattr(agent, "predict"):
            raise TypeError(
                f"a factory must return an agent with predict, got a {type(agent).__name__}; a "
                "function that plays the env itself goes in Online"
            )
        return agent

    def _weights(self, agent: Predictor) -> str | None:
        learned = [agent] if self.is_pretrained else weights.networks_in(agent)
        return weights.fingerprint(*learned) if learned else None


def _shops_behind(agent: Any) -> list[Mapping[str, Any] | None]:
    """For each trained model in an agent, the shop that it was trained on, where that is known."""
    if not weights.networks_in(agent):
        return []
    from assortment_gym.agents.rl.foreign import shop_of
    from assortment_gym.agents.rl.playing import TrainedAgent

    if isinstance(agent, TrainedAgent):
        return [agent.training]
    return list(map(shop_of, weights.models_in(agent)))


def _adapted(label: str, agent: Any, env: AssortInvEnv) -> Predictor:
    """A factory's SB3 model is shown the view that it was trained in."""
    if not weights.is_model(agent):
        return agent
    from assortment_gym.agents.rl.foreign import scaling_of
    from assortment_gym.agents.rl.playing import TrainedAgent

    scaling = scaling_of(agent.get_vec_normalize_env())
    return TrainedAgent(label, agent.policy, env.briefing, scaling)


def _protocol_after(
    use: Use, shops: list[Mapping[str, Any] | None], env: AssortInvEnv
) -> dict[str, Any]:
    is_fixed = not env.simulation.scenario.is_drawn
    knows_it = is_fixed and (use.has_stepped or use.has_looked)
    if not (knows_it or use.has_stepped or shops):
        return protocol("online")
    return protocol("pretrained", knows_it or any(_has_met(shop, env) for shop in shops))


def _has_met(shop: Mapping[str, Any] | None, env: AssortInvEnv) -> bool:
    """Whether a model was trained on the scored instance. An unknown shop may be any fixed one."""
    if shop is None:
        return not env.simulation.scenario.is_drawn
    # A draw is recorded as its law, so only a fixed instance can be equal.
    is_fixed = all(isinstance(shop.get(name), list) for name in ("prices", "costs"))
    return is_fixed and shop.get("attractions") == env.instance.attractions.tolist()


@contextmanager
def _naming(label: str, seed: int) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise AgentError(
            f"agent {label!r} failed on seed {seed}: {type(error).__name__}: {error}"
        ) from error
