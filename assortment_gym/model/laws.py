"""The distributions ("laws") from which attractions, prices and costs can be drawn.

A user writes one as `{"uniform": [low, high]}` or `{"lognormal": [mu, sigma]}`. At each reset every
product gets an independent draw. See "Your own problems" in docs/reference/scenarios.md.
"""

import math
import reprlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from assortment_gym.model import checks
from assortment_gym.model.compiled import Floats

DRAWABLE = ("attractions", "prices", "costs")
"""The arguments that can be drawn, in the order of drawing. A seed's episode depends on it."""
CUT_SIGMAS = 4.0
"""A lognormal is capped at exp(mu + CUT_SIGMAS · sigma), because the spaces need a bound."""


@dataclass(frozen=True)
class Uniform:
    """The uniform distribution from `low` to `high`."""

    low: float
    high: float

    @property
    def typical_range(self) -> tuple[float, float]:
        """The lowest and highest draws that a scenario checks against its other arguments.

        A draw outside this range is clipped to fit them, and is no error.
        """
        return self.low, self.high

    @property
    def upper_bound(self) -> float:
        """The highest possible draw."""
        return self.high

    def draw(self, rng: np.random.Generator, products: int) -> Floats:
        """Draw a value for each product."""
        return rng.uniform(self.low, self.high, products)

    def to_dict(self) -> dict[str, Any]:
        """The distribution as plain JSON, in the form that the env takes."""
        return {"uniform": [self.low, self.high]}


@dataclass(frozen=True)
class LogNormal:
    """The distribution of exp(mu + sigma · z) for a standard normal z, with `Uniform`'s methods."""

    mu: float
    sigma: float
    explained: float | None = None
    """For attractions only: the share of the variance of log v that the features explain."""

    @property
    def typical_range(self) -> tuple[float, float]:
        median = math.exp(self.mu)
        return median, median

    @property
    def upper_bound(self) -> float:
        return math.exp(self.mu + CUT_SIGMAS * self.sigma)

    def draw(self, rng: np.random.Generator, products: int) -> Floats:
        return np.minimum(rng.lognormal(self.mu, self.sigma, products), self.upper_bound)

    def to_dict(self) -> dict[str, Any]:
        explained = {} if self.explained is None else {"explained": self.explained}
        return {"lognormal": [self.mu, self.sigma], **explained}


Law = Uniform | LogNormal


def as_law(name: str, given: object) -> Law | None:
    """Check the argument `name` as a distribution. Returns None if it is no dict, and so fixed."""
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
    if checks.one_of(f"distribution of {name}", kind, ("uniform", "lognormal")) == "uniform":
        low = checks.number(f"the uniform low of {name}", numbers[0], at_least=0)
        return Uniform(low, checks.number(f"the uniform high of {name}", numbers[1], at_least=low))
    mu = checks.number(f"the lognormal mu of {name}", numbers[0])
    sigma = checks.number(f"the lognormal sigma of {name}", numbers[1], at_least=0)
    if mu + CUT_SIGMAS * sigma > math.log(checks.LARGEST_NUMBER):
        raise ValueError(
            f"{name} could be drawn above {checks.LARGEST_NUMBER:g}; mu and sigma are the mean and "
            f"standard deviation of its logarithm, got {mu:g} and {sigma:g}"
        )
    return LogNormal(mu, sigma)


def with_explained(law: Law | None, explained: object) -> LogNormal:
    """A copy of a lognormal law of attractions, with the share that features explain set."""
    if not isinstance(law, LogNormal):
        raise ValueError("explained needs attractions that are drawn as {'lognormal': [mu, sigma]}")
    share = None if explained is None else checks.within("explained", explained, 0, 1)
    return LogNormal(law.mu, law.sigma, share)
