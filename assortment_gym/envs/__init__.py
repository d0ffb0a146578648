"""The Gymnasium env `AssortInv-v0`, its vector form and its wrappers.

Start with `single.AssortInvEnv`, whose docstring is the env's reference. It and the vector env are
thin layers over a `simulation.Simulation`, which is built from a `config.EnvConfig` and calls the
kernels in `assortment_gym.model`. `regret` measures regret, and `view/` is the view for deep RL.
"""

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
