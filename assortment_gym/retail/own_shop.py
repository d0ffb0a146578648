"""Building an `Instance` from a user's catalogue, alone or with a log of choices or daily sales.

The catalogue gives the prices and costs. The attractions come from a fit of the log or the sales,
or else from the catalogue. `load_shop` takes all the steps, and `ordering.plan` shares them.
"""

from __future__ import annotations

import datetime
import math
import warnings
from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np

from assortment_gym.model.compiled import Floats, Ints
from assortment_gym.model.instance import Instance
from assortment_gym.retail.fitting.calendar import WEEKDAYS
from assortment_gym.retail.fitting.log_fit import fit_log
from assortment_gym.retail.fitting.results import Fit, SalesFit
from assortment_gym.retail.fitting.sales_fit import WIDE_INTERVAL, fit_subset
from assortment_gym.retail.matching import MatchedFiles, match_products
from assortment_gym.retail.reading.catalogue import Catalogue
from assortment_gym.retail.reading.errors import Place, format_names
from assortment_gym.retail.reading.history import read_shop_files
from assortment_gym.retail.reading.log import SalesLog
from assortment_gym.retail.reading.sales.daily import Sales
from assortment_gym.retail.reading.tables.source import Filters, Headers, Source

_ENOUGH_CUSTOMERS, _ENOUGH_DAYS = 50, 4
"""A product's estimate is never shrunk if it was offered to this many, or for this long."""
_RARELY_OFFERED = 4
"""Nor is it shrunk unless another product was offered over this many times as much."""


