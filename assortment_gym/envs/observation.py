"""The observation, read off the kernel's arrays."""

from typing import Any

from numpy.typing import NDArray

from assortment_gym.model.serving import CYCLE, OVERAGE
from assortment_gym.model.shelves import Shelves

Arrays = dict[str, NDArray[Any]]


class Observer:
    """Makes observations of one row, or of all as a batch. Each gets arrays of its own."""

    def __init__(self, shelves: Shelves, row: int | slice) -> None:
        self._source = shelves, row
        self._money = shelves.values[: OVERAGE + 1, row]
        self._counts = shelves.counts[:, row]
        self._clocks = shelves.clocks[: CYCLE + 1, row, None]

    def observe(self) -> Arrays:
        """The current observation."""
        # Three copies and twelve views cost half as much as twelve copies.
        money, counts, clocks = self._money.copy(), self._counts.copy(), self._clocks.copy()
        return {
            "customers": clocks[0],
            "cycle": clocks[2],
            "exposure": counts[3],
            "inventory": counts[0],
            "margin": money[0],
            "overage": money[1],
            "pending_no_purchases": counts[6],
            "sales": counts[2],
            "stocked": counts[1],
            "total_customers": clocks[1],
            "total_no_purchases": counts[5],
            "total_sales": counts[4],
        }

    def __reduce__(self) -> tuple[Any, ...]:
        # A pickled view would come back cut off from the array that it looks into.
        return Observer, self._source
