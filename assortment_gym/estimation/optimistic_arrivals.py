"""The paper's optimistic estimates of an unknown arrival law, after at least one cycle."""

import math

from assortment_gym.model.arrivals import NegativeBinomial, Poisson


def optimistic_poisson(cycles: int, customers: int, max_std: float) -> Poisson:
    """The mean so far plus a_M (e - 1) √(log(t - 1) / (t - 1)), with t - 1 = `cycles`."""
    bonus = max_std * (math.e - 1) * math.sqrt(math.log(cycles) / cycles)
    return Poisson(customers / cycles + bonus)


def optimistic_negative_binomial(
    cycles: int, customers: int, max_std: float, r: float
) -> NegativeBinomial:
    """The law whose mean is that so far plus max(a_M, a_M² / √r) √(24 L) + 48 L.

    Here L = log(t + 1) / t, with t = `cycles` + 1.
    """
    doubt = math.log(cycles + 2) / (cycles + 1)
    bonus = max(max_std, max_std**2 / math.sqrt(r)) * math.sqrt(24 * doubt) + 48 * doubt
    return NegativeBinomial(r, r / (r + customers / cycles + bonus))
