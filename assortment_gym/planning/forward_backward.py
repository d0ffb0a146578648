"""The forward-backward algorithm that computes the integrand of `sales_integral` at a time τ.

In the notation of `poisson_embedding`, product i sells at the rate

    v_i E[1{N_i < u_i} P(M > T)],    where T = N_0 + Σ_j min(N_j, u_j)

The terms of T are independent, so its distribution is a convolution. The forward pass adds the
products one at a time, and stores the distribution of the partial sum before each. The backward
pass goes through them in reverse, and computes the probability that another customer comes, given
the partial sum. The inner product of the two at product i gives that product's rate, so all N rates
take only two passes.

Only the *uncertain* products take part: those that are neither surely sold out at τ, nor surely in
stock.

To evaluate the neighbouring plans as well, each array gets a second *layer*. It holds the same
probabilities weighted by the revenue rate, Σ_j r_j v_j 1{N_j < u_j}, of the products included so
far. A change of u_i changes only the factor where the two passes meet, so these give the effect of
one unit more or fewer on the revenue of all products.

An array indexed by a count of customers stores only a *window* `low:high` of counts. Its entry 0 is
for the count `low`, and it is taken to be 0 outside the window. To shift such an array by k
customers, pass it with the window `low + k : high + k`.

See "One plan at any size" in docs/methods/planning.md.
"""

from typing import NamedTuple, cast

import numpy as np
from numpy import uint64

from assortment_gym.model.compiled import Floats, Ints, bare_kernel, inner_kernel
from assortment_gym.planning.poisson_embedding import (
    is_surely_in_stock,
    is_surely_sold_out,
    poisson_pmf,
    tail_width,
)

# The rows of `rates` and of their integrals, `totals`. Both have shape (3, N).
SALES = 0
GAIN = 1  # the total revenue that one more unit of the product would add
LOSS = 2  # the total revenue that one unit fewer would lose

# The layers.
_PROBABILITY = 0
_REVENUE = 1

# The columns of `Workspace.stages`.
_LOW = 0
_HIGH = 1
_PRODUCT = 2

_NEGLIGIBLE_ENTRY = 1e-18
"""Probabilities below this are trimmed from the ends of a window."""
_NEGLIGIBLE_ARRIVAL = 1e-16
"""The integral ends when another customer is less likely than this."""

_ZERO = cast(int, np.int64(0))
"""Passed in place of 0, since Numba compiles a function again for each literal argument."""


class Inputs(NamedTuple):
    """A plan and its problem, as the arrays that the kernels take. The first three are (N,)."""

    attractions: Floats
    levels: Ints
    revenue: Floats
    tail: Floats
    """P(M > n), the probability of another customer after n. Its last entry is 0."""


class Workspace(NamedTuple):
    """The arrays that the passes work in, which are allocated once for each evaluation.

    Stage s is the point in the passes just before the s-th uncertain product.
    """

    pmf: Floats
    """The Poisson probabilities of the product at hand."""
    forward: Floats
    """The distribution of the partial sum at each stage, shape (stages, layers, window)."""
    stages: Ints
    """For each stage, its window in `forward` and the product that comes next: (stages, 3)."""
    buffers: Floats
    """Two arrays of shape (layers, len(tail)), for intermediate results."""


def make_workspace(inputs: Inputs, max_window: int, *, neighbours: bool) -> Workspace:
    """Allocate a workspace for distributions that cover at most `max_window` counts."""
    stages = np.count_nonzero(inputs.levels) + 1
    layers = 2 if neighbours else 1
    return Workspace(
        pmf=np.empty(max_window),
        forward=np.empty((stages, layers, min(max_window, len(inputs.tail)))),
        stages=np.empty((stages, 3), np.int64),
        buffers=np.empty((2, layers, len(inputs.tail))),
    )


@bare_kernel
def add_nodes(
    times: Floats, weights: Floats, inputs: Inputs, space: Workspace, rates: Floats, totals: Floats
) -> bool:
    """Add the integrand at these quadrature nodes, times their weights, to `totals`.

    `times` must be increasing, and `rates` is scratch space. Returns False if it reached a time by
    which all customers have surely come, so that later nodes would add nothing.
    """
    products = len(inputs.levels)
    for node in range(len(times)):
        time = times[node]
        uncertain = _forward_pass(time, inputs, space)
        if not _write_sure_rates(
            time, inputs, space.forward[uncertain], space.stages[uncertain], rates
        ):
            return False
        _backward_pass(time, uncertain, inputs, space, rates)
        for row in range(3):
            _add(totals[row], _ZERO, products, rates[row], _ZERO, products, weights[node])
    return True


