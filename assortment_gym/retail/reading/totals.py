"""Telling a row or column of totals from a product."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from assortment_gym.model.compiled import Floats, Ints

_WORDS = (
    r"(?:grand |sub-?|sous-)?tota(?:ls?|l général|l general|les?|li|al|lt)|sum|sums|overall"
    r"|all (?:items|products)|(?:gesamt|zwischen)?summe|gesamt(?:ergebnis)?|insgesamt|somme|summa"
    r"|suma|soma|somma|eindtotaal|razem|celkem|součet|spolu|összesen|yhteensä|i alt|ukupno"
    r"|(?:genel )?toplam|итого?|всего|разом|σύνολο|合计|合計|总计|總計|総計|小计|小計|합계|총계"
)
_TOTAL = re.compile(rf"(?:{_WORDS}) ?:?", re.IGNORECASE)
_WITH_TOTAL = re.compile(rf"\b(?:{_WORDS})\b", re.IGNORECASE)

# Round prices often add up by chance. A sum whose terms and digits together are this many does not.
_CONVINCING = 7
_BY_CHANCE = 0.002


def says_total(name: str) -> bool:
    return _TOTAL.fullmatch(name) is not None


def mentions_total(text: str) -> bool:
    return _WITH_TOTAL.search(text) is not None


def summing_rows(names: Sequence[str], numbers: Floats) -> list[int]:
    """Return the rows of a catalogue that sum others: a group just above, or all the rest.

    `numbers` has a row for each name, with the price first and NaN for an empty cell.
    """
    values = np.nan_to_num(numbers)
    running = np.vstack([np.zeros(values.shape[1]), values.cumsum(axis=0)])
    is_product = np.ones(len(names), bool)

    def sums(row: int, total: Floats, terms: NDArray[np.intp]) -> bool:
        filled = values[row] != 0
        equal = filled & np.isclose(values[row], total, rtol=1e-4, atol=0)
        if says_total(names[row]) and len(terms) > 1:
            return bool(equal.any())
        if not equal.any() or (equal != filled).any():
            return False
        if mentions_total(names[row]) or not names[row]:
            return says_total(names[row]) or len(terms) > 1
        # A bundle's price and cost are sums too, and its name tends to say of what.
        words = set(names[row].casefold().split())
        if len(terms) < 2 or not equal[0] or any(names[n].casefold() in words for n in terms):
            return False
        # A cost that is a fixed part of the price adds no evidence.
        independent = np.linalg.matrix_rank(values[terms][:, equal])
        digits = sorted(map(_significant_digits, values[row, equal]), reverse=True)
        return len(terms) + sum(digits[:independent]) >= _CONVINCING

    start = 0
    for row, name in enumerate(names):
        group = running[row] - running[start]
        if mentions_total(name) and sums(row, group, np.arange(start, row)):
            is_product[row], start = False, row + 1
    # Only the dearest row can sum all the others, or a last one that leaves the price empty.
    for row in (int(np.argmax(values[:, 0] * is_product)), len(names) - 1):
        others = np.flatnonzero(is_product & (np.arange(len(names)) != row))
        if sums(row, values[others].sum(axis=0), others):
            is_product[row] = False
    return np.flatnonzero(~is_product).tolist()


def summing_columns(names: Sequence[str], sold: Ints) -> list[int]:
    """Return the columns of a table of days by products that hold each day's total."""
    most = sold.max(axis=1)
    found = [n for n, name in enumerate(names) if says_total(name) and (sold[:, n] == most).all()]
    if found or len(names) < 3:
        return found
    largest = int(sold.sum(axis=0).argmax())
    total = sold[:, largest]
    # The chance that two Poisson counts of mean m are equal is about 1 / sqrt(4 pi m).
    log_chance = -0.5 * np.log(4 * np.pi * total[total > 0]).sum()
    sums = (2 * total == sold.sum(axis=1)).all() and sold.any(axis=0).sum() > 2
    return [largest] if sums and log_chance < np.log(_BY_CHANCE) else []


def _significant_digits(number: float) -> int:
    return len(f"{abs(number):.5e}".partition("e")[0].replace(".", "").rstrip("0"))
