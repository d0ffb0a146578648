"""Logit choices embedded in independent Poisson processes, or clocks, one for each product.

Here are their counts at a time τ, and the times at which `sales_integral` looks at them.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from assortment_gym.model.compiled import Floats, Ints, bare_kernel, inner_kernel
from assortment_gym.planning.problem import TooLargeError

NEGLIGIBLE = 36.0
"""An event is left out when its probability is below exp(-36), about 2e-16."""

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(20)
_PANEL = 4.0
"""A panel's width in √τ for a clock of rate 1: eight standard deviations of its count."""
_MOST_PANELS = 100_000
_MOST_BISECTIONS = 64
"""A bracket that is still wide after so many is used as it is, which costs only time."""


@inner_kernel
def rarity(count: float, mean: float) -> float:
    """Chernoff's exponent: a Poisson count is as far from its mean with a chance below exp(-it).

    It holds for sums of capped Poisson counts too, since those are self-bounding.
    """
    return mean - count + (count * math.log(count / mean) if count > 0 else 0.0)


@inner_kernel
def reach(mean: float) -> float:
    """How far above its mean a count can get before it is negligible; below, it is less."""
    return math.sqrt(2 * NEGLIGIBLE * mean) + NEGLIGIBLE


@inner_kernel
def is_sold_out(level: int, mean: float) -> bool:
    """Whether demand has all but surely passed the level."""
    return mean > level + NEGLIGIBLE and rarity(level, mean) > NEGLIGIBLE


@inner_kernel
def is_ample(level: int, mean: float) -> bool:
    """Whether stock would all but surely last, even with a unit less."""
    return mean < level - 1 and rarity(level - 1, mean) > NEGLIGIBLE


@inner_kernel
def poisson_law(mean: float, last: int, law: Floats) -> int:
    """Write P(N = k) from the first k that matters, which is returned, up to `last`."""
    first = max(0, int(mean - math.sqrt(2 * NEGLIGIBLE * mean)))
    if first == 0:
        term = math.exp(-mean)
    else:
        # exp(-mean) would underflow, and logarithms lose digits, so normalise a run of ratios.
        first = min(first, last)
        term = total = 1.0
        for count in range(first + 1, int(mean + reach(mean))):
            term *= mean / count
            total += term
        term = 1 / total
    for count in range(first, last + 1):
        law[count - first] = term
        term *= mean / (count + 1)
    return first


@inner_kernel
def capped_mean(mean: float, level: int, law: Floats) -> float:
    """E min(N, level) for a Poisson N. `law` is scratch."""
    if level <= 0 or is_sold_out(level, mean):
        return float(max(level, 0))
    if is_ample(level, mean):
        return mean
    first = poisson_law(mean, level, law)
    below = partial = 0.0
    for count in range(first, level):
        below += law[count - first]
        partial += count * law[count - first]
    return partial + level * (1 - below)


class Quadrature(NamedTuple):
    """Where to integrate. Until `start` the next customer all but surely comes."""

    start: float
    times: Floats
    weights: Floats
    widest: int
    """The most counts that a law can cover."""
    work: float
    """About how many multiply-adds the integral takes."""


def quadrature(attractions: Floats, levels: Ints, tail: Floats) -> Quadrature:
    """Gauss-Legendre panels, even in √τ for a given total rate and wider as products sell out.

    They end when the customers or the stock have all but surely run out. No level may exceed
    `len(tail)`.

    Raises:
        TooLargeError: if that takes more than `_MOST_PANELS`.
    """
    fewest, last_mean, widest = _range_of_customers(int((tail < 1 - 1e-15).argmax()), len(tail))
    law = np.empty(widest)
    start = _time_of(fewest, attractions, levels, law)[0]
    end = _time_of(last_mean, attractions, levels, law)[1]

    edges, work, time = [math.sqrt(start)], 0.0, start
    while time < end:
        rate, taps, served = _load_at(time, attractions, levels)
        if rate == 0:
            break
        if len(edges) > _MOST_PANELS:
            raise TooLargeError(
                f"evaluating this plan exactly would take over {_MOST_PANELS:,} panels of "
                "quadrature; its attractions are too large or too far apart"
            )
        edges.append(edges[-1] + _PANEL / math.sqrt(1 + rate))
        time = edges[-1] * edges[-1]
        work += 2 * len(_POINTS) * taps * min(len(tail), 2 * reach(served))

    column = np.array(edges)[:, None]
    halves = (column[1:] - column[:-1]) / 2
    roots = column[:-1] + halves * (1 + _POINTS)
    weights = 2 * roots * halves * _WEIGHTS
    return Quadrature(start, (roots * roots).ravel(), weights.ravel(), widest, work)


@lru_cache(maxsize=64)
def _range_of_customers(certain: int, most: int) -> tuple[float, float, int]:
    """The mean counts between which the last customer can come, and the widest law of a count."""
    sure = certain - 2
    low, high = 0.0, float(sure)
    for _ in range(_MOST_BISECTIONS):
        if high - low <= 0.25:
            break
        middle = (low + high) / 2
        low, high = (middle, high) if rarity(sure, middle) > NEGLIGIBLE else (low, middle)
    last_mean = most + reach(float(most)) + NEGLIGIBLE
    return low, last_mean, int(2 * reach(last_mean + 2 * reach(last_mean)))


@bare_kernel
def _time_of(
    customers: float, attractions: Floats, levels: Ints, law: Floats
) -> tuple[float, float]:
    """A narrow bracket on the time by which so many customers are expected."""
    total = 0.0
    for i in range(len(levels)):
        total += attractions[i]
    early, late = customers / (1 + total), customers
    for _ in range(_MOST_BISECTIONS):
        if late - early <= 0.2 * late / math.sqrt(customers + 1):
            break
        time = math.sqrt(early * late)
        expected = time
        for i in range(len(levels)):
            expected += capped_mean(attractions[i] * time, levels[i], law)
        if expected < customers:
            early = time
        else:
            late = time
    return early, late


@bare_kernel
def _load_at(time: float, attractions: Floats, levels: Ints) -> tuple[float, float, float]:
    """The rate of the clocks that still matter, the terms of their laws, and the customers."""
    rate, taps, served = 0.0, 0.0, time
    for i in range(len(levels)):
        mean = attractions[i] * time
        served += min(mean, levels[i])
        if not is_sold_out(levels[i], mean):
            # A product that is probably gone needs less resolution, but not much less.
            gone = rarity(levels[i], mean) if mean > levels[i] else 0.0
            rate += attractions[i] * math.exp(-gone / 12)
            taps += 1 + min(levels[i], 2 * reach(mean)) * (levels[i] < 2 * mean + 64)
    return rate, taps, served