@inner_kernel
def _forward_pass(time: float, inputs: Inputs, space: Workspace) -> int:
    """Fill `space.forward` and `space.stages`, and return the number of uncertain products.

    The stage with that number is the last, and holds the distribution of T. Counts that reach
    `len(tail)` are dropped, since no customer comes after them.
    """
    attractions, levels, revenue, tail = inputs
    pmf, forward, stages, buffers = space
    tail_size, layers = len(tail), buffers.shape[1]

    # A product that is surely sold out adds a constant to T. One that is surely in stock adds a
    # Poisson count, which is pooled with the no-purchases.
    uncertain, sold_out_units = 0, 0
    pooled_mean, pooled_revenue_rate = time, 0.0
    for i in range(len(levels)):
        if levels[i] == 0 or is_surely_sold_out(levels[i], attractions[i] * time):
            sold_out_units += levels[i]
        elif is_surely_in_stock(levels[i], attractions[i] * time):
            pooled_mean += attractions[i] * time
            pooled_revenue_rate += revenue[i] * attractions[i]
        else:
            stages[uncertain, _PRODUCT] = i
            uncertain += 1

    # Stage 0 is the pooled count plus that constant. Its window is empty if it is surely too large.
    result = buffers[0]
    last = min(int(pooled_mean + tail_width(pooled_mean)), tail_size - 1 - sold_out_units)
    low = high = 0
    if last >= 0 and not is_surely_sold_out(last, pooled_mean):
        low = sold_out_units + poisson_pmf(pooled_mean, last, result[_PROBABILITY])
        high = sold_out_units + last + 1
    if layers == 2:
        for n in range(high - low):
            result[_REVENUE, n] = pooled_revenue_rate * result[_PROBABILITY, n]
    _store_trimmed(result, low, high, forward[0], stages[0])

    # Each later stage convolves the one before with a product's sales, min(N_i, u_i).
    for stage in range(uncertain):
        before, first, stop = forward[stage], stages[stage, _LOW], stages[stage, _HIGH]
        i = stages[stage, _PRODUCT]
        level = levels[i]
        fewest = poisson_pmf(attractions[i] * time, level, pmf)
        low, high = first + fewest, min(stop + level, tail_size)
        _clear(result, high - low)
        p_sold_out = 1.0
        for sold in range(fewest, level):
            p_sold_out -= pmf[sold - fewest]
            for layer in range(layers):
                p_sold = pmf[sold - fewest]
                _add(result[layer], low, high, before[layer], first + sold, stop + sold, p_sold)
        if layers == 2:
            # So far `result` has only the outcomes in which product i is in stock, and so earns.
            revenue_rate = revenue[i] * attractions[i]
            _add(result[_REVENUE], low, high, result[_PROBABILITY], low, high, revenue_rate)
        for layer in range(layers):
            _add(result[layer], low, high, before[layer], first + level, stop + level, p_sold_out)
        _store_trimmed(result, low, high, forward[stage + 1], stages[stage + 1])
    return uncertain


@inner_kernel
def _write_sure_rates(
    time: float, inputs: Inputs, served: Floats, window: Ints, rates: Floats
) -> bool:
    """Write the rates of the products that are unstocked, surely sold out or surely in stock.

    These need only `served`, the distribution of T. The columns of the uncertain products are
    written too, and the backward pass overwrites them. Returns False, without writing, if all
    customers have surely come.
    """
    attractions, levels, revenue, tail = inputs
    low, high, size = window[_LOW], window[_HIGH], len(tail)
    p_another = _dot(served[_PROBABILITY], low, high, tail, _ZERO, size)  # P(M > T)
    p_another_if_fewer = _dot(served[_PROBABILITY], low, high, tail, _ZERO + 1, size + 1)
    if p_another + p_another_if_fewer < _NEGLIGIBLE_ARRIVAL:
        return False

    # The shop's expected revenue rate if T - 1, T or T + 1 customers had been served.
    fewer, same, more = 0.0, 0.0, 0.0
    if len(served) == 2:
        fewer = _dot(served[_REVENUE], low, high, tail, _ZERO + 1, size + 1)
        same = _dot(served[_REVENUE], low, high, tail, _ZERO, size)
        more = _dot(served[_REVENUE], low, high, tail, _ZERO - 1, size - 1)

    for i in range(len(levels)):
        sales, gain, loss = 0.0, 0.0, 0.0
        if levels[i] == 0:
            # A first unit would either still be on sale, or have taken one of the customers.
            p_unsold = np.exp(-attractions[i] * time)
            on_sale = p_unsold * revenue[i] * attractions[i] * p_another
            gain = on_sale + (1 - p_unsold) * (more - same)
        elif attractions[i] * time > levels[i]:  # sold out, so each unit has taken a customer
            gain, loss = more - same, same - fewer
        else:  # in stock, and would be with one unit more or fewer
            sales = attractions[i] * p_another
        rates[SALES, i], rates[GAIN, i], rates[LOSS, i] = sales, gain, loss
    return True


