"""A scenario: an instance, some of whose arguments may be drawn anew for each episode."""

from __future__ import annotations

from collections.abc import Mapping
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
    def envelope(self) -> Instance:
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

    def _with_room_to_drift(self, like: Instance) -> Instance:
        drifts = Change.checked(like.products, **self._given(("drift",))).drift
        if not drifts or self.arguments.get("max_attraction") is not None:
            return like
        return replace(like, max_attraction=DRIFT_HEADROOM * like.max_attraction)

    @cached_property
    def logistics(self) -> Logistics:
        """Lead times, shelf lives and holding costs, which are never drawn."""
        return Logistics.checked(self.envelope.products, **self._given(LOGISTICS_ARGUMENTS))

    @cached_property
    def change(self) -> Change:
        """Features, turnover, drift and traffic, checked to suit the other arguments."""
        change = Change.checked(self.envelope.products, **self._given(CHANGE_ARGUMENTS))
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
        like, laws = self.logistics.one_cycle(self.envelope), self.laws
        price = laws["prices"].top if "prices" in laws else like.prices
        if "costs" not in laws:
            return np.max(price - like.costs), like.overage.max()
        waste = laws["costs"].top - self.envelope.salvage
        return np.max(price), np.where(self.logistics.endless, like.overage, waste).max()

    def draw(self, rng: np.random.Generator) -> Instance | dict[str, Floats]:
        """One episode's instance or, which is quicker, what replaces the envelope's values."""
        like = self.envelope
        draws = {name: law.draw(rng, like.products) for name, law in self.laws.items()}
        # The tail of a lognormal can cross what the other arguments allow.
        if "attractions" in draws:
            draws["attractions"] = np.minimum(draws["attractions"], like.max_attraction)
        if "costs" in draws:
            dearest = np.inf if "prices" in draws else like.prices
            draws["costs"] = draws["costs"].clip(like.salvage, dearest)
        if "prices" in draws:
            draws["prices"] = np.maximum(draws["prices"], draws.get("costs", like.costs))
        return draws

    def overridden(self, arguments: Mapping[str, Any]) -> Self:
        """The same scenario with some arguments given other values."""
        return replace(self, arguments={**self.arguments, **arguments}) if arguments else self

    def to_dict(self) -> dict[str, Any]:
        """Every argument as plain JSON."""
        laws = {name: law.to_dict() for name, law in self.laws.items()}
        return self.logistics.to_dict() | self.envelope.to_dict() | laws | self.change.to_dict()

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
