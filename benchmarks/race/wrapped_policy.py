"""A user's policy, played inside the wrappers that it was trained in."""

import sys
import warnings
from inspect import signature
from typing import Any

import gymnasium as gym
import numpy as np

from assortment_gym.benchmarks.race.contestants import play_cycles


def play_wrapped(policy: Any, env: Any, cycles: int, scaling: Any = None) -> None:
    """Let a function, a torch module or a model play what `wrap` returned, behind `scaling`."""
    if not isinstance(env, gym.Env):
        env = _OnlyRow(env)
    torch: Any = sys.modules.get("torch")
    if is_network := torch and isinstance(policy, torch.nn.Module):
        policy.cpu().eval()
    takes = signature(policy.predict).parameters if hasattr(policy, "predict") else None

    def predict(shown: Any, state: Any, **given: Any) -> tuple[Any, Any]:
        shown = scaling.apply(shown) if scaling else shown
        if takes is not None:
            if "action_masks" in takes:
                given["action_masks"] = env.get_wrapper_attr("action_masks")()
            action, state = policy.predict(shown, state=state, **given)
        elif is_network:
            dtype = next((each.dtype for each in policy.parameters()), None)
            action = policy(torch.as_tensor(shown, dtype=dtype))
        else:
            action = policy(shown)
        return (action.detach().cpu().numpy() if hasattr(action, "detach") else action), state

    play_cycles(predict, env, cycles)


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
