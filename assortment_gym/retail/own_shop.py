"""A catalogue and its history, which may name only some of the same products.

A catalogue's attractions, from a log or from daily sales.

A user's catalogue, alone or with a log or daily sales, as an instance.
"""

import datetime
import math
import warnings
from collections.abc import Sequence
from dataclasses import fields, replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from assortment_gym.model.compiled import Flags, Floats, Ints
from assortment_gym.model.instance import Instance
from assortment_gym.retail.fitting.calendar import WEEKDAYS
from assortment_gym.retail.fitting.findings import SalesFit
from assortment_gym.retail.fitting.fit import fit_part
from assortment_gym.retail.fitting.log_fit import Fit, fit_log
from assortment_gym.retail.reading.catalogue import Catalogue
from assortment_gym.retail.reading.errors import Place, quoted, shown
from assortment_gym.retail.reading.history import read_shop_files
from assortment_gym.retail.reading.log import SalesLog
from assortment_gym.retail.reading.names import match_names, suggestion
from assortment_gym.retail.reading.sales.daily import Sales
from assortment_gym.retail.reading.tables.source import Filters, Headers, Source


class Shop(NamedTuple):
    """A shop's files with their names matched, so that later steps go by position."""

    catalogue: Catalogue
    """The products that can be planned."""
    history: SalesLog | Sales | None
    """Sales have only those products, under the catalogue's names and in its order."""
    known: Flags
    """Which of the catalogue's products the history has."""
    positions: Ints
    """Where the history has them."""

    def keeping(self, kept: Flags, sales: Sales) -> "Shop":
        """With the `sales` of only some of the history's products. The rest attract nobody."""
        known = self.known.copy()
        known[self.known] = kept
        given = self.catalogue.attractions
        attractions = given and tuple(np.where(known == self.known, given, 0).tolist())
        catalogue = replace(self.catalogue, attractions=attractions)
        return Shop(catalogue, sales, known, np.arange(known.sum()))


def match(catalogue: Catalogue, history: SalesLog | Sales | None) -> Shop:
    """Match the names, and warn of the products that only one file has."""
    if history is None:
        return Shop(catalogue, None, np.zeros(len(catalogue.names), bool), np.arange(0))
    known, positions = _overlap(catalogue, history)
    if isinstance(history, Sales):  # whoever bought another product then counts as buying nothing
        history = replace(history.of(positions), names=tuple(compress(catalogue.names, known)))
        positions = np.arange(len(positions))
    planned = known | (catalogue.attractions is not None)
    return Shop(_only(catalogue, planned), history, known[planned], positions)


def _overlap(catalogue: Catalogue, history: SalesLog | Sales) -> tuple[Flags, Ints]:
    matches = catalogue.matches(history.names)
    known = np.array([place is not None for place in matches])
    positions = [place for place in matches if place is not None]
    priced = {*positions, *match_names(catalogue.left_out, history.names)}
    unlisted = [name for place, name in enumerate(history.names) if place not in priced]
    unseen = [*compress(catalogue.names, ~known)]
    here, there = Place(catalogue.path), Place(history.path)
    if not positions:
        raise here.error(
            f"none of its products is in {there}, which has {quoted(history.names)}",
            f"spell them the same in both files{_slip(unseen, unlisted)}",
        )
    if unlisted:
        there.warn(f"left out, as {here} has no price for them: {quoted(unlisted)}")
    if unseen:
        fate = "left out" if catalogue.attractions is None else "planned by the attraction column"
        here.warn(f"{fate}, as {there} lacks them: {quoted(unseen)}{_slip(unseen, unlisted)}")
    return known, np.array(positions)


def _only(catalogue: Catalogue, kept: Flags) -> Catalogue:
    columns = {field.name: getattr(catalogue, field.name) for field in fields(catalogue)}
    shorter: dict[str, Any] = {
        name: tuple(compress(column, kept))
        for name, column in columns.items()
        if isinstance(column, tuple) and name != "left_out" and len(column) == len(kept)
    }
    return replace(catalogue, **shorter)


