"""Fair races between agents, sweeps, the suite, the paper's experiments, and pretraining."""

from assortment_gym.benchmarks.paper.reproduction import reproduce
from assortment_gym.benchmarks.race.comparison import Comparison
from assortment_gym.benchmarks.race.protocols import Online, Pretrained
from assortment_gym.benchmarks.race.running import compare
from assortment_gym.benchmarks.suite.entering import run_suite
from assortment_gym.benchmarks.suite.tasks import SUITE
from assortment_gym.benchmarks.sweeps.running import sweep
from assortment_gym.benchmarks.tracing import trace
from assortment_gym.benchmarks.training import train

__all__ = [
    "SUITE",
    "Comparison",
    "Online",
    "Pretrained",
    "compare",
    "reproduce",
    "run_suite",
    "sweep",
    "trace",
    "train",
]
