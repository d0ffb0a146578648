"""Learn what to stock when customers substitute. Importing this registers `AssortInv-v0`."""

import gymnasium

from assortment_gym.envs.optimum import OptimalPolicy, solve_ahead
from assortment_gym.model.instance import Instance
from assortment_gym.planning.plans import Plan, expected_profit, expected_sales, solve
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

if "AssortInv-v0" not in gymnasium.registry:
    gymnasium.register(
        "AssortInv-v0",
        entry_point="assortment_gym.envs:AssortInvEnv",
        vector_entry_point="assortment_gym.envs:AssortInvVectorEnv",
    )
