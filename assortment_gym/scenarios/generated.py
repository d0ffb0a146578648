"""A scenario whose instances come from a user's function."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from assortment_gym.model import checks
from assortment_gym.model.instance import Instance
from assortment_gym.scenarios.scenario import INSTANCE_ARGUMENTS, Scenario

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
    def envelope(self) -> Instance:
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


def require_alike(instance: Instance, like: Instance, name: str, other: str) -> None:
    """Refuse an instance that would need other spaces, or agents that were told other things."""
    if (instance.arrivals, instance.limits) == (like.arrivals, like.limits):
        return
    given, due = ({"products": each.products, **each.to_dict()} for each in (instance, like))
    shared = ("products", "arrivals", "capacity", "product_capacity", "max_assortment")
    differing = next(key for key in shared if given[key] != due[key])
    raise ValueError(
        f"{name} has {differing} {given[differing]} but {other} has {due[differing]}; the episodes "
        "of one env share their number of products, their arrivals and their limits"
    )
