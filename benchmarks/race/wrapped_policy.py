"""How `Pretrained(policy, wrap=...)` plays: inside the wrappers that the policy was trained in.

The user's `wrap` is applied to the scored env, and the policy plays the env that it returns. The
policy may be a function, a torch module, or an object with a `predict` like Stable-Baselines3's
(SB3). See "Entries" in docs/reference/races.md.
"""

import sys
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from inspect import signature
from typing import Any

import cloudpickle
import gymnasium as gym
import numpy as np

from assortment_gym.agents.rl.extra import one_thread
from assortment_gym.benchmarks.race.contestants import CYCLES_OF_A_CHECK, Contestant, play_cycles
from assortment_gym.benchmarks.race.guards import guarded_env
from assortment_gym.benchmarks.race.protocols import PracticeUse, TrainingEnv, detect_protocol
from assortment_gym.benchmarks.race.recorder import REALISED_ONLY, Record, Recorder, Scoring
from assortment_gym.benchmarks.race.user_agents import reporting_agent_errors
from assortment_gym.envs import AssortInvEnv
from assortment_gym.envs.config import EnvConfig
from assortment_gym.envs.seeds import PROBE_SEED

_ADVICE = (
    "wrap(env) must return the env that the policy was trained in, without any ExpectedRegret. A "
    "policy that is a function gets that env's NumPy observation, and must return only the action. "
    "For a torch network write Pretrained(network, wrap=...), or lambda x: "
    "network(torch.as_tensor(x)); for a predict that is unlike SB3's, lambda x: "
    "model.predict(x[None])[0]"
)


@dataclass(frozen=True, repr=False)
class WrappedPolicy:
    """What a worker needs to know of a `Pretrained` entry that has `wrap`."""

    label: str
    pickled_policy: bytes
    pickled_wrap: bytes
    trained_on: Sequence[TrainingEnv]
    scaling: Any
    """The `Scaling` that the entry's `normalizer` applies to observations, or None."""
    was_trained_normalised: bool
    """Whether the model is known to have been trained on observations from a `VecNormalize`."""


def policy_in_wrappers(identity: str, policy: WrappedPolicy) -> Contestant:
    """The contestant for a policy and its `wrap`."""
    return Contestant(
        policy.label,
        identity,
        play=partial(_play, policy),
        check=partial(_check, policy),
        known_protocol=partial(_protocol, policy),
        needs_probe=True,
    )


def _protocol(policy: WrappedPolicy, config: EnvConfig) -> Record:
    return detect_protocol(PracticeUse(), policy.trained_on, config)


def _check(policy: WrappedPolicy, config: EnvConfig) -> None:
    """Refuse other lead times or shelf lives than in training, and try out a few cycles."""
    for training_env in policy.trained_on:
        if training_env.settings:
            from assortment_gym.agents.rl.foreign import require_same_logistics

            require_same_logistics(policy.label, training_env.settings, config.briefing)
    recorder = Recorder(AssortInvEnv(config), PROBE_SEED, REALISED_ONLY)
    wrapped_env = _wrap_and_play(policy, recorder, cycles=min(CYCLES_OF_A_CHECK, config.horizon))
    _warn_of_wrong_normalisation(policy, wrapped_env)


def _play(policy: WrappedPolicy, env: AssortInvEnv, seed: int, scoring: Scoring) -> Record:
    recorder = Recorder(env, seed, scoring)
    _wrap_and_play(policy, recorder, env.briefing.horizon)
    return recorder.record() | _protocol(policy, env.config)


def _wrap_and_play(policy: WrappedPolicy, recorder: Recorder, cycles: int) -> Any:
    """Play the first cycles of the recorder's episode, and return the env that `wrap` made."""
    with reporting_agent_errors(policy.label, recorder.seed, _ADVICE):
        users_policy = cloudpickle.loads(policy.pickled_policy)
        wrap = cloudpickle.loads(policy.pickled_wrap)
        with one_thread(), guarded_env(recorder, PracticeUse()) as scored_env:
            wrapped_env = wrap(scored_env)
            _play_any_policy(users_policy, wrapped_env, cycles, policy.scaling)
        if recorder.cycles < cycles:
            raise RuntimeError(
                "wrap returned an env that does not step the one it was given; it must wrap its "
                "argument, and not make a new env"
            )
    return wrapped_env


def _play_any_policy(policy: Any, env: Any, cycles: int, scaling: Any) -> None:
    """Let a function, a torch module or an object with `predict` play the env from `wrap`."""
    if not isinstance(env, gym.Env):
        env = _SingleVecEnv(env)
    torch: Any = sys.modules.get("torch")  # if nobody has imported torch, the policy is no module
    is_network = torch is not None and isinstance(policy, torch.nn.Module)
    if is_network:
        policy.cpu().eval()
    has_predict = hasattr(policy, "predict")
    takes_masks = has_predict and "action_masks" in signature(policy.predict).parameters

    def predict(observation: Any, state: Any, **arguments: Any) -> tuple[Any, Any]:
        if scaling:
            observation = scaling.apply(observation)
        if has_predict:
            if takes_masks:
                arguments["action_masks"] = env.get_wrapper_attr("action_masks")()
            action, state = policy.predict(observation, state=state, **arguments)
        elif is_network:
            dtype = next((weights.dtype for weights in policy.parameters()), None)
            action = policy(torch.as_tensor(observation, dtype=dtype))
        else:
            action = policy(observation)
        if hasattr(action, "detach"):  # a torch tensor
            action = action.detach().cpu().numpy()
        return action, state

    play_cycles(predict, env, cycles)


def _warn_of_wrong_normalisation(policy: WrappedPolicy, wrapped_env: Any) -> None:
    """Warn if the env's `VecNormalize` is not frozen, or if the policy needs one and has none."""
    normalizer = None
    if _is_vec_env(wrapped_env):
        from stable_baselines3.common.vec_env import unwrap_vec_normalize

        normalizer = unwrap_vec_normalize(wrapped_env)
    if normalizer and normalizer.training and normalizer.norm_obs:
        warnings.warn(
            f"the VecNormalize that wrap returns for {policy.label} keeps updating its statistics "
            "during the scored episode; set its training = False",
            stacklevel=2,
        )
    elif policy.was_trained_normalised and not (normalizer or policy.scaling):
        warnings.warn(
            f"{policy.label} was trained with a VecNormalize, but wrap returns none; unless wrap "
            "normalises by other means, add normalizer=model.get_vec_normalize_env()",
            stacklevel=2,
        )


def _is_vec_env(env: object) -> bool:
    """Whether an object is an SB3 `VecEnv`, found out without importing SB3."""
    vec_env_module = sys.modules.get("stable_baselines3.common.vec_env")
    return vec_env_module is not None and isinstance(env, vec_env_module.VecEnv)


class _SingleVecEnv:
    """Adapts an SB3 `VecEnv` of one env to `play_cycles`. Observations stay batches of one."""

    def __init__(self, vec_env: Any) -> None:
        if not _is_vec_env(vec_env) or vec_env.num_envs != 1:
            raise TypeError(
                "wrap must return a Gymnasium env, or an SB3 VecEnv of one such as "
                f"DummyVecEnv([lambda: RLView(env)]); got a {type(vec_env).__name__}"
            )
        self._vec_env = vec_env

    def reset(self, seed: int) -> tuple[Any, None]:
        return self._vec_env.reset(), None

    def step(self, action: Any) -> Any:
        return self._vec_env.step(np.reshape(action, (1, *self._vec_env.action_space.shape)))

    def get_wrapper_attr(self, name: str) -> Any:
        return self._vec_env.get_attr(name)[0]
