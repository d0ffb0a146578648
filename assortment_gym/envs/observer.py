"""The observation, read off the kernel's arrays."""

from collections.abc import Iterable
from typing import Any

from assortment_gym.model.briefing import Observation
from assortment_gym.model.changing_shelves import ChangingShelves
from assortment_gym.model.serving import CYCLE, OVERAGE
from assortment_gym.model.shelves import EXPIRED, ORDERED, PIPELINE, Shelves, Stockrooms


class Observer:
    """Makes observations of one row, or of all as a batch. Each gets arrays of its own."""

    def __init__(self, shelves: Shelves, row: int | slice) -> None:
        self._source: tuple[Any, ...] = shelves, row
        self._money = shelves.values[: OVERAGE + 1, row]
        self._counts = shelves.counts[:, row]
        self._clocks = shelves.clocks[: CYCLE + 1, row, None]

    def observe(self) -> Observation:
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
        return type(self), self._source


class KeyedObserver(Observer):
    """Observes just the given keys, which may leave out counts and may add others."""

    def __init__(self, shelves: Shelves, row: int | slice, keys: Iterable[str]) -> None:
        super().__init__(shelves, row)
        keys = list(keys)
        self._source = shelves, row, keys
        self._hidden = super().observe().keys() - keys
        views = _stock_views(shelves, row) if isinstance(shelves, Stockrooms) else {}
        if isinstance(shelves, ChangingShelves):
            views["features"] = shelves.features.reshape(len(shelves.features), -1)[row]
            views["launched"] = shelves.launched[row]
        self._added = [(key, view) for key, view in views.items() if key in keys]

    def observe(self) -> Observation:
        observation = super().observe()
        for key in self._hidden:
            del observation[key]
        for key, view in self._added:
            observation[key] = view.copy()
        return observation


def _stock_views(rooms: Stockrooms, row: int | slice) -> Observation:
    rows, _, products = rooms.stock.shape
    flat = rooms.stock.reshape(rows, -1)[row]
    return {
        "expired": rooms.stock[row, EXPIRED],
        "inventory_by_age": flat[..., rooms.first_age * products :],
        "on_order": flat[..., PIPELINE * products : rooms.first_age * products],
        "ordered": rooms.stock[row, ORDERED],
    }
