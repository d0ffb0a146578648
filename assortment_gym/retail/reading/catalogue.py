"""The catalogue: one row per product, with its price and, if known, its cost and appeal."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from assortment_gym.retail.reading import size_limits
from assortment_gym.retail.reading.errors import Place, PlacedError, listed, listed_rows, shown
from assortment_gym.retail.reading.log import SalesLog
from assortment_gym.retail.reading.names import (
    PRICE_HEADERS,
    PRODUCT_HEADERS,
    Products,
    match_names,
    suggestion,
)
from assortment_gym.retail.reading.sales.daily import Sales
from assortment_gym.retail.reading.tables.number_formats import is_number, read_numbers
from assortment_gym.retail.reading.tables.opening import read_table
from assortment_gym.retail.reading.tables.roles import Columns
from assortment_gym.retail.reading.tables.source import Filters, Headers, Options, Source
from assortment_gym.retail.reading.tables.table import Table
from assortment_gym.retail.reading.totals import says_total, summing_rows

CATALOGUE = Columns(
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
    spelled_out=("cost", "salvage", "capacity", "attraction"),
)

_WHOLE = ("capacity", "on_hand", "minimum", "case_pack")


@dataclass(frozen=True)
class Catalogue:
    """A shop's products. Every tuple but `left_out` has one entry per product, in file order."""

    path: str
    names: tuple[str, ...]
    prices: tuple[float, ...]
    costs: tuple[float, ...]
    salvage: tuple[float, ...]
    """What an unsold unit brings back. A disposal fee is negative."""
    capacities: tuple[int | None, ...]
    """The most units that can be stocked, or None for no limit."""
    attractions: tuple[float, ...] | None
    """Logit weights, with buying nothing at 1. None if the file gives none."""
    places: tuple[Place, ...] = field(repr=False, compare=False)
    """The cell that names each product."""
    on_hand: tuple[int, ...] = ()
    """Units in stock before the order; 0 if not given."""
    minimum: tuple[int, ...] = ()
    """The least that can be ordered, if any is; 0 if not given."""
    case_pack: tuple[int, ...] = ()
    """Orders come in multiples of this; 1 if not given."""
    left_out: tuple[str, ...] = ()
    """The file's other products, which have no price or one below their cost."""

    def __post_init__(self) -> None:
        for column, default in (("on_hand", 0), ("minimum", 0), ("case_pack", 1)):
            if not getattr(self, column):
                object.__setattr__(self, column, (default,) * len(self.names))

    @classmethod
    def from_sales(cls, sales: Sales, cost_share: float) -> "Catalogue":
        """The products that have a price in the sales, at the latest, and a share of it as cost."""
        if not 0 <= cost_share < 1:
            raise ValueError(f"--cost-share must be from 0 to below 1, as 0.4; got {cost_share}")
        if sales.prices is None or np.isnan(sales.prices).all():
            raise Place(sales.path).error(
                "no column gives prices",
                "give --column price=HEADER or --column revenue=HEADER, or a catalogue",
            )
        known = np.flatnonzero(~np.isnan(sales.prices).all(axis=0))
        priced = sales.of(known)
        prices = tuple(round(float(p[~np.isnan(p)][-1]), 9) for p in sales.prices.T[known])
        costs, count = tuple(cost_share * price for price in prices), len(prices)
        unlimited = (0.0,) * count, (None,) * count, None
        return cls(sales.path, priced.names, prices, costs, *unlimited, priced.places)

    def matches(self, names: Sequence[str]) -> list[int | None]:
        """Return each product's index in `names`, or None where it is not among them."""
        return match_names(self.names, names)

    def positions_in(self, log: SalesLog) -> list[int]:
        """Return each product's index in `log.names`. Both files must name the same products."""
        in_both = "or spell it the same in both files"
        _require_all(log, self.names + self.left_out, self.path, f"add it there, {in_both}")
        _require_all(self, log.names, log.path, f"remove it here, {in_both}")
        return [position for position in self.matches(log.names) if position is not None]


def _require_all(source: Catalogue | SalesLog, known: Iterable[str], path: str, fix: str) -> None:
    names = list(known)
    matches = match_names(source.names, names)
    for name, place, match in zip(source.names, source.places, matches, strict=True):
        if match is None:
            raise place.error(
                f"{shown(name)} is not in {Place(path)}{suggestion(name, names)}", fix
            )


@dataclass(frozen=True)
class _Line:
    row: int
    name: str
    numbers: dict[str, float]
    """Without the empty cells, and with NaN for one that could not be read."""


