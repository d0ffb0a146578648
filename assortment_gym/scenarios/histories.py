"""A catalogue's attractions, from a log or from daily sales."""

import datetime
import warnings
from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np

from assortment_gym.data import Sales, SalesLog
from assortment_gym.data.errors import Place, quoted
from assortment_gym.estimation import Fit, SalesFit, fit_log
from assortment_gym.estimation.sales.calendar import WEEKDAYS
from assortment_gym.estimation.sales.fit import fit_part
from assortment_gym.model.compiled import Floats, Ints
from assortment_gym.scenarios.matching import Shop

_ENOUGH_CUSTOMERS, _ENOUGH_DAYS = 50, 4


def fit_history(shop: Shop, whole: Sales | None = None, **known: Any) -> Fit | SalesFit | None:
    """The fit of whichever history the shop has. `known` are arguments of `fit_sales`.

    `whole` is the file of sales, if some of them were left out of the shop's.
    """
    if isinstance(shop.history, Sales):
        return fit_part(shop.history, whole=whole or shop.history, **known)
    return fit_log(shop.history) if shop.history else None


def fitted_arguments(
    shop: Shop, fit: Fit | SalesFit | None, date: datetime.date | None
) -> list[dict[str, Any]]:
    """Equally plausible `Instance` arguments, with the estimate in the middle.

    Sales give them for a date, or else for an average day.
    """
    history = shop.history
    if isinstance(fit, Fit) and isinstance(history, SalesLog):
        return [{"attractions": _from_log(shop, history, fit)}]
    if not (isinstance(fit, SalesFit) and isinstance(history, Sales)):
        return [{}]
    if date and fit.weekdays and (weekday := WEEKDAYS[date.weekday()]) not in fit.weekdays:
        remark = f"has no {weekday}, so {date} is taken for an average day"
        if fit.calendar.unit == "week":
            remark = f"has one date a week, so the demand is a whole week's, not that of {date}"
        warnings.warn(f"{Place(history.path)} {remark}", stacklevel=3)
    demands = np.array([each.demand for each in fit.products.values()])
    factors = _shrinkage(history.names, demands, history.offered.sum(axis=0), _ENOUGH_DAYS)
    return [
        {"attractions": _beside_the_catalogues(shop, attractions, factors), "arrivals": law}
        for attractions, law in fit.outlooks(date)
    ]


def _from_log(shop: Shop, log: SalesLog, fit: Fit) -> Floats:
    fitted = np.array([each.attraction for each in fit.products.values()])
    seen = np.zeros(len(fitted), dtype=np.int64)
    for offered, choices in log.counts.items():
        seen[list(offered)] += sum(choices.values())
    fitted *= _shrinkage(log.names, fitted, seen, _ENOUGH_CUSTOMERS)
    attractions = np.array(shop.catalogue.attractions or np.zeros(len(shop.known)))
    attractions[shop.known] = fitted[shop.positions]
    return attractions


def _beside_the_catalogues(shop: Shop, fitted: Floats, factors: Floats) -> Floats:
    """Fitted attractions, and for the other products the catalogue's on the same scale."""
    attractions = np.array(shop.catalogue.attractions or np.zeros(len(shop.known)))
    if scale := attractions[shop.known].sum():
        attractions *= fitted.sum() / scale
    # What shrinkage takes from one product goes to buying nothing, so the others' demand stays.
    attractions[shop.known] = fitted * factors
    return attractions / (1 + fitted @ (1 - factors))


def _shrinkage(names: Sequence[str], attractions: Floats, seen: Ints, enough: int) -> Floats:
    """The factor by which to trust each attraction less than its fit says.

    A product seen less than `enough`, and far less than others, may owe a high estimate to luck.
    Its log is moved to the others' median, by the part of `enough` that is missing.
    """
    thin = (seen < enough) & (4 * seen < seen.max())
    others = attractions[~thin & (attractions > 0)]
    typical = np.median(others) if len(others) else np.inf
    doubted = thin & (attractions > typical)
    factors = np.ones(len(names))
    factors[doubted] = (typical / attractions[doubted]) ** (1 - seen[doubted] / enough)
    if doubted.any():
        which = quoted(compress(names, doubted))
        warnings.warn(
            f"planned nearer to a typical product, as too little was seen of them: {which}",
            stacklevel=4,
        )
    return factors
