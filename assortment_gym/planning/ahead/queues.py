"""The state of the MDP: each product's stock on hand and on order, as one queue.

A *queue* is a row of *slots*, each with a number of units. The oldest units are in the first slot,
and the last slot is the order that is being placed. The first slots are the *shelf*, which this
cycle's customers can buy from. The others are in transit. With a shelf life of 3 and a lead time
of 2, the slots are

    slot 0          slot 1                slot 2       | slot 3               slot 4
    expires today   expires next cycle    arrives now  | arrives next cycle   is being ordered
    ------------------- shelf ------------------------ | ----------- in transit --------------

At the end of a cycle the units in slot 0 expire, and all others move forward by one slot.

A product that never expires needs no ages. Its shelf is one slot, and at the end of a cycle the
units in slot 1 join those in slot 0. If it has no lead time either, the order is a second slot of
the shelf.
"""

from functools import lru_cache

import numpy as np

from assortment_gym.model.briefing import Observation
from assortment_gym.model.compiled import Ints, kernel
from assortment_gym.model.logistics import Logistics
from assortment_gym.model.shelves import PIPELINE, Stockrooms

# The rows of a layout: the number of slots in a product's queue, how many of those are the shelf,
# the lead time, 1 if the product never expires, and 1 if the freshest unit is sold first.
SLOTS, SHELF_SLOTS, LEAD_TIME, NEVER_EXPIRES, IS_LIFO = range(5)

_NOTHING_ON_ORDER = np.zeros(0, dtype=np.int64)


@lru_cache(maxsize=16)
def queue_layout(logistics: Logistics) -> Ints:
    """The form of each product's queue, as kernels take it; shape (5, N), with the rows above."""
    lead_times, never_expires = logistics.leads, logistics.never_expires
    slots_without_ages = np.where(lead_times == 0, 2, 1)
    shelf_slots = np.where(never_expires, slots_without_ages, logistics.lives)
    is_lifo = np.full(len(lead_times), logistics.issuing == "freshest")
    rows = [shelf_slots + lead_times, shelf_slots, lead_times, never_expires, is_lifo]
    return np.array(rows, dtype=np.int64)


def observed_queues(observation: Observation, layout: Ints) -> Ints:
    """The queues in one observation, before this cycle's order.

    Returns:
        The units in each slot, shape (N, slots of the longest queue). Zeros pad a shorter queue.
    """
    on_order = observation.get("on_order", _NOTHING_ON_ORDER)
    by_age = observation.get("inventory_by_age", observation["inventory"])
    stock = np.concatenate([on_order, by_age]).reshape(1, -1, layout.shape[1])
    return _to_queues(stock.astype(np.int64, copy=False), 0, layout)[0]


def simulated_queues(shops: Stockrooms, layout: Ints) -> Ints:
    """The queues in a batch of simulated shops, shape (shops, N, slots of the longest queue)."""
    return _to_queues(shops.stock, PIPELINE, layout)


@kernel
def _to_queues(stock: Ints, first_due: int, layout: Ints) -> Ints:
    """Rearrange the env's record of stock, shape (shops, rows, N), into queues.

    From row `first_due` on, `stock` has the rows of the observation's `on_order`, and then those of
    `inventory_by_age`, whose last row holds the units that never expire.
    """
    first_age = first_due + layout[LEAD_TIME].max()
    queues = np.zeros((len(stock), layout.shape[1], layout[SLOTS].max()), np.int64)
    for i in range(layout.shape[1]):
        arrival_slot = layout[SHELF_SLOTS, i] - 1
        for shop in range(len(stock)):
            if layout[NEVER_EXPIRES, i]:
                queues[shop, i, 0] = stock[shop, -1, i]
            else:
                # This includes the arrival slot, since an episode may start with fresh units on
                # hand. In later cycles, all units on hand are in earlier slots.
                for slot in range(arrival_slot + 1):
                    queues[shop, i, slot] = stock[shop, first_age + slot, i]
            for wait in range(layout[LEAD_TIME, i]):
                queues[shop, i, arrival_slot + wait] += stock[shop, first_due + wait, i]
    return queues
