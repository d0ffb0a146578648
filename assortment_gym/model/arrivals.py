"""The distribution of M, the number of customers in a cycle: fixed, Poisson or negative binomial.

Arrays and spaces need a largest M, so each distribution is truncated where P(M > n) falls below
`TAIL_CUT`. The simulator and the planners use the same truncated distribution.
"""

from __future__ import annotations

import bisect
import reprlib
import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from functools import cached_property, lru_cache
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from assortment_gym.model import checks
from assortment_gym.model.compiled import Floats

MAX_CUSTOMERS = 1_000_000
TAIL_CUT = 1e-14
_MAX_TABLE_ENTRIES = 20_000_000
"""The limit on the size of the simulator's tables of arrivals, over all factors of `traffic`."""


@dataclass(frozen=True)
class Arrivals(ABC):
    """A distribution of the number of customers M. A subclass gives its survival function."""

    kind: ClassVar[str]

    @abstractmethod
    def _survival(self, count: ArrayLike) -> Floats:
        """P(M > count), before truncation."""

    @abstractmethod
    def scaled(self, factor: float) -> Arrivals:
        """The distribution of the same kind whose mean is `factor` times as large."""

    @cached_property
    def max_customers(self) -> int:
        """The most customers that can come, or `MAX_CUSTOMERS + 1` if that is past the limit."""

        def is_tail_negligible(count: int) -> bool:
            return bool(self._survival(count) < TAIL_CUT)

        return bisect.bisect_left(range(MAX_CUSTOMERS + 1), True, key=is_tail_negligible)

    @cached_property
    def tail(self) -> Floats:
        """P(M > n) for n from 0 to `max_customers`. The last entry is 0."""
        return np.append(self._survival(np.arange(self.max_customers)), 0.0)

    @cached_property
    def expected(self) -> float:
        """The mean number of customers."""
        return float(self.tail.sum())

    @cached_property
    def probabilities(self) -> Floats:
        """P(M = n) for n from 0 to `max_customers`."""
        return np.maximum(-np.diff(self.tail, prepend=1.0), 0.0)

    @cached_property
    def variance(self) -> float:
        """The variance of the number of customers."""
        second_moment = self.tail @ (2 * np.arange(len(self.tail)) + 1)  # Σ (2n + 1) P(M > n)
        return float(second_moment - self.expected**2)

    def to_dict(self) -> dict[str, Any]:
        """The distribution as plain JSON, in the form of the argument `arrivals`."""
        return {"kind": self.kind, **asdict(self)}


@dataclass(frozen=True)
class Fixed(Arrivals):
    """The same number of customers every cycle. Scaling rounds it to a whole number."""

    kind = "fixed"
    count: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "count", checks.whole("arrivals count", self.count))

    def _survival(self, count: ArrayLike) -> Floats:
        return np.less(count, self.count).astype(np.float64)

    def scaled(self, factor: float) -> Arrivals:
        return Fixed(round(self.count * factor))


@dataclass(frozen=True)
class Poisson(Arrivals):
    """A Poisson number of customers."""

    kind = "poisson"
    mean: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "mean", checks.number("arrivals mean", self.mean, at_least=0))

    def _survival(self, count: ArrayLike) -> Floats:
        return special.pdtrc(count, self.mean)

    def scaled(self, factor: float) -> Arrivals:
        return Poisson(self.mean * factor)


@dataclass(frozen=True)
class NegativeBinomial(Arrivals):
    """A negative binomial number of customers, which varies more than a Poisson one.

    P(M = m) = C(m + r - 1, m) (1 - p)^m p^r, and the mean is r (1 - p) / p. Scaling keeps r.
    """

    kind = "negative_binomial"
    r: float
    p: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "r", checks.positive("arrivals r", self.r))
        object.__setattr__(self, "p", checks.positive("arrivals p", self.p))
        if self.p > 1:
            raise ValueError(f"arrivals p must be at most 1, got {self.p}")

    def _survival(self, count: ArrayLike) -> Floats:
        return special.betaincc(self.r, np.add(count, 1.0), self.p)

    def scaled(self, factor: float) -> Arrivals:
        return NegativeBinomial(self.r, self.p / (self.p + factor * (1 - self.p)))


