"""A scenario: an instance, some of whose arguments may be drawn anew for each episode.

A scenario whose instances come from a user's function.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable, Mapping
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


@dataclass(frozen=True)
class Scenario:
    """Any of the `SCENARIO_ARGUMENTS`, of which attractions, prices and costs may be laws."""

    description: str
    arguments: Mapping[str, Any] = field(repr=False)
    horizon: int = 1000
    products: int | None = None
    """N, where no argument gives it."""
    feedback: str = "choices"

    @cached_property
    def laws(self) -> dict[str, Law]:
        """The arguments that change from episode to episode."""
        laws = {name: law for name in DRAWABLE if (law := as_law(name, self.arguments.get(name)))}
        if (explained := self.arguments.get("explained")) is not None:
            laws["attractions"] = with_explained(laws.get("attractions"), explained)
        return laws

    @property
    def is_drawn(self) -> bool:
        """Whether episodes differ in their instance."""
        return bool(self.laws)

    @cached_property
    def bounding_instance(self) -> Instance:
        """An instance with the arrivals, limits and bound of every draw. Making it checks them."""
        fixed, products = self._given(INSTANCE_ARGUMENTS), self._count_products()
        if np.isscalar(fixed["prices"]):  # so that N is known where all else is a scalar too
            fixed["prices"] = [fixed["prices"]] * products
        if "attractions" in self.laws and fixed.get("max_attraction") is None:
            fixed["max_attraction"] = default_max_attraction(self.laws["attractions"].top)

        def with_draws_at(**ends: int) -> Instance:
            draws = {name: [law.usual[ends[name]]] * products for name, law in self.laws.items()}
            return Instance(**{**fixed, **draws})

        if self.laws:
            with_draws_at(attractions=0, prices=0, costs=1)
        return self._with_room_to_drift(with_draws_at(attractions=1, prices=1, costs=0))

    def _with_room_to_drift(self, template: Instance) -> Instance:
        drifts = Change.checked(template.products, **self._given(("drift",))).drift
        if not drifts or self.arguments.get("max_attraction") is not None:
            return template
        return replace(template, max_attraction=DRIFT_HEADROOM * template.max_attraction)

    @cached_property
    def logistics(self) -> Logistics:
        """Lead times, shelf lives and holding costs, which are never drawn."""
        return Logistics.checked(
            self.bounding_instance.products, **self._given(LOGISTICS_ARGUMENTS)
        )

    @cached_property
    def change(self) -> Change:
        """Features, turnover, drift and traffic, checked to suit the other arguments."""
        change = Change.checked(self.bounding_instance.products, **self._given(CHANGE_ARGUMENTS))
        law = self.laws.get("attractions")
        if getattr(law, "explained", None) and not (
            change.features and change.given_features is None
        ):
            raise ValueError(
                "explained needs features that are drawn with each product; give features as a "
                "whole number, or explained=0"
            )
        if change.turnover and not law:
            raise ValueError(
                "turnover draws new products, so attractions must be a law such as "
                "{'lognormal': [mu, sigma]} and not fixed"
            )
        if change.turnover and (self.logistics.carryover or self.logistics.looks_ahead):
            raise ValueError(
                "turnover would leave kept stock or orders of products that are gone; it cannot be "
                "given with carryover, a shelf_life above 1 or a lead_time"
            )
        return change

    @property
    def most_money(self) -> tuple[float, float]:
        """Bounds on every draw's margins, and on its overages."""
        template, laws = self.logistics.one_cycle(self.bounding_instance), self.laws
        price = laws["prices"].top if "prices" in laws else template.prices
        if "costs" not in laws:
            return np.max(price - template.costs), template.overage.max()
        waste = laws["costs"].top - self.bounding_instance.salvage
        return np.max(price), np.where(self.logistics.endless, template.overage, waste).max()

    def draw(self, rng: np.random.Generator) -> Instance | dict[str, Floats]:
        """One episode's instance or, which is quicker, what replaces the envelope's values."""
        template = self.bounding_instance
        draws = {name: law.draw(rng, template.products) for name, law in self.laws.items()}
        # The tail of a lognormal can cross what the other arguments allow.
        if "attractions" in draws:
            draws["attractions"] = np.minimum(draws["attractions"], template.max_attraction)
        if "costs" in draws:
            dearest = np.inf if "prices" in draws else template.prices
            draws["costs"] = draws["costs"].clip(template.salvage, dearest)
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
            | self.bounding_instance.to_dict()
            | laws
            | self.change.to_dict()
        )

    def _given(self, names: tuple[str, ...]) -> dict[str, Any]:
        return {name: value for name, value in self.arguments.items() if name in names}

    def _count_products(self) -> int:
        asked = self.arguments.get("products")
        asked = None if asked is None else checks.whole("products", asked, at_least=1)
        if asked and asked > MAX_PRODUCTS:
            raise ValueError(f"products has a limit of {MAX_PRODUCTS:,}, got {asked:,}")
        for name, value in self._given(
            _PER_PRODUCT + (LOGISTICS_ARGUMENTS if asked else ())
        ).items():
            if name not in self.laws and (listed := checks.entries(name, value)) is not None:
                if not asked:
                    return len(listed)
                if asked != len(listed):
                    raise ValueError(
                        f"products is {asked} but {name} has {len(listed)} entries, one for each "
                        f"product; give {name} too, as one value or as {asked}"
                    )
        if hasattr(features := self.arguments.get("features"), "__len__") and np.iterable(features):
            asked = asked or self.products or len(features)  # type: ignore[arg-type]
        if self.laws and not (asked or self.products):
            raise ValueError(f"products is required, since {next(iter(self.laws))} are drawn")
        return asked or self.products or 1


