"""The module under which model files of format 1 pickled their networks.

It has to keep these names, so that SB3's own `load` still opens those files.
"""

from assortment_gym.agents.rl.format_1 import ProductFeatures, SharedPolicy

__all__ = ["ProductFeatures", "SharedPolicy"]
