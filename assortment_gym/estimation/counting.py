"""The paper's counting estimator and its confidence bounds.

The no-purchases between two sales of a product, counted only while it is in stock, are geometric
with mean μ = 1/v whatever else is on the shelf.
"""

import math
from typing import NamedTuple

import numpy as np

from assortment_gym.model.briefing import Observation
from assortment_gym.model.compiled import Floats, Ints, bare_kernel


class Bounds(NamedTuple):
    """Confidence bounds on each attraction."""

    lower: Floats
    upper: Floats
    slack: Floats
    """The paper's δ = upper / lower - 1, at least 0; infinite while a product is unexplored."""


def counting_estimate(observation: Observation, max_attraction: float) -> Floats:
    """v = 1/μ, with μ the mean gap between sales; `max_attraction` at most, and before any sale."""
    estimate = np.empty(len(observation["total_sales"]))
    write_estimate(*_counters(observation), max_attraction, estimate)
    return estimate


def counting_bounds(observation: Observation, max_attraction: float, scale: float = 1.0) -> Bounds:
    """The bounds for the cycle about to start; `scale` multiplies Q."""
    products = len(observation["total_sales"])
    log_term = scale * confidence(
        products, observation["cycle"].item(), observation["total_customers"].item()
    )
    return bounds_at(observation, max_attraction, log_term)


def bounds_at(observation: Observation, max_attraction: float, log_term: float) -> Bounds:
    """The bounds with Q = `log_term` / k."""
    bounds = Bounds(*np.empty((3, len(observation["total_sales"]))))
    write_bounds(*_counters(observation), max_attraction, log_term, *bounds)
    return bounds


def _counters(observation: Observation) -> tuple[Ints, Ints, Ints]:
    return (
        observation["total_sales"],
        observation["total_no_purchases"],
        observation["pending_no_purchases"],
    )


@bare_kernel
def confidence(products: int, cycles: int, customers: int) -> float:
    """The numerator of Q, log(√(N t Σ M) + 1), at the start of cycle t = `cycles` + 1."""
    return math.log(math.sqrt(float(products) * (cycles + 1) * customers) + 1)


@bare_kernel
def write_estimate(
    sales: Ints, no_purchases: Ints, pending: Ints, max_attraction: float, estimate: Floats
) -> None:
    """The kernel of `counting_estimate`."""
    for i in range(len(sales)):
        gaps = no_purchases[i] - pending[i]
        estimate[i] = min(sales[i] / gaps, max_attraction) if gaps > 0 else max_attraction


@bare_kernel
def write_bounds(
    sales: Ints,
    no_purchases: Ints,
    pending: Ints,
    max_attraction: float,
    log_term: float,
    lower: Floats,
    upper: Floats,
    slack: Floats,
) -> None:
    """μ ± Δ with Δ = max(√μ, μ) √(48 Q) + 48 Q, turned into bounds on v = 1/μ."""
    for i in range(len(sales)):
        per_sale = 1 / max(sales[i], 1)
        gap = (no_purchases[i] - pending[i]) * per_sale
        doubt = 48 * log_term * per_sale
        radius = math.sqrt(max(gap, gap * gap) * doubt) + doubt
        explored = (sales[i] > 0) & (doubt <= 1)
        shortest = gap - radius
        high = 1 / shortest if shortest * max_attraction > 1 else max_attraction
        upper[i] = high
        lower[i] = min(1 / (gap + radius), high) if sales[i] > 0 else 0.0
        slack[i] = max(high * (gap + radius) - 1, 0.0) if explored else math.inf
