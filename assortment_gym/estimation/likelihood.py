"""Maximum likelihood from counts per assortment, and the paper's confidence bounds for it.

With θ = log v, the log-likelihood is Σ_i sales_i θ_i - Σ_S n_S log(1 + Σ_{j in S} v_j).
"""

import math
from collections.abc import Callable

import numpy as np

from assortment_gym.estimation.assortments import CUSTOMERS, PARENT, PRODUCT, AssortmentCounts
from assortment_gym.estimation.counting import Bounds
from assortment_gym.model.compiled import Floats, Ints, bare_kernel

MAX_PRODUCTS = 2_000
"""Newton's method holds and factors an N by N matrix."""

ANCHOR = 1e-8
"""Each product is credited with this much of a sale and of a no-purchase. That keeps the estimate
finite when it was never or always chosen, and moves no other by more than about as much."""

_SWEEP_STEPS = 50_000_000
"""The most steps up the tree of assortments in one compiled call, which Ctrl-C has to wait for."""

Derivatives = tuple[Floats, Floats]


def require_size(products: int) -> None:
    """Refuse more products than maximum likelihood takes."""
    if products > MAX_PRODUCTS:
        raise ValueError(
            f"maximum likelihood has a limit of {MAX_PRODUCTS:,} products, got {products:,}"
        )


class MaximumLikelihood:
    """Gathers cycles, and refits from its last estimate."""

    def __init__(self, products: int) -> None:
        require_size(products)
        self.assortments = AssortmentCounts()
        self.sales = np.zeros(products, dtype=np.int64)
        self.exposure = np.zeros(products, dtype=np.int64)
        """The customers who found each product in stock: the paper's n."""
        self._theta = np.zeros(products)

    def add_cycle(self, sales: Ints, exposure: Ints) -> None:
        """Count one cycle, from the observation's entries of these names."""
        self.assortments.add_cycle(exposure)
        self.sales += sales
        self.exposure += exposure

    def estimate(self) -> Floats:
        """The most likely attractions."""
        climb(self._theta, lambda theta: derivatives(theta, self.sales, self.assortments.nodes))
        return np.exp(self._theta)

    def information(self) -> Floats:
        """The observed information about θ at the last estimate."""
        return derivatives(self._theta, self.sales, self.assortments.nodes)[1]

    def bounds(self, radius: float, max_attraction: float) -> Bounds:
        """exp(θ ± radius / √n), cut at `max_attraction`, which is the upper bound before a sale."""
        estimate = self.estimate()
        spread = np.exp(np.minimum(radius / np.sqrt(np.maximum(self.exposure, 1)), 300))
        upper = np.minimum(estimate * spread, max_attraction)
        upper[self.sales == 0] = max_attraction
        lower = np.minimum(estimate / spread, upper)
        return Bounds(lower, upper, upper / lower - 1)


def confidence_radius(products: int, cycles: int, customers: int, kappa: float) -> float:
    """The paper's alpha, √(N/2 log(1 + 2 Σ M / N) + log t) / 2κ, with t = `cycles` + 1."""
    spread = products / 2 * math.log1p(2 * customers / products) + math.log(cycles + 1)
    return math.sqrt(spread) / (2 * kappa)


def theoretical_kappa(min_attraction: float, max_attraction: float, max_assortment: int) -> float:
    """The κ that the paper proves valid: v_min / (e (1 + K v_max)²)."""
    return min_attraction / (math.e * (1 + max_assortment * max_attraction) ** 2)


def climb(theta: Floats, derivatives: Callable[[Floats], Derivatives]) -> None:
    """Newton's method, in place.

    The third derivative along a step is at most its range R times the second, so the fraction
    log(1 + R) / R of a Newton step always gains, and no line search is needed.
    """
    for _ in range(500):
        gradient, information = derivatives(theta)
        step = np.asarray(np.linalg.solve(information, gradient), np.float64)
        if _advance(theta, step, gradient) < 1e-9:
            return


@bare_kernel
def _advance(theta: Floats, step: Floats, gradient: Floats) -> float:
    """Take the safe fraction of a step, and return the gain that the whole of it promised."""
    low = high = promised = 0.0
    for i in range(len(theta)):
        low, high = min(low, step[i]), max(high, step[i])
        promised += step[i] * gradient[i]
    damping = math.log1p(high - low) / (high - low) if high > low else 1.0
    for i in range(len(theta)):
        theta[i] += damping * step[i]
    return promised


def derivatives(theta: Floats, sales: Ints, nodes: Ints, anchor: float = ANCHOR) -> Derivatives:
    """The gradient of the log-likelihood, and its Hessian negated."""
    products = len(theta)
    attractions, gradient = np.empty(products), np.empty(products)
    information, sums = np.zeros((products, products)), np.zeros((3, len(nodes)))
    _start_sweep(theta, sales, anchor, nodes, attractions, sums, gradient, information)
    stride = _SWEEP_STEPS // products
    for stop in range(len(nodes), 1, -stride):
        _sweep(max(stop - stride, 1), stop, nodes, attractions, sums, gradient, information)
    _add_transpose(information)
    return gradient, information


@bare_kernel
def _start_sweep(
    theta: Floats,
    sales: Ints,
    anchor: float,
    nodes: Ints,
    attractions: Floats,
    sums: Floats,
    gradient: Floats,
    information: Floats,
) -> None:
    """Write the sales' and the anchor's terms, and each assortment's weight w, n / w and n / w²."""
    for i in range(len(theta)):
        attractions[i] = math.exp(theta[i])
        share = attractions[i] / (1 + attractions[i])
        gradient[i] = sales[i] + anchor * (1 - 2 * share)
        information[i, i] = 2 * anchor * share / (1 + attractions[i])
    weight, once, twice = sums[0], sums[1], sums[2]
    weight[0] = 1.0
    for node in range(1, len(nodes)):
        weight[node] = weight[nodes[node, PARENT]] + attractions[nodes[node, PRODUCT]]
        once[node] = nodes[node, CUSTOMERS] / weight[node]
        twice[node] = once[node] / weight[node]


@bare_kernel
def _sweep(
    first: int,
    stop: int,
    nodes: Ints,
    attractions: Floats,
    sums: Floats,
    gradient: Floats,
    information: Floats,
) -> None:
    """A node's product is in all the assortments below it, so children are summed into parents."""
    once, twice = sums[1], sums[2]
    for node in range(stop - 1, first - 1, -1):
        i, above = nodes[node, PRODUCT], nodes[node, PARENT]
        once[above] += once[node]
        twice[above] += twice[node]
        expected, shared = attractions[i] * once[node], attractions[i] * twice[node]
        gradient[i] -= expected
        # The excess over 1 keeps the matrix positive definite in spite of rounding.
        information[i, i] += expected * (1 + 1e-13) - attractions[i] * shared
        while above:
            j = nodes[above, PRODUCT]
            information[i, j] -= attractions[j] * shared
            above = nodes[above, PARENT]


@bare_kernel
def _add_transpose(matrix: Floats) -> None:
    """The sweep leaves each pair's terms on either side of the diagonal."""
    for i in range(len(matrix)):
        for j in range(i):
            matrix[i, j] = matrix[j, i] = matrix[i, j] + matrix[j, i]
