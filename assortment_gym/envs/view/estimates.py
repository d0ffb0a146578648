"""What the view makes of an episode so far: each product's attraction and demand."""

import math

from assortment_gym.model.compiled import Floats, Ints, bare_kernel

# Lines of `terms`, what an agent is told of each product.
TOP, LEAD, PERISHES, HOLDING = range(4)
# Entries of `facts`, what it is told of all together.
CUSTOMERS, EXTRA_VARIANCE, MAX_ATTRACTION, CAPACITY, KINDS, NEEDS_PRIOR = range(6)
# Lines of a row's `frame`. The traffic factor when today's order arrives, and its mean until then:
TRAFFIC, LEAD_TRAFFIC = range(2)
# the estimates, with the demand of a cycle under each of those two factors;
ATTRACTION, DOUBT, DEMAND, LEAD_DEMAND, SPREAD = range(2, 7)
# and what turns an action into levels.
SAFETY, BELOW, ABOVE, CLAIM, CEILING, WANTED, POSITION = range(7, 14)

_OPTIMISM = 0.8


@bare_kernel
def estimate(sales: Ints, passes: Floats, terms: Floats, facts: Floats, frame: Floats) -> float:
    """Write each attraction, its doubt and the demand from a full shelf; return 1 + Σ v.

    The prior is one sale at the odds of all products together. An attraction is shown a little
    above its estimate, the more so the less is known, or a learner would never retry a product.
    """
    all_sales, all_passes = 1.0, 1 / min(facts[MAX_ATTRACTION], 1.0)
    for i in range(len(sales)):
        all_sales += sales[i]
        all_passes += passes[i]
    prior, weight = facts[NEEDS_PRIOR] * all_passes / all_sales, 1.0
    for i in range(len(sales)):
        per_sale, per_pass = 1 / (sales[i] + 1), 1 / (passes[i] + prior)
        doubt = math.sqrt(per_sale + min(per_pass, 1.0))
        hope = (sales[i] + 1) * per_pass * (1 + _OPTIMISM * doubt * (1 + _OPTIMISM * doubt / 2))
        frame[ATTRACTION, i] = min(hope, facts[MAX_ATTRACTION]) if terms[TOP, i] else 0.0
        frame[DOUBT, i] = doubt
        weight += frame[ATTRACTION, i]
    per_attraction = facts[CUSTOMERS] / weight
    for i in range(len(sales)):
        frame[DEMAND, i] = frame[ATTRACTION, i] * per_attraction * frame[TRAFFIC, i]
        frame[LEAD_DEMAND, i] = frame[ATTRACTION, i] * per_attraction * frame[LEAD_TRAFFIC, i]
        frame[SPREAD, i] = spread_of(frame[DEMAND, i], facts)
    return weight


@bare_kernel
def spread_of(demand: float, facts: Floats) -> float:
    """The standard deviation of a demand with this mean, plus half a unit."""
    return 0.5 + math.sqrt(max(demand * (1 + demand * facts[EXTRA_VARIANCE]), 0.0))


@bare_kernel
def margin_to_beat(margin: Floats, attractions: Floats) -> float:
    """The best assortment's profit per customer. A product with a lower margin is best dropped.

    The LP's `fluid_plan` finds the same number, but orders its sums as the processor likes and
    stops by another rule. This one's last bits are fixed, since levels are rounded from them.
    Every round but the last drops a product, so only a NaN reaches `most_rounds`, and is returned.
    """
    cut = 0.0
    most_rounds = len(margin) + 2
    for _ in range(most_rounds):
        weight, earned = 1.0, 0.0
        for i in range(len(margin)):
            kept = attractions[i] * (margin[i] > cut)
            weight += kept
            earned += kept * margin[i]
        if earned <= cut * weight * (1 + 1e-9):
            break
        cut = earned / weight
    return cut
