"""The exact likelihood of a day's sales under censored demand.

Nobody saw the customers who bought nothing, nor the order in which the others came. The likelihood
uses the Poisson embedding of "One plan at any size" in docs/methods/planning.md. Product i has a
Poisson process whose rate is its attraction v_i, and buying nothing has one of rate 1. Read in
order of time, and without those of sold-out products, the events are the customers' choices. If the
day has M customers, τ is the time of event M + 1, the first that does not belong to the day.

With stock u, sales s that add up to S, "out" for the products that sold out and "in" for the others
on offer,

    P(s | u) = (1 + Σ_in v) ∫ K(τ) Π_in Poisson(s_i; v_i τ) Π_out P(Poisson(v_j τ) >= u_j) dτ
    K(τ)     = Σ_n P(M = S + n) Poisson(n; τ)

K sums over the number n of customers who bought nothing. The module has three parts: `Traffic` is
the distribution of M, `nodes_around` chooses the quadrature nodes τ, and `weigh` integrates. In
names, a *chance* is a probability, and `by_x` is the derivative of a log probability in x.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from assortment_gym.model.arrivals import Arrivals, NegativeBinomial, Poisson
from assortment_gym.model.compiled import Flags, Floats, Ints

# The terms of K(τ) form a smooth peak in n. So K is summed over only this many evenly spaced n,
# which cover both tails of the peak, and the sum is multiplied by the stride between them.
_TERMS = 40
_STRIDES_PER_DEVIATION = 1.6
"""The fewest terms in one standard deviation of the peak, unless the stride is already 1. It keeps
the error of the sum to 1e-9."""
_NO_SPREAD = 1e-7
"""Below this spread, the customers are taken as Poisson."""


class Traffic(NamedTuple):
    """The distribution of each day's number of customers M.

    It is negative binomial with the variance `mean + spread · mean²`, or Poisson if `spread` is 0.
    """

    means: Floats
    """The mean number of customers on each day."""
    spread: float

    @classmethod
    def of(cls, law: Arrivals, days: int) -> Traffic:
        """The same Poisson or negative binomial law on each of the days."""
        spread = 1 / law.r if isinstance(law, NegativeBinomial) else 0.0
        return cls(np.full(days, law.expected), spread)

    def log_chance(self, customers: Ints) -> Floats:
        """log P(M = customers), where the first axis of `customers` is the day."""
        counts = np.arange(customers.max(initial=0) + 1)
        table = _sums_before(np.log1p(self.spread * counts)) - special.gammaln(counts + 1)
        means = self.means.reshape(-1, *[1] * (customers.ndim - 1))
        widening = np.log1p(self.spread * means)
        of_nobody = -widening / self.spread if self.spread else -means
        return table[customers] + customers * (np.log(means) - widening) + of_nobody

    def scores(self, customers: Ints, weights: Floats) -> tuple[Floats, Floats]:
        """The slopes of `log_chance` in the log of each day's mean, and in the spread.

        Each slope is averaged over `customers` with `weights`, which leaves one number for a day.
        Both arguments have the shape (days, quadrature nodes, terms of K).
        """
        counts = np.arange(customers.max(initial=0) + 1)
        table = _sums_before(counts / (1 + self.spread * counts))
        visitors = np.einsum("dkn,dkn->d", weights, customers)
        excess = self.spread * self.means
        # (log(1 + x) - x / (1 + x)) / x², whose two terms cancel near 0.
        x = np.maximum(excess, 1e-4)
        curve = np.where(excess < x, 1 / 2 - 2 * excess / 3, (np.log1p(x) - x / (1 + x)) / x**2)
        by_spread = np.einsum("dkn,dkn->d", weights, table[customers])
        by_spread += self.means * (self.means * curve - visitors / (1 + excess))
        return (visitors - self.means) / (1 + excess), by_spread

    def likely_no_purchases(self, sold: Ints, times: Floats) -> tuple[Ints, Floats]:
        """The n that matter in K(τ), shape (days, times, terms), and the stride between them."""
        sold, means = sold[:, None], self.means[:, None]
        pull = times * means / (1 + self.spread * means)
        # The ratio of one term to the next is 1 at the root of a quadratic.
        half = (pull * self.spread - sold) / 2
        peak = half + np.sqrt(half**2 + pull * (1 + self.spread * sold))
        visitors = sold + peak + 1
        curvature = 1 / (peak + 1) + np.maximum(
            1 / visitors - self.spread / (1 + self.spread * visitors), 0
        )
        stride = np.maximum(curvature**-0.5 // _STRIDES_PER_DEVIATION, 1)
        first = np.maximum(peak - stride * (_TERMS // 2 - 2), 0).astype(np.int64)
        return first[..., None] + stride.astype(np.int64)[..., None] * np.arange(_TERMS), stride


def law_with(mean: float, spread: float) -> Arrivals:
    """The arrival law of one day of `Traffic`."""
    if spread < _NO_SPREAD or math.isclose(mean, 0):
        return Poisson(mean)
    return NegativeBinomial(1 / spread, 1 / (1 + spread * mean))


def _sums_before(terms: Floats) -> Floats:
    """For each term, the sum of those before it."""
    return np.cumsum(terms) - terms


_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_DEPTH = 24.0
"""An integrand is cut where its logarithm has fallen by this much, which leaves out 1e-11 of it."""
_MOST_STEPS = 60
"""Each use of Newton's method stops after this many steps, and keeps its last iterate."""


