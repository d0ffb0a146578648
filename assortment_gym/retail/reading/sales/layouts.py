"""The roles of a sales file's columns, and how its header row and its layout are recognised."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from enum import Enum, auto

from assortment_gym.retail.reading.names import PRICE_HEADERS, PRODUCT_HEADERS
from assortment_gym.retail.reading.sales.headers import (
    is_named,
    is_receipt_header,
    is_store_header,
    is_unit_price_header,
)
from assortment_gym.retail.reading.tables.dates import has_time, looks_like_date, without_time
from assortment_gym.retail.reading.tables.decoding import trim
from assortment_gym.retail.reading.tables.grids import Row, filled_cells
from assortment_gym.retail.reading.tables.number_formats import CURRENCY, is_number
from assortment_gym.retail.reading.tables.roles import PERFECT_SCORE, TableKind, header_key
from assortment_gym.retail.reading.tables.table import Table

AMOUNT_ROLES = ("sold", "stocked", "left", "sold_out")
"""The roles that give one product's units, or whether it sold out, on one day."""
MONEY_ROLES = ("price", "revenue")

_SYNONYMS = {
    "date": "business date, business day, trading date, sale date, sales date, date of sale, "
    "date sold, transaction date, trans date, order date, invoice date, receipt date, "
    "purchase date, datetime, date and time, date & time, timestamp, created at, sold at, "
    "line item date, completed at, day, dates, ds, week start, week starting, week commencing, "
    "week ending, week, period, transaction time, order time, sale time, time, "
    "datum, verkaufsdatum, date de vente, fecha, fecha de venta, data, tag, jour, día, giorno, dag",
    "product": PRODUCT_HEADERS,
    "sold": "units sold, quantity sold, qty sold, sold quantity, sold qty, sold units, "
    "net quantity, net qty, net items sold, items sold, number sold, total sold, quantity, qty, "
    "lineitem quantity, item quantity, item qty, product quantity, transaction qty, "
    "sales quantity, sales qty, sale qty, sales units, unit sales, quantity ordered, "
    "order quantity, total quantity, total qty, units, pieces, pcs, count, demand, "
    "menge, anzahl, verkauft, stück, stückzahl, absatz, quantité, quantité vendue, qté, vendu, "
    "vendus, cantidad, cantidad vendida, unidades, vendido, vendidos, quantità, venduto, venduti, "
    "pezzi, aantal, hoeveelheid, verkocht, quantidade, qtd, qtde, sales",
    "stocked": "units stocked, qty stocked, quantity stocked, opening stock, starting stock, "
    "start stock, initial stock, opening inventory, starting inventory, beginning inventory, "
    "baked, units baked, qty baked, produced, prepared, made, delivered, supplied, "
    "anfangsbestand, gebacken, stock initial, stock inicial, giacenza iniziale, beginvoorraad, "
    "estoque inicial, stock",
    "left": "left over, leftovers, units left, qty left, stock left, unsold, remaining, "
    "remaining stock, closing stock, ending stock, end stock, closing inventory, ending inventory, "
    "endbestand, übrig, invendus, stock final, sobrante, invenduto, eindvoorraad, sobras",
    "sold_out": "is sold out, stockout, stocked out, out of stock, oos, ran out, sold out at, "
    "ausverkauft, épuisé, agotado, esaurito, uitverkocht, esgotado",
    "customers": "visitors, footfall, door count, foot traffic, traffic, customer count, "
    "visitor count, visits, besucher, visiteurs, visitantes, visitatori, bezoekers",
    "store": "",
    "variant": "",
}

# A unit of weight or volume at the end of a header, as in `Quantity (kg)`.
_WEIGHT_SUFFIX = re.compile(
    r"[ _(\[]+(?:in )?(?:kgs?|kilos?|lbs?|l|litres|liters)[)\]]?$", re.IGNORECASE
)
_HOUR_HEADER = re.compile(r"hour(?:ofday)?|stunde|heure|hora|ora|uur")
# Words in the headers of other times than that of the sale, such as `Sold out at`.
_OTHER_TIME = re.compile(r"out|first|last|open|clos|prep|duration|wait|deliver|pickup|shift|bake")

