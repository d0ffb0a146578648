"""The words that a date may have besides its numbers, from Babel's locale data."""

import re
from collections.abc import Collection, Iterable, Mapping
from functools import cache
from typing import NamedTuple

from assortment_gym.retail.reading.tables.decoding import plain

# A region is listed where it has names of its own, such as Austria's `Jänner`.
_LOCALES = """en en_GB, de de_AT, fr fr_CA, es es_MX es_PE es_UY, it, nl, pt pt_PT, ca, da, sv, nb,
    fi, pl, cs, sk, sl, hr, hu, ro, tr, el, ru, uk, bg, id"""
# Spellings in use that Babel lacks.
_MORE_MONTHS = {
    "en": {"sept": 9},
    "de": {"mrz": 3, "maerz": 3, "jaenner": 1, "feber": 2},
    "fr": {"fev": 2, "jul": 7},
}
_FILLERS = frozenset(
    """st nd rd th of the on at utc gmt tues weds thur thurs er de del le den il o a d r um am om
    op alle ore la las les as kl klo godz г р в о у""".split()  # noqa: RUF001, SIM905
)


class _Language(NamedTuple):
    months: dict[str, int]
    weekdays: set[str]


def words_of(text: str) -> list[str]:
    """Return the runs of letters in a text, in lower case and without accents."""
    return re.findall(r"[^\W\d_]+", plain(text))


def adds_nothing(word: str) -> bool:
    """Tell whether a word leaves a date as it is, as a weekday or the `of` in `1st of May` does."""
    return word in _FILLERS or word in _weekdays()


def months_meant(words: Collection[str], settled: Mapping[str, int]) -> set[int]:
    """Return the months that the words of one date may name.

    One word is the month, and all others must add nothing. So in `4 feb 2025 (mar)` the month is
    February, since `mar` is also a Tuesday and `feb` is no weekday.
    """
    found: set[int] = set()
    for word in words:
        if word in _months() and all(other == word or adds_nothing(other) for other in words):
            found |= {settled[word]} if word in settled else _months()[word]
    return found


def settle_months(texts: Iterable[str]) -> dict[str, int]:
    """Return the month of each word that languages disagree on, where a column shows its language.

    `listopada` is November in Polish and October in Croatian. The languages that know the most of
    the column's words decide, provided that they agree.
    """
    words = {word for text in texts for word in words_of(text)} - _FILLERS
    disputed = [word for word in words if len(_months().get(word, ())) > 1]
    if not disputed:
        return {}
    known = [len(words & {*one.months, *one.weekdays}) for one in _languages()]
    likeliest = [one for one, count in zip(_languages(), known, strict=True) if count == max(known)]
    meanings = {w: {one.months[w] for one in likeliest if w in one.months} for w in disputed}
    return {word: months.pop() for word, months in meanings.items() if len(months) == 1}


@cache
def _months() -> dict[str, set[int]]:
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
    from babel import Locale  # slow to load, and most dates are numbers

    languages = []
    for codes in map(str.split, _LOCALES.split(",")):
        language = _Language(dict(_MORE_MONTHS.get(codes[0], {})), set())
        for locale in map(Locale.parse, codes):
            for context in ("format", "stand-alone"):
                for width in ("wide", "abbreviated"):
                    for number, name in locale.months[context][width].items():
                        # Catalan puts a preposition in front, as in `de març`.
                        language.months.update(dict.fromkeys(words_of(name)[-1:], number))
                    language.weekdays.update(
                        words_of(" ".join(locale.days[context][width].values()))
                    )
        languages.append(language)
    return languages
