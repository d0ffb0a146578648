"""The state of a batch of shops, laid out for the kernel."""

import numpy as np

from assortment_gym.model import serving
from assortment_gym.model.compiled import Floats
from assortment_gym.model.draws import alias_table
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
        self.values = np.ones((4, shops, products + 1))
        self.choices = np.full((shops, like.arrivals.most * record_choices), -1, dtype=np.int64)
        self.profits = np.zeros(shops)
        self.work = np.zeros((4, products + 1), dtype=np.int64)
        self.arguments = (
            self.counts,
            self.clocks,
            self.values,
            alias_table(np.maximum(-np.diff(like.arrivals.tail, prepend=1.0), 0.0)),
            like.limits.packed,
            carryover,
            self.work,
            np.zeros(2 << products.bit_length()),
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
        values = self.values[:, shop]
        values[serving.MARGIN, :-1] = instance.margin
        values[serving.OVERAGE, :-1] = overage
        values[serving.ATTRACTION, :-1] = instance.attractions
        values[serving.FAVOURITES] = alias_table(values[serving.ATTRACTION])
