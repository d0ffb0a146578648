"""Separating sales from deliveries, transfers and waste, in an export of all stock movements.

Such an export has a column that gives each row's *type*, in the till's own words. Each type is
classified by keywords into a `_Kind`. The difficulty is that other columns look similar: `Type` may
be a product category, and `delivery` a way to serve a customer. See "Stock movements" in
docs/reference/files.md.
"""

import re
from collections.abc import Mapping, Sequence
from enum import Enum, auto
from functools import lru_cache

import numpy as np

from assortment_gym.model.compiled import Flags
from assortment_gym.retail.reading.errors import DataError, format_names, format_rows, quote_text
from assortment_gym.retail.reading.sales.headers import header_words
from assortment_gym.retail.reading.sales.layouts import spare_positions
from assortment_gym.retail.reading.tables.column import Column, column_with_role
from assortment_gym.retail.reading.tables.number_formats import is_negative, is_number
from assortment_gym.retail.reading.tables.roles import format_flag, header_key
from assortment_gym.retail.reading.tables.table import Table


class _Kind(Enum):
    """What the type of a row means."""

    RETURN = auto()
    STOCK = auto()
    """A movement that cannot be a sale, such as waste."""
    SALE = auto()
    LIKELY_STOCK = auto()
    """A word such as `delivery`, which means stock beside `sale`, but not beside `takeaway`."""
    UNKNOWN = auto()


