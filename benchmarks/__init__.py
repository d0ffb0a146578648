"""Fair races between agents, the paper's experiments, and pretraining."""

from assortment_gym.agents.rl.training import train
from assortment_gym.benchmarks.paper.reproduction import reproduce
from assortment_gym.benchmarks.race.comparison import Comparison
from assortment_gym.benchmarks.race.protocols import Online, Pretrained
from assortment_gym.benchmarks.race.running import compare

__all__ = ["Comparison", "Online", "Pretrained", "compare", "reproduce", "train"]
