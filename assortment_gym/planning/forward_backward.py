"""The integrand of `sales_integral`: the rates of all products at a time τ, from two passes.

A pass forward over the products builds the law of the customers so far, and a pass back builds the
chance that another comes; where they meet is a product's "all but me" term. For the neighbours, a
second layer carries the same quantities weighted by the rate of revenue, Σ r_j v_j 1{N_j < u_j}.
"""

from typing import NamedTuple, cast

import numpy as np

from assortment_gym.model.compiled import Floats, Ints, bare_kernel, inner_kernel
from assortment_gym.planning.offset_arrays import add, clear, dot, keep
from assortment_gym.planning.poisson_embedding import is_ample, is_sold_out, poisson_law, reach

SALES, GAIN, LOSS = range(3)

_ZERO = cast(int, np.int64(0))
"""Numba compiles a kernel once more for each plain literal that it is called with."""


class Stock(NamedTuple):
    """A plan and the customers that it meets."""

    attractions: Floats
    levels: Ints
    revenue: Floats
    tail: Floats


class Scratch(NamedTuple):
    """The arrays that the passes work in."""

    law: Floats
    laws: Floats
    spans: Ints
    buffers: Floats


@bare_kernel
def add_nodes(
    times: Floats, weights: Floats, stock: Stock, scratch: Scratch, rates: Floats, totals: Floats
) -> bool:
    """Add the weighted rates at these times to `totals`; False once no customer can be left."""
    products = len(stock.levels)
    for node in range(len(times)):
        live = _forward(times[node], stock, scratch)
        if not _ends(times[node], stock, scratch.laws[live], scratch.spans[live], rates):
            return False
        _backward(times[node], live, stock, scratch, rates)
        for row in range(3):
            add(totals[row], _ZERO, products, rates[row], _ZERO, products, weights[node])
    return True


@inner_kernel
def _forward(time: float, stock: Stock, scratch: Scratch) -> int:
    """Fill `laws[s]`, the law of the customers before live product s, and count those products.

    `spans[s]` holds the counts that the law covers, and then the product. A product that is surely
    sold out only shifts the first law, and one that surely lasts joins the no-purchase clock.
    """
    (attractions, levels, revenue, tail), (law, laws, spans, buffers) = stock, scratch
    most, layers = len(tail), buffers.shape[1]
    live, shift, pooled, takings = 0, 0, time, 0.0
    for i in range(len(levels)):
        if levels[i] == 0 or is_sold_out(levels[i], attractions[i] * time):
            shift += levels[i]
        elif is_ample(levels[i], attractions[i] * time):
            pooled += attractions[i] * time
            takings += revenue[i] * attractions[i]
        else:
            spans[live, 2] = i
            live += 1

    counts = buffers[0]
    last = min(int(pooled + reach(pooled)), most - 1 - shift)
    low = high = 0
    if last >= 0 and not is_sold_out(last, pooled):
        low, high = shift + poisson_law(pooled, last, counts[0]), shift + last + 1
    if layers == 2:
        for n in range(high - low):
            counts[1, n] = takings * counts[0, n]
    keep(counts, low, high, laws[0], spans[0])

    for stage in range(live):
        before, first, stop, i = laws[stage], spans[stage, 0], spans[stage, 1], spans[stage, 2]
        level = levels[i]
        fewest = poisson_law(attractions[i] * time, level, law)
        low, high = first + fewest, min(stop + level, most)
        clear(counts, high - low)
        gone = 1.0
        for sold in range(fewest, level):
            gone -= law[sold - fewest]
            for layer in range(layers):
                chance = law[sold - fewest]
                add(counts[layer], low, high, before[layer], first + sold, stop + sold, chance)
        if layers == 2:
            add(counts[1], low, high, counts[0], low, high, revenue[i] * attractions[i])
        for layer in range(layers):
            add(counts[layer], low, high, before[layer], first + level, stop + level, gone)
        keep(counts, low, high, laws[stage + 1], spans[stage + 1])
    return live


