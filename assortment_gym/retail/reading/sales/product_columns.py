"""Deciding which columns of numbers are products, in a table with its products across.

A header often combines a product's name with a *qualifier*, as in `Tea sold`, `Tea price` and
`PROMO_Tea`. The columns with the same qualifier form a *family*. Depending on the qualifier, a
family holds units, such as those sold or stocked, or only describes its products.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

from assortment_gym.retail.reading.errors import format_names
from assortment_gym.retail.reading.sales.headers import header_words
from assortment_gym.retail.reading.sales.layouts import AMOUNT_ROLES, SALES
from assortment_gym.retail.reading.sales.units import is_empty
from assortment_gym.retail.reading.tables.column import Column
from assortment_gym.retail.reading.tables.number_formats import whole_number
from assortment_gym.retail.reading.tables.roles import header_key
from assortment_gym.retail.reading.tables.table import Table

_ROLE_OF_QUALIFIER = {key: role for role in AMOUNT_ROLES for key in SALES.keys[role]}
# Where a header may split into name and qualifier. The second also splits at dots and in camelCase.
_GAP = re.compile(r"[ _:(-]+")
_ANY_GAP = re.compile(r"[ _:(.-]+|(?<=[a-z])(?=[A-Z])")
# Headers of yes-or-no columns, such as promotions and holidays.
_FLAG_HEADER = re.compile(
    r"(?:is|on)?(?:promo\w*|flag|offer|deal|featured?|display|advert\w*|campaign|aktion|angebot"
    r"|werbung|oferta|offerta|actie|aanbieding|holiday|feiertag|ferie|festivo)"
)
# Qualifiers of columns that describe a product.
_DESCRIPTIVE_QUALIFIER = re.compile(
    r"(?:unit)?(?:price|cost)|revenue|turnover|margin|profit|discount|waste|wasted|forecast"
    r"|promo(?:tion|flag)?|onpromo(?:tion)?|flag|preis|umsatz|rabatt|prix|remise|precio|descuento"
    r"|prezzo|sconto|prijs|omzet|korting|preco|desconto"
)
# A family of only 0 and 1 may hold flags or the sales of slow products. It is taken for flags if
# the same products sell this many units a row on average, over at least this many rows.
_MIN_MEAN_UNITS = 3
_MIN_ROWS = 10

_Family = dict[str, int]
"""The key of a product's name -> position, for the columns that share one qualifier."""


def find_product_columns(table: Table, columns: Mapping[int, Column]) -> dict[str, dict[str, int]]:
    """Group columns of numbers by product, and warn of those that hold no units.

    Returns:
        Product name -> role -> position. Every product has the role "sold".
    """
    descriptive = _descriptive_positions(table, columns)
    remaining = [position for position in columns if position not in descriptive]
    flags = [
        position
        for position in remaining
        if _is_binary(columns[position]) and _is_flag_header(table.header[position])
    ]
    if len(flags) == len(remaining):  # then they are products after all
        flags = []

    unused = sorted([*descriptive, *flags])
    for binary, what in ((True, "yes/no columns of 0 and 1"), (False, "descriptive figures")):
        headers = [
            table.header[position] for position in unused if _is_binary(columns[position]) == binary
        ]
        if headers:
            table.file.warn(
                f"did not use {format_names(headers)}: they look like {what}, and not like products"
            )
    products = [position for position in remaining if position not in flags]
    return _group_by_product(table, products, has_qualifiers=bool(descriptive))


def _families(table: Table, positions: Iterable[int]) -> dict[str, _Family]:
    """Return qualifier -> family, for every way to split each header. "" has the whole headers."""
    families: dict[str, _Family] = {"": {}}
    for position in positions:
        header = table.header[position]
        families[""][header_key(header)] = position
        for name, qualifier in _splits(header, _ANY_GAP):
            families.setdefault(qualifier, {})[header_key(name)] = position
    return families


