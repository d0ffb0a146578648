"""The state of a batch of shops, laid out for the kernel."""

import numpy as np

from assortment_gym.model import serving
from assortment_gym.model.compiled import Floats
from assortment_gym.model.draws import alias_table, fill_alias_table, table_size
from assortment_gym.model.instance import Instance


class Shelves:
    """Shops that share limits and an arrival law, each with its own tastes, prices and customers.

    `serving` names the planes of each array.
    """

    def __init__(
        self, shops: int, like: Instance, carryover: bool = False, record_choices: bool = False
    ) -> None:
        products = like.products
        self.counts = np.zeros((7, shops, products), dtype=np.int64)
        self.clocks = np.zeros((5, shops), dtype=np.int64)
        self.values = np.zeros((3, shops, products))
        self.wishes = np.zeros((shops, table_size(products + 1)), dtype=np.int64)
        self.choices = np.full((shops, like.arrivals.most * record_choices), -1, dtype=np.int64)
        self.profits = np.zeros(shops)
        self._work = np.zeros((3, self.wishes.shape[1]), dtype=np.int64)
        self._weights = np.ones(products + 1)  # the last, of buying nothing, stays 1
        self.arguments = (
            self.counts,
            self.clocks,
            self.values,
            self.wishes,
            alias_table(np.maximum(-np.diff(like.arrivals.tail, prepend=1.0), 0.0)),
            like.limits.packed,
            carryover,
            self._work,
            self._weights,
            self.choices,
            self.profits,
        )
        """What `serving.step_shops` takes after the orders."""

    def open(
        self, shop: int, attractions: Floats, margin: Floats, overage: Floats, key: int
    ) -> None:
        """Start an episode in one shop. `key` decides all its customers."""
        self.counts[:, shop] = 0
        self.clocks[:, shop] = 0
        self.clocks[serving.KEY, shop] = key
        self.choices[shop] = -1
        self.values[serving.MARGIN, shop] = margin
        self.values[serving.OVERAGE, shop] = overage
        self.values[serving.ATTRACTION, shop] = self._weights[:-1] = attractions
        fill_alias_table(self.wishes[shop], self._weights, self._work[serving.SCRATCH])
