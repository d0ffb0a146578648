"""Attractions with 95% intervals from a sales log."""

import math
import warnings
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from assortment_gym.estimation.likelihood import MaximumLikelihood
from assortment_gym.model.compiled import Floats
from assortment_gym.retail.reading.errors import Place, shown
from assortment_gym.retail.reading.log import NO_PURCHASE, SalesLog, read_log
from assortment_gym.retail.reading.tables.source import Filters, Headers, Source

Z_95 = 1.959963984540054
_ALPHA = 0.05


@dataclass(frozen=True)
class Estimate:
    """An attraction and its 95% interval. `high` is None where the log sets no upper bound."""

    attraction: float
    low: float
    high: float | None


@dataclass(frozen=True)
class Fit:
    """What a sales log says about each product."""

    products: Mapping[str, Estimate]
    log_likelihood: float
    """Of the whole log, at the attractions in `products`."""
    customers: int

    def to_dict(self) -> dict[str, Any]:
        """The fit as plain JSON, in format 1."""
        return {
            "format": 1,
            "log_likelihood": self.log_likelihood,
            "customers": self.customers,
            "products": {name: dict(vars(estimate)) for name, estimate in self.products.items()},
        }


def fit_log(
    log: Source | SalesLog,
    *,
    columns: Headers | None = None,
    where: Filters | None = None,
    encoding: str | None = None,
) -> Fit:
    """Fit attractions by maximum likelihood, with Wald intervals on log v.

    A product that was never or always chosen has no such estimate. It gets a warning and a
    one-sided bound: the attraction at which that would have happened 5% of the time.
    The options are those of `read_log`.
    """
    if not isinstance(log, SalesLog):
        log = read_log(log, columns=columns, where=where, encoding=encoding)
    elif columns or where:
        raise TypeError("columns and where cannot apply to a log that is read already")
    if not any(NO_PURCHASE in choices and offered for offered, choices in log.counts.items()):
        raise Place(log.path).error(
            "no customer left without buying, and attractions are measured against buying nothing",
            "add a row with an empty choice for each customer who bought nothing",
        )
    beaten = _beaten(log)
    likelihood = MaximumLikelihood(len(log.names))
    for offered, choices in log.counts.items():
        if offered and beaten.issuperset(offered):  # the others' customers say nothing of these
            seen_by = np.full(len(offered), sum(choices.values()))
            likelihood.assortments.add(np.array(offered), seen_by)
            for choice in choices.keys() - {NO_PURCHASE}:
                likelihood.sales[choice] += choices[choice]
    attractions = likelihood.estimate() * (likelihood.sales > 0)
    errors = np.sqrt(np.diag(np.linalg.inv(likelihood.information())))

    products = {}
    for i, name in enumerate(log.names):
        if likelihood.sales[i]:
            value, spread = float(attractions[i]), math.exp(Z_95 * errors[i])
            products[name] = Estimate(value, value / spread, value * spread)
        else:
            products[name] = _one_sided(log, i, attractions, beaten)
    customers = sum(sum(choices.values()) for choices in log.counts.values())
    reported = [estimate.attraction for estimate in products.values()]
    return Fit(products, _log_likelihood(log, reported), customers)


def _beaten(log: SalesLog) -> set[int]:
    """The products that lost to buying nothing, or to one that did. Only they are finite."""
    losers: defaultdict[int, set[int]] = defaultdict(set)
    for offered, choices in log.counts.items():
        for choice in choices:
            losers[choice].update(offered)
    beaten: set[int] = set()
    winners = [NO_PURCHASE]
    while winners:
        new = losers[winners.pop()] - beaten
        beaten |= new
        winners += new
    return beaten


def _one_sided(log: SalesLog, product: int, attractions: Floats, beaten: set[int]) -> Estimate:
    """The estimate of a product that never won, or never lost, with the others' held fixed."""
    wins: Counter[float] = Counter()  # by the weight of the alternatives that have an estimate
    losses: Counter[float] = Counter()
    for offered, choices in log.counts.items():
        if product in offered:
            rivals = 1 + float(attractions[list(offered)].sum())
            wins[rivals] += choices.get(product, 0)
            if beaten.issuperset(offered):
                losses[rivals] += sum(choices.values())

    name = shown(log.names[product])
    if wins.total():
        message = (
            f"{name} was always chosen over buying nothing, so it has only a lower bound; its "
            "attraction is given as the one that makes this an even chance"
        )
        estimate = Estimate(_streak(wins, 0.5, 1), _streak(wins, _ALPHA, 1), None)
    elif losses.total():
        message = f"{name} was never chosen, so its attraction is 0, with only an upper bound"
        estimate = Estimate(0.0, 0.0, _streak(losses, _ALPHA, -1))
    else:
        message = (
            f"{name} was never chosen, but only met products that always were; it has no bound"
        )
        estimate = Estimate(0.0, 0.0, None)
    warnings.warn(message, stacklevel=3)
    return estimate


def _streak(rivals: Counter[float], chance: float, side: int) -> float:
    """The attraction that wins (`side` 1) or loses (-1) all these contests with this chance."""
    from scipy.optimize import brentq  # slow to import, and few logs need it

    log_weights, times = np.log(list(rivals)), np.array(list(rivals.values()))

    def excess(theta: float) -> float:
        return times @ np.logaddexp(0, side * (log_weights - theta)) + math.log(chance)

    return math.exp(brentq(excess, -100, 100))


def _log_likelihood(log: SalesLog, attractions: list[float]) -> float:
    total = 0.0
    for offered, choices in log.counts.items():
        weight = 1 + sum(attractions[i] for i in offered)
        for choice, customers in choices.items():
            chosen = 1.0 if choice == NO_PURCHASE else attractions[choice]
            total += customers * math.log(chosen / weight)
    return total