def _descriptive_positions(table: Table, columns: Mapping[int, Column]) -> set[int]:
    """Return the columns that only describe a product, such as `Tea price` beside `Tea`."""
    families = _families(table, columns)
    whole_headers = families[""]
    # The products that have a column which is clearly units, such as `Tea qty`.
    with_units = {
        name
        for qualifier, family in families.items()
        if _ROLE_OF_QUALIFIER.get(qualifier) == "sold" and qualifier != "sales"
        for name in family
    }
    products = with_units | {*whole_headers, *families.get("sales", ())}
    families_by_names: dict[frozenset[str], list[_Family]] = {}
    for family in families.values():
        families_by_names.setdefault(frozenset(family), []).append(family)

    descriptive: set[int] = set()
    for qualifier, family in families.items():
        # The families that cover exactly the same products, including this one.
        parallel = families_by_names[frozenset(family)]
        if qualifier == "sales":
            # Beside `Tea qty`, `Tea sales` is money.
            descriptive |= {position for name, position in family.items() if name in with_units}
        elif not qualifier or qualifier in _ROLE_OF_QUALIFIER:
            continue
        elif _DESCRIPTIVE_QUALIFIER.fullmatch(qualifier):
            has_parallel = len(family) > 1 and len(parallel) > 1
            descriptive |= {
                position for name, position in family.items() if has_parallel or name in products
            }
        elif len(family) > 1 and set(family) == with_units:
            # An unknown qualifier that every product has beside its units.
            descriptive |= set(family.values())
        elif len(family) > 1 and all(_is_binary(columns[position]) for position in family.values()):
            # An unknown qualifier on columns of 0 and 1: flags, if the units are elsewhere.
            possible_units = list(parallel)
            if all(name in whole_headers for name in family):
                possible_units.append({name: whole_headers[name] for name in family})
            if set(family) <= with_units or any(
                _sells_fast(other, columns) for other in possible_units
            ):
                descriptive |= set(family.values())
    # Some column must be left to hold the units.
    return descriptive if len(descriptive) < len(columns) else set()


def _is_binary(column: Column) -> bool:
    """Return whether every cell is 0, 1 or empty."""
    return all(is_empty(text) or whole_number(text) in (0, 1) for text in column.texts)


def _is_flag_header(header: str) -> bool:
    """Return whether a header names a flag: `is_rainy` or `Promo flag`, but not `Holiday cake`."""
    words = header_words(header)
    if len(words) > 1 and (words[0] in ("is", "has") or words[-1] == "flag"):
        return True
    return bool(_FLAG_HEADER.fullmatch("".join(words)))


def _sells_fast(family: _Family, columns: Mapping[int, Column]) -> bool:
    """Return whether a family has enough rows, with large enough numbers, to be clearly units."""
    units = [
        columns[position].apply(lambda text: whole_number(text) or 0)
        for position in family.values()
    ]
    if len(units[0]) < _MIN_ROWS:
        return False
    return sum(product_units.mean() for product_units in units) >= _MIN_MEAN_UNITS * len(units)


def _group_by_product(
    table: Table, positions: Sequence[int], has_qualifiers: bool
) -> dict[str, dict[str, int]]:
    """Return product -> role -> position, so that `Rye sold` and `Rye baked` are one product.

    `Beans baked` may also be a product's whole name. So headers are split only if the table is
    known to use qualifiers, from `has_qualifiers` or from the headers themselves.
    """
    groups: dict[str, dict[str, int]] = {}
    qualifiers = []
    for position in positions:
        header = table.header[position]
        name, qualifier = _split_off_role(header)
        qualifiers.append(qualifier)
        role = _ROLE_OF_QUALIFIER.get(qualifier, "sold")
        group = groups.setdefault(name, {})
        if role in group:  # a second column for the same role must be another product
            groups[header] = {"sold": position}
        else:
            group[role] = position

    split_headers = (
        has_qualifiers
        or any(len(group) > 1 and "sold" in group for group in groups.values())
        or all("sold" in qualifier for qualifier in qualifiers)
    )
    products: dict[str, dict[str, int]] = {}
    for name, group in groups.items():
        if split_headers and "sold" in group:
            products[name] = group
        else:
            products |= {table.header[position]: {"sold": position} for position in group.values()}
    return products


def _split_off_role(header: str) -> tuple[str, str]:
    """Split a header into a name and a qualifier that has a role, or else return (header, "")."""
    for name, qualifier in _splits(header, _GAP):
        if qualifier in _ROLE_OF_QUALIFIER:
            return name, qualifier
    return header, ""


def _splits(header: str, gaps: re.Pattern[str]) -> Iterator[tuple[str, str]]:
    """Yield each way to split a header into a name and the key of a qualifier on either side."""
    for gap in gaps.finditer(header):
        before, after = header[: gap.start()], header[gap.end() :]
        for name, qualifier in ((before, after), (after, before)):
            if name and header_key(qualifier):
                yield name, header_key(qualifier)
