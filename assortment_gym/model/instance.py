"""`Instance`: one shop's problem, including the true attractions that agents have to learn."""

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
from assortment_gym.model.choice_models import (
    ChoiceModel,
    ChoiceModelLike,
    as_choice_model,
    choice_probabilities,
)
from assortment_gym.model.compiled import Floats
from assortment_gym.model.limits import Limits

MAX_PRODUCTS = 10_000


@dataclass(frozen=True, init=False, eq=False)
class Instance:
    """A shop's products, customers and limits, with the true attractions.

    A customer who finds the set S in stock buys product i with the multinomial logit probability
    v_i / (1 + Σ_S v), unless there is a `choice_model`. An instance is immutable, and has each
    argument as an attribute. Every argument can be plain JSON. A per-product argument is a list of
    N values, or one value for all.

    Args:
        attractions: The logit weight v of each product; buying nothing has weight 1.
        prices: What a unit sells for.
        costs: What a unit costs, at most its price.
        salvage: The value of an unsold unit, at most its cost. A negative value is a disposal fee.
        arrivals: The distribution of the number of customers in a cycle:
            `{"kind": "fixed", "count": 100}`, `{"kind": "poisson", "mean": 6}` or
            `{"kind": "negative_binomial", "r": 4, "p": 0.4}`.
        capacity: The most units on the shelf, of all products together.
        product_capacity: The most units of each product; an entry of None sets no limit.
        max_assortment: The most different products that can be stocked.
        max_attraction: An upper bound on the attractions, which agents are told. By default the
            largest attraction rounded up, and at least 1.
        names: Product names, for output.
        choice_model: How customers choose, in place of the multinomial logit. It is one of these,
            which docs/reference/dynamics.md explains:
            `{"kind": "nested", "nests": [0, 0, 1], "dissimilarity": 0.3}`,
            `{"kind": "markov", "transitions": T}`,
            `{"kind": "mixed", "shares": [0.3, 0.7], "multipliers": M}`, or a function
            `(attractions, in_stock) -> probabilities`.

    Raises:
        TypeError: If an argument has the wrong type.
        ValueError: If a value is out of range, or the per-product lists differ in length.

    Example:
        >>> shop = Instance([0.8, 0.3], [3, 5], costs=1, arrivals={"kind": "poisson", "mean": 20})
        >>> shop.margin
        array([2., 4.])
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
    choice_model: ChoiceModel | None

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
        choice_model: ChoiceModelLike | None = None,
    ) -> None:
        numbers = {"attractions": attractions, "prices": prices, "costs": costs, "salvage": salvage}
        per_product = {**numbers, "product_capacity": product_capacity, "names": names}
        products = _count_products(per_product)
        set_field = partial(object.__setattr__, self)  # the dataclass is frozen
        for name, value in numbers.items():
            floor = -math.inf if name == "salvage" else 0
            set_field(name, _read_only(checks.per_product(name, value, products, at_least=floor)))
        _require_at_most("costs", self.costs, "prices", self.prices)
        _require_at_most("salvage", self.salvage, "costs", self.costs)
        set_field("arrivals", as_arrivals(arrivals))
        set_field("capacity", _optional_limit("capacity", capacity))
        set_field("product_capacity", _checked_product_capacity(product_capacity, products))
        set_field("max_assortment", _optional_limit("max_assortment", max_assortment))
        set_field("max_attraction", _checked_max_attraction(max_attraction, self.attractions.max()))
        set_field("names", _checked_names(names))
        set_field("choice_model", as_choice_model(choice_model, products))

    @property
    def products(self) -> int:
        """The number of products, N."""
        return len(self.attractions)

    @property
    def margin(self) -> Floats:
        """Each product's profit per unit sold, price minus cost. Also called the underage cost."""
        return self.prices - self.costs

    @property
    def overage(self) -> Floats:
        """Each product's loss per unit left unsold: its cost minus its salvage value."""
        return self.costs - self.salvage

    def choice_probabilities(self, in_stock: ArrayLike) -> Floats:
        """The probability that a customer buys each product, under any choice model.

        Args:
            in_stock: For each product, whether it is in stock: True or False, or its units.

        Returns:
            N probabilities. A customer buys nothing with the probability that remains.

        Raises:
            ValueError: If `in_stock` has the wrong length, or a `choice_model` function returns
                invalid probabilities.

        Example:
            >>> shop = Instance([1, 1, 2], 1, arrivals={"kind": "poisson", "mean": 20})
            >>> shop.choice_probabilities([True, False, True])
            array([0.25, 0.  , 0.5 ])
        """
        flags = checks.entries("in_stock", in_stock) or ()
        units = [int(flag) if isinstance(flag, bool | np.bool_) else flag for flag in flags]
        shelf = checks.levels("in_stock", units, (self.products,)) > 0
        return choice_probabilities(self.choice_model, self.attractions, shelf[None])[0]

    @cached_property
    def limits(self) -> Limits:
        """The limits on one cycle's levels, with a number in place of each limit that is None."""
        return self.limits_over([1] * self.products)

    def limits_over(self, cycles: Sequence[int]) -> Limits:
        """The limits on stock that has to cover several cycles of demand.

        Args:
            cycles: For each product, the number of cycles that its stock has to cover.

        Returns:
            Limits in which a product's top level is the lower of its `product_capacity` and
            `capacity`. Without either, it is the most customers that can come in its cycles.
        """
        product_limits = self.product_capacity or [None] * self.products
        tops = []
        for product_limit, covered_cycles in zip(product_limits, cycles, strict=True):
            given = [limit for limit in (product_limit, self.capacity) if limit is not None]
            top = min(given) if given else covered_cycles * self.arrivals.max_customers
            tops.append(min(top, MAX_CUSTOMERS))
        capacity = sum(tops) if self.capacity is None else min(self.capacity, sum(tops))
        max_assortment = self.products if self.max_assortment is None else self.max_assortment
        return Limits(tuple(tops), capacity, min(max_assortment, self.products))

    def to_dict(self) -> dict[str, Any]:
        """The arguments as plain JSON: `Instance(**instance.to_dict()) == instance`.

        `choice_model` is left out for the logit, and a function stays a function.
        """
        arguments = self._arguments_but_model()
        if self.choice_model:
            arguments["choice_model"] = self.choice_model.to_argument()
        return arguments

    def to_settings(self) -> dict[str, Any]:
        """`to_dict` in the form that saved results use, with a hash in place of a function."""
        model = {"choice_model": self.choice_model.to_dict()} if self.choice_model else {}
        return self._arguments_but_model() | model

    def _arguments_but_model(self) -> dict[str, Any]:
        names = [field.name for field in fields(self) if field.name != "choice_model"]
        return {name: to_plain_json(getattr(self, name)) for name in names}

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Instance)
            and self._arguments_but_model() == other._arguments_but_model()
            and self.choice_model == other.choice_model
        )

    def __hash__(self) -> int:
        return hash((*self.attractions, *self.prices, self.choice_model))

    def __reduce__(self) -> tuple[Any, ...]:
        # A plain copy or pickle would hand back writable arrays.
        return partial(Instance, **self.to_dict()), ()