@inner_kernel
def _ends(time: float, stock: Stock, final: Floats, span: Ints, rates: Floats) -> bool:
    """Write the rates of the products that are not live; False once no customer can be left."""
    attractions, levels, revenue, tail = stock
    low, high, most = span[0], span[1], len(tail)
    another = dot(final[0], low, high, tail, _ZERO, most)
    if another + dot(final[0], low, high, tail, _ZERO + 1, most + 1) < 1e-16:
        return False
    less, same, more = 0.0, 0.0, 0.0  # the revenue rate with T - 1, T and T + 1 customers served
    if len(final) == 2:
        less = dot(final[1], low, high, tail, _ZERO + 1, most + 1)
        same = dot(final[1], low, high, tail, _ZERO, most)
        more = dot(final[1], low, high, tail, _ZERO - 1, most - 1)
    for i in range(len(levels)):
        sales, gain, loss = 0.0, 0.0, 0.0
        if levels[i] == 0:
            unasked = np.exp(-attractions[i] * time)
            gain = unasked * revenue[i] * attractions[i] * another + (1 - unasked) * (more - same)
        elif attractions[i] * time > levels[i]:
            gain, loss = more - same, same - less
        else:
            sales = attractions[i] * another
        rates[SALES, i], rates[GAIN, i], rates[LOSS, i] = sales, gain, loss
    return True


@inner_kernel
def _backward(time: float, live: int, stock: Stock, scratch: Scratch, rates: Floats) -> None:
    """Write the rates of the live products.

    `after` is the chance of another customer, given the count up to and including a product. It
    covers one count more than the law on either side, which is all that a neighbour needs.
    """
    (attractions, levels, revenue, tail), (law, laws, spans, buffers) = stock, scratch
    most, layers = len(tail), buffers.shape[1]
    first, stop = max(spans[live, 0] - 1, 0), min(spans[live, 1] + 1, most)
    clear(buffers[live % 2], stop - first)
    add(buffers[live % 2, 0], first, stop, tail, _ZERO, most, 1.0)
    for stage in range(live - 1, -1, -1):
        after, here = buffers[(stage + 1) % 2], buffers[stage % 2]
        before, begin, end, i = laws[stage], spans[stage, 0], spans[stage, 1], spans[stage, 2]
        level, takings = levels[i], revenue[i] * attractions[i]
        fewest = poisson_law(attractions[i] * time, level, law)
        low, high = max(begin - 1, 0), min(end + 1, most)
        clear(here, high - low)
        gone = 1.0
        for sold in range(fewest, level):
            gone -= law[sold - fewest]
            for layer in range(layers):
                chance = law[sold - fewest]
                add(here[layer], low, high, after[layer], first - sold, stop - sold, chance)
        rates[SALES, i] = attractions[i] * dot(before[0], begin, end, here[0], low, high)
        if layers == 2:
            add(here[1], low, high, here[0], low, high, takings)
            just_left = law[level - 1 - fewest] if level > fewest else 0.0
            just_gone = law[level - fewest]
            short, less = _meet(before, begin + level - 1, end + level - 1, after, first, stop)
            exact, same = _meet(before, begin + level, end + level, after, first, stop)
            _, more = _meet(before, begin + level + 1, end + level + 1, after, first, stop)
            rates[GAIN, i] = just_gone * takings * exact + (gone - just_gone) * (more - same)
            rates[LOSS, i] = just_left * takings * short + gone * (same - less)
        for layer in range(layers):
            add(here[layer], low, high, after[layer], first - level, stop - level, gone)
        first, stop = low, high


@inner_kernel
def _meet(
    before: Floats, low: int, high: int, after: Floats, first: int, stop: int
) -> tuple[float, float]:
    """The chance of another customer, and the other products' expected rate of revenue."""
    return (
        dot(before[0], low, high, after[0], first, stop),
        dot(before[1], low, high, after[0], first, stop)
        + dot(before[0], low, high, after[1], first, stop),
    )
