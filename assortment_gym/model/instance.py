"""One shop's problem, with its true attractions."""

from __future__ import annotations

import math
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from enum import Enum
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from assortment_gym.model import checks
from assortment_gym.model.arrivals import MAX_CUSTOMERS, Arrivals, as_arrivals
from assortment_gym.model.compiled import Floats
from assortment_gym.model.limits import Limits

MAX_PRODUCTS = 10_000


@dataclass(frozen=True, init=False, eq=False)
class Instance:
    """Products, customers and limits. Immutable, and checked once when it is made.

    Every argument can be plain JSON, and a scalar stands for all products.

    Args:
        attractions: The logit weight v of each product; buying nothing has weight 1.
        prices: What a unit sells for.
        costs: What a unit costs, at most its price.
        salvage: What an unsold unit brings back, at most its cost. Negative is a disposal fee.
        arrivals: `{"kind": "fixed", "count": 100}`, `{"kind": "poisson", "mean": 6}` or
            `{"kind": "negative_binomial", "r": 4, "p": 0.4}`.
        capacity: The most units on the shelf.
        product_capacity: The most units of each product; an entry of None sets no limit.
        max_assortment: The most products stocked.
        max_attraction: The bound on v that agents may know. By default the largest attraction
            rounded up, and at least 1.
        names: Product names, for output.
    """

    attractions: Floats
    prices: Floats
    costs: Floats
    salvage: Floats
    arrivals: Arrivals
    capacity: int | None
    product_capacity: tuple[int | None, ...] | None
    max_assortment: int | None
    max_attraction: float
    names: tuple[str, ...] | None

    def __init__(
        self,
        attractions: ArrayLike,
        prices: ArrayLike,
        costs: ArrayLike = 0,
        salvage: ArrayLike = 0,
        *,
        arrivals: Mapping[str, Any] | Arrivals,
        capacity: int | None = None,
        product_capacity: ArrayLike | Sequence[int | None] | None = None,
        max_assortment: int | None = None,
        max_attraction: float | None = None,
        names: Sequence[str] | None = None,
    ) -> None:
        money = {"attractions": attractions, "prices": prices, "costs": costs, "salvage": salvage}
        products = _count_products({**money, "product_capacity": product_capacity, "names": names})
        keep = partial(object.__setattr__, self)
        for name, value in money.items():
            floor = -math.inf if name == "salvage" else 0
            keep(name, _frozen(checks.per_product(name, value, products, at_least=floor)))
        _require_at_most("costs", self.costs, "prices", self.prices)
        _require_at_most("salvage", self.salvage, "costs", self.costs)
        keep("arrivals", as_arrivals(arrivals))
        keep("capacity", _limit("capacity", capacity))
        keep("product_capacity", _product_capacity(product_capacity, products))
        keep("max_assortment", _limit("max_assortment", max_assortment))
        keep("max_attraction", _max_attraction(max_attraction, self.attractions.max()))
        keep("names", _names(names))

    @property
    def products(self) -> int:
        """The number of products, N."""
        return len(self.attractions)

    @property
    def margin(self) -> Floats:
        """Profit per unit sold."""
        return self.prices - self.costs

    @property
    def overage(self) -> Floats:
        """Loss per unit left."""
        return self.costs - self.salvage

    @cached_property
    def limits(self) -> Limits:
        """The limits as numbers. Without one, a top level is the most customers that can come."""
        return self.limits_over([1] * self.products)

    def limits_over(self, cycles: Sequence[int]) -> Limits:
        """The limits on stock that has to last each product for so many cycles."""
        tops = []
        for own, span in zip(self.product_capacity or [None] * self.products, cycles, strict=True):
            given = [limit for limit in (own, self.capacity) if limit is not None]
            tops.append(min(*given or [span * self.arrivals.most], MAX_CUSTOMERS))
        units = sum(tops) if self.capacity is None else min(self.capacity, sum(tops))
        kinds = self.products if self.max_assortment is None else self.max_assortment
        return Limits(tuple(tops), units, min(kinds, self.products))

    def to_dict(self) -> dict[str, Any]:
        """The arguments as plain JSON: `Instance(**instance.to_dict()) == instance`."""
        return {field.name: plain(getattr(self, field.name)) for field in fields(self)}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((*self.attractions, *self.prices))

    def __reduce__(self) -> tuple[Any, ...]:
        # A plain copy or pickle would hand back writable arrays.
        return partial(Instance, **self.to_dict()), ()


def _count_products(arguments: Mapping[str, object]) -> int:
    listed = {name: checks.entries(name, value) for name, value in arguments.items()}
    sizes = {name: len(given) for name, given in listed.items() if given is not None}
    first, products = next(iter(sizes.items()), ("attractions", 1))
    if products == 0:
        raise ValueError(f"{first} is empty; a shop needs at least one product")
    if products > MAX_PRODUCTS:
        raise ValueError(
            f"{first} has {products:,} entries, past the limit of {MAX_PRODUCTS:,} products"
        )
    for name, size in sizes.items():
        if size != products:
            raise ValueError(f"{name} has {size} entries but {first} has {products}")
    return products


def _frozen(array: Floats) -> Floats:
    array.flags.writeable = False
    return array


def _require_at_most(name: str, values: Floats, bound_name: str, bounds: Floats) -> None:
    if (above := np.flatnonzero(values > bounds)).size:
        i = above[0]
        raise ValueError(
            f"{name}[{i}] is {values[i]}, above {bound_name}[{i}] = {bounds[i]}; "
            "salvage <= costs <= prices must hold"
        )


def _limit(name: str, value: object) -> int | None:
    return None if value is None else checks.whole(name, value)


def _product_capacity(value: object, products: int) -> tuple[int | None, ...] | None:
    if value is None:
        return None
    given = checks.entries("product_capacity", value)
    if given is None:
        return (checks.whole("product_capacity", value),) * products
    return tuple(_limit(f"product_capacity[{i}]", limit) for i, limit in enumerate(given))


def default_max_attraction(largest: float) -> float:
    """The bound that agents are told, where none is given."""
    return float(max(1, math.ceil(largest)))


def _max_attraction(value: object, largest: float) -> float:
    if value is None:
        return default_max_attraction(largest)
    bound = checks.positive("max_attraction", value)
    if bound < largest:
        raise ValueError(f"max_attraction is {bound}, below the largest of attractions, {largest}")
    return bound


def _names(value: object) -> tuple[str, ...] | None:
    if value is None:
        return None
    given = checks.entries("names", value)
    if given is None or not all(isinstance(name, str) for name in given):
        raise TypeError("names must be a list of strings, one for each product")
    name, times = Counter(given).most_common(1)[0]
    if times > 1:
        raise ValueError(f"names lists {name!r} {times} times; each must be different")
    return tuple(map(str, given))


def plain(value: Any) -> Any:
    """An argument in the plain JSON that stands for it, where there is one."""
    if isinstance(value, Arrivals | Instance):
        return value.to_dict()
    if isinstance(value, Enum):
        return value.value
    if not isinstance(value, Mapping) and hasattr(value, "__array__"):
        return np.asarray(value).tolist()
    if isinstance(value, Mapping):
        return {key: plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | range):
        return list(map(plain, value))
    return os.fspath(value) if isinstance(value, os.PathLike) else value
