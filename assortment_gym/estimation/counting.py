"""The counting estimator of Liang, Mao and Wang, and its confidence bounds.

Count the no-purchases between two sales of a product, but only while it is in stock. That gap is
geometric with mean 1/v, where v is the product's attraction, whatever else is on the shelf. Let μ
be the mean of the gaps after k sales. The confidence bounds on 1/v are μ ± Δ, with

    Δ = max(√μ, μ) √(48 Q) + 48 Q,    Q = log(√(N t Σ M) + 1) / k

for N products in cycle t, after Σ M customers in all. docs/methods/paper.md maps the paper's
formulas to the code.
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
    """The paper's δ = upper / lower - 1, at least 0. It is infinite while 48 Q exceeds 1."""


def counting_estimate(observation: Observation, max_attraction: float) -> Floats:
    """Estimate each attraction as min(1/μ, `max_attraction`), or as `max_attraction` if unsold."""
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
    """The bounds with another numerator of Q, so that Q = `log_term` / k."""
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
    """The kernel of `counting_estimate`. `pending` are the no-purchases since the last sale."""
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
    """The kernel of `bounds_at`. It turns the interval μ ± Δ into bounds on v = 1/μ."""
    for i in range(len(sales)):
        per_sale = 1 / max(sales[i], 1)
        gap = (no_purchases[i] - pending[i]) * per_sale
        uncertainty = 48 * log_term * per_sale  # 48 Q
        radius = math.sqrt(max(gap, gap * gap) * uncertainty) + uncertainty
        explored = (sales[i] > 0) & (uncertainty <= 1)
        shortest_gap = gap - radius
        high = 1 / shortest_gap if shortest_gap * max_attraction > 1 else max_attraction
        upper[i] = high
        lower[i] = min(1 / (gap + radius), high) if sales[i] > 0 else 0.0
        slack[i] = max(high * (gap + radius) - 1, 0.0) if explored else math.inf