def read_catalogue(
    path: Source,
    *,
    columns: Headers | None = None,
    where: Filters | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Catalogue:
    """Read a table of `product` and `price` from a CSV or .xlsx file, or a DataFrame.

    The columns `cost`, `salvage`, `capacity`, `attraction`, `on_hand`, `minimum` and `case_pack`
    are optional. Totals and products with no price, or one below cost, are left out and told.

    Args:
        path: The file or DataFrame.
        columns: Role -> header, for columns whose header is not a usual one.
        where: Header -> the value, or list of values, of the rows to keep.
        encoding: The code page, where the file leaves it open.
        decimal: "." or ",", where the file leaves it open.

    Raises:
        DataError: if the file cannot be read, is ambiguous or holds impossible values.
    """
    return read_table(path, [CATALOGUE], Options(columns, where, encoding, decimal), catalogue_from)


def catalogue_from(table: Table) -> Catalogue:
    lines = _without_totals(_lines(table), table)
    _check_names(lines, table)
    has_attractions = any("attraction" in line.numbers for line in lines)
    unpriced = [line for line in lines if "price" not in line.numbers]
    lines = [line for line in lines if "price" in line.numbers]
    for line in lines:
        _check_numbers(line, table, has_attractions)
    table.faults.refuse_any()
    _report_left_out(unpriced, bool(lines), "has no fixed price", "check the column", table)

    _report_columns_and_costs(lines, table)
    losing = [line for line in lines if line.numbers.get("cost", 0) > line.numbers["price"]]
    fix = "check that both are per unit, and that the columns are not swapped"
    _report_left_out(losing, len(losing) < len(lines), "is priced below cost", fix, table)
    lost_rows = {line.row for line in losing}
    lines = [line for line in lines if line.row not in lost_rows]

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
        left_out=tuple(line.name for line in (*unpriced, *losing)),
    )


def _lines(table: Table) -> list[_Line]:
    _, *roles = table.positions
    lines, filled, cells = [], [], []
    # So many rows are refused in any case, and the rest need not fill the memory.
    rows = islice(table.rows(list(table.positions.values())), 3 * size_limits.MAX_PRODUCTS)
    for row, (name, *texts) in rows:
        lines.append(_Line(row, str(name), {}))
        for role, text in zip(roles, texts, strict=True):
            # A price without a digit, such as `variable`, is no slip but the lack of one.
            if text and (role != "price" or is_number(text) or re.search(r"\d", text)):
                filled.append((lines[-1], role))
                cells.append((table.at(row, role), text))
    numbers = read_numbers(cells, table.options.decimal, table.grid.separator, table.faults)
    for (line, role), number in zip(filled, numbers, strict=True):
        line.numbers[role] = number
    return lines


def _without_totals(lines: list[_Line], table: Table) -> list[_Line]:
    _, *roles = table.positions
    numbers = np.array([[line.numbers.get(role, math.nan) for role in roles] for line in lines])
    totals = summing_rows([line.name for line in lines], numbers)
    if totals:
        rows = listed(f"{shown(lines[n].name)} in row {lines[n].row}" for n in totals)
        table.file.warn(f"left out {rows}: a total of other rows is no product")
    if says_total(lines[-1].name) and len(lines) - 1 not in totals:
        table.faults.add(
            table.at(lines[-1].row, "product"),
            f"{shown(lines[-1].name)} looks like a row of totals",
            "delete the row, or move it up if it is a product",
        )
    return [line for n, line in enumerate(lines) if n not in totals]


def _check_names(lines: list[_Line], table: Table) -> None:
    products = Products(table.grid.guessed_encoding)
    for line in lines:
        try:
            products.add(line.name, table.at(line.row, "product"))
        except PlacedError as error:
            table.faults.keep(error)


def _check_numbers(line: _Line, table: Table, has_attractions: bool) -> None:
    def fault(role: str, problem: str, fix: str) -> None:
        table.faults.add(table.at(line.row, role), problem, fix)

    if has_attractions and "attraction" not in line.numbers:
        fault("attraction", "the cell is empty", "give every product's, or delete the row")
    for role, value in line.numbers.items():
        if value < 0 and role != "salvage":
            fault(role, f"{value:.15g} is negative", "give 0 or more")
        elif role in _WHOLE and value % 1 > 0:
            fault(
                role, f"{value:.15g} is not a whole number", "give units, or leave the cell empty"
            )
        elif role == "case_pack" and value == 0:
            fault(role, "a case holds 0 units", "give 1 or more, or leave the cell empty")
        elif role in _WHOLE and role != "capacity" and value > size_limits.MAX_UNITS:
            fault(
                role, f"{value:.15g} is too many units", f"give at most {size_limits.MAX_UNITS:,}"
            )
    salvage, cost = line.numbers.get("salvage", 0.0), line.numbers.get("cost", 0.0)
    if salvage > cost >= 0:
        problem = f"{salvage:.15g} is above the cost of {cost:.15g}"
        fault("salvage", problem, "correct one of them, so that salvage <= cost")


def _report_columns_and_costs(lines: list[_Line], table: Table) -> None:
    effect = "so it counts as 0, and an unsold unit as no loss"
    unsaid = "cost" not in (*table.positions, *table.named)
    lack = f"no column gives the cost, {effect}" if unsaid else ""
    table.report_columns(table.positions.values(), lack)
    empty = [line for line in lines if "cost" not in line.numbers]
    if empty and "cost" in table.positions:
        names = listed(shown(line.name) for line in empty)
        rows = listed_rows(line.row for line in empty)
        table.file.warn(f"the cost is empty in {rows} ({names}), {effect}")


def _report_left_out(lines: list[_Line], any_left: bool, why: str, fix: str, table: Table) -> None:
    names = listed(f"{shown(line.name)} in row {line.row}" for line in lines)
    if not any_left:
        raise table.file.error(f"every product {why}: {names}", fix)
    if lines:
        table.file.warn(f"left out what {why}: {names}")
