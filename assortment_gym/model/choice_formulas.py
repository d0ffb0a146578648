"""The compiled formulas of the named choice models.

Write v for the attractions, S for the products in stock, and P(i) for the probability that a
customer buys product i of S.

Nested logit. With V the sum of v over a nest, A the sum over its products in S, and λ its
dissimilarity, the nest has the weight W = V (A / V)^λ, and

    P(i) = (v_i / A) · W / (1 + the sum of all nests' W)

Markov chain (Blanchet, Gallego and Goyal, 2016). A customer first wants product i with probability
f_i = v_i / (1 + Σ v), with the sum over all products. From a product j outside S she moves to i
with probability T_ji. With x_j her expected number of visits to j, and sums over j outside S,

    x_k = f_k + Σ x_j T_jk  for k outside S,        P(i) = f_i + Σ x_j T_ji

Mixed logit. A customer is of class k with probability s_k, and then has the attractions v_i M_ki:

    P(i) = Σ_k s_k v_i M_ki / (1 + Σ_S v_j M_kj)

In all three, a sell-out never lowers the probability of another product or of no purchase.
"""

from typing import NamedTuple

import numpy as np

from assortment_gym.model.compiled import Floats, Ints, bare_kernel, large_kernel, summing_kernel

NESTED, MARKOV, MIXED = range(3)


class Formula(NamedTuple):
    """A named model as arrays. All kinds have the same types, so one kernel serves them all."""

    kind: int
    nest_of: Ints
    """Each product's nest, or zeros in a model without nests. Shape (N,)."""
    vector: Floats
    """Nested: each nest's dissimilarity. Markov: the probability that a customer who misses each
    product leaves. Mixed: each class's share."""
    table: Floats
    """Nested: empty. Markov: the transitions T. Mixed: the multipliers M."""


def nested(nest_of: Ints, dissimilarities: Floats) -> Formula:
    """The formula of a nested logit."""
    return Formula(NESTED, nest_of, dissimilarities, np.zeros((0, 0)))


def markov(transitions: Floats) -> Formula:
    """The formula of a Markov chain, whose rows sum to at most 1."""
    leaving = np.maximum(1 - transitions.sum(axis=1), 0)
    return Formula(MARKOV, np.zeros(len(transitions), np.int64), leaving, transitions)


def mixed(shares: Floats, multipliers: Floats) -> Formula:
    """The formula of a mixed logit, whose shares sum to 1."""
    return Formula(MIXED, np.zeros(multipliers.shape[1], np.int64), shares, multipliers)


# The rows of a nested logit's scratch space, which has a column for each nest.
_TOTAL = 0  # V
_IN_STOCK = 1  # A
_RATIO = 2  # the latest V / A
_POWER = 3  # that ratio to the power 1 - λ, which is kept because it is slow to compute

# A Markov chain's scratch space has a column for each product outside S. Its first rows hold the
# transitions among those products, and its last three rows are these.
_PRODUCT = -3  # the product's index in the catalogue
_EXIT = -2  # the probability that the next step ends in a purchase or in leaving
_VISITS = -1  # x


def scratch_for(formula: Formula) -> Floats:
    """The scratch space that `fill_probabilities` needs for this formula."""
    products = len(formula.nest_of)
    return np.zeros((products + 3 if formula.kind == MARKOV else 4, products))


@bare_kernel
def fill_shelves(formula: Formula, attractions: Floats, scratch: Floats, results: Floats) -> None:
    """`fill_probabilities` for each row of `results`."""
    for shelf in range(len(results)):
        fill_probabilities(formula, attractions, scratch, results[shelf])


@large_kernel
def fill_probabilities(
    formula: Formula, attractions: Floats, scratch: Floats, result: Floats
) -> None:
    """Compute the choice probabilities of one shelf, in place.

    On entry, `result[i]` is 1 if product i is in stock and 0 if not. On return it is P(i). Any
    entries after the first N are left alone.
    """
    if formula.kind == NESTED:
        _nested(formula.nest_of, formula.vector, attractions, scratch, result)
    elif formula.kind == MARKOV:
        _markov(formula.table, formula.vector, attractions, scratch, result)
    else:
        _mixed(formula.vector, formula.table, attractions, scratch[0], result)


