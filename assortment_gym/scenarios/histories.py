"""A catalogue's attractions, from a log or from daily sales."""

import datetime
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from assortment_gym.data import Catalogue, Sales, SalesLog
from assortment_gym.data.errors import Place
from assortment_gym.estimation import SalesFit, fit_log, fit_sales
from assortment_gym.estimation.sales.calendar import WEEKDAYS
from assortment_gym.model.arrivals import Arrivals
from assortment_gym.model.compiled import Flags, Floats
from assortment_gym.scenarios.matching import caution, only_products, only_sales, overlap

_ENOUGH_CUSTOMERS, _ENOUGH_DAYS = 50, 4


@dataclass(frozen=True)
class SalesShop:
    """What daily sales say of a catalogue's products."""

    catalogue: Catalogue
    """The products that can be planned."""
    sales: Sales
    """Of those among them that have any, under the catalogue's names."""
    fit: SalesFit
    MDPs: list[tuple[Floats, Arrivals]]
    """Equally plausible attractions and arrivals, with the estimate in the middle."""
    date: datetime.date | None

    @property
    def estimate(self) -> dict[str, Any]:
        """The `Instance` arguments at the estimate of the buying share."""
        attractions, arrivals = self.MDPs[len(self.MDPs) // 2]
        return {"attractions": attractions, "arrivals": arrivals}


def with_log(catalogue: Catalogue, log: SalesLog) -> Catalogue:
    """The products that can be planned, with the attractions that a log gives them."""
    known, positions = overlap(catalogue, log)
    fitted = np.array([each.attraction for each in fit_log(log).products.values()])
    seen = np.zeros(len(fitted), dtype=np.int64)
    for offered, choices in log.counts.items():
        seen[list(offered)] += sum(choices.values())
    fitted *= caution(log.names, fitted, seen, _ENOUGH_CUSTOMERS)
    attractions = np.array(catalogue.attractions or np.zeros(len(known)))
    attractions[known] = fitted[positions]
    planned = _plannable(catalogue, known)
    return only_products(replace(catalogue, attractions=tuple(attractions.tolist())), planned)


def with_sales(
    catalogue: Catalogue,
    sales: Sales,
    date: datetime.date | None,
    buying_share: float | None,
    arrivals: Any,
) -> SalesShop:
    """Fit the sales of a catalogue's products, for a date or else for an average day."""
    known, positions = overlap(catalogue, sales)
    sales = replace(only_sales(sales, positions), names=only_products(catalogue, known).names)
    fit = fit_sales(sales, buying_share=buying_share, arrivals=arrivals)
    if date and fit.weekdays and WEEKDAYS[date.weekday()] not in fit.weekdays:
        warnings.warn(
            f"{Place(sales.path)} has no {WEEKDAYS[date.weekday()]}, so {date} is taken for an "
            "average day",
            stacklevel=3,
        )
    demands = np.array([each.demand for each in fit.products.values()])
    factors = caution(sales.names, demands, sales.offered.sum(axis=0), _ENOUGH_DAYS)
    planned = _plannable(catalogue, known)
    MDPs = [
        (_beside_the_catalogues(catalogue, known, attractions, factors)[planned], law)
        for attractions, law in fit.MDPs(date)
    ]
    return SalesShop(only_products(catalogue, planned), sales, fit, MDPs, date)


def _plannable(catalogue: Catalogue, known: Flags) -> Flags:
    return known | (catalogue.attractions is not None)


def _beside_the_catalogues(
    catalogue: Catalogue, known: Flags, fitted: Floats, factors: Floats
) -> Floats:
    """Fitted attractions, and for the other products the catalogue's on the same scale."""
    attractions = np.array(catalogue.attractions or np.zeros(len(known)))
    if scale := attractions[known].sum():
        attractions *= fitted.sum() / scale
    # What caution takes from one product goes to buying nothing, so the others' demand stays.
    attractions[known] = fitted * factors
    return attractions / (1 + fitted @ (1 - factors))
