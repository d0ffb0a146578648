"""`AssortInvVecEnv`, the env as a Stable-Baselines3 `VecEnv`. It needs the `rl` extra."""

from assortment_gym.agents.rl.vec_env import AssortInvVecEnv

__all__ = ["AssortInvVecEnv"]
