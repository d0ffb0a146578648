"""A product's stock as one queue of slots: the oldest units first, the order being placed last.

The first `shelf` slots are what this cycle's customers find, and the rest are on their way. At the
end of a cycle the queue moves up by one. What was in the first slot expires, or, if the product
never does, joins the second.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from assortment_gym.model.compiled import Ints, bare_kernel
from assortment_gym.model.logistics import Logistics

Seen = Mapping[str, Any]
"""One env's observation."""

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


def queues_of(seen: Seen, layout: Ints) -> Ints:
    """The queues that an observation shows, a row for each product, with nothing ordered yet."""
    queues = np.zeros((layout.shape[1], layout[LENGTH].max()), dtype=np.int64)
    by_age, on_order = seen.get("inventory_by_age", _NOTHING), seen.get("on_order", _NOTHING)
    _line_up(seen["inventory"], by_age, on_order, layout, queues)
    return queues


@bare_kernel
def _line_up(inventory: Ints, by_age: Ints, on_order: Ints, layout: Ints, queues: Ints) -> None:
    products = len(inventory)
    for i in range(products):
        fresh = layout[SHELF, i] - 1
        if layout[ENDLESS, i]:
            queues[i, 0] = inventory[i]
        else:
            for slot in range(fresh):
                queues[i, slot] = by_age[slot * products + i]
        for wait in range(layout[LEAD, i]):
            queues[i, fresh + wait] += on_order[wait * products + i]
