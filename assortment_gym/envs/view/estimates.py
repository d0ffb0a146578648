"""The view's estimates of attractions and demands: the counting estimator, with optimism.

Count only the customers who find a product in stock, and who either buy it or buy nothing. They
buy it with odds equal to its attraction, whatever else is on the shelf. So k sales against n
no-purchases estimate the attraction as k / n. The view adds a prior and a bonus:

    n0 = (1 / min(max_attraction, 1) + Σ n) / (1 + Σ k)
    u  = √(1 / (k + 1) + min(1 / (n + n0), 1))
    v  = min((k + 1) / (n + n0) · (1 + 0.8 u + (0.8 u)² / 2), max_attraction)

The prior is one sale against n0 no-purchases, which are the pooled odds of all products. The
uncertainty u is about the standard error of log v. The bonus is exp(0.8 u) to second order. Without
it, a learner would never retry a product that had a poor start.

The demand is that of a shelf on which every product is in stock:

    d  = m · traffic factor · v / (1 + Σ v)
    sd = 0.5 + √(d + overdispersion · d²)

The package's docstring has the symbols. See also "Estimates" in docs/methods/view.md.
"""

import math

from assortment_gym.envs.view.arrays import (
    ATTRACTION,
    DELIVERY_TRAFFIC,
    DEMAND,
    DEMAND_STD,
    LEAD_DEMAND,
    LEAD_TRAFFIC,
    MAX_ATTRACTION,
    MEAN_CUSTOMERS,
    NEEDS_PRIOR,
    OVERDISPERSION,
    TOP_LEVEL,
    UNCERTAINTY,
)
from assortment_gym.model.compiled import Floats, Ints, bare_kernel

_OPTIMISM = 0.8
"""The bonus on a log attraction, in standard errors."""


@bare_kernel
def write_estimates(
    sales: Ints,
    no_purchases: Floats,
    product_constants: Floats,
    shop_constants: Floats,
    estimates: Floats,
) -> float:
    """Write one env's attractions, uncertainties and demands, and return 1 + Σ v.

    `sales` and `no_purchases` have shape (products,). A product that cannot be stocked gets the
    attraction 0.
    """
    max_attraction = shop_constants[MAX_ATTRACTION]
    pooled_sales = 1.0
    pooled_no_purchases = 1 / min(max_attraction, 1.0)
    for i in range(len(sales)):
        pooled_sales += sales[i]
        pooled_no_purchases += no_purchases[i]
    prior_no_purchases = shop_constants[NEEDS_PRIOR] * pooled_no_purchases / pooled_sales

    total_weight = 1.0
    for i in range(len(sales)):
        per_sale = 1 / (sales[i] + 1)
        per_no_purchase = 1 / (no_purchases[i] + prior_no_purchases)
        uncertainty = math.sqrt(per_sale + min(per_no_purchase, 1.0))
        bonus = _OPTIMISM * uncertainty
        optimistic = (sales[i] + 1) * per_no_purchase * (1 + bonus * (1 + bonus / 2))
        can_be_stocked = product_constants[TOP_LEVEL, i] != 0
        estimates[ATTRACTION, i] = min(optimistic, max_attraction) if can_be_stocked else 0.0
        estimates[UNCERTAINTY, i] = uncertainty
        total_weight += estimates[ATTRACTION, i]

    demand_per_attraction = shop_constants[MEAN_CUSTOMERS] / total_weight
    for i in range(len(sales)):
        base_demand = estimates[ATTRACTION, i] * demand_per_attraction
        estimates[DEMAND, i] = base_demand * estimates[DELIVERY_TRAFFIC, i]
        estimates[LEAD_DEMAND, i] = base_demand * estimates[LEAD_TRAFFIC, i]
        estimates[DEMAND_STD, i] = demand_std(estimates[DEMAND, i], shop_constants)
    return total_weight


@bare_kernel
def demand_std(demand: float, shop_constants: Floats) -> float:
    """The standard deviation of a demand with this mean, plus half a unit so that it is never 0."""
    variance = demand * (1 + demand * shop_constants[OVERDISPERSION])
    return 0.5 + math.sqrt(max(variance, 0.0))


@bare_kernel
def margin_to_beat(margin: Floats, attractions: Floats) -> float:
    """The best assortment's profit per customer, r*. A product with less margin is best dropped.

    With unlimited stock, r* is the fixed point of `r = Σ v · margin / (1 + Σ v)`, where both sums
    are over the products whose margin exceeds r. The iteration starts at 0 and rises.

    `planning.lp.fluid_plan` finds the same number, but its last bits depend on the processor. They
    must not do so here, since stock levels are rounded from the result.

    Every round but the last drops a product, so the loop reaches `most_rounds` only if an input is
    NaN. The result is then NaN.
    """
    threshold = 0.0
    most_rounds = len(margin) + 2
    for _ in range(most_rounds):
        total_weight, weighted_margins = 1.0, 0.0
        for i in range(len(margin)):
            is_kept = margin[i] > threshold
            weight = attractions[i] * is_kept  # multiplying passes a NaN on; an `if` would not
            total_weight += weight
            weighted_margins += weight * margin[i]
        if weighted_margins <= threshold * total_weight * (1 + 1e-9):  # no gain beyond rounding
            break
        threshold = weighted_margins / total_weight
    return threshold
