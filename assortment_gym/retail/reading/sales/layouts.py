"""What the headers of a sales file mean, and which layout they show."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from enum import Enum, auto

from assortment_gym.retail.reading.names import PRICE_HEADERS, PRODUCT_HEADERS
from assortment_gym.retail.reading.tables.dates import looks_like_date
from assortment_gym.retail.reading.tables.decoding import plain, trim
from assortment_gym.retail.reading.tables.grid import Row
from assortment_gym.retail.reading.tables.number_formats import CURRENCY, is_number
from assortment_gym.retail.reading.tables.roles import CERTAIN, Columns, header_key
from assortment_gym.retail.reading.tables.table import Table
from assortment_gym.retail.reading.tables.times import has_time, without_time
from assortment_gym.retail.reading.totals import says_total

AMOUNTS = ("sold", "stocked", "left", "sold_out")
"""The roles that belong to a day and a product together."""
MONEY = ("price", "revenue")

_USUAL = {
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
_STORE = re.compile(
    r"(?:(?:sales?|pos|retail|vending|selling|store) ?)?(?:store|shop|branch|outlet|location|site"
    r"|machine|restaurant|venue|kiosk|warehouse|filiale?|filiaal|magasin|tienda|sucursal|negozio"
    r"|winkel|loja) ?(?:id|no|nr|num|number|nummer|nbr|code|key|name)?"
    r"|.* (?:store|shop|branch|outlet) (?:id|no|number|code|key|name)"
)
_UNITS = re.compile(r"qty|quant|qnt|sold|\b(?:units|pieces|pcs|count|volume)\b")
_PRICE = re.compile(
    r"price|prix|precio|prezzo|preco|(?:artikel|produkt|product|stuck|stuks?|brutto|netto|item|unit)?"
    r"(?:preis|prijs|price)"
)
_OF_A_UNIT = """product item article menu dish unit unitaire unitario each per piece pc kg lb sale
    sales selling retail sold shelf avg average gross net incl inc excl ex vat tax ttc ht iva mwst
    btw brutto netto of the de du del di do d l par por pro produit producto prodotto produto
    articulo articolo artikel stuck stuk"""
_WEIGHT = re.compile(r"[ _(\[]+(?:in )?(?:kgs?|kilos?|lbs?|l|litres|liters)[)\]]?$", re.IGNORECASE)
_HOUR_HEADER = re.compile(r"hour(?:ofday)?|stunde|heure|hora|ora|uur")
_OTHER_TIME = re.compile(r"out|first|last|open|clos|prep|duration|wait|deliver|pickup|shift|bake")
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
        keys = list(map(header_key, cells))
        # The forecasting libraries call the units `y`. Beside other products it is one of them.
        if "product" in positions and "y" in keys and "sold" not in (*positions, *named):
            positions = super().find(cells, {**named, "sold": ["y"]})
        if "product" in positions and "sold" not in (*positions, *named):
            # `Quantity (kg)` is `Quantity`.
            bare = [header_key(_WEIGHT.sub("", cell)) for cell in cells]
            if weights := [
                n for n, key in enumerate(bare) if key != keys[n] and key in self.keys["sold"]
            ]:
                positions["sold"] = weights[0]
        if "price" in self.usual and "price" not in (*positions, *named):
            free = [cell for n, cell in enumerate(cells) if n not in positions.values()]
            if len(prices := list(filter(_names_price, free))) == 1:
                positions["price"] = list(cells).index(prices[0])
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

    def header_for(self, cells: Sequence[str]) -> list[str] | None:
        filled = list(map(trim, cells))
        dates = dates_in(filled)
        if not 0 < len(dates) <= 2 or sum(map(bool, filled)) == len(dates):
            return None
        header = [f"column{position + 1}" for position in range(len(filled))]
        header[dates[0]] = "date"
        rest = [n for n, cell in enumerate(filled) if n not in dates and without_time(cell)]
        numbers = [n for n in rest if is_number(filled[n])]
        whole = [n for n in numbers if re.fullmatch(r"-?\d{1,4}", filled[n])]
        candidates = {
            "product": [n for n in rest if n not in numbers],
            "sold": whole,
            "price": [n for n in numbers if not filled[n].lstrip("-").isdecimal()],
        }
        for role, positions in candidates.items():
            if len(positions) == 1:
                header[positions[0]] = role
        return header


SALES = _SalesColumns(
    _USUAL, required=("date", "product"), doubtful=("sales", "stock", "delivered", "supplied")
)
PRICED_SALES = replace(
    SALES,
    usual=_USUAL
    | {
        "price": f"{PRICE_HEADERS}, lineitem price",
        "revenue": "net sales, net revenue, net amount, line total, item total, line amount, "
        "total price, total sales, sales value, sales amount, total amount, gross sales, turnover, "
        "takings, total, umsatz, chiffre d'affaires, importe, importo, omzet, amount",
    },
    doubtful=(*SALES.doubtful, "total", "amount"),
)
"""Sales that stand in for a catalogue. Others leave their money unread, whatever it holds."""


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
    return [n for n, cell in enumerate(table.header) if n not in taken and not names_store(cell)]


def time_position(table: Table) -> list[int]:
    """Return the column that gives each sale's time or hour, in a list that may be empty."""
    if any(map(has_time, table.sample(table.positions["date"]))):
        return []
    for position in spare_positions(table, list(table.positions.values())):
        cells, key = table.sample(position), header_key(table.header[position])
        if _HOUR_HEADER.fullmatch(key) and all(re.fullmatch(r"[012]?\d", cell) for cell in cells):
            return [position]
        times = [cell for cell in cells if not without_time(cell)]
        if 2 * len(times) > len(cells) and not _OTHER_TIME.search(key):
            return [position]
    return []