# The scores of a row as the header of a sales table. Only the long layout scores as highly as the
# header of another kind of table does, since a wide layout fits many rows that are not headers.
_SCORE_DATE_HEADER_WITHOUT_DATES = 1
_SCORE_DATES_ACROSS = 2
_SCORE_PRODUCTS_ACROSS = 3
_SCORE_DATES_ACROSS_WITH_PRODUCT_HEADER = 4
_SCORE_LONG = PERFECT_SCORE - 1

_MIN_DATE_CHARACTERS = 6  # as in `1/3/25`


class Layout(Enum):
    """How a sales table arranges its dates and products."""

    LONG = auto()
    """A date and a product in each row: till lines, a row for each unit, or daily totals."""
    PRODUCTS_ACROSS = auto()
    """A column of dates and none of products: a column for each product, or a single product."""
    DATES_ACROSS = auto()
    """A row for each product and a column for each date."""


class _SalesKind(TableKind):
    """A sales table, whose header is recognised by the data below it as well as by its words."""

    def assign_roles(
        self, cells: Sequence[str], user_headers: Mapping[str, Sequence[str]]
    ) -> dict[str, int]:
        """Assign roles by their synonyms, and then by rules for headers that no list can cover."""
        if "sold" not in user_headers:
            # `Sales ($)` is money, though it has the same key as `Sales`.
            cells = [
                "revenue" if header_key(cell) == "sales" and re.search(CURRENCY, cell) else cell
                for cell in cells
            ]
        positions = super().assign_roles(cells, user_headers)

        def unassigned(role: str) -> bool:
            return role not in positions and role not in user_headers

        # Forecasting libraries call the units `y`. Without a product column, `y` is a product.
        if "product" in positions and unassigned("sold") and "y" in map(header_key, cells):
            positions = super().assign_roles(cells, {**user_headers, "sold": ["y"]})
        if "product" in positions and unassigned("sold"):
            # `Quantity (kg)` counts as `Quantity`.
            for position, cell in enumerate(cells):
                bare_key = header_key(_WEIGHT_SUFFIX.sub("", cell))
                if bare_key != header_key(cell) and bare_key in self.keys["sold"]:
                    positions["sold"] = position
                    break
        if "price" in self.synonyms and unassigned("price"):
            free = [
                cell for position, cell in enumerate(cells) if position not in positions.values()
            ]
            prices = list(filter(is_unit_price_header, free))
            if len(prices) == 1:
                positions["price"] = list(cells).index(prices[0])
        # A nameless first column may be a pandas index of dates.
        if len(cells) > 1 and not is_named(cells[0]) and 0 not in positions.values():
            return {"date": 0} | positions
        return positions

    def header_score(
        self, positions: Mapping[str, int], cells: Sequence[str], below: Sequence[Row]
    ) -> int:
        layout = layout_of(positions, cells)
        if layout is None:
            return 0
        width = sum(1 for cell in cells if trim(cell))
        if layout is Layout.DATES_ACROSS:
            if width < 2:
                return 0
            if "product" in positions:
                return _SCORE_DATES_ACROSS_WITH_PRODUCT_HEADER
            # A title may give a period by two dates. It then has words below it, and not units.
            under_last_date = filled_cells(below, date_positions(cells)[-1])
            if under_last_date and any(map(str.isalpha, under_last_date[0])):
                return 0
            return _SCORE_DATES_ACROSS

        # A header names at least one column besides the dates.
        date_is_named = bool(trim(cells[positions["date"]]))
        if width < (2 if date_is_named else 1):
            return 0
        if not any(map(looks_like_date, filled_cells(below, positions["date"])[:5])):
            return _SCORE_DATE_HEADER_WITHOUT_DATES if date_is_named else 0
        if date_positions(cells):  # a title such as `Date:, 1 March 2025`, or a row of data
            return 0
        return _SCORE_LONG if layout is Layout.LONG else _SCORE_PRODUCTS_ACROSS

    def suggest_header(self, cells: Sequence[str]) -> list[str] | None:
        """Suggest a header if the row looks like a sale: one or two dates, and something else."""
        texts = list(map(trim, cells))
        dates = date_positions(texts)
        if not 0 < len(dates) <= 2 or sum(map(bool, texts)) == len(dates):
            return None
        candidates: dict[str, list[int]] = {"product": [], "sold": [], "price": []}
        for position, text in enumerate(texts):
            if position in dates or not without_time(text):
                continue
            if not is_number(text):
                candidates["product"].append(position)
            elif re.fullmatch(r"-?\d{1,4}", text):
                candidates["sold"].append(position)
            elif not text.lstrip("-").isdecimal():
                candidates["price"].append(position)

        header = [f"column{position + 1}" for position in range(len(texts))]
        header[dates[0]] = "date"
        for role, positions in candidates.items():
            if len(positions) == 1:
                header[positions[0]] = role
        return header