class Shape(NamedTuple):
    """The logarithm of an integrand over log τ, and its first two derivatives in log τ."""

    height: Floats
    slope: Floats
    curvature: Floats


def nodes_around(shape_at: Callable[[Floats], Shape], guess: Floats) -> tuple[Floats, Floats]:
    """Quadrature nodes τ and weights for integrals over log τ, a row for each integrand.

    Each integrand has one peak, near its `guess`. Each side of the peak gets its own Gauss-Legendre
    panel in √τ, so the integrand may be skewed.
    """
    peak, top = _peak(shape_at, np.log(guess)[:, None])
    edges = np.exp(_edges(shape_at, peak, top) / 2)[..., None]
    half = (edges - np.exp(peak / 2)[..., None]) / 2
    roots = edges - half * (1 + _POINTS)
    weights = 2 * np.abs(half) * _WEIGHTS / roots
    return (roots**2).reshape(len(guess), -1), weights.reshape(len(guess), -1)


def _peak(shape_at: Callable[[Floats], Shape], log_time: Floats) -> tuple[Floats, Shape]:
    """Find each peak's log τ by Newton's method, with steps that halve each time they turn back."""
    longest, step = np.ones_like(log_time), np.zeros_like(log_time)
    for _ in range(_MOST_STEPS):
        here = shape_at(np.exp(log_time))
        curvature = np.maximum(-here.curvature, 1e-3)
        if (here.slope**2 < 0.1 * curvature).all():
            break
        longest = np.where(step * here.slope < 0, np.abs(step) / 2, longest)
        step = np.clip(here.slope / curvature, -longest, longest) * (
            here.slope**2 >= 0.1 * curvature
        )
        log_time = log_time + step
    return log_time, here


def _edges(shape_at: Callable[[Floats], Shape], peak: Floats, top: Shape) -> Floats:
    """Find the log τ on each side at which the log integrand lies `_DEPTH` below its peak.

    It is Newton's method. The log integrand is concave, so a step errs towards too wide a range.
    """
    sides = np.array([-1.0, 1.0])
    distance = np.minimum(np.sqrt(2 * _DEPTH / np.maximum(-top.curvature, 1e-3)), [8.0, 1.0])
    for _ in range(_MOST_STEPS):
        here = shape_at(np.exp(peak + sides * distance))
        above = here.height - top.height + _DEPTH
        step = above / np.maximum(-sides * here.slope, 1e-3)
        distance = distance + np.clip(step, -distance / 2, [8.0, 0.5])
        if (np.abs(above) < _DEPTH / 3).all():
            break
    return peak + sides * distance


UNCOUNTED = -1
"""Stands for the number of customers on a day when nobody counted them."""
_DAYS_AT_ONCE, _CELLS_AT_ONCE = 128, 50_000
"""The most days, and days times products, in a block. They limit the memory."""


class Days(NamedTuple):
    """What is known of some days. Arrays have a row for each day and a column for each product."""

    sold: Ints
    offered: Flags
    sold_out: Flags
    """Whether the product sold out. It is true only where at least one unit was sold."""
    customers: Ints
    """The number of customers on each day if it was counted, or else `UNCOUNTED`."""

    def on(self, rows: Ints) -> Days:
        """Some of the days."""
        return Days(self.sold[rows], self.offered[rows], self.sold_out[rows], self.customers[rows])

    def of(self, products: Flags) -> Days:
        """Some of the products."""
        kept = np.s_[:, products]
        return Days(self.sold[kept], self.offered[kept], self.sold_out[kept], self.customers)


