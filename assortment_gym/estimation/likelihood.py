"""Maximum likelihood from counts per assortment, and the paper's confidence bounds for it.

With θ = log v, the log-likelihood is Σ_i sales_i θ_i - Σ_S n_S log(1 + Σ_{j in S} v_j).

How many customers saw each distinct assortment: with the sales, all that a likelihood needs.

Maximum likelihood after every cycle, in a time that does not grow with the history.

At the maximum, each product's sales equal their expectation, e_i = v_i Σ_{S with i} n_S / w_S with
w_S = 1 + Σ_S v. That sum is all that the past assortments are needed for. Near the last estimate,
those that held a product act almost exactly as their one average: with v grown by the factors g,

    e_i becomes e_i g_i / (1 + Σ_j B_ij (g_j - 1))

where B_ij is product j's share of the weight in that average.

The paper's stochastic gradient variant of maximum likelihood.
"""

import math
from collections.abc import Callable

import numpy as np

from assortment_gym.estimation.counting import Bounds
from assortment_gym.model.briefing import Observation
from assortment_gym.model.compiled import Floats, Ints, bare_kernel
from assortment_gym.model.draws import random_bits

PARENT, PRODUCT, CUSTOMERS, _HASH = range(4)


class AssortmentCounts:
    """A tree in which each assortment is its parent's with one more product; node 0 is empty.

    An assortment takes constant room whatever its size, and sums over all of them take one sweep.
    It is found again by the XOR of its products' random 64-bit codes.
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
        """Count nested assortments: `exposure[k]` customers, never rising, saw `products[k]`."""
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
        nodes[node, CUSTOMERS] += exposure[k] - (exposure[k + 1] if k + 1 < len(products) else 0)
    return size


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


_FEW_ASSORTMENTS = 1000
"""Up to so many, a full fit is as quick as an update."""
_GROWTH, _DRIFT = 1.02, 0.01
"""A full fit clears the error of the updates when the exposure has grown by this factor, or when
some log v has moved this far."""


class RunningLikelihood(MaximumLikelihood):
    """Updates its estimate from the new cycles alone, between full fits that become ever rarer."""

    def __init__(self, products: int) -> None:
        super().__init__(products)
        self._recent = AssortmentCounts()
        self._last_full_fit, self._next_full_fit = np.zeros(products), 0.0
        self._expected, self._shares = np.zeros(products), np.zeros((products, products))

    def add_cycle(self, sales: Ints, exposure: Ints) -> None:
        super().add_cycle(sales, exposure)
        self._recent.add_cycle(exposure)

    def estimate(self) -> Floats:
        if len(self.assortments.nodes) <= _FEW_ASSORTMENTS:
            return super().estimate()
        last = self._theta.copy()
        if is_fresh := self.exposure.sum() < self._next_full_fit:
            climb(self._theta, lambda theta: self._derivatives(theta, last))
        if is_fresh and np.abs(self._theta - self._last_full_fit).max() < _DRIFT:
            gradient, information = self._derivatives(self._theta, last)
        else:
            self._last_full_fit = np.log(super().estimate())
            self._next_full_fit = _GROWTH * self.exposure.sum()
            gradient, information = derivatives(self._theta, self.sales, self.assortments.nodes)
        self._expected = self.sales + ANCHOR - gradient
        self._shares = np.eye(len(gradient)) - information / self._expected[:, None]
        self._recent = AssortmentCounts()
        return np.exp(self._theta)

    def _derivatives(self, theta: Floats, last: Floats) -> Derivatives:
        """Those of the recent cycles, exactly, with the average of the earlier ones."""
        gradient, information = derivatives(theta, self.sales, self._recent.nodes, anchor=0.0)
        growth = np.exp(theta - last)
        weights = 1 + self._shares @ (growth - 1)
        expected = self._expected * growth / weights
        information += np.diag(expected) - np.outer(expected / weights, growth) * self._shares
        return gradient + (ANCHOR - expected), information


_LARGEST_THETA = 300.0
"""With the theoretical κ the first steps are thousands long, and exp would overflow."""


class GradientEstimator:
    """Full maximum likelihood until each product has `warm_up` sales, then a step per customer."""

    def __init__(self, products: int, kappa: float, warm_up: int) -> None:
        self._start = MaximumLikelihood(products)
        self._kappa = kappa
        self._warm_up = warm_up
        self._theta = np.zeros(products)
        self._updates: Ints | None = None

    def add_cycle(self, observation: Observation, choices: Ints) -> None:
        """Learn from one cycle; `choices` is the env's `info["choices"]`."""
        if self._updates is not None:
            _ascend(self._theta, self._updates, observation["stocked"].copy(), choices, self._kappa)
            return
        self._start.add_cycle(observation["sales"], observation["exposure"])
        self._theta = np.log(self._start.estimate())
        if self._start.sales.min() >= self._warm_up:
            # The step 2 / (κ n) is undefined at n = 0, so the warm-up's customers count as updates.
            self._updates = self._start.exposure.copy()

    def estimate(self) -> Floats:
        """The current attractions."""
        return np.exp(self._theta)


@bare_kernel
def _ascend(theta: Floats, updates: Ints, left: Ints, choices: Ints, kappa: float) -> None:
    """θ_i += 2 / (κ n_i) (1{i was chosen} - p_i) for each product in stock."""
    for choice in choices:
        if choice < 0:
            return
        weight = 1.0
        for i in range(len(theta)):
            weight += math.exp(theta[i]) if left[i] else 0.0
        for i in range(len(theta)):
            if left[i]:
                surprise = (choice == i + 1) - math.exp(theta[i]) / weight
                moved = theta[i] + 2 / (kappa * updates[i]) * surprise
                theta[i] = min(max(moved, -_LARGEST_THETA), _LARGEST_THETA)
                updates[i] += 1
        if choice:
            left[choice - 1] -= 1
