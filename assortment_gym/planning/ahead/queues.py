"""A product's stock as one queue of slots: the oldest units first, the order being placed last.

The first `shelf` slots are what this cycle's customers find, and the rest are on their way. At the
end of a cycle the queue moves up by one. What was in the first slot expires, or, if the product
never does, joins the second.
"""

from functools import lru_cache

import numpy as np

from assortment_gym.model.compiled import Ints, kernel
from assortment_gym.model.logistics import Logistics
from assortment_gym.model.observation import Observation
from assortment_gym.model.stockrooms import PIPELINE, Stockrooms

# Rows of a layout, shape (5, N).
LENGTH, SHELF, LEAD, ENDLESS, FRESHEST = range(5)

_NOTHING = np.zeros(0, dtype=np.int64)


@lru_cache(maxsize=16)
def layout_of(logistics: Logistics) -> Ints:
    """The shape of each product's queue."""
    leads, endless = logistics.leads, logistics.endless
    shelf = np.where(endless, 1 + (leads == 0), logistics.lives)
    freshest = np.full(len(leads), logistics.issuing == "freshest")
    return np.array([shelf + leads, shelf, leads, endless, freshest], dtype=np.int64)


def queues_of(seen: Observation, layout: Ints) -> Ints:
    """The queues that an observation shows, a row for each product, with nothing ordered yet."""
    ages = seen.get("inventory_by_age", seen["inventory"])
    lines = np.concatenate([seen.get("on_order", _NOTHING), ages]).reshape(1, -1, layout.shape[1])
    return _queues(lines.astype(np.int64, copy=False), 0, layout)[0]


def queues_of_stock(shops: Stockrooms, layout: Ints) -> Ints:
    """The queues of each of a batch of shops."""
    return _queues(shops.stock, PIPELINE, layout)


@kernel
def _queues(lines: Ints, first_due: int, layout: Ints) -> Ints:
    """From the lines of the pipeline, which begin at `first_due`, and then those of the ages."""
    first_age = first_due + layout[LEAD].max()
    queues = np.zeros((len(lines), layout.shape[1], layout[LENGTH].max()), np.int64)
    for i in range(layout.shape[1]):
        fresh = layout[SHELF, i] - 1
        for row in range(len(lines)):
            if layout[ENDLESS, i]:
                queues[row, i, 0] = lines[row, -1, i]
            else:
                for slot in range(
                    fresh + 1
                ):  # the last holds units only as an episode's first stock
                    queues[row, i, slot] = lines[row, first_age + slot, i]
            for wait in range(layout[LEAD, i]):
                queues[row, i, fresh + wait] += lines[row, first_due + wait, i]
    return queues
