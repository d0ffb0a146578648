"""When an agent that plans for a draw from its posterior should draw again."""

import numpy as np

from assortment_gym.model.observation import Observation


class Redraws:
    """A draw is kept until the evidence has grown, since planning for a new one takes time.

    A new draw is due when the number of cycles has grown by the factor `growth`, or sooner if some
    product's time on the shelf has doubled.
    """

    def __init__(self, products: int, growth: float) -> None:
        self._growth = growth
        self._due_cycle = 0
        self._cycles_on_shelf = np.zeros(products, dtype=np.int64)
        self._due_cycles_on_shelf = np.ones(products, dtype=np.int64)

    def is_due(self, seen: Observation) -> bool:
        """Whether to draw in this cycle. Ask once in every cycle."""
        cycle = seen["cycle"].item()
        self._cycles_on_shelf += seen["stocked"] > 0
        if cycle < self._due_cycle and (self._cycles_on_shelf < self._due_cycles_on_shelf).all():
            return False
        self._due_cycle = int(cycle * self._growth)
        self._due_cycles_on_shelf = np.maximum(2 * self._cycles_on_shelf, 1)
        return True
