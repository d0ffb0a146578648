"""Reading a catalogue: one row for each product, with its price and optional further columns.

"Catalogue" in docs/reference/files.md describes the columns.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from assortment_gym.retail.reading import size_limits
from assortment_gym.retail.reading.errors import (
    Place,
    PlacedError,
    format_list,
    format_rows,
    quote_text,
)
from assortment_gym.retail.reading.log import SalesLog
from assortment_gym.retail.reading.names import (
    PRICE_HEADERS,
    PRODUCT_HEADERS,
    ProductIndex,
    match_names,
    suggestion,
)
from assortment_gym.retail.reading.sales.daily import Sales
from assortment_gym.retail.reading.tables.number_formats import is_number, read_numbers
from assortment_gym.retail.reading.tables.opening import read_table
from assortment_gym.retail.reading.tables.roles import TableKind
from assortment_gym.retail.reading.tables.source import Filters, Headers, Options, Source
from assortment_gym.retail.reading.tables.table import Table
from assortment_gym.retail.reading.totals import find_total_rows, is_total_label

CATALOGUE = TableKind(
    {
        "product": PRODUCT_HEADERS,
        "price": PRICE_HEADERS,
        "cost": "unit cost, cost price, cost per unit, cost/unit, cost per item, item cost, "
        "default unit cost, default cost, purchase cost, purchase price, wholesale price, "
        "kosten, einkaufspreis, coût, prix d'achat, coste, costo, custo, kostprijs, inkoopprijs",
        "salvage": "salvage value",
        "capacity": "shelf capacity",
        "attraction": "",
        "on_hand": "stock on hand, quantity on hand, qty on hand, on hand quantity, on hand qty, "
        "units on hand, current stock, current quantity, variant inventory qty",
        "minimum": "min order, minimum order, min order qty, min order quantity, "
        "minimum order qty, minimum order quantity, moq",
        "case_pack": "case size, case qty, case quantity, units per case, order multiple",
    },
    required=("product", "price"),
    typo_checked=("cost", "salvage", "capacity", "attraction"),
)

_WHOLE_NUMBER_ROLES = ("capacity", "on_hand", "minimum", "case_pack")


@dataclass(frozen=True)
class Catalogue:
    """A shop's products, with their prices, costs and ordering rules. See `read_catalogue`.

    Every tuple except `left_out` has one entry for each product, in the order of the file.

    Attributes:
        path: The file that was read.
        names: The products' names.
        prices: The price of a unit.
        costs: The cost of a stocked unit.
        salvage: The value of an unsold unit. A disposal fee is negative.
        capacities: The most units that can be stocked, or None for no limit.
        attractions: The weights in the multinomial logit model, where buying nothing has weight 1.
            None if the file gives none.
        places: The cell that names each product, for use in messages.
        on_hand: The units in stock before the order; 0 if not given.
        minimum: The smallest order quantity other than zero; 0 if not given.
        case_pack: The number of which an order must be a multiple; 1 if not given.
        left_out: The names of the file's other products, which have no price or one below cost.
    """

    path: str
    names: tuple[str, ...]
    prices: tuple[float, ...]
    costs: tuple[float, ...]
    salvage: tuple[float, ...]
    capacities: tuple[int | None, ...]
    attractions: tuple[float, ...] | None
    places: tuple[Place, ...] = field(repr=False, compare=False)
    on_hand: tuple[int, ...] = ()
    minimum: tuple[int, ...] = ()
    case_pack: tuple[int, ...] = ()
    left_out: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for column, default in (("on_hand", 0), ("minimum", 0), ("case_pack", 1)):
            if not getattr(self, column):
                object.__setattr__(self, column, (default,) * len(self.names))

    @classmethod
    def from_sales(cls, sales: Sales, cost_share: float) -> Catalogue:
        """Build a catalogue from the prices in a sales file, for a shop that has no catalogue.

        Args:
            sales: Sales that were read together with their prices.
            cost_share: Each product's cost as a share of its price, at least 0 and below 1.

        Returns:
            The products that have a price, each at its most recent one. They have no salvage
            value, capacity or attraction.

        Raises:
            ValueError: If `cost_share` is out of range.
            DataError: If the sales have no prices.
        """
        if not 0 <= cost_share < 1:
            raise ValueError(
                f"--cost-share must be at least 0 and below 1, such as 0.4; got {cost_share}"
            )
        if sales.prices is None or np.isnan(sales.prices).all():
            raise Place(sales.path).error(
                "no column gives prices",
                "give --column price=HEADER or --column revenue=HEADER, or a catalogue",
            )
        with_price = np.flatnonzero(~np.isnan(sales.prices).all(axis=0))
        priced_sales = sales.of(with_price)
        prices = []
        for daily_prices in sales.prices.T[with_price]:
            latest = daily_prices[~np.isnan(daily_prices)][-1]
            # A daily price is a quotient, so rounding removes its floating-point error.
            prices.append(round(float(latest), 9))
        return cls(
            path=sales.path,
            names=priced_sales.names,
            prices=tuple(prices),
            costs=tuple(cost_share * price for price in prices),
            salvage=(0.0,) * len(prices),
            capacities=(None,) * len(prices),
            attractions=None,
            places=priced_sales.places,
        )

    def matches(self, names: Sequence[str]) -> list[int | None]:
        """Find the catalogue's products among the names from another file.

        Args:
            names: The other file's product names. Letter case must agree, but the kind of white
                space and the Unicode form of accents may differ.

        Returns:
            Each product's index in `names`, or None where `names` lacks the product.
        """
        return match_names(self.names, names)

    def positions_in(self, log: SalesLog) -> list[int]:
        """Find the catalogue's products in a log that must name the same products.

        Args:
            log: The log of choices. It may also name the products in `left_out`.

        Returns:
            Each product's index in `log.names`.

        Raises:
            DataError: If either file has a product that the other lacks.
        """
        in_both = "or spell it the same in both files"
        _require_all(log, self.names + self.left_out, self.path, f"add it there, {in_both}")
        _require_all(self, log.names, log.path, f"remove it here, {in_both}")
        return [position for position in self.matches(log.names) if position is not None]


def _require_all(source: Catalogue | SalesLog, known: Iterable[str], path: str, fix: str) -> None:
    """Raise unless every product of `source` is among the `known` names of the file at `path`."""
    names = list(known)
    matches = match_names(source.names, names)
    for name, place, match in zip(source.names, source.places, matches, strict=True):
        if match is None:
            raise place.error(
                f"{quote_text(name)} is not in {Place(path)}{suggestion(name, names)}", fix
            )


@dataclass(frozen=True)
class _Line:
    """One row of a catalogue, with its numbers parsed."""

    row: int
    name: str
    numbers: dict[str, float]
    """Role -> value. An empty cell has no entry, and an unreadable cell is NaN."""


def read_catalogue(
    path: Source,
    *,
    columns: Headers | None = None,
    where: Filters | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Catalogue:
    """Read a shop's products and prices from a CSV file, an .xlsx workbook or a DataFrame.

    The columns `product` and `price` are required. The columns `cost`, `salvage`, `capacity`,
    `attraction`, `on_hand`, `minimum` and `case_pack` are optional. Rows of totals, and products
    with no price or a price below cost, are left out with a warning.

    Args:
        path: The file or DataFrame.
        columns: The headers of columns that are not recognised, by role: `{"cost": "Supply"}`.
        where: The rows to keep, as a value or list of values by header: `{"Store": "North"}`.
        encoding: The encoding of a text file that is not Unicode, such as "cp1250".
        decimal: The decimal mark, "." or ",". Needed only if the numbers are ambiguous.

    Returns:
        The products, in the order of the file.

    Raises:
        DataError: If the file cannot be read, is ambiguous or holds impossible values.

    Example:
        >>> catalogue_path, _ = example_shop()
        >>> "Crème brûlée" in read_catalogue(catalogue_path).names
        True
    """
    return read_table(path, [CATALOGUE], Options(columns, where, encoding, decimal), catalogue_from)


def catalogue_from(table: Table) -> Catalogue:
    """Read and check an opened table of the kind `CATALOGUE`."""
    lines = _without_totals(_read_lines(table), table)
    _check_names(lines, table)
    has_attractions = any("attraction" in line.numbers for line in lines)
    unpriced = [line for line in lines if "price" not in line.numbers]
    lines = [line for line in lines if "price" in line.numbers]
    for line in lines:
        _check_numbers(line, table, has_attractions)
    table.faults.raise_if_any()
    _report_left_out(unpriced, lines, "has no fixed price", "check the column", table)

    _report_columns_and_costs(lines, table)
    below_cost = [line for line in lines if line.numbers.get("cost", 0) > line.numbers["price"]]
    rows_below_cost = {line.row for line in below_cost}
    lines = [line for line in lines if line.row not in rows_below_cost]
    fix = "check that both are per unit, and that the columns are not swapped"
    _report_left_out(below_cost, lines, "is priced below cost", fix, table)

    def amounts(role: str) -> tuple[float, ...]:
        return tuple(line.numbers.get(role, 0.0) for line in lines)

    return Catalogue(
        path=table.file.path,
        names=tuple(line.name for line in lines),
        prices=amounts("price"),
        costs=amounts("cost"),
        salvage=amounts("salvage"),
        capacities=tuple(
            int(line.numbers["capacity"]) if "capacity" in line.numbers else None for line in lines
        ),
        attractions=amounts("attraction") if has_attractions else None,
        places=tuple(table.at(line.row, "product") for line in lines),
        on_hand=tuple(map(int, amounts("on_hand"))),
        minimum=tuple(map(int, amounts("minimum"))),
        case_pack=tuple(int(line.numbers.get("case_pack", 1)) for line in lines),
        left_out=tuple(line.name for line in (*unpriced, *below_cost)),
    )


def _number_roles(table: Table) -> list[str]:
    """Return the roles of the table's columns of numbers. The first is the price."""
    return [role for role in table.positions if role != "product"]