@inner_kernel
def _backward_pass(
    time: float, uncertain: int, inputs: Inputs, space: Workspace, rates: Floats
) -> None:
    """Write the rates of the uncertain products, from the last to the first.

    At product i there are three arrays, each indexed by a partial sum of T:

    - `before`, on the window `begin:end`, is the distribution of the sum before product i.
    - `after`, on `first:stop`, is the probability of another customer given the sum through i.
    - `result`, on `low:high`, is that probability given the sum before i. It is the next `after`.

    The last two cover one count more than the forward pass on either side, for the neighbours.
    """
    attractions, levels, revenue, tail = inputs
    pmf, forward, stages, buffers = space
    tail_size, layers = len(tail), buffers.shape[1]

    first = max(stages[uncertain, _LOW] - 1, 0)
    stop = min(stages[uncertain, _HIGH] + 1, tail_size)
    _clear(buffers[uncertain % 2], stop - first)
    _add(buffers[uncertain % 2, _PROBABILITY], first, stop, tail, _ZERO, tail_size, 1.0)

    for stage in range(uncertain - 1, -1, -1):
        after, result = buffers[(stage + 1) % 2], buffers[stage % 2]
        before, begin, end = forward[stage], stages[stage, _LOW], stages[stage, _HIGH]
        i = stages[stage, _PRODUCT]
        level, revenue_rate = levels[i], revenue[i] * attractions[i]
        fewest = poisson_pmf(attractions[i] * time, level, pmf)
        low, high = max(begin - 1, 0), min(end + 1, tail_size)
        _clear(result, high - low)

        # First the outcomes in which product i is in stock, which are those in which it sells.
        p_sold_out = 1.0
        for sold in range(fewest, level):
            p_sold_out -= pmf[sold - fewest]
            for layer in range(layers):
                p_sold = pmf[sold - fewest]
                _add(result[layer], low, high, after[layer], first - sold, stop - sold, p_sold)
        p_can_sell = _dot(before[_PROBABILITY], begin, end, result[_PROBABILITY], low, high)
        rates[SALES, i] = attractions[i] * p_can_sell

        if layers == 2:
            _add(result[_REVENUE], low, high, result[_PROBABILITY], low, high, revenue_rate)
            p_one_left = pmf[level - 1 - fewest] if level > fewest else 0.0  # P(N_i = u_i - 1)
            p_just_out = pmf[level - fewest]  # P(N_i = u_i)
            # The probability of another customer, and the other products' revenue rate, if product
            # i has sold u_i - 1, u_i or u_i + 1 units.
            p_fewer, fewer = _join(before, begin + level - 1, end + level - 1, after, first, stop)
            p_same, same = _join(before, begin + level, end + level, after, first, stop)
            _, more = _join(before, begin + level + 1, end + level + 1, after, first, stop)
            # The unit in question is either the only one on sale, or it has been sold and has taken
            # a customer from the other products.
            p_beyond = p_sold_out - p_just_out  # P(N_i > u_i)
            rates[GAIN, i] = p_just_out * revenue_rate * p_same + p_beyond * (more - same)
            rates[LOSS, i] = p_one_left * revenue_rate * p_fewer + p_sold_out * (same - fewer)

        # Then the outcome in which it is sold out.
        for layer in range(layers):
            _add(result[layer], low, high, after[layer], first - level, stop - level, p_sold_out)
        first, stop = low, high


@inner_kernel
def _join(
    before: Floats, low: int, high: int, after: Floats, first: int, stop: int
) -> tuple[float, float]:
    """Join the two passes around a product, with `before` shifted by the units that it has sold.

    Returns the probability of another customer, and the other products' expected revenue rate.
    """
    return (
        _dot(before[_PROBABILITY], low, high, after[_PROBABILITY], first, stop),
        _dot(before[_REVENUE], low, high, after[_PROBABILITY], first, stop)
        + _dot(before[_PROBABILITY], low, high, after[_REVENUE], first, stop),
    )


# Arithmetic on windows. The indices are unsigned so that the loops use vector instructions. Slices
# would achieve that too, but take far longer to compile.


@inner_kernel
def _add(
    target: Floats, low: int, high: int, source: Floats, first: int, stop: int, factor: float
) -> None:
    """`target += factor * source`, where their windows `low:high` and `first:stop` overlap."""
    begin = max(low, first)
    for n in range(min(high, stop) - begin):
        target[uint64(begin - low + n)] += factor * source[uint64(begin - first + n)]


@inner_kernel
def _dot(one: Floats, low: int, high: int, other: Floats, first: int, stop: int) -> float:
    """The inner product of two arrays, whose windows are `low:high` and `first:stop`."""
    begin, total = max(low, first), 0.0
    for n in range(min(high, stop) - begin):
        total += one[uint64(begin - low + n)] * other[uint64(begin - first + n)]
    return total


@inner_kernel
def _clear(layers: Floats, size: int) -> None:
    """Set the first `size` entries of each layer to 0."""
    for layer in range(len(layers)):
        for n in range(size):
            layers[layer, n] = 0.0


@inner_kernel
def _store_trimmed(source: Floats, low: int, high: int, target: Floats, window: Ints) -> None:
    """Copy the layers of a distribution without its negligible ends, and write its new window."""
    begin, end = 0, max(high - low, 0)
    while begin < end and source[_PROBABILITY, begin] < _NEGLIGIBLE_ENTRY:
        begin += 1
    while begin < end and source[_PROBABILITY, end - 1] < _NEGLIGIBLE_ENTRY:
        end -= 1
    end = min(end, begin + target.shape[1])
    window[_LOW], window[_HIGH] = low + begin, low + end
    for layer in range(len(target)):
        for n in range(end - begin):
            target[layer, n] = source[layer, uint64(begin + n)]
