"""Learn what to stock when customers substitute.

Importing this package registers two Gymnasium envs: `AssortInv-v0`, and `AssortInvRL-v0`, which is
the same shop with observations, actions and rewards prepared for deep RL.

    import gymnasium as gym
    import assortment_gym

    env = gym.make("AssortInv-v0", scenario="small-1")
    observation, info = env.reset(seed=0)
    observation, profit, terminated, truncated, info = env.step([2, 1, 1, 1, 1])

The names exported here plan for known attractions: `Instance` describes a problem, `solve` plans
one cycle, and `solve_ahead` finds the optimal policy under lead times and shelf lives. Learning
agents are in `assortment_gym.agents`, and `assortment_gym.benchmarks` compares them.
"""

from pathlib import Path

import gymnasium

from assortment_gym.envs.solve_ahead import OptimalPolicy, solve_ahead
from assortment_gym.model.instance import Instance
from assortment_gym.planning.plans import (
    Plan,
    expected_profit,
    expected_sales,
    simulated_profit,
    solve,
)
from assortment_gym.version import UNLINKED_PACKAGES
from assortment_gym.version import __version__ as __version__

__all__ = [
    "Instance",
    "OptimalPolicy",
    "Plan",
    "expected_profit",
    "expected_sales",
    "simulated_profit",
    "solve",
    "solve_ahead",
]

if UNLINKED_PACKAGES:  # look for them beside this package
    __path__.append(str(Path(__file__).parents[1]))

if "AssortInv-v0" not in gymnasium.registry:
    gymnasium.register(
        "AssortInv-v0",
        entry_point="assortment_gym.envs:AssortInvEnv",
        vector_entry_point="assortment_gym.envs:AssortInvVectorEnv",
    )
    gymnasium.register(
        "AssortInvRL-v0",
        entry_point="assortment_gym.envs.view.wrappers:AssortInvRLEnv",
        vector_entry_point="assortment_gym.envs.view.wrappers:make_vector_view",
    )
