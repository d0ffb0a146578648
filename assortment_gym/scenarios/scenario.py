"""`Scenario`: a distribution over instances, from which an env draws one at each reset.

A `Scenario` holds a user's arguments, of which attractions, prices and costs may be distributions.
A `GeneratedScenario` calls a user's function for each instance. See "Your own problems" in
docs/reference/scenarios.md.
"""

from __future__ import annotations

import hashlib
import json
import reprlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from assortment_gym.model import checks
from assortment_gym.model.change import CHANGE_ARGUMENTS, DRIFT_HEADROOM, Change
from assortment_gym.model.compiled import Floats
from assortment_gym.model.instance import MAX_PRODUCTS, Instance, default_max_attraction
from assortment_gym.model.laws import DRAWABLE, Law, as_law, with_explained
from assortment_gym.model.logistics import LOGISTICS_ARGUMENTS, Logistics

INSTANCE_ARGUMENTS = tuple(argument.name for argument in fields(Instance))
SCENARIO_ARGUMENTS = (
    *INSTANCE_ARGUMENTS,
    "products",
    *LOGISTICS_ARGUMENTS,
    *CHANGE_ARGUMENTS,
    "explained",
)

_PER_PRODUCT = (*DRAWABLE, "salvage", "product_capacity", "names")

Draw = Instance | dict[str, Floats]
"""One episode's instance, or only the drawn arrays by argument name, which is quicker to make.

The arrays replace those of `Scenario.bounding_instance`.
"""


