"""`AssortInv-v0`, its vector form and its wrappers."""

from assortment_gym.envs.regret import ExpectedRegret
from assortment_gym.envs.single import AssortInvEnv
from assortment_gym.envs.vector import AssortInvVectorEnv
from assortment_gym.envs.view.wrappers import RLView, VectorRLView
from assortment_gym.envs.wrappers import (
    BoxActions,
    DiscreteActions,
    VectorBoxActions,
)

__all__ = [
    "AssortInvEnv",
    "AssortInvVectorEnv",
    "BoxActions",
    "DiscreteActions",
    "ExpectedRegret",
    "RLView",
    "VectorBoxActions",
    "VectorRLView",
]
