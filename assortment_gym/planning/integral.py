"""Exact expected sales of one plan at any size, and the worth of every neighbouring plan.

With independent N_j ~ Poisson(v_j τ), N_0 ~ Poisson(τ) and T = N_0 + Σ min(N_j, u_j),

    E[sales_i] = ∫ v_i E[1{N_i < u_i} P(M > T)] dτ.

At each τ a pass forward over the products builds the law of the customers so far, and a pass back
builds the chance that another comes; where they meet is a product's "all but me" term. For the
neighbours, a second layer carries the same quantities weighted by the rate of revenue,
Σ r_j v_j 1{N_j < u_j}. docs/planning.md has the derivation.
"""

from typing import NamedTuple

import numpy as np

from assortment_gym.model.compiled import Floats, Ints, bare_kernel, kernel, summing_kernel
from assortment_gym.planning import clocks
from assortment_gym.planning.problem import Problem, TooLargeError

MAX_WORK = 2e11
"""The most multiply-adds, by an estimate made beforehand, that one evaluation may take."""
MAX_CELLS = 40_000_000
"""The most probabilities that it may hold at once."""

_TINY = 1e-18
_SALES, _GAIN, _LOSS = range(3)


class Evaluation(NamedTuple):
    """What one pass says about a plan. `add` and `drop` are only meaningful with neighbours."""

    levels: Ints
    profit: float
    sales: Floats
    add: Floats
    """The change in profit from one more unit of each product."""
    drop: Floats
    """The change in profit from one unit less."""
    work: float


def evaluate(problem: Problem, levels: Ints, *, neighbours: bool = False) -> Evaluation:
    """A plan's expected sales and profit, and with `neighbours` those of every add and drop."""
    tail = problem.arrivals.tail
    within_reach = np.minimum(levels, len(tail))
    start, times, weights, widest, work = clocks.quadrature(problem.attractions, within_reach, tail)
    cells = np.count_nonzero(levels) * min(widest, len(tail))
    if work > MAX_WORK or cells > MAX_CELLS:
        raise TooLargeError(
            f"evaluating this plan exactly would take {work:.1e} multiply-adds on {cells:.1e} "
            f"numbers; the limits are {MAX_WORK:.0e} and {MAX_CELLS:.0e}"
        )
    sales, gain, loss = _integrate(
        problem.attractions, within_reach, problem.revenue, tail, start, times, weights, widest,
        1 + neighbours,
    )  # fmt: skip
    profit = float((problem.revenue * sales - problem.overage * levels).sum())
    return Evaluation(levels, profit, sales, gain - problem.overage, problem.overage - loss, work)


@kernel
def _integrate(
    attractions: Floats,
    levels: Ints,
    revenue: Floats,
    tail: Floats,
    start: float,
    times: Floats,
    weights: Floats,
    widest: int,
    layers: int,
) -> Floats:
    """Rows: sales, and the revenue that each product's next unit and its last unit bring."""
    products = len(levels)
    totals, rates = np.zeros((3, products)), np.zeros((3, products))
    law = np.empty(widest)
    for i in range(products):
        mean = attractions[i] * start
        sold = clocks.capped_mean(mean, levels[i], law)
        totals[_SALES, i] = sold
        totals[_GAIN, i] = revenue[i] * (clocks.capped_mean(mean, levels[i] + 1, law) - sold)
        totals[_LOSS, i] = revenue[i] * (sold - clocks.capped_mean(mean, levels[i] - 1, law))

    stages = np.count_nonzero(levels) + 1
    laws = np.empty((stages, layers, min(widest, len(tail))))
    spans = np.empty((stages, 3), np.int64)
    buffers = np.empty((2, layers, len(tail)))
    for node in range(len(times)):
        means = attractions * times[node]
        live = _forward(means, times[node], attractions, levels, revenue, law, laws, spans, buffers)
        if not _ends(means, attractions, levels, revenue, tail, laws[live], spans[live], rates):
            break
        _backward(live, means, attractions, levels, revenue, tail, law, laws, spans, buffers, rates)
        for row in range(3):
            _add(totals[row], 0, products, rates[row], 0, products, weights[node])
    return totals