_CLASS_OF_KIND: dict[str, type[Arrivals]] = {
    Fixed.kind: Fixed,
    Poisson.kind: Poisson,
    NegativeBinomial.kind: NegativeBinomial,
}


def as_arrivals(given: object) -> Arrivals:
    """Check an `arrivals` argument, which is a dict or an `Arrivals`, and return the latter."""
    arrivals = given if isinstance(given, Arrivals) else _from_mapping(given)
    if arrivals.max_customers > MAX_CUSTOMERS:
        raise ValueError(
            f"arrivals {arrivals.to_dict()} can bring more than the limit of "
            f"{MAX_CUSTOMERS:,} customers a cycle"
        )
    return arrivals


def _from_mapping(given: object) -> Arrivals:
    if not isinstance(given, Mapping) or "kind" not in given:
        raise TypeError(
            "arrivals must be a dict such as {'kind': 'poisson', 'mean': 6}, "
            f"got {reprlib.repr(given)}"
        )
    parameters = dict(given)
    kind = checks.one_of("arrivals kind", parameters.pop("kind"), _CLASS_OF_KIND)
    cls = _CLASS_OF_KIND[kind]
    needed = [field.name for field in fields(cls)]
    if set(parameters) != set(needed):
        raise ValueError(f"arrivals of kind {cls.kind!r} take {needed}, got {list(parameters)}")
    return cls(**parameters)


def parse_arrivals(text: str) -> Arrivals:
    """Read arrivals as the command line writes them: 80, poisson:80 or negative_binomial:R,P."""
    kind, _, numbers = text.strip().rpartition(":")
    cls = _CLASS_OF_KIND[checks.one_of("kind of customers", kind or Fixed.kind, _CLASS_OF_KIND)]
    names = [field.name for field in fields(cls)]
    try:
        values = [float(number) for number in numbers.split(",")]
        parameters = dict(zip(names, values, strict=True))
    except ValueError:
        raise ValueError(
            f"customers must look like 80, poisson:80 or negative_binomial:R,P; got {text!r}"
        ) from None
    return as_arrivals(cls(**parameters))


@lru_cache(maxsize=16)
def daily_laws(arrivals: Arrivals, traffic: tuple[float, ...]) -> tuple[Arrivals, ...]:
    """`arrivals` scaled by each factor of `traffic`, or just `arrivals` if there is no factor."""
    by_factor = {factor: arrivals.scaled(factor) for factor in traffic}
    by_factor[1.0] = arrivals  # scaling by 1 could change a parameter by a rounding error
    factors = traffic or (1.0,)
    max_customers = by_factor[max(factors)].max_customers
    if max_customers > MAX_CUSTOMERS or max_customers * len(factors) > _MAX_TABLE_ENTRIES:
        raise ValueError(
            f"traffic can bring too many customers: the limit is {MAX_CUSTOMERS:,} in a cycle, and "
            "the busiest cycle's customers times the number of traffic factors may be at most "
            f"{_MAX_TABLE_ENTRIES:,}; use smaller or fewer factors"
        )
    return tuple(by_factor[factor] for factor in factors)


def warn_if_traffic_rounds_to_zero(arrivals: Arrivals, traffic: tuple[float, ...]) -> None:
    """Warn if a factor above 0 leaves no customers, because a fixed count is rounded."""
    if not isinstance(arrivals, Fixed) or arrivals.count == 0:
        return
    too_small = [
        factor for factor in traffic if factor > 0 and arrivals.scaled(factor).max_customers == 0
    ]
    if too_small:
        warnings.warn(
            f"traffic {max(too_small):g} times the fixed count of {arrivals.count:,} rounds to no "
            "customers, so none come in those cycles; for a few, use arrivals="
            f"{{'kind': 'poisson', 'mean': {arrivals.count}}} (--customers "
            f"poisson:{arrivals.count}), or write the factor as 0 to close the shop",
            stacklevel=4,
        )