SALES = _SalesKind(
    _SYNONYMS,
    required=("date", "product"),
    ambiguous_keys=("sales", "stock", "delivered", "supplied"),
)
"""A sales table whose columns of money are not read, so that errors in them do no harm."""

PRICED_SALES = replace(
    SALES,
    synonyms=_SYNONYMS
    | {
        "price": f"{PRICE_HEADERS}, lineitem price",
        "revenue": "net sales, net revenue, net amount, line total, item total, line amount, "
        "total price, total sales, sales value, sales amount, total amount, gross sales, turnover, "
        "takings, total, umsatz, chiffre d'affaires, importe, importo, omzet, amount",
    },
    ambiguous_keys=(*SALES.ambiguous_keys, "total", "amount"),
)
"""A sales table that also gives the prices, for a shop that has no catalogue."""


def layout_of(positions: Mapping[str, int], cells: Sequence[str]) -> Layout | None:
    """Return the layout that a header row implies, or None if it can head no sales table."""
    dates = date_positions(cells)
    if "product" in positions:
        dates_are_across = len(dates) >= (2 if "date" in positions else 1)
    else:
        # The first column is left for the products. A row of data may have two dates too, but
        # its other cells outnumber them.
        dates_are_across = len(dates) >= 2 and dates[0] > 0 and len(dates) >= len(cells) / 2
    if dates_are_across:
        return Layout.DATES_ACROSS
    if "date" not in positions:
        return None
    return Layout.LONG if "product" in positions else Layout.PRODUCTS_ACROSS


def date_positions(cells: Sequence[str]) -> list[int]:
    """Return the positions of a row's cells that are dates."""
    return [
        position
        for position, cell in enumerate(cells)
        if len(cell) >= _MIN_DATE_CHARACTERS and looks_like_date(cell)
    ]


def spare_positions(table: Table, used: Iterable[int]) -> list[int]:
    """Return the columns that are not among `used`, are not filtered on, and name no store."""
    taken = {*used, *table.filtered_positions}
    return [
        position
        for position, header in enumerate(table.header)
        if position not in taken and not is_store_header(header)
    ]


def time_positions(table: Table) -> list[int]:
    """Return the column that gives each sale's time or hour, as a list of one position or none.

    The list is also empty if the column of dates has the times.
    """
    if any(map(has_time, table.sample(table.positions["date"]))):
        return []
    for position in spare_positions(table, table.positions.values()):
        cells, key = table.sample(position), header_key(table.header[position])
        if _HOUR_HEADER.fullmatch(key) and all(re.fullmatch(r"[012]?\d", cell) for cell in cells):
            return [position]
        bare_times = [cell for cell in cells if not without_time(cell)]
        if len(bare_times) > len(cells) / 2 and not _OTHER_TIME.search(key):
            return [position]
    return []


def lists_receipts(table: Table, dates: Sequence[str]) -> bool:
    """Return whether the rows are single sales, and not daily totals.

    The signs are a column of receipt numbers or times, or a time among the texts `dates`.
    """
    product = [table.positions["product"]] if "product" in table.positions else []
    headers = [table.header[position] for position in spare_positions(table, product)]
    if any(is_named(header) and is_receipt_header(header) for header in headers):
        return True
    return any(map(has_time, dates))


def has_units_sold(table: Table) -> bool:
    """Return whether the table has units sold, either directly or as stocked minus left."""
    roles = table.positions
    return "sold" in roles or ("stocked" in roles and "left" in roles)


def is_money_header(header: str) -> bool:
    """Return whether a column holds prices, costs or revenue."""
    key = header_key(header)
    # `Amount` may just as well be units.
    if key != "amount" and any(key in PRICED_SALES.keys[role] for role in MONEY_ROLES):
        return True
    return is_unit_price_header(header) or bool(re.search(rf"cost|{CURRENCY}", f"{key} {header}"))
