"""What the headers of a sales file mean, and which layout they show."""

import re
from collections.abc import Mapping, Sequence
from enum import Enum, auto

from assortment_gym.data.names import PRODUCT_HEADERS
from assortment_gym.data.tables.dates import has_time, looks_like_date
from assortment_gym.data.tables.decoding import trim
from assortment_gym.data.tables.grid import Row
from assortment_gym.data.tables.number_formats import CURRENCY
from assortment_gym.data.tables.roles import CERTAIN, Columns, header_key
from assortment_gym.data.tables.table import Table
from assortment_gym.data.totals import says_total

AMOUNTS = ("sold", "stocked", "left", "sold_out")
"""The roles that belong to a day and a product together."""

_USUAL = {
    "date": "business date, business day, trading date, sale date, sales date, date of sale, "
    "date sold, transaction date, trans date, order date, invoice date, receipt date, "
    "purchase date, datetime, date and time, date & time, timestamp, created at, sold at, "
    "line item date, completed at, day, dates, ds, week start, week starting, week commencing, "
    "week ending, week, period, transaction time, order time, sale time, time",
    "product": PRODUCT_HEADERS,
    "sold": "units sold, quantity sold, qty sold, sold quantity, sold qty, sold units, "
    "net quantity, net qty, net items sold, items sold, number sold, total sold, quantity, qty, "
    "lineitem quantity, item quantity, item qty, product quantity, transaction qty, "
    "sales quantity, sales qty, sale qty, sales units, unit sales, quantity ordered, "
    "order quantity, total quantity, total qty, units, pieces, pcs, count, demand, sales",
    "stocked": "units stocked, qty stocked, quantity stocked, opening stock, starting stock, "
    "start stock, initial stock, opening inventory, starting inventory, beginning inventory, "
    "baked, units baked, qty baked, produced, prepared, made, delivered, supplied, stock",
    "left": "left over, leftovers, units left, qty left, stock left, unsold, remaining, "
    "remaining stock, closing stock, ending stock, end stock, closing inventory, ending inventory",
    "sold_out": "is sold out, stockout, stocked out, out of stock, oos, ran out, sold out at",
    "customers": "visitors, footfall, door count, foot traffic, traffic, customer count, "
    "visitor count, visits",
    "store": "store name, store id, store number, store no, store nbr, store code, "
    "store location, shop, shop name, shop id, branch, branch name, branch id, outlet, "
    "outlet name, outlet id, location, location name, location id, pos location, "
    "pos location name, site, site name, site id, machine, machine name, machine id, "
    "restaurant, restaurant id, venue, kiosk, warehouse",
}

# Words of headers that say which sale a row is, and words for its other circumstances.
_TICKET = """time timestamp datetime hour minute receipt ticket transaction trans order invoice bill
    check id no nr num number ref index unnamed row"""
_CIRCUMSTANCE = """date day days weekday weekend dow week month year quarter season daypart period
    holiday closed open event promo promotion weather temp temperature rain rainfall precipitation
    wind sunshine clouds humidity total totals subtotal sum price revenue turnover takings sales
    amount money cost profit margin gross net tax vat discount tip tips fee cash card payment
    method currency note notes comment comments remark remarks cashier staff employee customer
    member register till category status type transactions orders receipts tickets"""
_FILLER = "is of the in per name avg average mean min max daily all units items sold qty c f mm"
_UNITS = re.compile(r"qty|quant|qnt|sold|\b(?:units|pieces|pcs|count|volume)\b")
_HOW_MANY = re.compile(r"number$|(?:number|num|no\.?|#)[ _]of[ _]", re.IGNORECASE)


class Layout(Enum):
    LONG = auto()
    """A date and a product in each row: till lines, a row per unit, or daily totals."""
    PRODUCTS_ACROSS = auto()
    DATES_ACROSS = auto()