@summing_kernel
def _add(
    target: Floats, low: int, high: int, source: Floats, first: int, stop: int, factor: float
) -> None:
    """Add a multiple of `source`, which covers first:stop, where `target` covers low:high too."""
    begin, end = max(low, first), min(high, stop)
    if begin < end:
        into, out_of = target[begin - low : end - low], source[begin - first : end - first]
        for n in range(end - begin):
            into[n] += factor * out_of[n]


@summing_kernel
def _dot(one: Floats, low: int, high: int, other: Floats, first: int, stop: int) -> float:
    """The inner product of an array that covers low:high and one that covers first:stop."""
    begin, end = max(low, first), min(high, stop)
    total = 0.0
    if begin < end:
        left, right = one[begin - low : end - low], other[begin - first : end - first]
        for n in range(end - begin):
            total += left[n] * right[n]
    return total


@bare_kernel
def _clear(layers: Floats, size: int) -> None:
    for layer in range(len(layers)):
        for n in range(size):
            layers[layer, n] = 0.0


@bare_kernel
def _keep(counts: Floats, low: int, high: int, law: Floats, span: Ints) -> None:
    """Store a law that covers low:high without its negligible ends."""
    begin, end = 0, max(high - low, 0)
    while begin < end and counts[0, begin] < _TINY:
        begin += 1
    while begin < end and counts[0, end - 1] < _TINY:
        end -= 1
    end = min(end, begin + law.shape[1])
    span[0], span[1] = low + begin, low + end
    for layer in range(len(law)):
        kept = counts[layer, begin:end]
        for n in range(end - begin):
            law[layer, n] = kept[n]


@kernel
def _forward(
    means: Floats,
    time: float,
    attractions: Floats,
    levels: Ints,
    revenue: Floats,
    law: Floats,
    laws: Floats,
    spans: Ints,
    buffers: Floats,
) -> int:
    """Fill `laws[s]`, the law of the customers before live product s, and count those products.

    `spans[s]` holds the counts that the law covers, and then the product. A product that is surely
    sold out only shifts the first law, and one that surely lasts joins the no-purchase clock.
    """
    most, layers = buffers.shape[2], buffers.shape[1]
    live, shift, pooled, takings = 0, 0, time, 0.0
    for i in range(len(levels)):
        if levels[i] == 0 or clocks.is_sold_out(levels[i], means[i]):
            shift += levels[i]
        elif clocks.is_ample(levels[i], means[i]):
            pooled += means[i]
            takings += revenue[i] * attractions[i]
        else:
            spans[live, 2] = i
            live += 1

    counts = buffers[0]
    last = min(int(pooled + clocks.reach(pooled)), most - 1 - shift)
    low = high = 0
    if last >= 0 and not clocks.is_sold_out(last, pooled):
        low, high = shift + clocks.poisson_law(pooled, last, counts[0]), shift + last + 1
    if layers == 2:
        for n in range(high - low):
            counts[1, n] = takings * counts[0, n]
    _keep(counts, low, high, laws[0], spans[0])

    for stage in range(live):
        before, first, stop, i = laws[stage], spans[stage, 0], spans[stage, 1], spans[stage, 2]
        level = levels[i]
        fewest = clocks.poisson_law(means[i], level, law)
        low, high = first + fewest, min(stop + level, most)
        _clear(counts, high - low)
        gone = 1.0
        for sold in range(fewest, level):
            gone -= law[sold - fewest]
            for layer in range(layers):
                chance = law[sold - fewest]
                _add(counts[layer], low, high, before[layer], first + sold, stop + sold, chance)
        if layers == 2:
            _add(counts[1], low, high, counts[0], low, high, revenue[i] * attractions[i])
        for layer in range(layers):
            _add(counts[layer], low, high, before[layer], first + level, stop + level, gone)
        _keep(counts, low, high, laws[stage + 1], spans[stage + 1])
    return live


