"""Telling sales from the deliveries, transfers and waste that a log of stock movements also has."""

import re
from collections.abc import Mapping, Sequence
from enum import Enum, auto
from functools import lru_cache

import numpy as np

from assortment_gym.model.compiled import Flags
from assortment_gym.retail.reading.errors import DataError, listed_rows, quoted, shown
from assortment_gym.retail.reading.sales.layouts import header_words, spare_positions
from assortment_gym.retail.reading.tables.column import Column
from assortment_gym.retail.reading.tables.number_formats import is_negative, is_number
from assortment_gym.retail.reading.tables.roles import flag, header_key
from assortment_gym.retail.reading.tables.table import Table


class _Kind(Enum):
    """What a row's type says that it is. The first kind whose words fit is taken."""

    RETURN = auto()
    STOCK = auto()
    """A movement that can be no sale, such as waste."""
    SALE = auto()
    LIKELY_STOCK = auto()
    """A word such as `delivery`, which means stock beside `sale`, but not beside `takeaway`."""
    UNKNOWN = auto()


_WORDS = {
    _Kind.RETURN: r"returns?|returned|refund\w*|void\w*|cancel\w*|retour\w*|ruckgabe|storno"
    r"|erstattung|remboursement|annul\w*|devolu\w*|reembolso|anulacion|res[oi]|rimborso|estorno",
    _Kind.STOCK: r"wast(?:e|ed|age)|spoil\w*|shrink\w*|damaged?|expired|scrap\w*|breakage|theft"
    r"|writ\w+ off|writeoff|dispos(?:al|ed)|discard\w*|stock ?take|restock\w*|replenish\w*"
    r"|(?:goods|stock) (?:in|receipt|received|count)|transfer (?:in|out)|opening (?:stock|balance)"
    r"|wareneingang|umlagerung|inventur|schwund|verderb|abschrift|bruch|pertes?|casse|inventaire"
    r"|mermas?|desperdicio|inventario|scart[oi]|derving|inkoop|perdas?|quebras?",
    _Kind.SALE: r"sales?|sold(?! out)|sell|\w*verkauf|verkauft|ventes?|vendus?|ventas?|vendid[oa]s?"
    r"|vendit[ae]|vendut[oi]|verkoop|verkocht|vendas?|sprzedaz|prodej|predaj|forsaljning"
    r"|salg|myynti|eladas|vanzare|satis|продажа",
    _Kind.LIKELY_STOCK: r"receipts?|receiv\w+|deliver\w+|purchas\w+|buy|transfer\w*|adjust\w*"
    r"|correction|count|inventory|production|produced|baked|loss|lost|donat\w+|samples?|in|inbound"
    r"|\w*eingang|zugang|\w*lieferung|einkauf|korrektur|reception|livraison|achat|ajuste\w*|entree"
    r"|compra|entrada|recepcion|traspaso|traslado|acquisto|carico|trasferimento|rettifica"
    r"|ontvangst|levering|correctie|overboeking|recebimento",
}
_KINDS = {kind: re.compile(rf"\b(?:{words})\b") for kind, words in _WORDS.items()}
_MOVEMENT_HEADER = re.compile(r"movement|bewegung|mouvement|moviment|movimiento|mutatie|buchung")
_TYPE_HEADER = re.compile(
    r"(?:transaction|trans|txn|entry|record|event|document|doc|line|stock)?"
    r"(?:type|kind|action|activity|operation|reason|direction|event|transaction|inout)(?:code)?"
    r"|typ|(?:beleg|vorgangs)?art|vorgang|grund|nature|motif|tipo|motivo|causale|operacion|soort"
)
# `Sale` may also be a price list or a shelf, and `transfer` a way to pay.
_OTHER_HEADER = re.compile(
    r"pay|tender|zahl|paiement|pag[oa]|betaal|price|preis|prix|precio|categor|kategor|group|dep"
    r"|promo|discount|channel|dining|service|status"
)
_REMARK_HEADER = re.compile(r"note|comment|remark|bemerkung|kommentar|opmerking|observa")
_SUPPLIER = re.compile(r"supplier|vendor|purchase|lieferant|fournisseur|proveedor|fornitore")
_MOST_TYPES = 30


def positions(table: Table) -> list[int]:
    """Return the columns that may give each row's type, by their headers or their first cells."""
    filtered = [one.position for one in table.filters]
    found = []
    for position in [*spare_positions(table, list(table.positions.values())), *filtered]:
        key = header_key(table.header[position])
        by_header = _MOVEMENT_HEADER.search(key) or _TYPE_HEADER.fullmatch(key)
        by_cells = _mostly_movements(table.sample(position)) and not _REMARK_HEADER.search(key)
        if by_header or by_cells:
            found.append(position)
    return found


