"""Product names: checking those of one file, and matching them between files.

A name is kept as it was typed. Two names are the same product if they differ only in the kind of
white space or in the Unicode form of their accents.
"""

import difflib
import re
from collections.abc import Iterable, Sequence

from assortment_gym.retail.reading import size_limits
from assortment_gym.retail.reading.errors import Place, quote_text
from assortment_gym.retail.reading.tables.decoding import is_garbled, name_key, strip_point_zero

_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff]")
_FIX_NAME = "name each product and each variant in full, as in 'Cake, large', or delete the row"
_MIN_TYPO_SIMILARITY = 0.8  # on difflib's scale from 0 to 1

# Headers that catalogues and sales files have in common, the likeliest first.
PRODUCT_HEADERS = (
    "product name, item, item name, product title, lineitem name, menu item, menu item name, "
    "article, article name, products, items, dish, product description, item description, "
    "product detail, name, title, description, sku, product sku, product id, product code, "
    "item id, item code, item number, item no, item nbr, article number, stock code, plu, "
    "unique id, artikel, artikelname, artikelbezeichnung, produkt, bezeichnung, produit, "
    "désignation, libellé, producto, artículo, prodotto, articolo, produto, artigo, omschrijving"
)
PRICE_HEADERS = (
    "selling price, retail price, sales price, sell price, unit price, price per unit, item price, "
    "variant price, regular price, list price, sale price, preis, verkaufspreis, einzelpreis, "
    "prix, prix de vente, prix unitaire, precio, precio de venta, precio unitario, prezzo, "
    "prezzo di vendita, prezzo unitario, prijs, verkoopprijs, preço, preço de venda, preço unitário"
)


def match_names(names: Sequence[str], others: Sequence[str]) -> list[int | None]:
    """Return each name's index in `others`, or None. No index is returned twice.

    Exact matches are made first. Among the names that remain, `101.0` also matches `101`.
    """
    unmatched = {name_key(other): position for position, other in enumerate(others)}
    matches = [unmatched.pop(name_key(name), None) for name in names]
    unmatched_ids = {strip_point_zero(key): position for key, position in unmatched.items()}
    for index, name in enumerate(names):
        if matches[index] is None:
            matches[index] = unmatched_ids.pop(strip_point_zero(name_key(name)), None)
    return matches


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return ` (the nearest is 'Rye')` if `name` looks like a typo of a known name, or else ""."""
    by_lower_case = {other.casefold(): other for other in known}
    close = difflib.get_close_matches(
        name.casefold(), by_lower_case, n=1, cutoff=_MIN_TYPO_SIMILARITY
    )
    return f" (the nearest is {quote_text(by_lower_case[close[0]])})" if close else ""


class ProductIndex:
    """Numbers the distinct products of one file in order of first appearance.

    Args:
        guessed_encoding: Whether the file's encoding was a guess. If so, a name that looks like
            text in another encoding is refused.
    """

    def __init__(self, guessed_encoding: bool) -> None:
        self.names: list[str] = []
        self.places: list[Place] = []
        self._indices: dict[str, int] = {}
        self._guessed_encoding = guessed_encoding

    def find(self, name: str) -> int | None:
        """Return a product's index, or None if it has not been added."""
        return self._indices.get(name_key(name))

    def add(self, name: str, place: Place) -> int:
        """Add a product and return its index. Raise if the name is invalid or is not new."""
        self._check(name, place)
        if (earlier := self.find(name)) is not None:
            raise place.error(
                f"{quote_text(name)} is listed twice, first in row {self.places[earlier].row}",
                _FIX_NAME,
            )
        if len(self.names) == size_limits.MAX_PRODUCTS:
            raise place.error(
                f"{quote_text(name)} is one more than the limit of {len(self.names):,} products",
                "keep to one category of products",
            )
        index = self._indices[name_key(name)] = len(self.names)
        self.names.append(name)
        self.places.append(place)
        return index

    def _check(self, name: str, place: Place) -> None:
        if not name:
            raise place.error("the name is empty", _FIX_NAME)
        if is_garbled(name, self._guessed_encoding):
            raise place.error(
                f"{quote_text(name)} looks like text in another encoding, or in a mix of two",
                "save the file as UTF-8, or give its encoding, as in --encoding cp1251",
            )
        if _CONTROL_CHARACTER.search(name):
            raise place.error(f"{quote_text(name)} has a control character", "type the name again")
