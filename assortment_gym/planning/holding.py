"""For how many nights a unit too many is held, where some days are quieter than others.

With the same traffic every day, a unit that is left over takes the place of one in the next order,
and so costs one night's holding. Before a closed or quiet day there is no next order to cut.
"""

from collections.abc import Sequence

import numpy as np

from assortment_gym.model.arrivals import Arrivals
from assortment_gym.model.compiled import Floats


def nights_held(demand: Floats, later_traffic: Floats) -> Floats:
    """The expected nights, for each product.

    Args:
        demand: Each product's mean demand on the day that the unit is stocked.
        later_traffic: The customers of the following days as multiples of that day's; one row, or
            one for each product.

    A stock level is about d + √d for a demand d, and the units left over are taken as exponential
    with the mean √d. They exceed the level of a day with f times the traffic with the chance
    exp(-f (√d + 1)), which is rescaled to run from 1 on a closed day to 0 on an equally busy one.
    """
    level = np.sqrt(demand)[:, None] + 1  # in multiples of the mean units left over
    is_surplus = (np.exp(-later_traffic * level) - np.exp(-level)) / (1 - np.exp(-level))
    return 1 + np.maximum(is_surplus, 0).cumprod(axis=1).sum(axis=1)


def nights_held_after(cycle: int, days: Sequence[Arrivals], attractions: Floats) -> Floats:
    """`nights_held` for units stocked in this cycle, where `days` take turns from cycle 0."""
    customers = np.roll([max(day.expected, 1e-9) for day in days], -cycle)
    demand = customers[0] * attractions / (1 + attractions.sum())
    return nights_held(demand, customers[1:] / customers[0])