class _SalesColumns(Columns):
    """The header of a sales table is known by what lies below it as much as by its words."""

    def find(self, cells: Sequence[str], named: Mapping[str, Sequence[str]]) -> dict[str, int]:
        # `Sales ($)` is money, though it has the key of `Sales`.
        money = [header_key(cell) == "sales" and re.search(CURRENCY, cell) for cell in cells]
        if "sold" not in named:
            cells = ["revenue" if paid else cell for cell, paid in zip(cells, money, strict=True)]
        positions = super().find(cells, named)
        unnamed = len(cells) > 1 and not _is_named(cells[0])
        return {"date": 0} | positions if unnamed and 0 not in positions.values() else positions

    def rate(self, positions: Mapping[str, int], cells: Sequence[str], below: Sequence[Row]) -> int:
        layout = layout_of(positions, cells)
        width = sum(bool(trim(cell)) for cell in cells)
        if layout is Layout.DATES_ACROSS:
            # A title may give a period by two dates, and its row then has no units below it.
            units = _sample(below, dates_in(cells)[-1])[:1]
            plausible = "product" in positions or not any(map(str.isalpha, "".join(units)))
            return 2 + 2 * ("product" in positions) if plausible and width > 1 else 0
        if layout is None or width < 2 - (not trim(cells[positions["date"]])):
            return 0
        if not any(map(looks_like_date, _sample(below, positions["date"])[:5])):
            return int(bool(trim(cells[positions["date"]])))
        if dates_in(cells):  # a title such as `Date:, 1 March 2025`, or a row of data
            return 0
        return CERTAIN - 1 if layout is Layout.LONG else 3


SALES = _SalesColumns(
    _USUAL, required=("date", "product"), doubtful=("sales", "stock", "delivered", "supplied")
)


def layout_of(positions: Mapping[str, int], cells: Sequence[str]) -> Layout | None:
    dates = dates_in(cells)
    if "product" in positions:
        across = len(dates) > ("date" in positions)
    else:  # a row of data may have two dates too, but its other cells outnumber them
        across = len(dates) > 1 and dates[0] > 0 and 2 * len(dates) >= len(cells)
    if across:
        return Layout.DATES_ACROSS
    if "date" not in positions:
        return None
    return Layout.LONG if "product" in positions else Layout.PRODUCTS_ACROSS


def dates_in(cells: Sequence[str]) -> list[int]:
    """Return the positions of the cells that are dates."""
    return [n for n, cell in enumerate(cells) if len(cell) > 5 and looks_like_date(cell)]


def spare_positions(table: Table, used: Sequence[int]) -> list[int]:
    """Return the columns that are neither used nor filtered, and name no store."""
    taken = {*used, *(one.position for one in table.filters)}
    keys = enumerate(map(header_key, table.header))
    return [n for n, key in keys if n not in taken and key not in SALES.keys["store"]]


def names_ticket(header: str) -> bool:
    """Tell whether a column numbers or times the sales, as `Receipt No` does."""
    if _HOW_MANY.match(header):
        return False
    return "#" in header or not set(_words(header)).isdisjoint(_TICKET.split())


def lists_receipts(header: Sequence[str], dates: Sequence[str]) -> bool:
    """Tell whether the rows are single sales, of which a day may well have many."""
    return any(map(names_ticket, filter(_is_named, header))) or any(map(has_time, dates))


def names_circumstance(header: str) -> bool:
    """Tell whether a header is all about the day or the sale: `is_holiday`, not `Holiday cake`."""
    words = set(_words(header)) - set(_FILLER.split())
    known = {*_TICKET.split(), *_CIRCUMSTANCE.split()}
    # `No 5` may well be a product, but `Unnamed: 0` is none.
    numbered = any(map(str.isdigit, header)) and "unnamed" not in words
    return (
        says_total(header)
        or header in ("", "#")
        or (bool(words) and words <= known and not numbered)
    )


def mentions_circumstance(header: str) -> bool:
    return any(word.startswith(tuple(_CIRCUMSTANCE.split())) for word in _words(header))


def mentions_units(header: str) -> bool:
    return bool(_UNITS.search(" ".join(_words(header))) or _HOW_MANY.match(header))


def _is_named(header: str) -> bool:
    """pandas saves its index under no header, and reads that back as `Unnamed: 0`."""
    return header_key(header) not in ("", "index", "unnamed0")


def _words(header: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(rf"\b{CURRENCY}\b", " ", header))
    return re.findall(r"[^\W\d_]+", spaced.casefold())


def _sample(rows: Sequence[Row], position: int) -> list[str]:
    return [cell for _, cells in rows if position < len(cells) and (cell := trim(cells[position]))]
