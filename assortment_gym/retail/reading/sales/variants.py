"""Sizes, colours and flavours that a file gives in columns beside the product's name."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from assortment_gym.model.compiled import Flags
from assortment_gym.retail.reading.errors import quoted, shown
from assortment_gym.retail.reading.names import match_names
from assortment_gym.retail.reading.sales.layouts import spare_positions
from assortment_gym.retail.reading.tables.column import Column
from assortment_gym.retail.reading.tables.decoding import name_key
from assortment_gym.retail.reading.tables.roles import flag, header_key
from assortment_gym.retail.reading.tables.table import Table

_HEADER = re.compile(
    r"(?:product|item|lineitem|article|artikel|cup|pack|portion|drink|pizza|bottle|shoe)?"
    r"(?:variants?|variante|variation|variety|size|colou?r|flavou?r|scent|portion|pricepoint|option"
    r"|grosse|groesse|farbe|sorte|geschmack|ausfuhrung|taille|couleur|parfum|saveur|gout"
    r"|declinaison|talla|tamano|sabor|taglia|misura|formato?|colore|gusto|maat|grootte|formaat"
    r"|kleur|smaak|tamanho|cor)\d?(?:name|title|value)?"
)
_SIZE = re.compile(
    r"x{0,3}[sl]|m|(?:extra )?(?:small|large)|medium|regular|mini|half|whole|klein|mittel|gross"
    r"|groot|petite?|moyen(?:ne)?|grande?|pequeñ[oa]|median[oa]|piccol[oa]|medi[oa]"
    r"|\d+(?:[.,]\d+)? ?(?:ml|cl|l|oz|cm)"
)
_NOT_OF_A_PRODUCT = re.compile(r"basket|order|party|group|table|store|shop|outlet|customer|crowd")


def positions(table: Table) -> list[int]:
    """Return the columns that tell a product's variants apart, by their headers or first cells."""
    if "variant" in table.named and "variant" not in table.positions:
        return []
    filtered = [one.position for one in table.filters]
    spare = [*spare_positions(table, list(table.positions.values())), *filtered]
    found = {n for n in spare if _HEADER.fullmatch(header_key(table.header[n]))}
    for position in spare:
        cells = {cell.casefold() for cell in table.sample(position)}
        sizes = len(cells) > 1 and all(map(_SIZE.fullmatch, cells))
        if sizes and not _NOT_OF_A_PRODUCT.search(header_key(table.header[position])):
            found.add(position)
    if "variant" in table.positions:
        found.add(table.positions["variant"])
    return sorted(found)


def with_variants(
    table: Table, products: Column, columns: Mapping[int, Column], catalogued: Collection[str]
) -> Column:
    """Return the products' names, as `Soup, Large` for those that come in several variants.

    A product that the catalogue lists only under its bare name stays one product.
    """
    variants = {position: columns[position].merged(_spelling) for position in positions(table)}
    if not variants or not len(products):
        return products
    products = products.merged(name_key)
    in_variants = {name.rpartition(", ")[0] for name in catalogued}
    matches = match_names(products.texts, [name for name in catalogued if name not in in_variants])
    uncatalogued = np.array([match is None for match in matches])
    divisible = uncatalogued & np.array([bool(name) for name in products.texts])
    named, headers = products, []
    for position, variant in variants.items():
        divided = divisible & (products.partners_in(variant) > 1)
        if divided.any():
            named = _joined(named, variant, divided[products.codes] & variant.each(bool))
            headers.append(table.header[position])
    if headers and "variant" not in table.named:
        example = min(set(named.texts) - set(products.texts), default=named.texts[0])
        table.file.warn(
            f"kept products apart by {quoted(headers)}, as in {shown(example)}; "
            f"{flag('column', 'variant', '')} adds them up"
        )
    return named


def _spelling(variant: str) -> str:
    """`Small`, `SMALL` and `small.` are one variant."""
    return unicodedata.normalize("NFKC", variant).casefold().rstrip(".")


def _joined(names: Column, variant: Column, which: Flags) -> Column:
    """Add the variant to the name in the cells that `which` marks."""
    shown_variant = replace(
        variant,
        texts=[*variant.texts, ""],
        codes=np.where(which, variant.codes, len(variant.texts)),
    )
    return names.paired_with(shown_variant)
