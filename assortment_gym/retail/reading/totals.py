"""Detecting rows and columns of totals, so that a total is never ordered as a product.

The evidence is a label such as `Total`, in many languages, and numbers that add up. Without a
label, the numbers must add up in a way that is unlikely to be chance.
"""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from assortment_gym.model.compiled import Floats, Ints

_TOTAL_WORDS = (
    r"(?:grand |sub-?|sous-)?tota(?:ls?|l général|l general|les?|li|al|lt)|sum|sums|overall"
    r"|all (?:items|products)|(?:gesamt|zwischen)?summe|gesamt(?:ergebnis)?|insgesamt|somme|summa"
    r"|suma|soma|somma|eindtotaal|razem|celkem|součet|spolu|összesen|yhteensä|i alt|ukupno"
    r"|(?:genel )?toplam|итого?|всего|разом|σύνολο|合计|合計|总计|總計|総計|小计|小計|합계|총계"
)
_TOTAL_LABEL = re.compile(rf"(?:{_TOTAL_WORDS}) ?:?", re.IGNORECASE)
_CONTAINS_TOTAL = re.compile(rf"\b(?:{_TOTAL_WORDS})\b", re.IGNORECASE)

# Round prices often add up by chance. An unlabelled row counts as a total only if its number of
# terms plus its number of significant digits reaches this.
_MIN_TERMS_AND_DIGITS = 7
# An unlabelled column counts as a total only if a product would match the sum less often than this.
_MAX_CHANCE_OF_COINCIDENCE = 0.002
_PRICE = 0  # the index of the price among a catalogue's columns of numbers


def is_total_label(name: str) -> bool:
    """Return whether the whole text is a word for a total, such as `Subtotal:`."""
    return _TOTAL_LABEL.fullmatch(name) is not None


def mentions_total(text: str) -> bool:
    """Return whether the text contains a word for a total, as `Total drinks` does."""
    return _CONTAINS_TOTAL.search(text) is not None


def find_total_rows(names: Sequence[str], numbers: Floats) -> list[int]:
    """Return the indices of a catalogue's rows that sum the group above them, or all products.

    Args:
        names: The name in each row.
        numbers: Shape (rows, columns), with the price in the first column and NaN for empty cells.
    """
    values = np.nan_to_num(numbers)
    is_product = np.ones(len(names), bool)

    # A subtotal has a label, and sums the rows since the previous subtotal.
    sum_before = np.vstack([np.zeros(values.shape[1]), values.cumsum(axis=0)])
    group_start = 0
    for row, name in enumerate(names):
        if mentions_total(name):
            group_sum = sum_before[row] - sum_before[group_start]
            if _is_total_of(row, np.arange(group_start, row), group_sum, names, values):
                is_product[row] = False
                group_start = row + 1

    # A grand total has the highest price, or else it is a last row whose price is empty.
    highest_priced = int(np.argmax(np.where(is_product, values[:, _PRICE], 0)))
    for row in (highest_priced, len(names) - 1):
        others = np.flatnonzero(is_product & (np.arange(len(names)) != row))
        if _is_total_of(row, others, values[others].sum(axis=0), names, values):
            is_product[row] = False
    return np.flatnonzero(~is_product).tolist()


def _is_total_of(
    row: int, terms: NDArray[np.intp], total: Floats, names: Sequence[str], values: Floats
) -> bool:
    """Return whether `row` is the total of the rows `terms`, whose columns add up to `total`.

    The less its name says that it is a total, the more is required of its numbers.
    """
    name = names[row]
    filled = values[row] != 0
    adds_up = filled & np.isclose(values[row], total, rtol=1e-4, atol=0)
    if is_total_label(name) and len(terms) > 1:
        return bool(adds_up.any())
    if not adds_up.any() or (adds_up != filled).any():
        return False
    if mentions_total(name) or not name:
        return is_total_label(name) or len(terms) > 1
    if len(terms) < 2 or not adds_up[_PRICE]:
        return False
    # A bundle's price and cost are sums too, but its name usually lists its parts.
    words = set(name.casefold().split())
    if any(names[term].casefold() in words for term in terms):
        return False
    # A cost that is a fixed share of the price adds up whenever the price does, so count the
    # digits of only as many columns as are linearly independent.
    independent_columns = np.linalg.matrix_rank(values[terms][:, adds_up])
    digits = sorted(map(_significant_digits, values[row, adds_up]), reverse=True)
    return len(terms) + sum(digits[:independent_columns]) >= _MIN_TERMS_AND_DIGITS


def find_total_columns(names: Sequence[str], sold: Ints) -> list[int]:
    """Return the indices of the "products" in `sold`, shape (days, products), that are totals."""
    daily_max = sold.max(axis=1)
    labelled = [
        column
        for column, name in enumerate(names)
        if is_total_label(name) and (sold[:, column] == daily_max).all()
    ]
    if labelled or len(names) < 3:
        return labelled

    # Without a label, only the largest column can be a total, and it must sum two others or more.
    largest = int(sold.sum(axis=0).argmax())
    total = sold[:, largest]
    equals_the_rest = (2 * total == sold.sum(axis=1)).all()
    columns_with_sales = sold.any(axis=0).sum()
    # The chance that two Poisson counts of mean m are equal is about 1 / sqrt(4 pi m).
    log_chance = -0.5 * np.log(4 * np.pi * total[total > 0]).sum()
    if (
        equals_the_rest
        and columns_with_sales > 2
        and log_chance < np.log(_MAX_CHANCE_OF_COINCIDENCE)
    ):
        return [largest]
    return []


def _significant_digits(number: float) -> int:
    """Count a number's significant digits, up to six: 2 for 4.5 and 1 for 300."""
    mantissa, _, _ = f"{abs(number):.5e}".partition("e")
    return len(mantissa.replace(".", "").rstrip("0"))
