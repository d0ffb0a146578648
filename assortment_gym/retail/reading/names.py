"""Product names: kept as typed, and matched however their accents and spaces are stored."""

import difflib
import re
from collections.abc import Iterable, Sequence

from assortment_gym.retail.reading import size_limits
from assortment_gym.retail.reading.errors import Place, shown
from assortment_gym.retail.reading.tables.decoding import is_garbled, name_key, whole_id

_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff]")
_NAME_EACH = "name each product and each variant in full, as in 'Cake, large', or delete the row"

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
    """Return each name's index in `others`, or None. `101.0` is `101` unless both have a match."""
    positions = {name_key(other): position for position, other in enumerate(others)}
    exact = [positions.pop(name_key(name), None) for name in names]
    ids = {whole_id(key): position for key, position in positions.items()}
    return [
        ids.pop(whole_id(name_key(name)), None) if position is None else position
        for name, position in zip(names, exact, strict=True)
    ]


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return a remark on the known name that `name` may be a slip for, or nothing."""
    by_lower_case = {other.casefold(): other for other in known}
    close = difflib.get_close_matches(name.casefold(), by_lower_case, n=1, cutoff=0.8)
    return f" (the nearest is {shown(by_lower_case[close[0]])})" if close else ""


class Products:
    """The distinct products of one file, in order of first appearance."""

    def __init__(self, guessed_encoding: bool) -> None:
        self.names: list[str] = []
        self.places: list[Place] = []
        self._indices: dict[str, int] = {}
        self._guessed_encoding = guessed_encoding

    def find(self, name: str) -> int | None:
        return self._indices.get(name_key(name))

    def add(self, name: str, place: Place) -> int:
        """Check a name that must be new, and return its index."""
        self._check(name, place)
        if (earlier := self.find(name)) is not None:
            raise place.error(
                f"{shown(name)} is listed twice, first in row {self.places[earlier].row}",
                _NAME_EACH,
            )
        if len(self.names) == size_limits.MAX_PRODUCTS:
            raise place.error(
                f"{shown(name)} is one more than the limit of {len(self.names):,} products",
                "keep to one category of products",
            )
        index = self._indices[name_key(name)] = len(self.names)
        self.names.append(name)
        self.places.append(place)
        return index

    def _check(self, name: str, place: Place) -> None:
        if not name:
            raise place.error("the name is empty", _NAME_EACH)
        if is_garbled(name, self._guessed_encoding):
            raise place.error(
                f"{shown(name)} looks like text in another encoding, or in a mix of two",
                "save the file as UTF-8, or give its encoding, as in --encoding cp1251",
            )
        if _CONTROL.search(name):
            raise place.error(f"{shown(name)} has a control character", "type the name again")
