"""An upper bound on every plan's profit, by Lagrangian relaxation and branch and bound.

A plan with z expected no-purchases sells at most E min(N_i, u_i) of product i, where N_i is
Poisson(v_i z) or, for a fixed count of customers, Binomial((1 + v_i) z, v_i / (1 + v_i)). With a
price μ on Σ sales + z = E[M] and a rent η on capacity, each product is a newsvendor, and the plan
earns at most

    μ (E[M] - z) + η capacity + Σ_i max_u [(r_i - μ)⁺ E min(N_i, u) - (o_i + η) u]

Every μ and η gives a true bound on an interval of z, so the searches here decide only how tight it
is. The proof is in docs/planning.md.
"""

import heapq
import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from assortment_gym.model.arrivals import NegativeBinomial, Poisson
from assortment_gym.model.compiled import Floats, Ints, bare_kernel
from assortment_gym.planning.newsvendors import newsvendor_levels, rate
from assortment_gym.planning.poisson_embedding import reach
from assortment_gym.planning.problem import Problem

_FEWEST_STEPS, _MOST_STEPS = 60, 200
"""The evaluations of the formula that one branch and bound may take, which follow the
problem's size as the cost of a search does."""
_NARROWEST = 8e-3
"""The width of an interval, in log z, that is not split. Its error goes as the width squared."""
_MOST_STRATA = 8
_PROFIT, _SALES, _UNITS = range(3)

Multipliers = complex
"""The point μ + η i of the plane."""