@dataclass(frozen=True)
class Scenario:
    """A problem whose attractions, prices and costs may be drawn anew for each episode.

    The arguments are checked when a property first needs them.
    """

    description: str
    arguments: Mapping[str, Any] = field(repr=False)
    """Any of the `SCENARIO_ARGUMENTS`, as the user gave them."""
    horizon: int = 1000
    """The env's default `horizon`."""
    products: int | None = None
    """The number of products, if no argument gives it."""
    feedback: str = "choices"
    """The env's default `feedback`."""

    @cached_property
    def laws(self) -> dict[str, Law]:
        """The distributions of the arguments that are drawn, by name, in the order of drawing."""
        laws = {}
        for name in DRAWABLE:
            law = as_law(name, self.arguments.get(name))
            if law is not None:
                laws[name] = law
        explained = self.arguments.get("explained")
        if explained is not None:
            laws["attractions"] = with_explained(laws.get("attractions"), explained)
        return laws

    @property
    def is_drawn(self) -> bool:
        """Whether episodes differ in their instance."""
        return bool(self.laws)

    @cached_property
    def bounding_instance(self) -> Instance:
        """An instance with what all draws share: N, the arrivals, the limits and `max_attraction`.

        A drawn argument is at the end of its typical range that gives the most profit. If nothing
        is drawn, this is the scenario's only instance.
        """
        fixed = self._arguments_among(INSTANCE_ARGUMENTS)
        products = self._count_products()
        if np.isscalar(fixed["prices"]):  # `Instance` needs one list, to learn N from it
            fixed["prices"] = [fixed["prices"]] * products
        if "attractions" in self.laws and fixed.get("max_attraction") is None:
            fixed["max_attraction"] = default_max_attraction(self.laws["attractions"].upper_bound)

        def instance_at(**ends: int) -> Instance:
            draws = {
                name: [law.typical_range[ends[name]]] * products for name, law in self.laws.items()
            }
            return Instance(**{**fixed, **draws})

        low, high = 0, 1
        if self.laws:  # raise now if the least profitable draw would be invalid
            instance_at(attractions=low, prices=low, costs=high)
        return self._with_drift_headroom(instance_at(attractions=high, prices=high, costs=low))

    def _with_drift_headroom(self, instance: Instance) -> Instance:
        """Raise the instance's `max_attraction` under drift, unless the user has set it."""
        drift = Change.checked(instance.products, drift=self.arguments.get("drift")).drift
        if not drift or self.arguments.get("max_attraction") is not None:
            return instance
        return replace(instance, max_attraction=DRIFT_HEADROOM * instance.max_attraction)

    @cached_property
    def logistics(self) -> Logistics:
        """Lead times, shelf lives and holding costs, which are never drawn."""
        return Logistics.checked(
            self.bounding_instance.products, **self._arguments_among(LOGISTICS_ARGUMENTS)
        )

    @cached_property
    def change(self) -> Change:
        """Features, turnover, drift and traffic, checked against the other arguments."""
        change = Change.checked(
            self.bounding_instance.products, **self._arguments_among(CHANGE_ARGUMENTS)
        )
        law = self.laws.get("attractions")
        draws_features = change.features > 0 and change.given_features is None
        if getattr(law, "explained", None) and not draws_features:
            raise ValueError(
                "explained needs features that are drawn at random for each product; give features "
                "as a whole number, or explained=0"
            )
        if change.turnover and not law:
            raise ValueError(
                "turnover draws new products, so attractions must be a distribution such as "
                "{'lognormal': [mu, sigma]}, and not fixed values"
            )
        if change.turnover and (self.logistics.carryover or self.logistics.looks_ahead):
            raise ValueError(
                "turnover cannot be combined with carryover, a shelf_life above 1 or a lead_time, "
                "since a replaced product could still have stock or open orders"
            )
        return change

    @property
    def max_margin_and_overage(self) -> tuple[float, float]:
        """Upper bounds on the margins and on the overages of all draws, for the spaces."""
        template = self.logistics.one_cycle(self.bounding_instance)
        laws = self.laws
        max_prices = laws["prices"].upper_bound if "prices" in laws else template.prices
        if "costs" not in laws:
            return np.max(max_prices - template.costs), template.overage.max()
        # The overage of a product that never expires is its holding cost, whatever it cost to buy.
        max_waste = laws["costs"].upper_bound - self.bounding_instance.salvage
        max_overages = np.where(self.logistics.never_expires, template.overage, max_waste)
        return np.max(max_prices), max_overages.max()

    def draw(self, rng: np.random.Generator) -> Draw:
        """Draw one episode's values."""
        template = self.bounding_instance
        draws = {name: law.draw(rng, template.products) for name, law in self.laws.items()}
        # A lognormal's tail can break v <= max_attraction or salvage <= cost <= price, so clip.
        if "attractions" in draws:
            draws["attractions"] = np.minimum(draws["attractions"], template.max_attraction)
        if "costs" in draws:
            max_cost = np.inf if "prices" in draws else template.prices
            draws["costs"] = draws["costs"].clip(template.salvage, max_cost)
        if "prices" in draws:
            draws["prices"] = np.maximum(draws["prices"], draws.get("costs", template.costs))
        return draws

    def overridden(self, arguments: Mapping[str, Any]) -> Self:
        """The same scenario with some arguments given other values."""
        return replace(self, arguments={**self.arguments, **arguments}) if arguments else self

    def to_dict(self) -> dict[str, Any]:
        """Every argument as plain JSON."""
        laws = {name: law.to_dict() for name, law in self.laws.items()}
        return (
            self.logistics.to_dict()
            | self.bounding_instance.to_settings()
            | laws
            | self.change.to_dict()
        )

    def _arguments_among(self, names: tuple[str, ...]) -> dict[str, Any]:
        return {name: value for name, value in self.arguments.items() if name in names}

    def _count_products(self) -> int:
        """N, from the first that gives it: `products`, a list, the default, or the features."""
        products = self.arguments.get("products")
        if products is not None:
            return self._checked_products(products)
        for _, length in self._list_lengths(_PER_PRODUCT):
            return length  # of the first list; `Instance` checks that the others agree
        if self.products:
            return self.products
        features: Any = self.arguments.get("features")
        is_table = hasattr(features, "__len__") and np.iterable(features)
        if is_table and len(features):
            return len(features)
        if self.laws:
            raise ValueError(
                f"products is required, since {next(iter(self.laws))} are drawn from a "
                "distribution; give the number of products, as in products=10"
            )
        return 1

    def _checked_products(self, given: object) -> int:
        """Check the argument `products`, and that every per-product list has that length."""
        products = checks.whole("products", given, at_least=1)
        if products > MAX_PRODUCTS:
            raise ValueError(f"products has a limit of {MAX_PRODUCTS:,}, got {products:,}")
        for name, length in self._list_lengths(_PER_PRODUCT + LOGISTICS_ARGUMENTS):
            if length != products:
                raise ValueError(
                    f"products is {products} but {name} has {length} entries, one for each "
                    f"product; give {name} too, as one value for all or as a list of {products}"
                )
        return products

    def _list_lengths(self, names: tuple[str, ...]) -> Iterator[tuple[str, int]]:
        """The name and the length of each of these arguments that is given as a list."""
        for name, value in self._arguments_among(names).items():
            listed = None if name in self.laws else checks.entries(name, value)
            if listed is not None:
                yield name, len(listed)


