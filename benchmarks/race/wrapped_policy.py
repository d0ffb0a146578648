"""A user's policy, played inside the wrappers that it was trained in."""

import sys
import warnings
from collections.abc import Callable
from inspect import signature
from typing import Any

import gymnasium as gym
import numpy as np

from assortment_gym.benchmarks.race.contestants import play_cycles


def play_wrapped(policy: Any, env: Any, cycles: int, scaling: Any = None) -> None:
    """Play what `wrap` returned. `scaling` is a frozen `VecNormalize` to put around it."""
    if not isinstance(env, gym.Env):
        env = _OnlyRow(env)
    play_cycles(_Adapter(policy, env, scaling), env, cycles)


def warn_of_normalising(name: str, env: Any, is_due: bool) -> None:
    """Warn if a wrapped env's `VecNormalize` is not frozen, or if one `is_due` and is absent."""
    normalizer = None
    if _is_vec_env(env):
        from stable_baselines3.common.vec_env import unwrap_vec_normalize

        normalizer = unwrap_vec_normalize(env)
    if normalizer and normalizer.training and normalizer.norm_obs:
        warnings.warn(
            f"the VecNormalize that wrap gives {name} goes on learning in the scored episode; set "
            "its training = False",
            stacklevel=2,
        )
    elif is_due and not normalizer:
        warnings.warn(
            f"{name} was trained behind a VecNormalize, and wrap returns none; unless wrap "
            "normalises by other means, add normalizer=model.get_vec_normalize_env()",
            stacklevel=2,
        )


def _is_vec_env(env: object) -> bool:
    sb3 = sys.modules.get("stable_baselines3.common.vec_env")
    return sb3 is not None and isinstance(env, sb3.VecEnv)


class _OnlyRow:
    """An SB3 `VecEnv` of one, with Gymnasium's `reset`. Observations stay a batch of one."""

    def __init__(self, envs: Any) -> None:
        if not _is_vec_env(envs) or envs.num_envs != 1:
            raise TypeError(
                "wrap must return a Gymnasium env, or an SB3 VecEnv of one such as "
                f"DummyVecEnv([lambda: RLView(env)]); got a {type(envs).__name__}"
            )
        self._envs = envs

    def reset(self, seed: int) -> tuple[Any, None]:
        return self._envs.reset(), None

    def step(self, action: Any) -> Any:
        return self._envs.step(np.reshape(action, (1, *self._envs.action_space.shape)))

    def get_wrapper_attr(self, name: str) -> Any:
        return self._envs.get_attr(name)[0]


class _Adapter:
    """A function, a torch module or a model, behind SB3's `predict`."""

    def __init__(self, policy: Any, env: Any, scaling: Any) -> None:
        self._policy, self._scaling = policy, scaling
        self._masks: Callable[[], Any] | None = None
        torch = sys.modules.get("torch")
        self._torch: Any = torch if torch and isinstance(policy, torch.nn.Module) else None
        if self._torch:
            policy.cpu().eval()
        if hasattr(policy, "predict") and "action_masks" in signature(policy.predict).parameters:
            self._masks = env.get_wrapper_attr("action_masks")

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
    ) -> tuple[Any, Any]:
        if self._scaling:
            observation = self._scaling.apply(observation)
        if hasattr(self._policy, "predict"):
            masks = {"action_masks": self._masks()} if self._masks else {}
            action, state = self._policy.predict(
                observation, state=state, episode_start=episode_start, deterministic=True, **masks
            )
        elif self._torch:
            dtype = next((each.dtype for each in self._policy.parameters()), None)
            action = self._policy(self._torch.as_tensor(observation, dtype=dtype))
        else:
            action = self._policy(observation)
        return (action.detach().cpu().numpy() if hasattr(action, "detach") else action), state
