"""A running guess at the no-purchases that `feedback="sales"` hides, at O(N) a cycle."""

import numpy as np

from assortment_gym.model.briefing import Observation
from assortment_gym.model.compiled import Floats, Ints, bare_kernel

_SOLD, _EXPOSURE, _DEMAND, _PASSES = range(4)
HIGHEST_SHARE = 0.98
_MOST_TERMS = 7000
"""Of a Poisson tail, which is cut there. A sum that grows by 0.1% a term passes 1,000 sooner."""


class CensoredDemand:
    """Counts each product's exposure in cycles of a full shelf, so that demand is sales over it.

    A cycle's exposure rests on the estimates of its day. Cycle t therefore has a weight in
    proportion to t, and the poor ones of the first days fade.
    """

    def __init__(self, rows: int, products: int, customers: float) -> None:
        self._customers = max(customers, 1e-9)
        self._record = np.zeros((4, rows, products))
        self._counted = np.zeros(rows, dtype=np.int64)

    def passes(self, observation: Observation) -> Floats:
        """What stands in for `total_no_purchases`. A cycle that is shown twice counts once."""
        counts = (
            observation["stocked"],
            observation["sales"],
            observation["total_sales"],
            observation["cycle"],
        )
        _update(*counts, self._customers, self._counted, self._record)
        return self._record[_PASSES]


@bare_kernel
def _update(
    all_stocked: Ints,
    all_sales: Ints,
    all_totals: Ints,
    cycles: Ints,
    customers: float,
    counted: Ints,
    record: Floats,
) -> None:
    each = rows, products = record.shape[1:]
    stocked, sales, totals = (
        all_stocked.reshape(each),
        all_sales.reshape(each),
        all_totals.reshape(each),
    )
    for row in range(rows):
        sold, exposure, demand = record[_SOLD, row], record[_EXPOSURE, row], record[_DEMAND, row]
        cycle = cycles.flat[row]
        if cycle == 0 or cycle != counted[row]:
            for i in range(products):
                sold[i] = sold[i] * cycle / (cycle + 1) + sales[row, i]
                exposure[i] *= cycle / (cycle + 1)
            if cycle:
                _add_cycle(stocked[row], sales[row], demand, customers, exposure)
        counted[row], buyers = cycle, 0.0
        for i in range(products):  # the prior is one sale, at an even share of half the customers
            demand[i] = (sold[i] + 1) / (exposure[i] + 2 * products / customers)
            buyers += demand[i]
        excess = max(buyers / (HIGHEST_SHARE * customers), 1.0)
        for i in range(products):
            demand[i] /= excess
            unfaded = exposure[i] * (totals[row, i] + 1) / (sold[i] + 1)
            record[_PASSES, row, i] = unfaded * (customers - buyers / excess)


@bare_kernel
def write_exposures(
    stocked: Ints, sales: Ints, demand: Floats, customers: Floats, exposure: Floats
) -> None:
    """Add a cycle's exposure to each row of a batch that had any customers to expect."""
    for row in range(len(customers)):
        if customers[row] > 0:
            _add_cycle(stocked[row], sales[row], demand[row], customers[row], exposure[row])


@bare_kernel
def _add_cycle(
    stocked: Ints, sales: Ints, demand: Floats, customers: float, exposure: Floats
) -> None:
    """A product gains from those that are missing, and is exposed only until it sells out."""
    missing = gone = taken = 0.0
    for i in range(len(sales)):
        missing += demand[i] * (stocked[i] == 0)
        gone += demand[i] * (sales[i] == stocked[i])
        taken += sales[i] * (sales[i] == stocked[i])
    boost = max((customers - taken) / (customers - gone), customers / (customers - missing))
    for i in range(len(sales)):
        if sales[i] < stocked[i]:
            exposure[i] += boost
        elif stocked[i]:
            exposure[i] += stocked[i] / demand[i] * _goes_on(stocked[i], boost * demand[i])


@bare_kernel
def _goes_on(units: int, mean: float) -> float:
    """P(N > units | N >= units) for a Poisson N."""
    term = total = 1.0
    for _ in range(_MOST_TERMS):
        if not (term > 1e-3 * total and total < 1e3):
            break
        units += 1
        term *= mean / units
        total += term
    return 1 - 1 / total