def _read_lines(table: Table) -> list[_Line]:
    """Read the rows. All numbers are parsed together, since they share one decimal mark."""
    roles = _number_roles(table)
    lines = []
    cells = []
    destinations = []  # the line and the role of each of `cells`
    # A file with this many rows is refused for having too many products, so stop reading there.
    rows = islice(table.rows(list(table.positions.values())), 3 * size_limits.MAX_PRODUCTS)
    for row, (name, *texts) in rows:
        line = _Line(row, str(name), {})
        lines.append(line)
        for role, text in zip(roles, texts, strict=True):
            # A price without a digit, such as `variable`, is a missing price and not a typo.
            if text and (role != "price" or is_number(text) or re.search(r"\d", text)):
                cells.append((table.at(row, role), text))
                destinations.append((line, role))
    numbers = read_numbers(cells, table.options.decimal, table.grid.separator, table.faults)
    for (line, role), number in zip(destinations, numbers, strict=True):
        line.numbers[role] = number
    return lines


def _without_totals(lines: list[_Line], table: Table) -> list[_Line]:
    """Drop the rows that sum other rows. A last row named `Total` that sums nothing is a fault."""
    roles = _number_roles(table)
    numbers = np.array([[line.numbers.get(role, math.nan) for role in roles] for line in lines])
    totals = find_total_rows([line.name for line in lines], numbers)
    if totals:
        rows = format_list(
            f"{quote_text(lines[index].name)} in row {lines[index].row}" for index in totals
        )
        table.file.warn(f"left out {rows}: a total of other rows is not a product")
    if is_total_label(lines[-1].name) and len(lines) - 1 not in totals:
        table.faults.add(
            table.at(lines[-1].row, "product"),
            f"{quote_text(lines[-1].name)} looks like a row of totals",
            "delete the row, or move it up if it is a product",
        )
    return [line for index, line in enumerate(lines) if index not in totals]


