"""Building the observation dict from the simulator's arrays."""

from collections.abc import Iterable
from typing import Any

from assortment_gym.model.briefing import Observation
from assortment_gym.model.changing_shelves import ChangingShelves
from assortment_gym.model.serving import (
    CUSTOMERS,
    CYCLE,
    EXPOSURE,
    INVENTORY,
    MARGIN,
    OVERAGE,
    PENDING,
    SALES,
    STOCKED,
    TOTAL_CUSTOMERS,
    TOTAL_NO_PURCHASES,
    TOTAL_SALES,
)
from assortment_gym.model.shelves import EXPIRED, ORDERED, PIPELINE, Shelves, Stockrooms


class Observer:
    """Makes the observations of a plain env that shows every choice.

    `row` is one row of the shelves, or a slice for a batch. An observation is a copy, so later
    steps do not change it.
    """

    def __init__(self, shelves: Shelves, row: int | slice) -> None:
        self._init_arguments: tuple[Any, ...] = shelves, row
        # These are views. They stop short of what agents may not see: the attractions and the key.
        self._money = shelves.values[: OVERAGE + 1, row]
        self._counts = shelves.counts[:, row]
        self._clocks = shelves.clocks[: CYCLE + 1, row, None]

    def observe(self) -> Observation:
        """The current observation."""
        # Three copies and twelve views cost half as much as twelve copies.
        money, counts, clocks = self._money.copy(), self._counts.copy(), self._clocks.copy()
        return {
            "customers": clocks[CUSTOMERS],
            "cycle": clocks[CYCLE],
            "exposure": counts[EXPOSURE],
            "inventory": counts[INVENTORY],
            "margin": money[MARGIN],
            "overage": money[OVERAGE],
            "pending_no_purchases": counts[PENDING],
            "sales": counts[SALES],
            "stocked": counts[STOCKED],
            "total_customers": clocks[TOTAL_CUSTOMERS],
            "total_no_purchases": counts[TOTAL_NO_PURCHASES],
            "total_sales": counts[TOTAL_SALES],
        }

    def __reduce__(self) -> tuple[Any, ...]:
        # A copied or pickled view would become an array of its own, so make the views anew.
        return type(self), self._init_arguments


class KeyedObserver(Observer):
    """An `Observer` for any env. It shows exactly the given keys.

    It drops the counts that `feedback="sales"` hides, and adds the keys of logistics and of change.
    """

    def __init__(self, shelves: Shelves, row: int | slice, keys: Iterable[str]) -> None:
        super().__init__(shelves, row)
        keys = list(keys)
        self._init_arguments = shelves, row, keys
        self._hidden_keys = super().observe().keys() - keys
        views = _stock_views(shelves, row) if isinstance(shelves, Stockrooms) else {}
        if isinstance(shelves, ChangingShelves):
            views["features"] = shelves.features.reshape(len(shelves.features), -1)[row]
            views["launched"] = shelves.launched[row]
        self._extra_views = [(key, view) for key, view in views.items() if key in keys]

    def observe(self) -> Observation:
        observation = super().observe()
        for key in self._hidden_keys:
            del observation[key]
        for key, view in self._extra_views:
            observation[key] = view.copy()
        return observation


def _stock_views(shelves: Stockrooms, row: int | slice) -> Observation:
    """Views of `Stockrooms.stock` by observation key, with the two tables flattened."""
    rows, _, products = shelves.stock.shape
    flat = shelves.stock.reshape(rows, -1)[row]
    return {
        "expired": shelves.stock[row, EXPIRED],
        "inventory_by_age": flat[..., shelves.first_age * products :],
        "on_order": flat[..., PIPELINE * products : shelves.first_age * products],
        "ordered": shelves.stock[row, ORDERED],
    }
