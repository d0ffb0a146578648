"""Maximum likelihood estimation of the attractions from customers' choices.

With θ = log v, and n_S customers who found the assortment S in stock, the log likelihood is

    Σ_i sales_i θ_i - Σ_S n_S log(1 + Σ_{j in S} v_j)

So the sales and the n_S are all the data that it needs. It is concave, and Newton's method finds
its maximum. The confidence bounds are those of Liang, Mao and Wang, which is "the paper" below; see
docs/methods/paper.md.
"""

import math
from collections.abc import Callable

import numpy as np

from assortment_gym.estimation.counting import Bounds
from assortment_gym.model.compiled import Floats, Ints, bare_kernel
from assortment_gym.model.draws import random_bits

# The columns of a node in the tree of assortments.
PARENT, PRODUCT, CUSTOMERS, _HASH = range(4)


class AssortmentCounts:
    """How many customers found each distinct assortment in stock.

    The assortments form a tree. Node 0 is the empty shelf, and every other node is its parent's
    assortment with one more product. An assortment thus takes constant memory whatever its size,
    and a sum over all of them takes one sweep. A hash table finds a node again, by the XOR of a
    random 64-bit code for each of its products (Zobrist hashing).
    """

    def __init__(self) -> None:
        self._nodes = np.zeros((64, 4), dtype=np.int64)
        self._slots = np.zeros(128, dtype=np.int64)
        self._size = 1

    @property
    def nodes(self) -> Ints:
        """A row per assortment, parents first, with columns PARENT, PRODUCT and CUSTOMERS."""
        return self._nodes[: self._size]

    def add(self, products: Ints, exposure: Ints) -> None:
        """Count the assortments of one cycle, which shrink as products sell out.

        `exposure[k]` customers found `products[k]` in stock, and it must not rise with k.
        """
        while self._size + len(products) > len(self._nodes):
            self._nodes = np.concatenate([self._nodes, np.zeros_like(self._nodes)])
            self._slots = np.zeros(2 * len(self._nodes), dtype=np.int64)
            _rehash(self.nodes, self._slots)
        self._size = _add(products, exposure, self._nodes, self._slots, self._size)

    def add_cycle(self, exposure: Ints) -> None:
        """Count the assortments of one cycle, from the observation's `exposure`."""
        longest_first = (-exposure).argsort(kind="stable")
        self.add(longest_first, exposure[longest_first])


@bare_kernel
def _slot_of(code: int, nodes: Ints, slots: Ints) -> int:
    """The slot of the hash table that holds this code, or else the free slot for it."""
    slot = code & (len(slots) - 1)
    while slots[slot] and nodes[slots[slot], _HASH] != code:
        slot = (slot + 1) & (len(slots) - 1)
    return slot


@bare_kernel
def _rehash(nodes: Ints, slots: Ints) -> None:
    for node in range(1, len(nodes)):
        slots[_slot_of(nodes[node, _HASH], nodes, slots)] = node


@bare_kernel
def _add(products: Ints, exposure: Ints, nodes: Ints, slots: Ints, size: int) -> int:
    """The kernel of `AssortmentCounts.add`. It returns the new number of nodes."""
    node = 0
    for k in range(len(products)):
        if exposure[k] == 0:
            break
        code = nodes[node, _HASH] ^ random_bits(0, products[k])
        slot = _slot_of(code, nodes, slots)
        if not slots[slot]:
            nodes[size, PARENT], nodes[size, PRODUCT], nodes[size, _HASH] = node, products[k], code
            slots[slot] = size
            size += 1
        node = slots[slot]
        saw_more_products = exposure[k + 1] if k + 1 < len(products) else 0
        nodes[node, CUSTOMERS] += exposure[k] - saw_more_products
    return size


MAX_PRODUCTS = 2_000
"""Newton's method holds and factors an N by N matrix."""

PSEUDO_COUNT = 1e-8
"""A tiny pseudo-count of sales and of no-purchases for each product. It keeps the estimate finite
for a product that was never or always chosen, and hardly moves any other."""

_SWEEP_STEPS = 50_000_000
"""The most steps up the tree of assortments in one compiled call, which Ctrl-C has to wait for."""

_MOST_NEWTON_STEPS = 500
"""Newton's method stops after this many steps, and the estimate is then the last iterate."""
_NEGLIGIBLE_GAIN = 1e-9
"""It stops sooner when a step promises less log likelihood than this."""
_LARGEST_EXPONENT = 300
"""A bound's distance from the estimate in log v is cut here, since exp would soon overflow."""

Derivatives = tuple[Floats, Floats]
"""The gradient of the log likelihood in θ, and the information matrix, which is minus the
Hessian."""


def require_size(products: int) -> None:
    """Refuse more products than maximum likelihood takes."""
    if products > MAX_PRODUCTS:
        raise ValueError(
            f"maximum likelihood has a limit of {MAX_PRODUCTS:,} products, got {products:,}"
        )


