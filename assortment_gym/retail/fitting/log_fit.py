"""Maximum likelihood for the multinomial logit, from a log of individual customers' choices.

A customer who is offered the set S chooses product i with the probability

    P(i | S) = v_i / (1 + Σ_{j in S} v_j)

and buys nothing otherwise. The fit maximises the sum of log P over the customers, and its 95%
intervals are Wald intervals on log v. See "A log of choices" in docs/reference/orders.md.
"""

from __future__ import annotations

import math
import warnings
from collections import Counter, defaultdict

import numpy as np

from assortment_gym.estimation.likelihood import MaximumLikelihood
from assortment_gym.model.compiled import Floats
from assortment_gym.retail.fitting.results import ALPHA, Z_95, Estimate, Fit
from assortment_gym.retail.reading.errors import Place, quote_text
from assortment_gym.retail.reading.log import NO_PURCHASE, SalesLog, read_log
from assortment_gym.retail.reading.tables.source import Filters, Headers, Source

_ALWAYS_CHOSEN, _NEVER_CHOSEN = 1, -1
_MAX_LOG_ATTRACTION = 100
"""The search for a one-sided bound keeps log v within this distance of 0."""


def fit_log(
    log: Source | SalesLog,
    *,
    columns: Headers | None = None,
    where: Filters | None = None,
    encoding: str | None = None,
) -> Fit:
    """Estimate each product's attraction from a log of what customers were offered and chose.

    The estimates are by maximum likelihood, with 95% Wald intervals on log v. A product that was
    never chosen, or always chosen, has no such estimate. It gets a warning and a one-sided bound:
    the attraction at which that record would have occurred 5% of the time.

    Args:
        log: A file or DataFrame that `read_log` can read, or the `SalesLog` that it returned.
        columns: The headers of columns that are not recognised, by role, as in `read_log`.
        where: The rows to keep, as a value or list of values by header: `{"Store": "North"}`.
        encoding: The file's encoding, such as "cp1250", if it cannot be detected.

    Returns:
        The estimates by product name, and the log-likelihood.

    Raises:
        DataError: If the log cannot be read, or no customer in it left without buying.
        TypeError: If `columns` or `where` is given with a log that has been read already.

    Example:
        >>> catalogue, log = example_shop()
        >>> rye = fit_log(log).products["Rye"]
        >>> rye.low < rye.attraction < rye.high
        True
    """
    if not isinstance(log, SalesLog):
        log = read_log(log, columns=columns, where=where, encoding=encoding)
    elif columns or where:
        raise TypeError(
            "columns and where apply only when a file is read, and this log has been read already; "
            "give them to read_log"
        )
    if not any(NO_PURCHASE in choices and offered for offered, choices in log.counts.items()):
        raise Place(log.path).error(
            "no customer left without buying, and attractions are measured against buying nothing",
            "add a row with an empty choice for each customer who bought nothing",
        )
    bounded = _bounded_products(log)
    likelihood = _likelihood_of(log, bounded)
    has_estimate = likelihood.sales > 0
    attractions = likelihood.estimate() * has_estimate
    standard_errors = np.sqrt(np.diag(np.linalg.inv(likelihood.information())))

    products = {}
    for i, name in enumerate(log.names):
        if has_estimate[i]:
            value, factor = float(attractions[i]), math.exp(Z_95 * standard_errors[i])
            products[name] = Estimate(value, low=value / factor, high=value * factor)
        else:
            products[name] = _one_sided_estimate(log, i, attractions, bounded)
    customers = sum(sum(choices.values()) for choices in log.counts.values())
    reported = [estimate.attraction for estimate in products.values()]
    return Fit(products, _log_likelihood(log, reported), customers)


