"""Demand, traffic and the buying share from a file of daily sales."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from assortment_gym.data import Sales, read_sales
from assortment_gym.data.errors import quoted
from assortment_gym.data.tables.source import Source
from assortment_gym.estimation.sales.calendar import WEEKDAYS, Calendar
from assortment_gym.estimation.sales.censored_likelihood import UNCOUNTED, Days
from assortment_gym.estimation.sales.demand_model import Demand, DemandModel
from assortment_gym.estimation.sales.findings import BuyingShare, SalesFit
from assortment_gym.estimation.sales.profile_likelihood import (
    GivenShare,
    Profile,
    UnknownShare,
    explore,
)
from assortment_gym.estimation.sales.usable_days import days_of
from assortment_gym.estimation.sales.wald import SalesEstimate, estimates, never_sold
from assortment_gym.model import checks
from assortment_gym.model.arrivals import MAX_CUSTOMERS, Arrivals, Fixed, as_arrivals
from assortment_gym.model.compiled import Flags, Floats


def fit_sales(
    sales: Source | Sales,
    *,
    buying_share: float | None = None,
    arrivals: Mapping[str, Any] | Arrivals | None = None,
    **reading: Any,
) -> SalesFit:
    """Fit demand, traffic and the buying share by the exact likelihood of each day's totals.

    Args:
        sales: What `read_sales` takes or returns.
        buying_share: The share, between 0 and 1, if it is known.
        arrivals: The law of every day's customers, as `Instance` takes it, if it is known.
            Otherwise it is negative binomial or Poisson, with a mean for each weekday.
        **reading: Options of `read_sales`.
    """
    if not isinstance(sales, Sales):
        sales = read_sales(sales, **reading)
    elif reading:
        raise TypeError(f"{', '.join(reading)} cannot apply to sales that are read already")
    law = None if arrivals is None else as_arrivals(arrivals)
    days = days_of(sales, law)
    law = law or _fixed_by(days)
    selling = days.sold.sum(axis=0) > 0
    rows = np.flatnonzero(days.offered[:, selling].any(axis=1))
    calendar = Calendar([sales.dates[row] for row in rows])
    model = DemandModel(days.on(rows).of(selling), calendar.kinds, law)
    profile = _profile(model, buying_share, has_stock=sales.sold_out is not None)

    low, high = profile.interval()
    shares = profile.quantiles(5 if high - low > 0.3 else 3 if high - low > 0.05 else 1)
    share = BuyingShare(float(np.clip(np.median(shares), low, high)), low, high)
    demand = profile.demand_at(share.estimate)
    evidence = model.evidence(demand)
    traffic = float(demand.traffic[calendar.kinds].mean())

    parts = (demand.traffic / traffic).tolist()
    weekdays = {WEEKDAYS[day]: parts[kind] for kind, day in enumerate(calendar.weekdays)}
    fitted = iter(estimates(profile, demand, evidence))
    attraction_per_unit = 1 / (1 - high) / traffic if high < 1 else None
    products = {
        name: next(fitted) if sold else never_sold(int(offered), attraction_per_unit)
        for name, sold, offered in zip(sales.names, selling, days.offered.sum(axis=0), strict=True)
    }
    _warn_of_open_ends(products)
    lost = _widened(_lost_sales(model.days, demand, evidence.turned_away), selling).tolist()
    shows_stock = sales.sold_out is not None or days.sold_out.any()
    counts = days.customers[days.customers != UNCOUNTED]
    return SalesFit(
        products,
        share,
        traffic,
        {} if law else weekdays,
        demand.spread,
        dict(zip(sales.names, lost, strict=True)) if shows_stock else None,
        float(evidence.log_chance.sum()),
        len(rows),
        int(counts.sum()) if len(counts) else None,
        calendar,
        [
            each._replace(attractions=_widened(each.attractions, selling))
            for each in map(profile.demand_at, shares)
        ],
        law,
    )


def _fixed_by(days: Days) -> Fixed | None:
    """A week or more of door counts that never change is a fixed number of customers."""
    first = int(days.customers[0])
    is_fixed = first != UNCOUNTED and len(days.customers) >= 7 and (days.customers == first).all()
    return Fixed(first) if is_fixed else None


def _profile(model: DemandModel, share: float | None, *, has_stock: bool) -> Profile:
    days = model.days
    if share is not None:
        share = checks.number("buying_share", share)
        least = days.sold.sum(axis=1).max() / MAX_CUSTOMERS
        if not least <= share < 1:
            raise ValueError(
                f"buying_share must be below 1 and at least {least:.2g}, where the busiest day "
                f"reaches the limit of {MAX_CUSTOMERS:,} customers; got {share}"
            )
        return GivenShare(model, share)
    # Without stock columns, most sell-outs go unseen, and a product is missing only before or
    # after all its sales, when a change in the others' cannot be told from a trend.
    has_gaps = has_stock and (days.sold_out.any() or (days.offered != days.offered[0]).any())
    if model.arrivals or (days.customers != UNCOUNTED).any() or has_gaps:
        return explore(model)
    return UnknownShare(model)


def _lost_sales(days: Days, demand: Demand, turned_away: Floats) -> Floats:
    """A tick that is turned away costs its product a sale, and gives the shelf one more choice."""
    on_offer = days.offered * demand.attractions
    choices = on_offer / (1 + on_offer.sum(axis=1, keepdims=True))
    return (turned_away - turned_away.sum(axis=1, keepdims=True) * choices).mean(axis=0)


def _widened(values: Floats, selling: Flags) -> Floats:
    everything = np.zeros(len(selling))
    everything[selling] = values
    return everything


def _warn_of_open_ends(products: Mapping[str, SalesEstimate]) -> None:
    if names := [name for name, each in products.items() if not each.demand]:
        warnings.warn(f"{quoted(names)} never sold, so the demand is given as 0", stacklevel=3)
    if names := [name for name, each in products.items() if each.demand and not each.demand_high]:
        warnings.warn(
            f"{quoted(names)} sold out every day, so the demand may be far higher than is given; "
            "stock more for a while to find out",
            stacklevel=3,
        )