class MaximumLikelihood:
    """The maximum likelihood estimator. Each fit starts from the last estimate."""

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
        maximise(self._theta, lambda theta: derivatives(theta, self.sales, self.assortments.nodes))
        return np.exp(self._theta)

    def information(self) -> Floats:
        """The observed information about θ at the last estimate."""
        return derivatives(self._theta, self.sales, self.assortments.nodes)[1]

    def bounds(self, radius: float, max_attraction: float) -> Bounds:
        """The confidence bounds exp(θ ± radius / √n), where n is a product's exposure.

        They are cut at `max_attraction`, which is also the upper bound until a product has sold.
        """
        estimate = self.estimate()
        spread = np.exp(
            np.minimum(radius / np.sqrt(np.maximum(self.exposure, 1)), _LARGEST_EXPONENT)
        )
        upper = np.minimum(estimate * spread, max_attraction)
        upper[self.sales == 0] = max_attraction
        lower = np.minimum(estimate / spread, upper)
        return Bounds(lower, upper, upper / lower - 1)


def confidence_radius(products: int, cycles: int, customers: int, kappa: float) -> float:
    """The `radius` of `MaximumLikelihood.bounds`, which the paper calls alpha.

    It is √(N/2 log(1 + 2 Σ M / N) + log t) / 2κ, for N `products`, Σ M `customers` so far and
    t = `cycles` + 1. κ is a lower bound on the curvature of the log likelihood.
    """
    spread = products / 2 * math.log1p(2 * customers / products) + math.log(cycles + 1)
    return math.sqrt(spread) / (2 * kappa)


def theoretical_kappa(min_attraction: float, max_attraction: float, max_assortment: int) -> float:
    """The κ that the paper proves valid: v_min / (e (1 + K v_max)²), for K = `max_assortment`."""
    return min_attraction / (math.e * (1 + max_assortment * max_attraction) ** 2)


def maximise(theta: Floats, derivatives: Callable[[Floats], Derivatives]) -> None:
    """Maximise a log likelihood by damped Newton steps, changing `theta` in place.

    Let R be a step's largest entry less its smallest, with 0 counted among them. Along the step,
    the third derivative is at most R times the second. So the fraction log(1 + R) / R of the step
    always gains, and no line search is needed.
    """
    for _ in range(_MOST_NEWTON_STEPS):
        gradient, information = derivatives(theta)
        step = np.asarray(np.linalg.solve(information, gradient), np.float64)
        if _advance(theta, step, gradient) < _NEGLIGIBLE_GAIN:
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


def derivatives(
    theta: Floats, sales: Ints, nodes: Ints, pseudo_count: float = PSEUDO_COUNT
) -> Derivatives:
    """The `Derivatives` at θ, for these sales and the nodes of an `AssortmentCounts`."""
    products = len(theta)
    attractions, gradient = np.empty(products), np.empty(products)
    information, sums = np.zeros((products, products)), np.zeros((3, len(nodes)))
    _start_sweep(theta, sales, pseudo_count, nodes, attractions, sums, gradient, information)
    stride = _SWEEP_STEPS // products
    for stop in range(len(nodes), 1, -stride):
        _sweep(max(stop - stride, 1), stop, nodes, attractions, sums, gradient, information)
    _add_transpose(information)
    return gradient, information


@bare_kernel
def _start_sweep(
    theta: Floats,
    sales: Ints,
    pseudo_count: float,
    nodes: Ints,
    attractions: Floats,
    sums: Floats,
    gradient: Floats,
    information: Floats,
) -> None:
    """Write the terms of the sales and of the pseudo-count, and fill the three rows of `sums`.

    For an assortment that n customers saw, those are w = 1 + Σ v, n / w and n / w².
    """
    for i in range(len(theta)):
        attractions[i] = math.exp(theta[i])
        share = attractions[i] / (1 + attractions[i])
        gradient[i] = sales[i] + pseudo_count * (1 - 2 * share)
        information[i, i] = 2 * pseudo_count * share / (1 + attractions[i])
    weight, n_over_w, n_over_w2 = sums[0], sums[1], sums[2]
    weight[0] = 1.0
    for node in range(1, len(nodes)):
        weight[node] = weight[nodes[node, PARENT]] + attractions[nodes[node, PRODUCT]]
        n_over_w[node] = nodes[node, CUSTOMERS] / weight[node]
        n_over_w2[node] = n_over_w[node] / weight[node]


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
    """Add the terms of the nodes from `stop - 1` down to `first`.

    A node's product is in the assortments of all its descendants. So each node adds its n / w and
    n / w² to its parent's, and holds the sums over its whole subtree by the time it is visited.
    """
    n_over_w, n_over_w2 = sums[1], sums[2]
    for node in range(stop - 1, first - 1, -1):
        i, ancestor = nodes[node, PRODUCT], nodes[node, PARENT]
        n_over_w[ancestor] += n_over_w[node]
        n_over_w2[ancestor] += n_over_w2[node]
        expected, shared = attractions[i] * n_over_w[node], attractions[i] * n_over_w2[node]
        gradient[i] -= expected
        # The excess over 1 keeps the matrix positive definite in spite of rounding.
        information[i, i] += expected * (1 + 1e-13) - attractions[i] * shared
        while ancestor:
            j = nodes[ancestor, PRODUCT]
            information[i, j] -= attractions[j] * shared
            ancestor = nodes[ancestor, PARENT]


@bare_kernel
def _add_transpose(matrix: Floats) -> None:
    """Set entries (i, j) and (j, i) to their sum, as `_sweep` writes each term to only one."""
    for i in range(len(matrix)):
        for j in range(i):
            matrix[i, j] = matrix[j, i] = matrix[i, j] + matrix[j, i]