class Evidence(NamedTuple):
    """The result of `weigh`: the log likelihood and its derivatives, with a row for each day."""

    log_chance: Floats
    by_attraction: Floats
    """The slope of `log_chance` in each log v."""
    by_mean: Floats
    """Its slope in the log of the day's mean traffic."""
    by_spread: Floats
    """Its slope in the spread of the traffic."""
    information: Floats
    """Minus its second derivative in each log v, as it would be if τ were known."""
    turned_away: Floats
    """The expected number of customers who wanted each product after it had sold out."""

    def regained(self, days: Days, attractions: Floats) -> Floats:
        """Each product's expected sales to customers whose first choice had sold out."""
        on_offer = days.offered * attractions
        choices = on_offer / (1 + on_offer.sum(axis=1, keepdims=True))
        return self.turned_away.sum(axis=1, keepdims=True) * choices


def weigh(days: Days, attractions: Floats, traffic: Traffic | None) -> Evidence:
    """The log likelihood of each day's sales, and its derivatives.

    `attractions` may have a row for each day. Without `traffic`, the likelihood is conditional on
    the number of customers, which every day must then have.
    """
    attractions = np.broadcast_to(attractions, days.sold.shape)
    size = max(1, min(_DAYS_AT_ONCE, _CELLS_AT_ONCE // attractions.shape[1]))
    counted = days.customers != UNCOUNTED
    # Days are worked out in blocks of one kind: counted or not, and with a closed form or not.
    has_closed_form = (days.offered.sum(axis=1) > 0) & (days.sold_out.sum(axis=1) == 0)
    kinds = (np.flatnonzero(2 * has_closed_form + counted == kind) for kind in range(4))
    blocks = [kind[start : start + size] for kind in kinds for start in range(0, len(kind), size)]
    parts = []
    for rows in blocks:
        block_traffic = traffic and traffic._replace(means=traffic.means[rows])
        block = days.on(rows), attractions[rows], block_traffic
        parts.append(
            _without_sell_outs(*block) if has_closed_form[rows[0]] else _Block(*block).evidence()
        )
    order = np.concatenate(blocks).argsort()
    return Evidence(*(np.concatenate(column)[order] for column in zip(*parts, strict=True)))


def _without_sell_outs(days: Days, attractions: Floats, traffic: Traffic | None) -> Evidence:
    """The closed form of the likelihood, for days on which nothing sold out.

    It is the probability of the number of customers, or of buyers if the customers were not
    counted, times the multinomial probability of their choices.
    """
    on_offer, total = days.offered * attractions, days.sold.sum(axis=1)
    odds = on_offer.sum(axis=1)
    log_chance = (days.sold * np.log(attractions) - special.gammaln(days.sold + 1)).sum(axis=1)
    if traffic and days.customers[0] == UNCOUNTED:
        not_buying, counted = traffic.means / (1 + odds), total
        traffic = traffic._replace(means=not_buying * odds)
        visitors = total + not_buying * (1 + traffic.spread * total) / (
            1 + traffic.spread * traffic.means
        )
        log_chance -= total * np.log(odds)
    else:
        visitors = counted = days.customers
        log_chance -= special.gammaln(visitors - total + 1) + visitors * np.log1p(odds)
    log_chance += special.gammaln(counted + 1)
    by_mean = by_spread = np.zeros(len(total))
    if traffic:
        log_chance += traffic.log_chance(counted)
        by_mean, by_spread = traffic.scores(counted[:, None, None], np.ones((len(counted), 1, 1)))
    choices = on_offer / (1 + odds[:, None])
    expected = visitors[:, None] * choices
    slopes = days.sold - expected
    return Evidence(log_chance, slopes, by_mean, by_spread, expected + choices, 0 * slopes)


class _Block:
    """The integral for days that all have a count of customers, or all lack one.

    Arrays of times have a row for each day and a column for each quadrature node.
    """

    def __init__(self, days: Days, attractions: Floats, traffic: Traffic | None) -> None:
        self.days, self.attractions, self.traffic = days, attractions, traffic
        self.total = days.sold.sum(axis=1)
        self.lasted = days.offered & ~days.sold_out
        # The products that lasted enter the integral through these two sums alone.
        self.rate = (self.lasted * attractions).sum(axis=1)
        self.lasting_sales = (days.sold * self.lasted).sum(axis=1)
        self.out = np.nonzero(days.sold_out)
        self.levels = days.sold[self.out][:, None]
        self.days_with_sell_outs, self.starts = np.unique(self.out[0], return_index=True)

    def evidence(self) -> Evidence:
        """Integrate, and average each slope over the same nodes."""
        days, attractions = self.days, self.attractions
        # A first guess at τ: about the time that the products on offer need for the day's sales.
        guess = (self.total + 1) / ((days.offered * attractions).sum(axis=1) + 1 / (self.total + 1))
        times, widths = nodes_around(self._shape_at, guess)
        log_k, no_purchases, given_time = self._no_purchases(times)
        log_tail, hazard, information = self._sell_outs(times)
        log_integral, weights = _normalised(self._height(times, log_k, log_tail) + np.log(widths))

        expected = (weights * times).sum(axis=1)[:, None] * attractions
        each = days.sold * np.log(attractions) - special.gammaln(days.sold + 1)
        log_chance = log_integral + np.log1p(self.rate) + (each * self.lasted).sum(axis=1)
        expected_by_close = expected - attractions / (1 + self.rate[:, None])
        slopes = self.lasted * (days.sold - expected_by_close)
        slopes[self.out] = (weights[self.out[0]] * hazard).sum(axis=1)
        curvature = self.lasted * expected
        curvature[self.out] = (weights[self.out[0]] * information).sum(axis=1)
        turned_away = days.sold_out * (expected_by_close + slopes - days.sold)

        by_mean = by_spread = np.zeros(len(times))
        if self.traffic:
            visitors = self.total[:, None, None] + no_purchases
            by_mean, by_spread = self.traffic.scores(visitors, weights[..., None] * given_time)
        return Evidence(log_chance, slopes, by_mean, by_spread, curvature, turned_away)

    def _shape_at(self, times: Floats) -> Shape:
        """The log of the integrand at these times, with its first two derivatives in log τ."""
        log_k, no_purchases, weights = self._no_purchases(times)
        log_tail, hazard, information = self._sell_outs(times)
        mean = (weights * no_purchases).sum(axis=2)
        variance = (weights * (no_purchases - mean[..., None]) ** 2).sum(axis=2)
        pull = (1 + self.rate[:, None]) * times
        return Shape(
            self._height(times, log_k, log_tail),
            mean + self.lasting_sales[:, None] + 1 - pull + self._by_day(hazard),
            variance - pull - self._by_day(information),
        )

    def _height(self, times: Floats, log_k: Floats, log_tail: Floats) -> Floats:
        """The log of τ times the integrand, less the factors that do not depend on τ."""
        lasting = (self.lasting_sales[:, None] + 1) * np.log(times) - self.rate[:, None] * times
        return log_k + lasting + self._by_day(log_tail)

    def _no_purchases(self, times: Floats) -> tuple[Floats, Ints, Floats]:
        """log K(τ), the numbers n of customers who may have bought nothing, and their chances."""
        if self.traffic and self.days.customers[0] == UNCOUNTED:
            no_purchases, stride = self.traffic.likely_no_purchases(self.total, times)
        else:
            stride = np.ones_like(times)
            no_purchases = (self.days.customers - self.total)[:, None, None].repeat(
                times.shape[1], 1
            )
        log_factorials = special.gammaln(np.arange(no_purchases.max() + 1) + 1)
        terms = no_purchases * np.log(times)[..., None] - log_factorials[no_purchases]
        if self.traffic:
            terms += self.traffic.log_chance(self.total[:, None, None] + no_purchases)
        log_sum, weights = _normalised(terms)
        return log_sum + np.log(stride) - times, no_purchases, weights

    def _sell_outs(self, times: Floats) -> tuple[Floats, Floats, Floats]:
        """For each sell-out: log P(Poisson(v τ) >= u), its slope in log τ, minus its curvature."""
        levels = self.levels
        means = self.attractions[self.out][:, None] * times[self.out[0]]
        log_last = levels * np.log(means) - means - special.gammaln(levels + 1)
        tail = special.gammainc(levels, means)
        # Where the tail underflows, it is its first term times a geometric series.
        series = log_last - np.log1p(-np.minimum(means / (levels + 1), 0.999))
        log_tail = np.log(tail, out=series, where=tail > 1e-290)
        hazard = levels * np.exp(log_last - log_tail)
        return log_tail, hazard, np.maximum(hazard * (means + hazard - levels), 0)

    def _by_day(self, values: Floats) -> Floats:
        """Sum rows that belong to sell-outs into a row for each day."""
        sums = np.zeros((len(self.total), values.shape[1]))
        if len(values):
            sums[self.days_with_sell_outs] = np.add.reduceat(values, self.starts)
        return sums


def _normalised(logs: Floats) -> tuple[Floats, Floats]:
    """The log of the sum along the last axis, and each term's part of it."""
    top = logs.max(axis=-1, keepdims=True)
    terms = np.exp(logs - top)
    total = terms.sum(axis=-1, keepdims=True)
    return (top + np.log(total))[..., 0], terms / total