@bare_kernel
def _nested(
    nest_of: Ints, dissimilarities: Floats, attractions: Floats, scratch: Floats, result: Floats
) -> None:
    totals, offered = scratch[_TOTAL], scratch[_IN_STOCK]
    for nest in range(len(dissimilarities)):
        totals[nest] = offered[nest] = 0
    for i in range(len(attractions)):
        own_nest = np.uint64(nest_of[i])  # unsigned, so that Numba tests for no negative index
        attraction = attractions[i]
        result[i] = attraction_in_stock = result[i] * attraction
        totals[own_nest] += attraction
        offered[own_nest] += attraction_in_stock

    denominator = 1.0
    weight_per_attraction = scratch[_POWER]  # W / A = (V / A)^(1 - λ)
    for nest in range(len(dissimilarities)):
        ratio = totals[nest] / offered[nest] if offered[nest] > _TINY else 1.0
        if ratio != scratch[_RATIO, nest]:
            scratch[_RATIO, nest] = ratio
            weight_per_attraction[nest] = ratio ** (1 - dissimilarities[nest])
        denominator += offered[nest] * weight_per_attraction[nest]

    scale = 1 / denominator
    for i in range(len(attractions)):
        result[i] *= weight_per_attraction[np.uint64(nest_of[i])] * scale


_TINY = 1e-280
"""A smaller attraction or probability counts as 0, since dividing by it could overflow."""


@bare_kernel
def _markov(
    transitions: Floats, leaving: Floats, attractions: Floats, scratch: Floats, result: Floats
) -> None:
    """Solve for the visits x by Gaussian elimination, in the form of Grassmann, Taksar and Heyman.

    That form never subtracts, so it stays accurate even if customers circle for a very long time
    among the sold-out products.
    """
    products = len(attractions)
    scale = 1.0
    for i in range(products):
        scale += attractions[i]
    scale = 1 / scale

    # Copy the chain on the products outside S. A customer *exits* it when she buys or leaves.
    product, exits, visits = scratch[_PRODUCT], scratch[_EXIT], scratch[_VISITS]
    size = 0
    for i in range(products):
        if not result[i]:
            product[size] = i
            size += 1
    if size == products:  # nothing is in stock
        return
    for j in range(size):
        row = transitions[int(product[j])]
        visits[j] = attractions[int(product[j])] * scale
        exits[j] = leaving[int(product[j])]
        for i in range(products):
            exits[j] += row[i] * result[i]
        for k in range(size):
            scratch[j, k] = row[int(product[k])]

    # Remove the states one by one, and send whoever would enter one to where she would go next.
    for pivot in range(size):
        outflow = exits[pivot]
        for k in range(pivot + 1, size):
            outflow += scratch[pivot, k]
        if outflow < _TINY:  # she could only circle, so she leaves
            outflow = exits[pivot] = 1.0
        visits[pivot] /= outflow
        for j in range(pivot + 1, size):
            visits[j] += visits[pivot] * scratch[pivot, j]
            scratch[j, pivot] /= outflow
            visits_to_pivot = scratch[j, pivot]
            exits[j] += visits_to_pivot * exits[pivot]
            for k in range(pivot + 1, size):
                scratch[j, k] += visits_to_pivot * scratch[pivot, k]
    for pivot in range(size - 1, -1, -1):
        for j in range(pivot + 1, size):
            visits[pivot] += visits[j] * scratch[j, pivot]

    for i in range(products):
        if result[i]:
            result[i] = attractions[i] * scale
            for j in range(size):
                result[i] += visits[j] * transitions[int(product[j]), i]


@summing_kernel
def _mixed(
    shares: Floats, multipliers: Floats, attractions: Floats, offered: Floats, result: Floats
) -> None:
    products = len(attractions)
    for i in range(products):
        offered[i] = result[i] * attractions[i]
        result[i] = 0
    for k in range(len(shares)):
        denominator = 1.0
        for i in range(products):
            denominator += offered[i] * multipliers[k, i]
        scale = shares[k] / denominator
        for i in range(products):
            result[i] += offered[i] * multipliers[k, i] * scale
