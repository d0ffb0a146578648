"""The Poisson embedding of logit choices, and the Poisson probabilities that it needs.

Give each product j an independent Poisson process of rate v_j, and give buying nothing one of rate
1. The docs call these processes clocks. Read their events in order of time, and skip the events of
sold-out products. Each remaining event belongs to an available alternative with a probability in
proportion to its attraction, so these events are distributed as the choices of logit customers.

The advantage is independence. By time τ, product j's demand is N_j ~ Poisson(v_j τ), whatever the
other products have sold, and the number of customers served is T = N_0 + Σ_j min(N_j, u_j). See
"One plan at any size" in docs/methods/planning.md.
"""

import math

from assortment_gym.model.compiled import Floats, inner_kernel

NEGLIGIBLE_EXPONENT = 36.0
"""An event is negligible, and is left out, if its probability is below exp(-36), about 2e-16."""


@inner_kernel
def chernoff_exponent(count: float, mean: float) -> float:
    """The x in Chernoff's bound: P(N is at `count`, or further from its mean) <= exp(-x).

    N is Poisson with this mean. The bound also holds for a sum of capped Poisson counts, such as T,
    since that sum is a self-bounding function.
    """
    return mean - count + (count * math.log(count / mean) if count > 0 else 0.0)


@inner_kernel
def tail_width(mean: float) -> float:
    """The distance from its mean beyond which a Poisson count is negligible, on either side."""
    return math.sqrt(2 * NEGLIGIBLE_EXPONENT * mean) + NEGLIGIBLE_EXPONENT


@inner_kernel
def is_surely_sold_out(level: int, mean: float) -> bool:
    """Whether it is negligible that a Poisson demand with this mean is at most the level."""
    return (
        mean > level + NEGLIGIBLE_EXPONENT and chernoff_exponent(level, mean) > NEGLIGIBLE_EXPONENT
    )


@inner_kernel
def is_surely_in_stock(level: int, mean: float) -> bool:
    """Whether a sell-out is negligible under a Poisson demand, even with one unit fewer."""
    return mean < level - 1 and chernoff_exponent(level - 1, mean) > NEGLIGIBLE_EXPONENT


@inner_kernel
def poisson_pmf(mean: float, last: int, pmf: Floats) -> int:
    """Write `pmf[k - first]` = P(N = k) for k from `first` to `last`, and return `first`.

    The counts below `first` are negligible.
    """
    first = max(0, int(mean - math.sqrt(2 * NEGLIGIBLE_EXPONENT * mean)))
    if first == 0:
        probability = math.exp(-mean)
    else:
        # exp(-mean) could underflow, and logarithms lose digits. Instead, add up the ratios
        # P(N = k) / P(N = first), whose total is 1 / P(N = first).
        first = min(first, last)
        ratio = total = 1.0
        for count in range(first + 1, int(mean + tail_width(mean))):
            ratio *= mean / count
            total += ratio
        probability = 1 / total
    for count in range(first, last + 1):
        pmf[count - first] = probability
        probability *= mean / (count + 1)
    return first


@inner_kernel
def capped_mean(mean: float, level: int, pmf: Floats) -> float:
    """The expected sales E min(N, level) for a Poisson demand N. `pmf` is scratch space."""
    if level <= 0 or is_surely_sold_out(level, mean):
        return float(max(level, 0))
    if is_surely_in_stock(level, mean):
        return mean
    first = poisson_pmf(mean, level, pmf)
    in_stock = 0.0  # P(N < level)
    partial_mean = 0.0  # E[N 1{N < level}]
    for count in range(first, level):
        in_stock += pmf[count - first]
        partial_mean += count * pmf[count - first]
    return partial_mean + level * (1 - in_stock)
