"""Demand from censored sales, for `feedback="sales"`, which hides the no-purchases.

The view's estimates need each product's no-purchases, so this module infers them. It treats a
product's sales as Poisson, with a rate per unit of exposure:

    demand = (sales + 1) / (exposure + 2 N / m)

Exposure here is measured in cycles, and is not the env's `exposure`, which counts customers. A
cycle in which every product stays in stock gives each one unit. A product gets more if others are
out of stock, since some of their customers switch to it. It gets less if it sells out. The terms 1
and 2 N / m are a prior: one sale, at the rate m / 2N that an even share of half the customers would
give. Then

    no-purchases = exposure · (m - Σ demand)

A cycle's exposure is computed once, from the estimates of that day, so an update costs O(N). The
first estimates are poor, so cycle t has a weight in proportion to t + 1, and early cycles fade.

The package's docstring has the symbols. See also "Sales alone" in docs/methods/view.md.
"""

import numpy as np

from assortment_gym.model.briefing import Observation
from assortment_gym.model.compiled import Floats, Ints, bare_kernel

MAX_BUYING_SHARE = 0.98
"""Demands are scaled down to at most this share of the customers, so that some buy nothing."""

# The first axis of a `CensoredDemand`'s state. Sales and exposure are weighted sums over cycles.
_SALES, _EXPOSURE, _DEMAND, _NO_PURCHASES = range(4)

_TAIL_TOLERANCE, _MAX_TAIL_SUM = 1e-3, 1e3
"""The sum of a Poisson tail ends once the probability that it gives is good to about 0.1%."""
_MAX_TAIL_TERMS = 7000
"""The sum is cut here. One that grows by 0.1% a term reaches `_MAX_TAIL_SUM` sooner."""


class CensoredDemand:
    """A running estimate of the no-purchases in `rows` envs, from their sales alone."""

    def __init__(self, rows: int, products: int, mean_customers: float) -> None:
        self._mean_customers = max(mean_customers, 1e-9)
        self._state = np.zeros((4, rows, products))
        self._counted_cycles = np.zeros(rows, dtype=np.int64)

    def no_purchases(self, observation: Observation) -> Floats:
        """Count the last cycle, and return a stand-in for the observation's `total_no_purchases`.

        The result has shape (rows, products). A cycle that is observed twice counts once, and an
        observation of cycle 0 restarts its row.
        """
        _update(
            observation["stocked"],
            observation["sales"],
            observation["total_sales"],
            observation["cycle"],
            self._mean_customers,
            self._counted_cycles,
            self._state,
        )
        return self._state[_NO_PURCHASES]


@bare_kernel
def _update(
    observed_stocked: Ints,
    observed_sales: Ints,
    observed_total_sales: Ints,
    cycles: Ints,
    customers: float,
    counted_cycles: Ints,
    state: Floats,
) -> None:
    """Add each row's last cycle to `state`. A single env's observed arrays have no axis of rows."""
    _, rows, products = state.shape
    stocked = observed_stocked.reshape((rows, products))
    sales = observed_sales.reshape((rows, products))
    total_sales = observed_total_sales.reshape((rows, products))
    for row in range(rows):
        weighted_sales, exposure = state[_SALES, row], state[_EXPOSURE, row]
        demand = state[_DEMAND, row]
        cycle = cycles.flat[row]
        if cycle == 0 or cycle != counted_cycles[row]:
            for i in range(products):  # in cycle 0, this clears the last episode's sums
                weighted_sales[i] = weighted_sales[i] * cycle / (cycle + 1) + sales[row, i]
                exposure[i] *= cycle / (cycle + 1)
            if cycle > 0:
                _add_exposure(stocked[row], sales[row], demand, customers, exposure)
        counted_cycles[row] = cycle

        buyers = 0.0
        for i in range(products):
            demand[i] = (weighted_sales[i] + 1) / (exposure[i] + 2 * products / customers)
            buyers += demand[i]
        excess = max(buyers / (MAX_BUYING_SHARE * customers), 1.0)
        for i in range(products):
            demand[i] /= excess
            # The result is compared with the episode's total sales, which have not faded.
            total_exposure = exposure[i] * (total_sales[row, i] + 1) / (weighted_sales[i] + 1)
            state[_NO_PURCHASES, row, i] = total_exposure * (customers - buyers / excess)


@bare_kernel
def add_exposures(
    stocked: Ints, sales: Ints, demand: Floats, customers: Floats, exposure: Floats
) -> None:
    """Add one cycle to `exposure`, in each row whose mean number of `customers` is above 0.

    `customers` has shape (rows,), and the other arrays have shape (rows, products).
    """
    for row in range(len(customers)):
        if customers[row] > 0:
            _add_exposure(stocked[row], sales[row], demand[row], customers[row], exposure[row])


@bare_kernel
def _add_exposure(
    stocked: Ints, sales: Ints, demand: Floats, customers: float, exposure: Floats
) -> None:
    """Add one env's cycle to each product's exposure. `demand` is that of a full shelf."""
    unstocked_demand = sold_out_demand = sold_out_sales = 0.0
    for i in range(len(sales)):
        is_sold_out = sales[i] == stocked[i]  # which includes the products that were not stocked
        unstocked_demand += demand[i] if stocked[i] == 0 else 0.0
        sold_out_demand += demand[i] if is_sold_out else 0.0
        sold_out_sales += sales[i] if is_sold_out else 0
    # Customers who did not get a sold-out product chose among the rest, whose demand rose by this
    # factor. It is at least what the products that were never stocked account for.
    substitution = max(
        (customers - sold_out_sales) / (customers - sold_out_demand),
        customers / (customers - unstocked_demand),
    )
    for i in range(len(sales)):
        if sales[i] < stocked[i]:
            exposure[i] += substitution
        elif stocked[i] > 0:
            # The expected exposure until the last unit sold, given that it sold within the cycle.
            chance = _chance_of_unmet_demand(stocked[i], substitution * demand[i])
            exposure[i] += stocked[i] / demand[i] * chance


@bare_kernel
def _chance_of_unmet_demand(units: int, mean: float) -> float:
    """P(D > units | D ≥ units) for a Poisson demand D with this mean."""
    term = total = 1.0  # the probabilities of D = units, units + 1, ..., relative to the first
    for _ in range(_MAX_TAIL_TERMS):
        if not (term > _TAIL_TOLERANCE * total and total < _MAX_TAIL_SUM):
            break
        units += 1
        term *= mean / units
        total += term
    return 1 - 1 / total
