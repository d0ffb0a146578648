"""The path by which saved models name their networks, so that SB3's own `load` opens them."""

from assortment_gym.agents.rl.format_1 import ProductFeatures, SharedPolicy

__all__ = ["ProductFeatures", "SharedPolicy"]