def load_shop(
    catalogue: Source | Catalogue,
    log: Source | SalesLog | None = None,
    *,
    sales: Source | Sales | None = None,
    date: datetime.date | str | None = None,
    buying_share: float | None = None,
    half_life: float | str = math.inf,
    columns: Headers | None = None,
    where: Filters | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    **arguments: Any,
) -> Instance:
    """Build the instance that a shop's own files describe, to solve it or to compare agents on it.

    Each file may be a path, a DataFrame, or what its reader returned.

    Args:
        catalogue: The products, with prices and perhaps costs, salvage, capacities, attractions.
        log: A log of choices, whose fitted attractions replace the catalogue's.
        sales: Daily sales, from which both the attractions and the arrivals are fitted.
        date: With `sales`, the day whose weekday sets the demand; by default an average day.
        buying_share: With `sales`, the share of customers who buy, if it is known.
        half_life: With `sales`, the age in days at which a day counts half, or "auto".
        columns: The headers of columns that are not recognised, by role, as in `read_sales`.
        where: The rows to keep, as a value or list of values by header: `{"Store": "North"}`.
        encoding: The files' encoding, such as "cp1250", if it cannot be detected.
        decimal: The decimal mark, "." or ",", where it cannot be detected.
        date_order: "dmy", "mdy" or "ymd", where the dates are ambiguous.
        **arguments: Arguments of `Instance`, which override the files. Without `sales`,
            `arrivals` is required.

    Returns:
        The instance. With `sales`, it uses the estimated buying share unless you give one.

    Raises:
        DataError: If a file cannot be read or fitted, the files share no product, nothing gives
            the attractions, or both `log` and `sales` are given.
        ValueError: If a setting is out of range, or needs `sales` and has none, or if a
            `choice_model` is given with `log` or `sales`, whose fits assume the logit.
        TypeError: If neither `sales` nor `arrivals` is given.

    Example:
        >>> catalogue, log = example_shop()
        >>> shop = load_shop(catalogue, log, arrivals={"kind": "poisson", "mean": 80}, capacity=60)
        >>> levels = solve(shop).levels
    """
    given_half_life = None if half_life == math.inf else half_life
    require_sales(sales, date=date, buying_share=buying_share, half_life=given_half_life)
    if arguments.get("choice_model") is not None and (log is not None or sales is not None):
        raise ValueError(
            "a log (--log) or sales (--sales) are fitted with the multinomial logit, so they "
            "cannot be combined with a choice_model (--choice-model). To use the fitted "
            "attractions with another choice model, call load_shop in Python, and give the env "
            "both its result and the choice_model"
        )
    catalogue, history = read_shop_files(
        catalogue,
        log=log,
        sales=sales,
        columns=columns,
        where=where,
        encoding=encoding,
        decimal=decimal,
        date_order=date_order,
    )
    if has_ordering_rules(catalogue):
        warnings.warn(
            f"{Place(catalogue.path)}: on_hand, minimum and case_pack apply only to the plan "
            "command; they are ignored here",
            stacklevel=2,
        )
    day = None if date is None else as_date(date)
    shop = match_products(catalogue, history)
    fit = fit_history(
        shop, buying_share=buying_share, half_life=half_life, arrivals=arguments.get("arrivals")
    )
    if history and isinstance(fit, SalesFit) and fit.buying_share.width > WIDE_INTERVAL:
        share = fit.buying_share
        warnings.warn(
            f"{Place(history.path)} fits any buying share from {share.low:.0%} to "
            f"{share.high:.0%}, so the estimate of {share.estimate:.0%} is used; if you know the "
            "share, give buying_share (--buying-share)",
            stacklevel=2,
        )
    forecasts = plausible_forecasts(shop, fit, day)
    at_estimate = forecasts[len(forecasts) // 2]
    return instance_of(shop.catalogue, at_estimate | arguments)


def fit_history(
    shop: MatchedFiles, whole_file: Sales | None = None, **settings: Any
) -> Fit | SalesFit | None:
    """Fit the shop's sales or its log, or return None if it has neither.

    Args:
        shop: The catalogue and the history.
        whole_file: All the sales in the file, if the history has only some of them.
        **settings: Arguments of `fit_subset`, which a log does not use.
    """
    if isinstance(shop.history, Sales):
        return fit_subset(shop.history, whole_file=whole_file or shop.history, **settings)
    return fit_log(shop.history) if shop.history else None


def plausible_forecasts(
    shop: MatchedFiles, fit: Fit | SalesFit | None, date: datetime.date | None
) -> list[dict[str, Any]]:
    """Convert a fit to equally plausible arguments of `Instance`, with the estimate in the middle.

    Sales give `attractions` and `arrivals` at each plausible buying share, for the date or else
    for an average day. A log gives one set of `attractions`, and no fit gives one empty dict.
    """
    history = shop.history
    if isinstance(fit, Fit) and isinstance(history, SalesLog):
        return [{"attractions": _attractions_from_log(shop, history, fit)}]
    if not (isinstance(fit, SalesFit) and isinstance(history, Sales)):
        return [{}]
    if date and fit.weekdays and WEEKDAYS[date.weekday()] not in fit.weekdays:
        if fit.calendar.unit == "week":
            remark = (
                f"has one date a week, so the demand is for a whole week, and not for {date} alone"
            )
        else:
            remark = f"has no {WEEKDAYS[date.weekday()]}, so {date} is treated as an average day"
        warnings.warn(f"{Place(history.path)} {remark}", stacklevel=3)
    demands = np.array([estimate.demand for estimate in fit.products.values()])
    shrinkage = _shrinkage(history.names, demands, history.offered.sum(axis=0), _ENOUGH_DAYS)
    return [
        {"attractions": _attractions_from_sales(shop, attractions, shrinkage), "arrivals": arrivals}
        for attractions, arrivals in fit.outlooks(date)
    ]


def _attractions_from_log(shop: MatchedFiles, log: SalesLog, fit: Fit) -> Floats:
    """Give each product its fitted attraction, or the catalogue's if the log lacks the product."""
    fitted = np.array([estimate.attraction for estimate in fit.products.values()])
    customers_offered = np.zeros(len(fitted), dtype=np.int64)
    for offered, choices in log.counts.items():
        customers_offered[list(offered)] += sum(choices.values())
    fitted *= _shrinkage(log.names, fitted, customers_offered, _ENOUGH_CUSTOMERS)
    attractions = _catalogue_attractions(shop)
    attractions[shop.in_history] = fitted[shop.history_positions]
    return attractions


def _attractions_from_sales(shop: MatchedFiles, fitted: Floats, shrinkage: Floats) -> Floats:
    """Give each product its fitted attraction, or the catalogue's on the scale of the fitted."""
    attractions = _catalogue_attractions(shop)
    catalogue_total = attractions[shop.in_history].sum()
    if catalogue_total:
        attractions *= fitted.sum() / catalogue_total
    attractions[shop.in_history] = fitted * shrinkage
    # What shrinkage takes from a product goes to buying nothing, so the others' demand stays.
    no_purchase_weight = 1 + fitted @ (1 - shrinkage)
    return attractions / no_purchase_weight


def _catalogue_attractions(shop: MatchedFiles) -> Floats:
    return np.array(shop.catalogue.attractions or np.zeros(len(shop.in_history)), dtype=float)


def _shrinkage(names: Sequence[str], estimates: Floats, exposure: Ints, enough: int) -> Floats:
    """Compute factors that shrink the high estimates of rarely offered products, with a warning.

    Such an estimate may be due to luck. Its logarithm moves towards that of the median product, by
    the fraction `1 - exposure / enough` of the way. Every other product gets the factor 1.

    Args:
        names: The products.
        estimates: Their attractions or demands.
        exposure: The number of days on which, or of customers to whom, each was offered.
        enough: The exposure from which an estimate is not shrunk.
    """
    is_rare = (exposure < enough) & (_RARELY_OFFERED * exposure < exposure.max())
    reliable = estimates[~is_rare & (estimates > 0)]
    typical = np.median(reliable) if len(reliable) else np.inf
    shrunk = is_rare & (estimates > typical)
    factors = np.ones(len(names))
    factors[shrunk] = (typical / estimates[shrunk]) ** (1 - exposure[shrunk] / enough)
    if shrunk.any():
        which = format_names(compress(names, shrunk))
        warnings.warn(
            "there is too little data on these products, so their estimates were lowered "
            f"towards that of a typical product: {which}",
            stacklevel=4,
        )
    return factors


def instance_of(catalogue: Catalogue, arguments: dict[str, Any]) -> Instance:
    """Build an instance from the catalogue's columns and from `arguments`, which override them."""
    if catalogue.attractions is None and "attractions" not in arguments:
        raise Place(catalogue.path).error(
            "there is no attraction column",
            "give daily sales (--sales) or a sales log (--log) to estimate the attractions from, "
            "or add that column",
        )
    if "arrivals" not in arguments:
        raise TypeError(
            "a catalogue does not say how many customers come; give their number with --customers "
            "(arrivals in Python), or daily sales to estimate it from with --sales"
        )
    from_catalogue: dict[str, Any] = {
        "attractions": catalogue.attractions,
        "prices": catalogue.prices,
        "costs": catalogue.costs,
        "salvage": catalogue.salvage,
        "product_capacity": catalogue.capacities,
        "names": catalogue.names,
    }
    return Instance(**(from_catalogue | arguments))


def has_ordering_rules(catalogue: Catalogue) -> bool:
    """Tell whether some product has stock on hand, a minimum order, or a case pack."""
    return any(catalogue.on_hand) or max(*catalogue.minimum, *catalogue.case_pack) > 1


def require_sales(sales: object, **settings: object) -> None:
    """Refuse any of `settings` that is not None if there are no `sales`, which they all need."""
    if sales is not None:
        return
    for name, value in settings.items():
        if value is not None:
            option = "for" if name == "date" else name.replace("_", "-")
            raise ValueError(f"{name} (--{option}) needs sales (--sales)")


def as_date(given: datetime.date | str) -> datetime.date:
    """Convert a date, a datetime or a text in ISO format to a date."""
    try:
        return datetime.datetime.fromisoformat(str(given)).date()
    except ValueError:
        raise ValueError(f"the date must look like 2025-03-14, got {given!r}") from None
