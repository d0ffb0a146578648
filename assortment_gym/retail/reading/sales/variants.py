"""Keeping a product's variants apart when a column beside its name gives a size, colour or flavour.

Each variant becomes a product of its own, named as in `Soup, Large`. See "Variants" in
docs/reference/files.md.
"""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from assortment_gym.model.compiled import Flags
from assortment_gym.retail.reading.errors import format_names, quote_text
from assortment_gym.retail.reading.names import match_names
from assortment_gym.retail.reading.sales.layouts import spare_positions
from assortment_gym.retail.reading.tables.column import Column
from assortment_gym.retail.reading.tables.decoding import name_key
from assortment_gym.retail.reading.tables.roles import format_flag, header_key
from assortment_gym.retail.reading.tables.table import Table

_VARIANT_HEADER = re.compile(
    r"(?:product|item|lineitem|article|artikel|cup|pack|portion|drink|pizza|bottle|shoe)?"
    r"(?:variants?|variante|variation|variety|size|colou?r|flavou?r|scent|portion|pricepoint|option"
    r"|grosse|groesse|farbe|sorte|geschmack|ausfuhrung|taille|couleur|parfum|saveur|gout"
    r"|declinaison|talla|tamano|sabor|taglia|misura|formato?|colore|gusto|maat|grootte|formaat"
    r"|kleur|smaak|tamanho|cor)\d?(?:name|title|value)?"
)
# Cells that are sizes, whatever the header.
_SIZE = re.compile(
    r"x{0,3}[sl]|m|(?:extra )?(?:small|large)|medium|regular|mini|half|whole|klein|mittel|gross"
    r"|groot|petite?|moyen(?:ne)?|grande?|pequeñ[oa]|median[oa]|piccol[oa]|medi[oa]"
    r"|\d+(?:[.,]\d+)? ?(?:ml|cl|l|oz|cm)"
)
# Headers under which a size is that of something else, as in `Basket size`.
_NOT_OF_A_PRODUCT = re.compile(r"basket|order|party|group|table|store|shop|outlet|customer|crowd")


def variant_positions(table: Table) -> list[int]:
    """Return the columns that give variants, judging by their headers or their first cells."""
    if "variant" in table.user_roles and "variant" not in table.positions:
        return []  # the user said that there are none
    found = {table.positions["variant"]} if "variant" in table.positions else set()
    for position in [*spare_positions(table, table.positions.values()), *table.filtered_positions]:
        key = header_key(table.header[position])
        cells = {cell.casefold() for cell in table.sample(position)}
        holds_sizes = len(cells) > 1 and all(map(_SIZE.fullmatch, cells))
        if _VARIANT_HEADER.fullmatch(key) or (holds_sizes and not _NOT_OF_A_PRODUCT.search(key)):
            found.add(position)
    return sorted(found)


def with_variants(
    table: Table, products: Column, columns: Mapping[int, Column], catalogue_names: Collection[str]
) -> Column:
    """Return the column of products, with the variant added to each product that has several.

    A product that the catalogue lists only under its bare name stays one product.
    """
    variants = {
        position: columns[position].merge_spellings(_variant_key)
        for position in variant_positions(table)
    }
    if not variants or not len(products):
        return products
    products = products.merge_spellings(name_key)
    may_split = _may_split(products.texts, catalogue_names)

    full_names = products
    headers_used = []
    for position, variant in variants.items():
        is_split = may_split & (products.count_partners(variant) > 1)
        if is_split.any():
            full_names = _append_variant(
                full_names, variant, is_split[products.codes] & variant.apply(bool)
            )
            headers_used.append(table.header[position])
    if headers_used and "variant" not in table.user_roles:
        example = min(set(full_names.texts) - set(products.texts), default=full_names.texts[0])
        table.file.warn(
            f"counted each variant in {format_names(headers_used)} as its own product, as in "
            f"{quote_text(example)}; to add the variants up, give "
            f"{format_flag('column', 'variant', '')}"
        )
    return full_names


def _may_split(names: Sequence[str], catalogue_names: Collection[str]) -> Flags:
    """Return a mask of the non-empty names that the catalogue does not list as a single product."""
    listed_with_variants = {name.rpartition(", ")[0] for name in catalogue_names}
    single_products = [name for name in catalogue_names if name not in listed_with_variants]
    matches = match_names(names, single_products)
    return np.array(
        [bool(name) and match is None for name, match in zip(names, matches, strict=True)]
    )


def _variant_key(variant: str) -> str:
    """Return the form in which variants are compared, so that `SMALL` and `small.` are one."""
    return unicodedata.normalize("NFKC", variant).casefold().rstrip(".")


def _append_variant(names: Column, variant: Column, which: Flags) -> Column:
    """Add the variant to the name in the cells that the mask `which` marks."""
    empty_code = len(variant.texts)
    masked_variant = replace(
        variant, texts=[*variant.texts, ""], codes=np.where(which, variant.codes, empty_code)
    )
    return names.joined_with(masked_variant)
