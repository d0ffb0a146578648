"""The public home of `AssortInvVecEnv`. Importing it needs the `rl` extra."""

from assortment_gym.agents.rl.vec_env import AssortInvVecEnv

__all__ = ["AssortInvVecEnv"]