_SAMPLES = 32
"""How many instances a user's function draws to show what its instances share."""
_SAMPLE_STREAM = (0x5A3B1E,)
"""An arbitrary spawn key, so that the samples are not the draws of any env seed."""


@dataclass(frozen=True)
class GeneratedScenario(Scenario):
    """A scenario whose instances come from the user's function `generate`.

    The function cannot be inspected, so what its instances share is read from a fixed sample.
    """

    generate: Callable[[np.random.Generator], Instance] = field(kw_only=True)

    @property
    def is_drawn(self) -> bool:
        return any(sample != self._samples[0] for sample in self._samples)

    @cached_property
    def bounding_instance(self) -> Instance:
        first = self._samples[0]
        for sample in self._samples:
            require_compatible(
                sample, first, "an instance drawn from the scenario", "the first one drawn"
            )
        if self.arguments.get("products") not in (None, first.products):
            raise ValueError(
                f"products is {self.arguments['products']} but the scenario draws {first.products}"
            )
        bounds = {sample.max_attraction for sample in self._samples}
        # If the bound varies from draw to draw, a later draw may exceed all samples, so double it.
        max_attraction = max(bounds) if len(bounds) == 1 else 2 * max(bounds)
        return self._with_drift_headroom(replace(first, max_attraction=max_attraction))

    @property
    def max_margin_and_overage(self) -> tuple[float, float]:
        """The largest that any valid instance can have. A salvage value may be negative."""
        return checks.LARGEST_NUMBER, 2 * checks.LARGEST_NUMBER

    def draw(self, rng: np.random.Generator) -> Instance:
        instance = self.generate(rng)
        if not isinstance(instance, Instance):
            raise TypeError(
                "a function given as scenario must return an Instance, got a "
                f"{type(instance).__name__}"
            )
        overrides = self._arguments_among(INSTANCE_ARGUMENTS)
        return replace(instance, **overrides) if overrides else instance

    def to_dict(self) -> dict[str, Any]:
        """Every argument as plain JSON. A digest of the samples stands for the function."""
        samples = json.dumps([sample.to_settings() for sample in self._samples])
        law = {"function": hashlib.sha256(samples.encode()).hexdigest()[:16]}
        drawn = ("attractions", "prices", "costs", "salvage") if self.is_drawn else ()
        return super().to_dict() | dict.fromkeys(drawn, law)

    @cached_property
    def _samples(self) -> list[Instance]:
        rng = np.random.default_rng(np.random.SeedSequence(0, spawn_key=_SAMPLE_STREAM))
        return [self.draw(rng) for _ in range(_SAMPLES)]


def require_compatible(instance: Instance, template: Instance, name: str, other: str) -> None:
    """Raise unless an instance has the template's N, arrivals, limits and choice model.

    Those fix an env's spaces and its briefing. `name` and `other` are what the error message calls
    the instance and the template.
    """
    shares_shop = (instance.arrivals, instance.limits) == (template.arrivals, template.limits)
    if shares_shop and instance.choice_model == template.choice_model:
        return
    given = {"products": instance.products, **instance.to_settings()}
    expected = {"products": template.products, **template.to_settings()}
    shop = ("products", "arrivals", "capacity", "product_capacity", "max_assortment")
    key = (
        "choice_model" if shares_shop else next(key for key in shop if given[key] != expected[key])
    )
    raise ValueError(
        f"{name} has {key} {reprlib.repr(given.get(key))} but {other} has "
        f"{reprlib.repr(expected.get(key))}; all episodes of one env must have the same number of "
        "products, arrivals, limits and choice model"
    )
