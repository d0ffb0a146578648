"""What the words in a header suggest about a column of a sales file.

Exports have many columns besides date, product and units. This module recognises the common ones,
such as stores, receipt numbers and the weather, so that none is mistaken for products or units.
"""

import re

from assortment_gym.retail.reading.tables.decoding import fold_case_and_accents
from assortment_gym.retail.reading.tables.number_formats import CURRENCY
from assortment_gym.retail.reading.tables.roles import header_key
from assortment_gym.retail.reading.totals import is_total_label

# Words for what identifies a single sale.
_RECEIPT_WORDS = """time timestamp datetime hour minute receipt ticket transaction trans order
    invoice bill check id no nr num number ref index unnamed row"""
# Words for the context of a sale or a day: calendar, weather, money, payment, staff and remarks.
_CONTEXT_WORDS = """date day days weekday weekend dow week month year quarter season daypart period
    holiday closed open event promo promotion weather temp temperature rain rainfall precipitation
    wind sunshine clouds humidity total totals subtotal sum price revenue turnover takings sales
    amount money cost profit margin gross net tax vat discount tip tips fee cash card payment
    method currency note notes comment comments remark remarks cashier staff employee customer
    member register till category status type transactions orders receipts tickets"""
# Words that do not change what a header is about.
_FILLER_WORDS = (
    "is of the in per name avg average mean min max daily all units items sold qty c f mm"
)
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
# Words that can stand beside "price" in the header of one unit's selling price.
_UNIT_PRICE_WORDS = """product item article menu dish unit unitaire unitario each per piece pc kg lb
    sale sales selling retail sold shelf avg average gross net incl inc excl ex vat tax ttc ht iva
    mwst btw brutto netto of the de du del di do d l par por pro produit producto prodotto produto
    articulo articolo artikel stuck stuk"""
# Headers that announce a count, such as `Number of items`.
_HOW_MANY = re.compile(r"number$|(?:number|num|no\.?|#)[ _]of[ _]", re.IGNORECASE)


def header_words(header: str) -> list[str]:
    """Return the words of a header such as `netSales (€)`, in lower case and without accents."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(rf"\b{CURRENCY}\b", " ", header))
    return re.findall(r"[^\W\d_]+", fold_case_and_accents(spaced))


def is_named(header: str) -> bool:
    """Return whether a header is a real name, and not one that pandas gives a saved index."""
    return header_key(header) not in ("", "index", "unnamed0")


def is_store_header(header: str) -> bool:
    """Return whether a column says where a sale was made, as `sales_outlet_id` does."""
    return bool(_STORE.fullmatch(" ".join(header_words(header)))) and not re.search(r"\d", header)


def is_receipt_header(header: str) -> bool:
    """Return whether a column gives each sale's number or time, as `Receipt No` does."""
    if _HOW_MANY.match(header):
        return False
    return "#" in header or not set(header_words(header)).isdisjoint(_RECEIPT_WORDS.split())


def is_context_header(header: str) -> bool:
    """Return whether a header only describes the day or sale: `is_holiday`, not `Holiday cake`."""
    if is_total_label(header) or header in ("", "#"):
        return True
    words = set(header_words(header)) - set(_FILLER_WORDS.split())
    # A header with a digit, such as `No 5`, may well be a product. `Unnamed: 0` is not.
    if any(map(str.isdigit, header)) and "unnamed" not in words:
        return False
    return bool(words) and words <= {*_RECEIPT_WORDS.split(), *_CONTEXT_WORDS.split()}


def mentions_context(header: str) -> bool:
    """Return whether any word of a header begins with a word for the context of a sale."""
    return any(word.startswith(tuple(_CONTEXT_WORDS.split())) for word in header_words(header))


def mentions_units(header: str) -> bool:
    """Return whether a header has a word for a quantity, such as `qty` or `sold`."""
    return bool(_UNITS.search(" ".join(header_words(header))) or _HOW_MANY.match(header))


def is_unit_price_header(header: str) -> bool:
    """Return whether a header is a unit's selling price: `Price incl. VAT`, not `Cost price`."""
    words = [word for word in header_words(header) if word not in _UNIT_PRICE_WORDS.split()]
    return len(words) == 1 and bool(_PRICE.fullmatch(words[0]))
