"""How many customers come in a cycle."""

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
_MAX_TABLE = 20_000_000


@dataclass(frozen=True)
class Arrivals(ABC):
    """The law of M, cut where its tail falls below 1e-14, for simulator and planner alike."""

    kind: ClassVar[str]

    @abstractmethod
    def _more_than(self, count: ArrayLike) -> Floats:
        """P(M > count), before the cut."""

    @abstractmethod
    def scaled(self, factor: float) -> Arrivals:
        """The law of the same kind whose mean is so many times this one's."""

    @cached_property
    def most(self) -> int:
        """The most customers that can come; `MAX_CUSTOMERS + 1` for a law past the limit."""
        return bisect.bisect(
            range(MAX_CUSTOMERS + 1), False, key=lambda n: bool(self._more_than(n) < TAIL_CUT)
        )

    @cached_property
    def tail(self) -> Floats:
        """P(M > n) for n from 0 to `most`, where it is 0."""
        return np.append(self._more_than(np.arange(self.most)), 0.0)

    @cached_property
    def expected(self) -> float:
        """The mean number of customers."""
        return float(self.tail.sum())

    @cached_property
    def chances(self) -> Floats:
        """P(M = n) for n from 0 to `most`."""
        return np.maximum(-np.diff(self.tail, prepend=1.0), 0.0)

    @cached_property
    def variance(self) -> float:
        """The variance of the number of customers."""
        return float(self.tail @ (2 * np.arange(len(self.tail)) + 1) - self.expected**2)

    def to_dict(self) -> dict[str, Any]:
        """The law as plain JSON, the way `Instance` takes it."""
        return {"kind": self.kind, **asdict(self)}


@dataclass(frozen=True)
class Fixed(Arrivals):
    """The same number of customers every cycle."""

    kind = "fixed"
    count: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "count", checks.whole("arrivals count", self.count))

    def _more_than(self, count: ArrayLike) -> Floats:
        return np.less(count, self.count).astype(np.float64)

    def scaled(self, factor: float) -> Arrivals:
        return Fixed(round(self.count * factor))


@dataclass(frozen=True)
class Poisson(Arrivals):
    """Poisson arrivals."""

    kind = "poisson"
    mean: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "mean", checks.number("arrivals mean", self.mean, at_least=0))

    def _more_than(self, count: ArrayLike) -> Floats:
        return special.pdtrc(count, self.mean)

    def scaled(self, factor: float) -> Arrivals:
        return Poisson(self.mean * factor)


@dataclass(frozen=True)
class NegativeBinomial(Arrivals):
    """P(M = m) = C(m + r - 1, m) (1 - p)^m p^r, with mean r (1 - p) / p."""

    kind = "negative_binomial"
    r: float
    p: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "r", checks.positive("arrivals r", self.r))
        object.__setattr__(self, "p", checks.positive("arrivals p", self.p))
        if self.p > 1:
            raise ValueError(f"arrivals p must be at most 1, got {self.p}")

    def _more_than(self, count: ArrayLike) -> Floats:
        return special.betaincc(self.r, np.add(count, 1.0), self.p)

    def scaled(self, factor: float) -> Arrivals:
        return NegativeBinomial(self.r, self.p / (self.p + factor * (1 - self.p)))


_LAWS: dict[str, type[Arrivals]] = {
    Fixed.kind: Fixed,
    Poisson.kind: Poisson,
    NegativeBinomial.kind: NegativeBinomial,
}


def as_arrivals(given: object) -> Arrivals:
    """The checked law that an `arrivals` argument describes."""
    law = given if isinstance(given, Arrivals) else _from_mapping(given)
    if law.most > MAX_CUSTOMERS:
        raise ValueError(
            f"arrivals {law.to_dict()} can bring more than the limit of "
            f"{MAX_CUSTOMERS:,} customers a cycle"
        )
    return law


@lru_cache(maxsize=16)
def daily_laws(arrivals: Arrivals, traffic: tuple[float, ...]) -> tuple[Arrivals, ...]:
    """The law of each cycle in a round of `traffic`; without traffic, the one law."""
    laws = {factor: arrivals.scaled(factor) for factor in traffic} | {1.0: arrivals}
    days = tuple(laws[factor] for factor in traffic or (1.0,))
    most = laws[max(traffic, default=1.0)].most
    if most > MAX_CUSTOMERS or most * len(days) > _MAX_TABLE:
        raise ValueError(
            f"traffic can bring too many customers: the limits are {MAX_CUSTOMERS:,} in a cycle, "
            f"and {_MAX_TABLE:,} for the busiest cycle times the number of factors"
        )
    return days


def warn_of_emptied_days(arrivals: Arrivals, traffic: tuple[float, ...]) -> None:
    """Warn if a factor above 0 closes the shop, because a fixed count is rounded."""
    if not (isinstance(arrivals, Fixed) and arrivals.count):
        return
    if emptied := [factor for factor in traffic if factor and not arrivals.scaled(factor).most]:
        warnings.warn(
            f"traffic {max(emptied):g} times the fixed count of {arrivals.count:,} rounds to no "
            "customers, so none come in those cycles; for a few, use arrivals="
            f"{{'kind': 'poisson', 'mean': {arrivals.count}}} (--customers "
            f"poisson:{arrivals.count}), or write the factor as 0 to close the shop",
            stacklevel=4,
        )


def _from_mapping(given: object) -> Arrivals:
    if not isinstance(given, Mapping) or "kind" not in given:
        raise TypeError(
            "arrivals must be a dict such as {'kind': 'poisson', 'mean': 6}, "
            f"got {reprlib.repr(given)}"
        )
    settings = dict(given)
    law = _LAWS[checks.one_of("arrivals kind", settings.pop("kind"), _LAWS)]
    needed = [field.name for field in fields(law)]
    if set(settings) != set(needed):
        raise ValueError(f"arrivals of kind {law.kind!r} take {needed}, got {list(settings)}")
    return law(**settings)


def parse_arrivals(text: str) -> Arrivals:
    """The law written as `80`, `poisson:80` or `negative_binomial:R,P`."""
    kind, _, numbers = text.strip().rpartition(":")
    law = _LAWS[checks.one_of("kind of customers", kind or Fixed.kind, _LAWS)]
    try:
        names = (field.name for field in fields(law))
        settings = dict(zip(names, map(float, numbers.split(",")), strict=True))
    except ValueError:
        raise ValueError(
            f"customers must look like 80, poisson:80 or negative_binomial:R,P; got {text!r}"
        ) from None
    return as_arrivals(law(**settings))
