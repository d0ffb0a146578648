"""Named problems, and a user's own shop as one."""

from assortment_gym.scenarios.named import SCENARIOS
from assortment_gym.scenarios.own_shop import load_shop

__all__ = ["SCENARIOS", "load_shop"]