# The first kind whose keywords match is taken, so `sales return` is a return.
_KEYWORDS = {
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
_KIND_PATTERNS = {kind: re.compile(rf"\b(?:{words})\b") for kind, words in _KEYWORDS.items()}
# Headers that certainly give a movement type, and headers that may.
_MOVEMENT_HEADER = re.compile(r"movement|bewegung|mouvement|moviment|movimiento|mutatie|buchung")
_TYPE_HEADER = re.compile(
    r"(?:transaction|trans|txn|entry|record|event|document|doc|line|stock)?"
    r"(?:type|kind|action|activity|operation|reason|direction|event|transaction|inout)(?:code)?"
    r"|typ|(?:beleg|vorgangs)?art|vorgang|grund|nature|motif|tipo|motivo|causale|operacion|soort"
)
# Headers under which `sale` may be a price list or a shelf, and `transfer` a way to pay.
_OTHER_HEADER = re.compile(
    r"pay|tender|zahl|paiement|pag[oa]|betaal|price|preis|prix|precio|categor|kategor|group|dep"
    r"|promo|discount|channel|dining|service|status"
)
_REMARK_HEADER = re.compile(r"note|comment|remark|bemerkung|kommentar|opmerking|observa")
_SUPPLIER = re.compile(r"supplier|vendor|purchase|lieferant|fournisseur|proveedor|fornitore")
# A column with more distinct values than this holds no types, unless its header says so.
_MAX_TYPES = 30
# A cell with more words than this is a name or a remark.
_MAX_WORDS_IN_TYPE = 3


def type_positions(table: Table) -> list[int]:
    """Return the columns that may give each row's type, judging by header or by first cells."""
    found = []
    for position in [*spare_positions(table, table.positions.values()), *table.filtered_positions]:
        key = header_key(table.header[position])
        by_header = _MOVEMENT_HEADER.search(key) or _TYPE_HEADER.fullmatch(key)
        by_cells = _mostly_known_types(table.sample(position)) and not _REMARK_HEADER.search(key)
        if by_header or by_cells:
            found.append(position)
    return found


def find_stock_movements(table: Table, columns: Mapping[int, Column]) -> tuple[int, Flags] | None:
    """Find the rows that only move stock, and warn that they are left out.

    Returns:
        The position of the column of types and a mask of those rows. None if no column sets stock
        movements apart, or if the user has chosen the types with `where`.

    Raises:
        DataError: If the column of types does not show which of them are sales.
    """
    candidates = {
        position: _classify_types(table, columns, position) for position in type_positions(table)
    }
    filtered = set(table.filtered_positions)
    # A filter on a column with no known type only chooses a category of products.
    for position, kinds in candidates.items():
        if position in filtered and any(kind is not _Kind.UNKNOWN for kind in kinds.values()):
            return None
    movement_columns = [
        position
        for position, kinds in candidates.items()
        if position not in filtered and _separates_movements(table.header[position], kinds)
    ]
    if not movement_columns:
        return None

    # Prefer a column that marks the sales. Another, such as the reason for waste, adds nothing.
    position = max(
        movement_columns, key=lambda position: _Kind.SALE in candidates[position].values()
    )
    column, header, kinds = columns[position], table.header[position], candidates[position]
    if _Kind.SALE not in kinds.values() or _Kind.UNKNOWN in kinds.values():
        raise _unclear_types_error(table, header, kinds)
    is_movement = column.apply(lambda text: kinds.get(text, _Kind.SALE) is not _Kind.SALE)
    is_movement &= ~_returns_that_subtract(table, columns, column)
    if is_movement.any():
        table.file.warn(
            f"left out {format_rows(column.rows[is_movement].tolist(), most=5)}, where "
            f"{quote_text(header)} is {format_names(column.take(is_movement).texts)}: those are "
            "not sales; to keep them, select rows by that column with --where"
        )
    return position, is_movement


def sales_are_negative(table: Table, columns: Mapping[int, Column]) -> bool:
    """Return whether the file gives sales a minus sign, because they reduce the stock.

    That is so if the rows of a sales type, or of a type chosen by `where`, have no positive units.
    """
    sold = column_with_role(table, columns, "sold")
    if sold is None or not any(map(is_negative, sold.texts)):
        return False
    for position in type_positions(table):
        is_sale = columns[position].apply(lambda text: _kind_of(text) is _Kind.SALE)
        if position in table.filtered_positions and not is_sale.any():
            is_sale = columns[position].apply(lambda text: _kind_of(text) is _Kind.UNKNOWN)
        units = [text for text in sold.take(is_sale).texts if _is_nonzero(text)]
        if units and all(is_negative(text) for text in units if is_number(text)):
            return True
    return False


@lru_cache(maxsize=2**12)
def _kind_of(text: str) -> _Kind:
    words = " ".join(header_words(text))
    for kind, pattern in _KIND_PATTERNS.items():
        match = pattern.search(words)
        # `in` alone is stock coming in, but `dine in` is not.
        if match and (match[0] != "in" or words == "in"):
            return kind
    return _Kind.UNKNOWN


def _mostly_known_types(cells: Sequence[str]) -> bool:
    """Return whether most cells are recognised types, and so not names or remarks."""
    known = [
        cell
        for cell in cells
        if len(cell.split()) <= _MAX_WORDS_IN_TYPE and _kind_of(cell) is not _Kind.UNKNOWN
    ]
    return len(known) > len(cells) / 2


def _classify_types(table: Table, columns: Mapping[int, Column], position: int) -> dict[str, _Kind]:
    """Return type -> kind for one column, or {} if the column holds product categories.

    Only rows with units of a product count, so that the type of a line for a tip does not matter.
    """
    types = columns[position]
    sold = column_with_role(table, columns, "sold")
    products = column_with_role(table, columns, "product")
    relevant = types.apply(bool)
    if sold is not None:
        relevant &= sold.apply(_is_nonzero)
    if products is not None:
        relevant &= products.apply(bool)
        # If each product has one type, the types are categories, such as `Baked goods`.
        types_per_product = products.take(relevant).count_partners(types.take(relevant))
        if (types_per_product == 1).all() and not _mostly_known_types(types.texts):
            return {}
    return {text: _kind_of(text) for text in types.take(relevant).texts}


def _is_nonzero(text: str) -> bool:
    return bool(re.search("[1-9]", text))


def _separates_movements(header: str, kinds: Mapping[str, _Kind]) -> bool:
    """Return whether a column with these types sets stock movements apart from sales.

    The less the header says so, the more is required of the types.
    """
    present, key = set(kinds.values()), header_key(header)
    if len(kinds) < 2 or present == {_Kind.SALE}:
        return False
    if _MOVEMENT_HEADER.search(key):
        return True
    if len(kinds) > _MAX_TYPES:
        return False
    if _TYPE_HEADER.fullmatch(key):
        likely_stock = [text for text, kind in kinds.items() if kind is _Kind.LIKELY_STOCK]
        has_in_and_out = {"in", "out"} <= {text.casefold() for text in kinds}
        return bool(present & {_Kind.SALE, _Kind.STOCK}) or len(likely_stock) > 1 or has_in_and_out
    stock_kinds = {_Kind.STOCK} if _OTHER_HEADER.search(key) else {_Kind.STOCK, _Kind.LIKELY_STOCK}
    return _Kind.SALE in present and bool(present & stock_kinds)


def _returns_that_subtract(table: Table, columns: Mapping[int, Column], types: Column) -> Flags:
    """Return a mask of the customers' returns whose sign is opposite to that of the sales."""
    sold = column_with_role(table, columns, "sold")
    if sold is None:
        return np.zeros(len(types), bool)
    is_customer_return = types.apply(
        lambda text: _kind_of(text) is _Kind.RETURN and not _SUPPLIER.search(text.casefold())
    )
    return is_customer_return & (sold.apply(is_negative) != sales_are_negative(table, columns))


def _unclear_types_error(table: Table, header: str, kinds: Mapping[str, _Kind]) -> DataError:
    """Return the error that asks the user to choose, and suggests the likeliest sales type."""
    sales = [text for text, kind in kinds.items() if kind is _Kind.SALE]
    unknown = [text for text, kind in kinds.items() if kind is _Kind.UNKNOWN]
    example = (sales or unknown or list(kinds))[0]
    return table.file.error(
        f"column {quote_text(header)} has {format_names(kinds)}, which may not all be sales",
        f"keep the sales, as in {format_flag('where', header, example)}, "
        "once for each type that counts",
    )
