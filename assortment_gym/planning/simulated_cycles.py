"""The profit of a plan on simulated customers, under any choice model.

The cycles run in the env's own simulator. Every plan meets the same customers (common random
numbers), so the difference between two plans is far less noisy than the profit of either.
"""

import math

import numpy as np

from assortment_gym.model.arrivals import MAX_CUSTOMERS
from assortment_gym.model.choice_models import ChoiceModel
from assortment_gym.model.compiled import Floats, Ints
from assortment_gym.model.instance import Instance
from assortment_gym.model.serving import CYCLE
from assortment_gym.model.shelves import Shelves
from assortment_gym.planning.problem import Problem

_WORK_PER_BLOCK = 8000
"""A block's cycles times the sum of a cycle's customers and products is about this. That is enough
compiled work to make the overhead of a call from Python small."""
_FEWEST_CYCLES, _MOST_CYCLES = 16, 256
"""The bounds on the cycles of a block."""


class SimulatedCycles:
    """An endless sample of independent cycles, in numbered blocks that can be played again.

    Attributes:
        block_length: The cycles in a block, which are simulated as one batch of shops.
    """

    def __init__(
        self, problem: Problem, model: ChoiceModel | None, rng: np.random.Generator
    ) -> None:
        cycles = _WORK_PER_BLOCK / (problem.arrivals.expected + len(problem.attractions))
        self.block_length = int(np.clip(cycles, _FEWEST_CYCLES, _MOST_CYCLES))
        without_limits = Instance(
            problem.attractions,
            prices=0,  # the shelves take only the arrivals, the limits and the model from it
            arrivals=problem.arrivals,
            product_capacity=MAX_CUSTOMERS,
            choice_model=model,
        )
        self._shelves = Shelves(self.block_length, without_limits)
        self._overage = problem.overage
        margin = problem.revenue - problem.overage
        # Each row is one shop with a random key of its own. Block b is cycle b of all these shops.
        for row, key in enumerate(rng.integers(2**63, size=self.block_length).tolist()):
            self._shelves.start_episode(row, problem.attractions, margin, problem.overage, key)

    def profits(self, levels: Ints, blocks: range) -> Floats:
        """The profit of each cycle in these blocks. The levels need not keep to any limit."""
        shelves, orders = self._shelves, np.tile(levels, (self.block_length, 1))
        profits = np.empty((len(blocks), self.block_length))
        shelves.clocks[CYCLE] = blocks.start  # each step then moves on to the next block
        for block_profits in profits:
            shelves.step(orders)
            block_profits[:] = shelves.profits
        # The simulator stocks at most MAX_CUSTOMERS units of a product. Any more are leftovers.
        beyond_simulator = np.maximum(levels - MAX_CUSTOMERS, 0)
        return profits.ravel() - self._overage @ beyond_simulator

    def mean_and_error(self, levels: Ints, cycles: int) -> tuple[float, float]:
        """The mean profit of the first `cycles` cycles, and its standard error."""
        profits = self.profits(levels, range(math.ceil(cycles / self.block_length)))[:cycles]
        return float(profits.mean()), float(profits.std(ddof=1)) / math.sqrt(cycles)
