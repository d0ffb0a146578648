"""A scenario: an instance, some of whose arguments may be drawn anew for each episode."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from assortment_gym.model.compiled import Floats
from assortment_gym.model.instance import Instance

INSTANCE_ARGUMENTS = tuple(argument.name for argument in fields(Instance))


@dataclass(frozen=True)
class Uniform:
    """An independent uniform draw for each product."""

    low: float
    high: float
    products: int


@dataclass(frozen=True)
class Scenario:
    """`Instance` arguments, of which attractions and prices may be `Uniform`, and a horizon."""

    description: str
    arguments: Mapping[str, Any] = field(repr=False)
    horizon: int = 1000

    @cached_property
    def drawn(self) -> dict[str, Uniform]:
        """The arguments that change from episode to episode."""
        return {name: law for name, law in self.arguments.items() if isinstance(law, Uniform)}

    @cached_property
    def envelope(self) -> Instance:
        """The instance with every draw at its highest. Making it checks every possible draw."""
        lowest = {name: [law.low] * law.products for name, law in self.drawn.items()}
        highest = {name: [law.high] * law.products for name, law in self.drawn.items()}
        if self.drawn:
            Instance(**{**self.arguments, **lowest})
        return Instance(**{**self.arguments, **highest})

    def draw(self, rng: np.random.Generator) -> dict[str, Floats]:
        """One episode's values of the drawn arguments, to replace the envelope's."""
        return {n: rng.uniform(law.low, law.high, law.products) for n, law in self.drawn.items()}

    def overridden(self, arguments: Mapping[str, Any]) -> Scenario:
        """The same scenario with some arguments given other values."""
        return replace(self, arguments={**self.arguments, **arguments}) if arguments else self

    def to_dict(self) -> dict[str, Any]:
        """Every argument as plain JSON, with a draw as `{"uniform": [low, high]}`."""
        draws = {name: {"uniform": [law.low, law.high]} for name, law in self.drawn.items()}
        return self.envelope.to_dict() | draws