_SAMPLES = 32
_SAMPLE_STREAM = (0x5A3B1E,)
"""Keeps the samples apart from the draw of any env seed."""


@dataclass(frozen=True)
class Generated(Scenario):
    """Draws by calling `generate`. What its instances share is learned from a sample of them."""

    generate: Callable[[np.random.Generator], Instance] = field(kw_only=True)

    @property
    def is_drawn(self) -> bool:
        return any(sample != self._samples[0] for sample in self._samples)

    @cached_property
    def bounding_instance(self) -> Instance:
        first = self._samples[0]
        for sample in self._samples:
            require_alike(sample, first, "a draw of the scenario", "its first draw")
        if self.arguments.get("products") not in (None, first.products):
            raise ValueError(
                f"products is {self.arguments['products']} but the scenario draws {first.products}"
            )
        bounds = {sample.max_attraction for sample in self._samples}
        # Bounds that vary follow each draw's own attractions, so later ones may be higher.
        widest = replace(first, max_attraction=max(bounds) * min(len(bounds), 2))
        return self._with_room_to_drift(widest)

    @property
    def most_money(self) -> tuple[float, float]:
        return checks.LARGEST_NUMBER, 2 * checks.LARGEST_NUMBER

    def draw(self, rng: np.random.Generator) -> Instance:
        instance = self.generate(rng)
        if not isinstance(instance, Instance):
            raise TypeError(
                "a function given as scenario must return an Instance, got a "
                f"{type(instance).__name__}"
            )
        overrides = self._given(INSTANCE_ARGUMENTS)
        return replace(instance, **overrides) if overrides else instance

    def to_dict(self) -> dict[str, Any]:
        """The function is known by what it draws."""
        samples = json.dumps([sample.to_dict() for sample in self._samples])
        law = {"function": hashlib.sha256(samples.encode()).hexdigest()[:16]}
        drawn = ("attractions", "prices", "costs", "salvage") if self.is_drawn else ()
        return super().to_dict() | dict.fromkeys(drawn, law)

    @cached_property
    def _samples(self) -> list[Instance]:
        rng = np.random.default_rng(np.random.SeedSequence(0, spawn_key=_SAMPLE_STREAM))
        return [self.draw(rng) for _ in range(_SAMPLES)]


def require_alike(instance: Instance, template: Instance, name: str, other: str) -> None:
    """Refuse an instance that would need other spaces, or agents that were told other things."""
    if (instance.arrivals, instance.limits) == (template.arrivals, template.limits):
        return
    given, due = ({"products": each.products, **each.to_dict()} for each in (instance, template))
    shared = ("products", "arrivals", "capacity", "product_capacity", "max_assortment")
    differing = next(key for key in shared if given[key] != due[key])
    raise ValueError(
        f"{name} has {differing} {given[differing]} but {other} has {due[differing]}; the episodes "
        "of one env share their number of products, their arrivals and their limits"
    )