def names_store(header: str) -> bool:
    """Tell whether a column says where a sale was made, as `sales_outlet_id` does."""
    return bool(_STORE.fullmatch(" ".join(header_words(header)))) and not re.search(r"\d", header)


def names_ticket(header: str) -> bool:
    """Tell whether a column numbers or times the sales, as `Receipt No` does."""
    if _HOW_MANY.match(header):
        return False
    return "#" in header or not set(header_words(header)).isdisjoint(_TICKET.split())


def lists_receipts(table: Table, dates: Sequence[str]) -> bool:
    """Tell whether the rows are single sales, of which a day may well have many."""
    others = (table.header[n] for n in spare_positions(table, [table.positions.get("product", -1)]))
    return any(map(names_ticket, filter(_is_named, others))) or any(map(has_time, dates))


def names_circumstance(header: str) -> bool:
    """Tell whether a header is all about the day or the sale: `is_holiday`, not `Holiday cake`."""
    words = set(header_words(header)) - set(_FILLER.split())
    known = {*_TICKET.split(), *_CIRCUMSTANCE.split()}
    # `No 5` may well be a product, but `Unnamed: 0` is none.
    numbered = any(map(str.isdigit, header)) and "unnamed" not in words
    return (
        says_total(header)
        or header in ("", "#")
        or (bool(words) and words <= known and not numbered)
    )


def names_money(header: str) -> bool:
    """Tell whether a column holds prices, costs or takings."""
    key = header_key(header)
    usual = any(key in PRICED_SALES.keys[role] for role in MONEY) and key != "amount"
    return usual or _names_price(header) or bool(re.search(rf"cost|{CURRENCY}", f"{key} {header}"))


def mentions_circumstance(header: str) -> bool:
    return any(word.startswith(tuple(_CIRCUMSTANCE.split())) for word in header_words(header))


def mentions_units(header: str) -> bool:
    return bool(_UNITS.search(" ".join(header_words(header))) or _HOW_MANY.match(header))


def _names_price(header: str) -> bool:
    """Tell `Product Price` and `Price incl. VAT` from `Cost price` and `Line price`."""
    words = [word for word in header_words(header) if word not in _OF_A_UNIT.split()]
    return len(words) == 1 and bool(_PRICE.fullmatch(words[0]))


def _is_named(header: str) -> bool:
    """pandas saves its index under no header, and reads that back as `Unnamed: 0`."""
    return header_key(header) not in ("", "index", "unnamed0")


def header_words(header: str) -> list[str]:
    """Return the words of a header such as `netSales (€)`, in lower case and without accents."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(rf"\b{CURRENCY}\b", " ", header))
    return re.findall(r"[^\W\d_]+", plain(spaced))


def _sample(rows: Sequence[Row], position: int) -> list[str]:
    return [cell for _, cells in rows if position < len(cells) and (cell := trim(cells[position]))]
