"""The words in dates: names of months and weekdays in many languages, from Babel's locale data.

All words here are in lower case and without accents, as `words_of` returns them.
"""

import re
from collections.abc import Collection, Iterable, Mapping
from functools import cache
from typing import Any, NamedTuple

from assortment_gym.retail.reading.tables.decoding import fold_case_and_accents

# Babel's locale codes, with a comma between languages. A region is listed if it has names of its
# own, such as Austria's `Jänner`.
_LOCALES = """en en_GB, de de_AT, fr fr_CA, es es_MX es_PE es_UY, it, nl, pt pt_PT, ca, da, sv, nb,
    fi, pl, cs, sk, sl, hr, hu, ro, tr, el, ru, uk, bg, id"""
# Spellings in use that Babel lacks.
_MORE_MONTHS = {
    "en": {"sept": 9},
    "de": {"mrz": 3, "maerz": 3, "jaenner": 1, "feber": 2},
    "fr": {"fev": 2, "jul": 7},
}
# Ordinal endings, prepositions, time zones and further abbreviations of weekdays.
_FILLERS = frozenset(
    """st nd rd th of the on at utc gmt tues weds thur thurs er de del le den il o a d r um am om
    op alle ore la las les as kl klo godz г р в о у""".split()  # noqa: RUF001, SIM905
)


class _Language(NamedTuple):
    months: dict[str, int]
    """Name -> month number, from 1."""
    weekdays: set[str]


def words_of(text: str) -> list[str]:
    """Return the runs of letters in a text, in lower case and without accents."""
    return re.findall(r"[^\W\d_]+", fold_case_and_accents(text))


def is_ignorable(word: str) -> bool:
    """Return whether a word does not affect a date, like a weekday or the `of` in `1st of May`."""
    return word in _FILLERS or word in _weekdays()


def possible_months(words: Collection[str], resolved: Mapping[str, int]) -> set[int]:
    """Return the numbers of the months that the words of one date may name.

    One word must be a month and all others ignorable. So `4 feb 2025 (mar)` is in February:
    `mar` can also be a Tuesday, but `feb` is no weekday.

    Args:
        words: The words of the date.
        resolved: The result of `resolve_ambiguous_months` for the date's column.
    """
    months: set[int] = set()
    for word in words:
        if word in _months() and all(other == word or is_ignorable(other) for other in words):
            months |= {resolved[word]} if word in resolved else _months()[word]
    return months


def resolve_ambiguous_months(texts: Iterable[str]) -> dict[str, int]:
    """Return word -> month for the words in a column whose month depends on the language.

    `listopada` is November in Polish and October in Croatian. The languages that know the most of
    the column's words decide. A word on which they disagree is left out of the result.
    """
    words = {word for text in texts for word in words_of(text)} - _FILLERS
    ambiguous = [word for word in words if len(_months().get(word, ())) > 1]
    if not ambiguous:
        return {}
    languages = _languages()
    words_known = [len(words & {*language.months, *language.weekdays}) for language in languages]
    likeliest = [
        language
        for language, count in zip(languages, words_known, strict=True)
        if count == max(words_known)
    ]
    resolved = {}
    for word in ambiguous:
        months = {language.months[word] for language in likeliest if word in language.months}
        if len(months) == 1:
            resolved[word] = months.pop()
    return resolved


@cache
def _months() -> dict[str, set[int]]:
    """Return name -> the months that it means in any language."""
    months: dict[str, set[int]] = {}
    for language in _languages():
        for name, number in language.months.items():
            months.setdefault(name, set()).add(number)
    return months


@cache
def _weekdays() -> set[str]:
    return {word for language in _languages() for word in language.weekdays}


@cache
def _languages() -> list[_Language]:
    from babel import Locale  # slow to load, and most dates are all numbers

    languages = []
    for group in _LOCALES.split(","):
        codes = group.split()
        language = _Language(months=dict(_MORE_MONTHS.get(codes[0], {})), weekdays=set())
        for code in codes:
            _add_names(Locale.parse(code), language)
        languages.append(language)
    return languages


def _add_names(locale: Any, language: _Language) -> None:
    """Add a Babel locale's months and weekdays, full and abbreviated, in both grammatical forms."""
    for context in ("format", "stand-alone"):
        for width in ("wide", "abbreviated"):
            for number, name in locale.months[context][width].items():
                # Take the last word, since Catalan puts a preposition in front: `de març`.
                if words := words_of(name):
                    language.months[words[-1]] = number
            for name in locale.days[context][width].values():
                language.weekdays.update(words_of(name))