@kernel
def _ends(
    means: Floats,
    attractions: Floats,
    levels: Ints,
    revenue: Floats,
    tail: Floats,
    final: Floats,
    span: Ints,
    rates: Floats,
) -> bool:
    """Write the rates of the products that are not live; False once no customer can be left."""
    low, high, most = span[0], span[1], len(tail)
    another = _dot(final[0], low, high, tail, 0, most)
    if another + _dot(final[0], low, high, tail, 1, most + 1) < 1e-16:
        return False
    less, same, more = 0.0, 0.0, 0.0  # the revenue rate with T - 1, T and T + 1 customers served
    if len(final) == 2:
        less = _dot(final[1], low, high, tail, 1, most + 1)
        same = _dot(final[1], low, high, tail, 0, most)
        more = _dot(final[1], low, high, tail, -1, most - 1)
    for i in range(len(levels)):
        sales, gain, loss = 0.0, 0.0, 0.0
        if levels[i] == 0:
            unasked = np.exp(-means[i])
            gain = unasked * revenue[i] * attractions[i] * another + (1 - unasked) * (more - same)
        elif means[i] > levels[i]:
            gain, loss = more - same, same - less
        else:
            sales = attractions[i] * another
        rates[_SALES, i], rates[_GAIN, i], rates[_LOSS, i] = sales, gain, loss
    return True


@kernel
def _backward(
    live: int,
    means: Floats,
    attractions: Floats,
    levels: Ints,
    revenue: Floats,
    tail: Floats,
    law: Floats,
    laws: Floats,
    spans: Ints,
    buffers: Floats,
    rates: Floats,
) -> None:
    """Write the rates of the live products.

    `after` is the chance of another customer, given the count up to and including a product. It
    covers one count more than the law on either side, which is all that a neighbour needs.
    """
    most, layers = len(tail), buffers.shape[1]
    first, stop = max(spans[live, 0] - 1, 0), min(spans[live, 1] + 1, most)
    _clear(buffers[live % 2], stop - first)
    _add(buffers[live % 2, 0], first, stop, tail, 0, most, 1.0)
    for stage in range(live - 1, -1, -1):
        after, here = buffers[(stage + 1) % 2], buffers[stage % 2]
        before, begin, end, i = laws[stage], spans[stage, 0], spans[stage, 1], spans[stage, 2]
        level, takings = levels[i], revenue[i] * attractions[i]
        fewest = clocks.poisson_law(means[i], level, law)
        low, high = max(begin - 1, 0), min(end + 1, most)
        _clear(here, high - low)
        gone = 1.0
        for sold in range(fewest, level):
            gone -= law[sold - fewest]
            for layer in range(layers):
                chance = law[sold - fewest]
                _add(here[layer], low, high, after[layer], first - sold, stop - sold, chance)
        rates[_SALES, i] = attractions[i] * _dot(before[0], begin, end, here[0], low, high)
        if layers == 2:
            _add(here[1], low, high, here[0], low, high, takings)
            just_left = law[level - 1 - fewest] if level > fewest else 0.0
            just_gone = law[level - fewest]
            short, less = _meet(before, begin + level - 1, end + level - 1, after, first, stop)
            exact, same = _meet(before, begin + level, end + level, after, first, stop)
            _, more = _meet(before, begin + level + 1, end + level + 1, after, first, stop)
            rates[_GAIN, i] = just_gone * takings * exact + (gone - just_gone) * (more - same)
            rates[_LOSS, i] = just_left * takings * short + gone * (same - less)
        for layer in range(layers):
            _add(here[layer], low, high, after[layer], first - level, stop - level, gone)
        first, stop = low, high


@bare_kernel
def _meet(
    before: Floats, low: int, high: int, after: Floats, first: int, stop: int
) -> tuple[float, float]:
    """The chance of another customer, and the other products' expected rate of revenue."""
    return (
        _dot(before[0], low, high, after[0], first, stop),
        _dot(before[1], low, high, after[0], first, stop)
        + _dot(before[0], low, high, after[1], first, stop),
    )