def _bounded_products(log: SalesLog) -> set[int]:
    """Find the products whose maximum likelihood attraction is finite.

    Such a product was passed over for buying nothing, or for a product whose attraction is finite.
    """
    passed_over_for: defaultdict[int, set[int]] = defaultdict(set)
    for offered, choices in log.counts.items():
        for choice in choices:
            passed_over_for[choice].update(offered)
    bounded: set[int] = set()
    to_visit = [NO_PURCHASE]
    while to_visit:
        found = passed_over_for[to_visit.pop()] - bounded
        bounded |= found
        to_visit += found
    return bounded


def _likelihood_of(log: SalesLog, bounded: set[int]) -> MaximumLikelihood:
    """Build the likelihood of the customers who were offered only `bounded` products.

    Every other customer chose an unbounded product, which says nothing of the bounded ones.
    """
    likelihood = MaximumLikelihood(len(log.names))
    for offered, choices in log.counts.items():
        if offered and bounded.issuperset(offered):
            seen_by = np.full(len(offered), sum(choices.values()))
            likelihood.assortments.add(np.array(offered), seen_by)
            for choice in choices.keys() - {NO_PURCHASE}:
                likelihood.sales[choice] += choices[choice]
    return likelihood


def _one_sided_estimate(
    log: SalesLog, product: int, attractions: Floats, bounded: set[int]
) -> Estimate:
    """Bound a product that was always or never chosen, with the other `attractions` held fixed."""
    # Both count customers by the total attraction of their alternatives, buying nothing included.
    chose_it: Counter[float] = Counter()
    could_have: Counter[float] = Counter()
    for offered, choices in log.counts.items():
        if product in offered:
            alternatives = 1 + float(attractions[list(offered)].sum())
            chose_it[alternatives] += choices.get(product, 0)
            if bounded.issuperset(offered):
                could_have[alternatives] += sum(choices.values())

    name = quote_text(log.names[product])
    if chose_it.total():
        message = (
            f"{name} was always chosen over buying nothing, so the log gives only a lower bound on "
            "its attraction; the estimate shown is the attraction at which that would happen half "
            "of the time"
        )
        even_chance = _attraction_for_record(chose_it, _ALWAYS_CHOSEN, probability=0.5)
        low = _attraction_for_record(chose_it, _ALWAYS_CHOSEN, probability=ALPHA)
        estimate = Estimate(even_chance, low, high=None)
    elif could_have.total():
        message = (
            f"{name} was never chosen, so its attraction is estimated as 0, and the log gives only "
            "an upper bound on it"
        )
        high = _attraction_for_record(could_have, _NEVER_CHOSEN, probability=ALPHA)
        estimate = Estimate(0.0, low=0.0, high=high)
    else:
        message = (
            f"{name} was never chosen, but it was only offered beside products that were always "
            "chosen, so the log gives no bound on its attraction, which is shown as 0"
        )
        estimate = Estimate(0.0, low=0.0, high=None)
    warnings.warn(message, stacklevel=3)
    return estimate


def _attraction_for_record(customers: Counter[float], record: int, probability: float) -> float:
    """Solve for the attraction v at which a product's record has the given probability.

    `customers` counts them by the total attraction W of their alternatives. The record
    `_ALWAYS_CHOSEN` has the probability Π v / (v + W), and `_NEVER_CHOSEN` has Π W / (v + W).
    """
    from scipy.optimize import brentq  # slow to import, and few logs need it

    log_alternatives = np.log(list(customers))
    counts = np.array(list(customers.values()))

    def residual(log_attraction: float) -> float:
        minus_log_each = np.logaddexp(0, record * (log_alternatives - log_attraction))
        return counts @ minus_log_each + math.log(probability)

    return math.exp(brentq(residual, -_MAX_LOG_ATTRACTION, _MAX_LOG_ATTRACTION))


def _log_likelihood(log: SalesLog, attractions: list[float]) -> float:
    total = 0.0
    for offered, choices in log.counts.items():
        denominator = 1 + sum(attractions[i] for i in offered)
        for choice, customers in choices.items():
            chosen = 1.0 if choice == NO_PURCHASE else attractions[choice]
            total += customers * math.log(chosen / denominator)
    return total
