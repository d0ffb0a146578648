"""Learn what to stock when customers substitute.

Importing this registers `AssortInv-v0`, and `AssortInvRL-v0`, its view for deep RL.
"""

from pathlib import Path

import gymnasium

from assortment_gym.envs.solve_ahead import OptimalPolicy, solve_ahead
from assortment_gym.model.instance import Instance
from assortment_gym.planning.plans import Plan, expected_profit, expected_sales, solve
from assortment_gym.version import OUTER_FOLDERS
from assortment_gym.version import __version__ as __version__

__all__ = [
    "Instance",
    "OptimalPolicy",
    "Plan",
    "expected_profit",
    "expected_sales",
    "solve",
    "solve_ahead",
]

if OUTER_FOLDERS:  # a checkout on Windows or from a zip has no links to them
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