def _check_names(lines: list[_Line], table: Table) -> None:
    """Record a fault for each name that is empty, repeated or garbled."""
    products = ProductIndex(table.grid.guessed_encoding)
    for line in lines:
        try:
            products.add(line.name, table.at(line.row, "product"))
        except PlacedError as error:
            table.faults.add_error(error)


def _check_numbers(line: _Line, table: Table, has_attractions: bool) -> None:
    """Record a fault for each impossible or missing value in one row."""

    def fault(role: str, problem: str, fix: str) -> None:
        table.faults.add(table.at(line.row, role), problem, fix)

    if has_attractions and "attraction" not in line.numbers:
        fault(
            "attraction", "the cell is empty", "give every product an attraction, or delete the row"
        )
    for role, value in line.numbers.items():
        if value < 0 and role != "salvage":
            fault(role, f"{value:.15g} is negative", "give 0 or more")
        elif role in _WHOLE_NUMBER_ROLES and value % 1 > 0:
            fault(
                role, f"{value:.15g} is not a whole number", "give units, or leave the cell empty"
            )
        elif role == "case_pack" and value == 0:
            fault(role, "a case holds 0 units", "give 1 or more, or leave the cell empty")
        elif role in _WHOLE_NUMBER_ROLES and role != "capacity" and value > size_limits.MAX_UNITS:
            fault(
                role, f"{value:.15g} is too many units", f"give at most {size_limits.MAX_UNITS:,}"
            )
    salvage, cost = line.numbers.get("salvage", 0.0), line.numbers.get("cost", 0.0)
    if salvage > cost >= 0:
        problem = f"{salvage:.15g} is above the cost of {cost:.15g}"
        fault("salvage", problem, "correct one of them, so that salvage is at most the cost")


def _report_columns_and_costs(lines: list[_Line], table: Table) -> None:
    """Warn of unused columns, and of missing costs."""
    effect = "so it counts as 0, and unsold units are treated as free"
    cost_is_settled = "cost" in table.positions or "cost" in table.user_roles
    remark = "" if cost_is_settled else f"no column gives the cost, {effect}"
    table.report_columns(table.positions.values(), remark)
    without_cost = [line for line in lines if "cost" not in line.numbers]
    if without_cost and "cost" in table.positions:
        names = format_list(quote_text(line.name) for line in without_cost)
        rows = format_rows(line.row for line in without_cost)
        table.file.warn(f"the cost is empty in {rows} ({names}), {effect}")


def _report_left_out(
    left_out: list[_Line], kept: list[_Line], reason: str, fix: str, table: Table
) -> None:
    """Warn of the products that were left out, or raise if no product was kept."""
    names = format_list(f"{quote_text(line.name)} in row {line.row}" for line in left_out)
    if not kept:
        raise table.file.error(f"every product {reason}: {names}", fix)
    if left_out:
        table.file.warn(f"left out each product that {reason}: {names}")