def lagrangian_bound(problem: Problem, levels: Ints | None = None) -> float:
    """A profit that no feasible plan exceeds. `levels`, a good plan, spares finding one."""
    law, limits = problem.arrivals, problem.limits
    budget = _FEWEST_STEPS + int(limits.products * min(law.expected, limits.capacity))
    strata = min(budget // _FEWEST_STEPS, _MOST_STRATA)
    if isinstance(law, NegativeBinomial) and strata > 1:
        levels = newsvendor_levels(problem) if levels is None else levels
        steps = min(budget // strata, _MOST_STEPS // 2)
        days = stratify(problem, law.r, levels, strata)
        return sum(branch_and_bound(*day, steps) for day in days) / strata
    return branch_and_bound(problem, law.expected, min(budget, _MOST_STEPS))


def stratify(
    problem: Problem, shape: float, levels: Ints, strata: int
) -> Iterator[tuple[Problem, float]]:
    """A problem and its mean customers for equally likely ranges of the arrivals' gamma rate.

    Any overage costs will do for the strata that average to the true ones. These are in proportion
    to what a good plan's marginal unit brings in each, so that all strata want that same plan.
    """
    edges = special.gammaincinv(shape, np.linspace(0, 1, strata + 1))
    customers = strata * problem.arrivals.expected * np.diff(special.gammainc(shape + 1, edges))
    _, _, times, prices = rate(problem, levels, customers)
    gains = np.maximum(problem.revenue - prices[:, None], 0)
    means = np.outer(times, problem.attractions)
    last, next_ = (gains * special.pdtrc(np.maximum(levels + n, 0), means) for n in (-1, 0))
    breaking_even = (problem.overage - next_.mean(axis=0)) / ((last - next_).mean(axis=0) + 1e-100)
    marginal = next_ + (last - next_) * np.clip(breaking_even, 0, 1) + 1e-100
    overages = problem.overage * (marginal / marginal.mean(axis=0))
    for overage, mean in zip(overages, customers.tolist(), strict=True):
        yield problem._replace(overage=overage), mean


def branch_and_bound(problem: Problem, customers: float, steps: int) -> float:
    """Work on the interval of z with the highest bound: improve its multipliers, or halve it.

    An interval takes a step before it is halved, so `steps` limits the halvings too. The bound
    holds wherever the work stops.
    """
    low, high = customers / (1 + float(problem.attractions.sum())), customers
    if low == 0:
        return 0.0
    heap = [(-math.inf, low, high, 0j, _cutting_planes(problem, customers, low, high, 0j))]
    while steps > 0:
        negated, low, high, best, descent = heap[0]
        if step := next(descent, None):
            heapq.heapreplace(heap, (max(negated, -step[0]), low, high, step[1], descent))
            steps -= 1
        elif negated == 0 or math.log(high / low) < _NARROWEST:
            break
        else:
            heapq.heappop(heap)
            middle = math.sqrt(low) * math.sqrt(high)
            for half in (low, middle), (middle, high):
                descent = _cutting_planes(problem, customers, *half, best)
                heapq.heappush(heap, (negated, *half, best, descent))
    return float(-heap[0][0])


def _cutting_planes(
    problem: Problem, customers: float, low: float, high: float, point: Multipliers
) -> Iterator[tuple[float, Multipliers]]:
    """The least bound so far on an interval of z, after each step, and its multipliers.

    The bound is convex in them, so each subgradient cuts a part off the polygon of candidates.
    The steps end when the bound is near its least, and at the latest after `_MOST_STEPS`.
    """
    limits, dearest = problem.limits, float(problem.revenue.max())
    rent = 1j * dearest * (limits.capacity < limits.top_levels.sum())
    corners = [0j, dearest + 0j, dearest + rent, rent]
    tolerance = max(math.log(high / low), _NARROWEST) ** 2
    least, best = math.inf, point
    for _ in range(_MOST_STEPS):
        bound, slope = _dual(problem, customers, low, high, point)
        if bound < least:
            least, best = bound, point
        yield least, best
        rises = [bound - least + ((at - point) * slope.conjugate()).real for at in corners]
        can_fall = min(rises) < -tolerance * least  # false for a NaN too
        if not can_fall:
            return
        kept = []
        for k, (corner, rise) in enumerate(zip(corners, rises, strict=True)):
            if (rise < 0) != (rises[k - 1] < 0):
                kept.append(corner + (corners[k - 1] - corner) * rise / (rise - rises[k - 1]))
            if rise < 0:
                kept.append(corner)
        corners, point = kept, sum(kept) / len(kept)


def _dual(
    problem: Problem, customers: float, low: float, high: float, point: Multipliers
) -> tuple[float, Multipliers]:
    """The formula's larger value at the two ends of an interval, and a subgradient of it."""
    limits, price, rent = problem.limits, point.real, point.imag
    terms = np.zeros((2, 3, limits.products))
    is_poisson = isinstance(problem.arrivals, Poisson | NegativeBinomial)
    _newsvendors(*problem[:3], limits.top_levels, is_poisson, low, high, price, rent, terms)
    if (spare := limits.products - limits.max_assortment) > 0:
        for end in terms:
            end[:, end[_PROFIT].argpartition(spare - 1)[:spare]] = 0
    bound, sold, units, z = max(
        (profit + price * (customers - z) + rent * limits.capacity, sold, units, z)
        for (profit, sold, units), z in zip(terms.sum(axis=2).tolist(), (low, high), strict=True)
    )
    return bound, complex(customers - z - sold, limits.capacity - units)


@bare_kernel
def _newsvendors(
    attractions: Floats,
    revenue: Floats,
    overage: Floats,
    tops: Ints,
    is_poisson: bool,
    low: float,
    high: float,
    price: float,
    rent: float,
    terms: Floats,
) -> None:
    """Write each product's best profit, with its sales and units, at z = `low` and z = `high`.

    Sales are concave in z, so their tangent at `high` bounds them. With that in their place the
    formula is convex in z, and so is largest at an end.
    """
    for i in range(len(tops)):
        v, gain, cost = attractions[i], revenue[i] - price, overage[i] + rent
        if gain <= cost or v == 0:
            continue
        trials = np.ceil((1 + v) * high) - 1
        mean = v * high if is_poisson else trials * v / (1 + v)
        spread = reach(mean if is_poisson else mean / (1 + v))
        sure = int(min(max(mean - spread, 0), tops[i]))  # so many units count as sold
        if is_poisson:
            log_chance = sure * math.log(max(mean, 1.0)) - mean
        else:
            log_chance = sure * math.log(v) - trials * math.log1p(v)
            log_chance += math.lgamma(trials + 1) - math.lgamma(trials - sure + 1)
        log_chance -= math.lgamma(sure + 1)
        chance = math.exp(log_chance) if log_chance > -700 else 0.0  # P(N = level); 0 errs upward
        sold, in_stock = float(sure), 0.0  # E min(N, level) and P(N < level)
        for level in range(sure, int(min(mean + spread, tops[i])) + 1):
            for end in range(2):
                sales = sold + (v * (high if end else low) - mean) * in_stock
                if gain * sales - cost * level > terms[end, _PROFIT, i]:
                    terms[end, _PROFIT, i] = gain * sales - cost * level
                    terms[end, _SALES, i], terms[end, _UNITS, i] = sales, level
            if gain * (1 - in_stock) <= cost:
                break
            in_stock += chance
            sold += 1 - in_stock
            chance *= (mean if is_poisson else v * (trials - level)) / (level + 1)
