"""The laws from which attractions, prices and costs can be drawn, for each product on its own."""

import math
import reprlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from assortment_gym.model import checks
from assortment_gym.model.compiled import Floats

DRAWABLE = ("attractions", "prices", "costs")
"""In the order in which they are drawn, which a seed's episode depends on."""
CUT = 4.0
"""Spaces and `max_attraction` need a bound, so a lognormal is cut this many sigmas above its mu."""


@dataclass(frozen=True)
class Uniform:
    """Even between two bounds."""

    low: float
    high: float

    @property
    def usual(self) -> tuple[float, float]:
        """The range of draws that must suit the other arguments as they are."""
        return self.low, self.high

    @property
    def top(self) -> float:
        """The highest draw."""
        return self.high

    def draw(self, rng: np.random.Generator, products: int) -> Floats:
        """A value for each product."""
        return rng.uniform(self.low, self.high, products)

    def to_dict(self) -> dict[str, Any]:
        """The law as the env takes it."""
        return {"uniform": [self.low, self.high]}


@dataclass(frozen=True)
class LogNormal:
    """The exponential of a normal draw. `Uniform` says what its members mean."""

    mu: float
    sigma: float
    explained: float | None = None
    """Of attractions, the share of the variance of log v that the features explain."""

    @property
    def usual(self) -> tuple[float, float]:
        return math.exp(self.mu), math.exp(self.mu)

    @property
    def top(self) -> float:
        return math.exp(self.mu + CUT * self.sigma)

    def draw(self, rng: np.random.Generator, products: int) -> Floats:
        return np.minimum(rng.lognormal(self.mu, self.sigma, products), self.top)

    def to_dict(self) -> dict[str, Any]:
        explained = {} if self.explained is None else {"explained": self.explained}
        return {"lognormal": [self.mu, self.sigma], **explained}


Law = Uniform | LogNormal


def as_law(name: str, given: object) -> Law | None:
    """The checked law that an argument describes, or None if it is not meant as one."""
    if isinstance(given, Law):
        return given
    if not isinstance(given, Mapping):
        return None
    if name == "attractions" and "explained" in given:
        rest = {key: value for key, value in given.items() if key != "explained"}
        return with_explained(as_law(name, rest), given["explained"])
    kind, numbers = next(iter(given.items()), (None, None))
    if len(given) != 1 or not isinstance(numbers, list | tuple | np.ndarray) or len(numbers) != 2:
        raise TypeError(
            f"{name} must be a list in product order, {{'uniform': [low, high]}} or "
            f"{{'lognormal': [mu, sigma]}}; got {reprlib.repr(given)}"
        )
    if checks.one_of(f"law of {name}", kind, ("uniform", "lognormal")) == "uniform":
        low = checks.number(f"the uniform low of {name}", numbers[0], at_least=0)
        return Uniform(low, checks.number(f"the uniform high of {name}", numbers[1], at_least=low))
    mu = checks.number(f"the lognormal mu of {name}", numbers[0])
    sigma = checks.number(f"the lognormal sigma of {name}", numbers[1], at_least=0)
    if mu + CUT * sigma > math.log(checks.LARGEST_NUMBER):
        raise ValueError(
            f"{name} could be drawn above {checks.LARGEST_NUMBER:g}; mu and sigma are those of the "
            f"logarithm, got {mu:g} and {sigma:g}"
        )
    return LogNormal(mu, sigma)


def with_explained(law: Law | None, explained: object) -> LogNormal:
    """The law of attractions of which features explain this share."""
    if not isinstance(law, LogNormal):
        raise ValueError("explained needs attractions that are drawn as {'lognormal': [mu, sigma]}")
    share = None if explained is None else checks.within("explained", explained, 0, 1)
    return LogNormal(law.mu, law.sigma, share)