def _count_products(arguments: Mapping[str, object]) -> int:
    """The common length N of the arguments that are lists, or 1 if all of them are scalars."""
    listed = {name: checks.entries(name, value) for name, value in arguments.items()}
    sizes = {name: len(given) for name, given in listed.items() if given is not None}
    first, products = next(iter(sizes.items()), ("attractions", 1))
    if products == 0:
        raise ValueError(f"{first} is empty; a shop needs at least one product")
    if products > MAX_PRODUCTS:
        raise ValueError(
            f"{first} has {products:,} entries, over the limit of {MAX_PRODUCTS:,} products"
        )
    for name, size in sizes.items():
        if size != products:
            raise ValueError(f"{name} has {size} entries but {first} has {products}")
    return products


def _read_only(array: Floats) -> Floats:
    array.flags.writeable = False
    return array


def _require_at_most(name: str, values: Floats, bound_name: str, bounds: Floats) -> None:
    above = np.flatnonzero(values > bounds)
    if above.size:
        i = above[0]
        raise ValueError(
            f"{name}[{i}] is {values[i]}, above {bound_name}[{i}] = {bounds[i]}; "
            "salvage <= costs <= prices must hold"
        )


def _optional_limit(name: str, value: object) -> int | None:
    return None if value is None else checks.whole(name, value)


def _checked_product_capacity(value: object, products: int) -> tuple[int | None, ...] | None:
    if value is None:
        return None
    given = checks.entries("product_capacity", value)
    if given is None:
        return (checks.whole("product_capacity", value),) * products
    return tuple(_optional_limit(f"product_capacity[{i}]", limit) for i, limit in enumerate(given))


def default_max_attraction(largest: float) -> float:
    """The default `max_attraction`: the largest attraction rounded up, and at least 1."""
    return float(max(1, math.ceil(largest)))


def _checked_max_attraction(value: object, largest: float) -> float:
    if value is None:
        return default_max_attraction(largest)
    bound = checks.positive("max_attraction", value)
    if bound < largest:
        raise ValueError(
            f"max_attraction is {bound}, below the largest attraction, {largest}; raise it or "
            "leave it out"
        )
    return bound


def _checked_names(value: object) -> tuple[str, ...] | None:
    if value is None:
        return None
    given = checks.entries("names", value)
    if given is None or not all(isinstance(name, str) for name in given):
        raise TypeError("names must be a list of strings, one for each product")
    name, times = Counter(given).most_common(1)[0]
    if times > 1:
        raise ValueError(f"names lists {name!r} {times} times; each must be different")
    return tuple(map(str, given))


def to_plain_json(value: Any) -> Any:
    """Convert an argument to plain JSON, recursively. What has no JSON form is left as it is."""
    if isinstance(value, Arrivals | Instance):
        return value.to_dict()
    if isinstance(value, ChoiceModel):
        return value.to_argument()
    if isinstance(value, Enum):
        return value.value
    if not isinstance(value, Mapping) and hasattr(value, "__array__"):
        return np.asarray(value).tolist()
    if isinstance(value, Mapping):
        return {key: to_plain_json(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | range):
        return list(map(to_plain_json, value))
    return os.fspath(value) if isinstance(value, os.PathLike) else value
