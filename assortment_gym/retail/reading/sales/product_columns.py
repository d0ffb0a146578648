"""Which of the columns across a header are products, and which only describe one."""

import re
from collections.abc import Iterator, Mapping, Sequence

from assortment_gym.retail.reading.errors import quoted
from assortment_gym.retail.reading.sales.layouts import AMOUNTS, SALES, header_words
from assortment_gym.retail.reading.sales.units import is_empty
from assortment_gym.retail.reading.tables.column import Column
from assortment_gym.retail.reading.tables.number_formats import whole_number
from assortment_gym.retail.reading.tables.roles import header_key
from assortment_gym.retail.reading.tables.table import Table

_ROLE_OF = {key: role for role in AMOUNTS for key in SALES.keys[role]}
_GAP = re.compile(r"[ _:(-]+")
_ANY_GAP = re.compile(r"[ _:(.-]+|(?<=[a-z])(?=[A-Z])")
_FLAG = re.compile(
    r"(?:is|on)?(?:promo\w*|flag|offer|deal|featured?|display|advert\w*|campaign|aktion|angebot"
    r"|werbung|oferta|offerta|actie|aanbieding|holiday|feiertag|ferie|festivo)"
)
_ATTRIBUTE = re.compile(
    r"(?:unit)?(?:price|cost)|revenue|turnover|margin|profit|discount|waste|wasted|forecast"
    r"|promo(?:tion|flag)?|onpromo(?:tion)?|flag|preis|umsatz|rabatt|prix|remise|precio|descuento"
    r"|prezzo|sconto|prijs|omzet|korting|preco|desconto"
)
# Fewer days, or a slower seller, and units of 0 and 1 cannot be told from a flag.
_DAYS_TO_TELL_FLAGS = 10
_UNITS_TO_TELL_FLAGS = 3

_Family = dict[str, int]
"""Product -> position, for the columns that have one word beside a product's name."""


def product_columns(table: Table, columns: Mapping[int, Column]) -> dict[str, dict[str, int]]:
    """Return product -> role -> position, and warn of the columns of numbers that are no units."""
    describing = _describing(table, columns)
    counting = [position for position in columns if position not in describing]
    flags = [n for n in counting if _is_flag(columns[n]) and _names_flag(table.header[n])]
    if len(flags) == len(counting):
        flags = []
    others = sorted([*describing, *flags])
    for are_flags, what in ((True, "flags of 0 and 1"), (False, "figures about other columns")):
        if headers := [table.header[n] for n in others if _is_flag(columns[n]) == are_flags]:
            table.file.warn(f"did not use {quoted(headers)}: they are {what}, and not products")
    products = [position for position in counting if position not in flags]
    return _by_product(table, products, marked=bool(describing))


def _describing(table: Table, columns: Mapping[int, Column]) -> set[int]:
    """Return the columns that are another column's product with a further word, as `PROMO_Tea`."""
    families: dict[str, _Family] = {"": {}}
    for position in columns:
        families[""][header_key(table.header[position])] = position
        for name, word in _splits(table.header[position], _ANY_GAP):
            families.setdefault(word, {})[header_key(name)] = position
    # Beside `Tea qty`, `Tea sales` is money.
    marked = [word for word in families if _ROLE_OF.get(word) == "sold" and word != "sales"]
    counted = {name for word in marked for name in families[word]}
    products = counted | {*families[""], *families.get("sales", ())}
    by_products: dict[frozenset[str], list[_Family]] = {}
    for family in families.values():
        by_products.setdefault(frozenset(family), []).append(family)

    found: set[int] = set()
    for word, family in families.items():
        if word == "sales":
            found |= {position for name, position in family.items() if name in counted}
        elif not word or word in _ROLE_OF:
            continue
        elif _ATTRIBUTE.fullmatch(word):
            alike = len(family) > 1 and len(by_products[frozenset(family)]) > 1
            found |= {position for name, position in family.items() if alike or name in products}
        elif len(family) > 1 and set(family) == counted:
            found |= set(family.values())
        elif len(family) > 1 and all(_is_flag(columns[n]) for n in family.values()):
            bare = {name: families[""][name] for name in family if name in families[""]}
            beside = [*by_products[frozenset(family)], *[bare] * (len(bare) == len(family))]
            if set(family) <= counted or any(_sell_briskly(one, columns) for one in beside):
                found |= set(family.values())
    return found if len(found) < len(columns) else set()


def _is_flag(column: Column) -> bool:
    return all(is_empty(text) or whole_number(text) in (0, 1) for text in column.texts)


def _names_flag(header: str) -> bool:
    """Tell `is_rainy` and `Promo flag` from `Holiday cake`."""
    words = header_words(header)
    if len(words) > 1 and (words[0] in ("is", "has") or words[-1] == "flag"):
        return True
    return bool(_FLAG.fullmatch("".join(words)))


def _sell_briskly(family: _Family, columns: Mapping[int, Column]) -> bool:
    units = [columns[n].each(lambda text: whole_number(text) or 0) for n in family.values()]
    enough_days = len(units[0]) >= _DAYS_TO_TELL_FLAGS
    return enough_days and sum(one.mean() for one in units) >= _UNITS_TO_TELL_FLAGS * len(units)


def _by_product(table: Table, positions: Sequence[int], marked: bool) -> dict[str, dict[str, int]]:
    """`Rye sold` and `Rye baked` are one product's columns.

    Alone, `Beans baked` is a product's whole name, unless headers are known to be `marked` so.
    """
    groups: dict[str, dict[str, int]] = {}
    for position in positions:
        name, word = _name_and_word(table.header[position])
        role = _ROLE_OF.get(word, "sold")
        if groups.setdefault(name, {}).setdefault(role, position) != position:
            groups[table.header[position]] = {"sold": position}
    marked |= any(len(own) > 1 and "sold" in own for own in groups.values())
    marked |= all("sold" in _name_and_word(table.header[position])[1] for position in positions)
    products: dict[str, dict[str, int]] = {}
    for name, own in groups.items():
        if marked and "sold" in own:
            products[name] = own
        else:
            products |= {table.header[position]: {"sold": position} for position in own.values()}
    return products


def _name_and_word(header: str) -> tuple[str, str]:
    return next((split for split in _splits(header, _GAP) if split[1] in _ROLE_OF), (header, ""))


def _splits(header: str, gaps: re.Pattern[str]) -> Iterator[tuple[str, str]]:
    """Yield each way to read a header as a name, and the key of the words before or after it."""
    for gap in gaps.finditer(header):
        before, after = header[: gap.start()], header[gap.end() :]
        for name, word in ((before, after), (after, before)):
            if name and header_key(word):
                yield name, header_key(word)