def stock_rows(table: Table, columns: Mapping[int, Column]) -> tuple[int, Flags] | None:
    """Return the column that lists types of movement, if any, and its rows that are no sales.

    Raises:
        DataError: if that column does not show which of its types are sales.
    """
    filtered = {one.position for one in table.filters}
    kinds = {n: _kinds_that_count(table, columns, n) for n in positions(table)}
    # The user has chosen among the types, unless that column holds types of product.
    if any(set(kinds[n].values()) - {_Kind.UNKNOWN} for n in filtered & set(kinds)):
        return None
    listing = [
        n for n in kinds if n not in filtered and _lists_movements(table.header[n], kinds[n])
    ]
    if not listing:
        return None
    # Any further column, such as the reason for waste, only describes the same rows.
    position = max(listing, key=lambda n: _Kind.SALE in kinds[n].values())
    column, header, present = columns[position], table.header[position], kinds[position].values()
    if _Kind.SALE not in present or _Kind.UNKNOWN in present:
        raise _unclear_types(table, header, kinds[position])
    moved = column.each(lambda text: kinds[position].get(text, _Kind.SALE) is not _Kind.SALE)
    moved &= ~_returns_that_subtract(table, columns, column)
    if moved.any():
        table.file.warn(
            f"left out {listed_rows(column.rows[moved].tolist(), most=5)}, where "
            f"{shown(header)} is {quoted(column.take(moved).texts)}: those are not sales; "
            "a --where on that column overrules this"
        )
    return position, moved


def counts_sales_down(table: Table, columns: Mapping[int, Column]) -> bool:
    """Tell whether sales have a minus sign, since they take from the stock.

    That is so if the rows typed as sales, or those chosen by their type, have no positive units.
    """
    sold = columns.get(table.positions.get("sold", -1))
    if sold is None or not any(map(is_negative, sold.texts)):
        return False
    filtered = {one.position for one in table.filters}
    for position in positions(table):
        sales = columns[position].each(lambda text: _kind(text) is _Kind.SALE)
        if position in filtered and not sales.any():
            sales = columns[position].each(lambda text: _kind(text) is _Kind.UNKNOWN)
        units = [text for text in sold.take(sales).texts if _is_nonzero(text)]
        if units and all(map(is_negative, filter(is_number, units))):
            return True
    return False


@lru_cache(maxsize=2**12)
def _kind(text: str) -> _Kind:
    words = " ".join(header_words(text))
    for kind, pattern in _KINDS.items():
        # `in` alone is stock coming in, but `dine in` is not.
        if (found := pattern.search(words)) and (found[0] != "in" or words == "in"):
            return kind
    return _Kind.UNKNOWN


def _mostly_movements(cells: Sequence[str]) -> bool:
    """Tell whether a column under some other header holds types, and not names or remarks."""
    kinds = [_kind(cell) if len(cell.split()) <= 3 else _Kind.UNKNOWN for cell in cells]
    return 2 * kinds.count(_Kind.UNKNOWN) < len(kinds)


def _kinds_that_count(
    table: Table, columns: Mapping[int, Column], position: int
) -> dict[str, _Kind]:
    """Return the kind of each type that has units of some product, as a line for a tip has not."""
    types = columns[position]
    sold, products = (columns.get(table.positions.get(role, -1)) for role in ("sold", "product"))
    counts = types.each(bool)
    if sold is not None:
        counts &= sold.each(_is_nonzero)
    if products is not None:
        counts &= products.each(bool)
        # If each product has one type, the types are categories, such as `Baked goods`.
        typed = products.take(counts).partners_in(types.take(counts))
        if (typed == 1).all() and not _mostly_movements(types.texts):
            return {}
    return {text: _kind(text) for text in types.take(counts).texts}


def _is_nonzero(text: str) -> bool:
    return bool(re.search("[1-9]", text))


def _lists_movements(header: str, kinds: Mapping[str, _Kind]) -> bool:
    """Tell whether a column with these values sets stock movements apart from sales."""
    present, key = set(kinds.values()), header_key(header)
    if len(kinds) < 2 or present == {_Kind.SALE}:
        return False
    if len(kinds) > _MOST_TYPES and not _MOVEMENT_HEADER.search(key):
        return False
    if _MOVEMENT_HEADER.search(key):
        return True
    if not _TYPE_HEADER.fullmatch(key):
        telling = {_Kind.STOCK} if _OTHER_HEADER.search(key) else {_Kind.STOCK, _Kind.LIKELY_STOCK}
        return _Kind.SALE in present and bool(present & telling)
    likely_stock = [text for text, kind in kinds.items() if kind is _Kind.LIKELY_STOCK]
    in_and_out = {"in", "out"} <= {text.casefold() for text in kinds}
    return bool(present & {_Kind.SALE, _Kind.STOCK}) or len(likely_stock) > 1 or in_and_out


def _returns_that_subtract(table: Table, columns: Mapping[int, Column], types: Column) -> Flags:
    """Return the customers' returns whose sign is opposite to that of the sales."""
    sold = columns.get(table.positions.get("sold", -1))
    if sold is None:
        return np.zeros(len(types), bool)
    returns = types.each(
        lambda text: _kind(text) is _Kind.RETURN and not _SUPPLIER.search(text.casefold())
    )
    return returns & (sold.each(is_negative) != counts_sales_down(table, columns))


def _unclear_types(table: Table, header: str, kinds: Mapping[str, _Kind]) -> DataError:
    likeliest = min(
        kinds, key=lambda text: (kinds[text] is not _Kind.SALE, kinds[text] is not _Kind.UNKNOWN)
    )
    return table.file.error(
        f"column {shown(header)} has {quoted(kinds)}, which may not all be sales",
        f"keep the sales, as in {flag('where', header, likeliest)}, once for each type that counts",
    )
