"""An approximation of how many nights a leftover unit is held, where traffic varies by the day.

This matters where stock carries over. With the same traffic every day, a leftover unit replaces one
unit of the next order, so it costs one night's holding. Before a closed or quiet day there may be
no order to reduce, and the unit is held for longer.

Take the stock level for a mean demand d to be d + √d, and the number of leftover units to be
exponential with mean √d. On a later day with f times the traffic, the leftovers exceed that day's
level, f (d + √d), with probability exp(-f (√d + 1)). This probability is rescaled to be 1 on a
closed day and 0 on a day that is at least as busy. The unit is held for one more night for each
consecutive day on which it is surplus.
"""

from collections.abc import Sequence

import numpy as np

from assortment_gym.model.arrivals import Arrivals
from assortment_gym.model.choice_models import ChoiceModel
from assortment_gym.model.compiled import Floats

_CLOSED_DAY_CUSTOMERS = 1e-9
"""The mean customers assumed for a closed day, so that it can be a divisor."""


def nights_held(demand: Floats, later_traffic: Floats) -> Floats:
    """The expected number of nights for which a leftover unit of each product is held.

    Args:
        demand: Each product's mean demand on the day that the unit is stocked, shape (N,).
        later_traffic: The mean customers of the following days, as multiples of that day's. Its
            shape is (days,), or (N, days) if it differs between products.

    Returns:
        An array of shape (N,), whose entries are at least 1.
    """
    level = np.sqrt(demand)[:, None] + 1  # d + √d, in multiples of the mean leftovers √d
    on_equal_day = np.exp(-level)
    surplus_probability = (np.exp(-later_traffic * level) - on_equal_day) / (1 - on_equal_day)
    still_held = np.maximum(surplus_probability, 0).cumprod(axis=1)
    return 1 + still_held.sum(axis=1)


def nights_held_after(
    cycle: int, days: Sequence[Arrivals], attractions: Floats, model: ChoiceModel | None = None
) -> Floats:
    """`nights_held` for units stocked in `cycle`, with demand as on a fully stocked shelf.

    `days` is a repeating pattern of arrivals, such as a week, that starts at cycle 0.
    """
    customers = np.roll([max(day.expected, _CLOSED_DAY_CUSTOMERS) for day in days], -cycle)
    today, later = customers[0], customers[1:]
    if model:
        full_shelf = np.ones((1, len(attractions)), np.bool_)
        demand = today * model.probabilities(attractions, full_shelf)[0]
    else:
        demand = today * attractions / (1 + attractions.sum())
    return nights_held(demand, later / today)
