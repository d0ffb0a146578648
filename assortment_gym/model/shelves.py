"""The state of a batch of shops, laid out for the kernel."""

import numpy as np

from assortment_gym.model import serving
from assortment_gym.model.compiled import Floats
from assortment_gym.model.draws import alias_table, table_size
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
        self.work = np.zeros((3, self.wishes.shape[1]), dtype=np.int64)
        self.arguments = (
            self.counts,
            self.clocks,
            self.values,
            self.wishes,
            alias_table(np.maximum(-np.diff(like.arrivals.tail, prepend=1.0), 0.0)),
            like.limits.packed,
            carryover,
            self.work,
            np.ones(products + 1),
            self.choices,
            self.profits,
        )
        """What `serving.step_shops` takes after the orders."""

    def open(self, shop: int, instance: Instance, overage: Floats, key: int) -> None:
        """Start an episode in one shop. `key` decides all its customers."""
        self.counts[:, shop] = 0
        self.clocks[:, shop] = 0
        self.clocks[serving.KEY, shop] = key
        self.choices[shop] = -1
        self.values[:, shop] = instance.margin, overage, instance.attractions
        self.wishes[shop] = alias_table(np.append(instance.attractions, 1.0))