def _slip(unseen: list[str], unlisted: list[str]) -> str:
    remarks = ((name, suggestion(name, unlisted)) for name in unseen[:10])
    return next((f"; check {shown(name)}{r}" for name, r in remarks if r), "")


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
    """The instance that a catalogue describes.

    Args:
        catalogue: The products, with prices and perhaps costs, salvage, capacities, attractions.
        log: A sales log, whose fitted attractions replace the catalogue's.
        sales: Daily sales, which give both attractions and arrivals.
        date: With `sales`, the day whose weekday sets the demand; by default an average day.
        buying_share: With `sales`, the share of customers who buy, if it is known.
        half_life: With `sales`, the age in days at which a day counts half, or "auto".
        columns: The header of each role that the files name in their own way.
        where: The value of a header in the rows to keep.
        encoding: The files' code page, where they leave it open.
        decimal: The decimal mark, where they leave it open.
        date_order: "dmy" or "mdy", where the dates leave it open.
        **arguments: `arrivals`, and any other `Instance` argument; these override the files.
    """
    given_half_life = None if half_life == math.inf else half_life
    require_sales(sales, date=date, buying_share=buying_share, half_life=given_half_life)
    catalogue, history = read_shop_files(
        catalogue, log=log, sales=sales, columns=columns, where=where,
        encoding=encoding, decimal=decimal, date_order=date_order,
    )  # fmt: skip
    if has_ordering_rules(catalogue):
        warnings.warn(
            f"{Place(catalogue.path)}: on_hand, minimum and case_pack apply only to the plan "
            "command; an instance has no such rules",
            stacklevel=2,
        )
    day = None if date is None else as_date(date)
    shop = match(catalogue, history)
    fit = fit_history(
        shop, buying_share=buying_share, half_life=half_life, arrivals=arguments.get("arrivals")
    )
    if history and isinstance(fit, SalesFit) and (share := fit.buying_share).width > 0.3:
        warnings.warn(
            f"{Place(history.path)} allows any buying share from {share.low:.0%} to "
            f"{share.high:.0%}; the instance has {share.estimate:.0%}, unless one is given",
            stacklevel=2,
        )
    fitted = fitted_arguments(shop, fit, day)
    return instance_of(shop.catalogue, fitted[len(fitted) // 2] | arguments)


def require_sales(sales: object, **settings: object) -> None:
    """Refuse settings that would go unused without daily sales."""
    for name in (name for name, value in settings.items() if sales is None and value is not None):
        option = "for" if name == "date" else name.replace("_", "-")
        raise ValueError(f"{name} (--{option}) needs sales (--sales)")


def has_ordering_rules(catalogue: Catalogue) -> bool:
    """Whether some product has stock on hand, a least order or cases."""
    return any(catalogue.on_hand) or max(*catalogue.minimum, *catalogue.case_pack) > 1


def as_date(given: datetime.date | str) -> datetime.date:
    """A date, from itself or from its ISO spelling."""
    try:
        return datetime.datetime.fromisoformat(str(given)).date()
    except ValueError:
        raise ValueError(f"the date must look like 2025-03-14, got {given!r}") from None


def instance_of(catalogue: Catalogue, arguments: dict[str, Any]) -> Instance:
    """The catalogue's columns as an instance, with `arguments` overriding them."""
    if catalogue.attractions is None and "attractions" not in arguments:
        raise Place(catalogue.path).error(
            "there is no attraction column",
            "give daily sales (--sales) or a sales log (--log) to fit them from, or add one",
        )
    if "arrivals" not in arguments:
        raise TypeError(
            "a catalogue needs arrivals too: how many customers come (--customers), or daily "
            "sales to fit them from (--sales)"
        )
    from_files: dict[str, Any] = {
        "attractions": catalogue.attractions,
        "prices": catalogue.prices,
        "costs": catalogue.costs,
        "salvage": catalogue.salvage,
        "product_capacity": catalogue.capacities,
        "names": catalogue.names,
    }
    return Instance(**from_files | arguments)
