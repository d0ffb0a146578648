"""Fair races between agents, the paper's experiments, and pretraining."""

from assortment_gym.benchmarks.comparison import Comparison
from assortment_gym.benchmarks.race import compare
from assortment_gym.benchmarks.reproduction import reproduce
from assortment_gym.benchmarks.training import train

__all__ = ["Comparison", "compare", "reproduce", "train"]
