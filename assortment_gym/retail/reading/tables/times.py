"""Times of day, as they stand beside a date or in a column of their own."""

import re

_HALF_OF_DAY = r"(?i:[ap]\.?\ ?m\b\.?|[πμ]\.?μ\b\.?)"
_HOUR_WORD = r"(?i:uhr|uur|hrs?|hs|horas?|heures?|h|u|ч)\b\.?"
_TIME = re.compile(
    rf"""
    (?=[T午上下오]|\ ?\d\d?(?![\d/-]))  # rules out most places at once, for speed
    (?P<before> 午前 | 午後 | 上午 | 下午 | 오전 | 오후 )? \ ?
    (?: (?:T|(?<![\d:])) (?P<colon> \d\d?:\d\d ) (?::\d\d (?:[.,]\d+)?)?
        # 15 h 04, 15h04 and 15u04
      | (?<![\d:]) (?P<letter> \d\d?\ ?[hHu]\ ?\d\d ) (?!\d|[-/.]\d) (?:\ ?min(?:\ \d\d\ s)?\b)?
        # 14.30 is a time only after a date, or before a word that says so.
      | (?: (?<=\d{{4}}\ ) | (?<=\d{{4}},\ ) | (?<=\d[-/.]\d\d\ ) | (?<=\d[-/.]\d\d,\ )
          | (?<=kl\.\ ) | (?<=kl\ ) | (?<=klo\ ) | (?<=ore\ ) )
        (?P<dot> \d\d?\.\d\d ) (?:\.\d\d)? (?![\d.])
      | (?<![\d:.]) (?P<worded> \d\d?(?:\.\d\d)? ) (?=\ ?(?:{_HALF_OF_DAY}|{_HOUR_WORD}))
      | (?<=\d{{8}}) T (?P<compact> \d{{4}} ) \d{{0,2}} (?=Z?$)
    )
    (?:\ ?(?P<after> {_HALF_OF_DAY} ) | \ ?{_HOUR_WORD} )?
    (?:\ ?(?!OCT|OKT|OTT|OUT|MRT|SAT|SET|SEPT)(?:Z|UTC|ME[SZ]Z?|[A-Z]{{2,3}}T)\b)?
    (?:\ ?[-+]\d\d?(?::?\d\d)?$)?
    """,
    re.VERBOSE,
)
_AFTERNOON = ("p", "μ", "午後", "下午", "오후")


def without_time(text: str) -> str:
    """Return a text less its time of day and that time's zone, with single spaces."""
    return " ".join(_TIME.sub(" ", " ".join(text.split())).split())


def minute_of_day(text: str) -> int | None:
    """Return the minutes from midnight to the time in a text, or None if it has no time."""
    time = _TIME.search(" ".join(text.split()))
    if time is None:
        return None
    if compact := time["compact"]:
        return 60 * int(compact[:2]) + int(compact[2:])
    clock = time["colon"] or time["letter"] or time["dot"] or time["worded"]
    hour, minute, *_ = *map(int, re.findall(r"\d+", clock)), 0
    if half := time["before"] or time["after"]:
        hour = hour % 12 + 12 * half.lower().startswith(_AFTERNOON)
    return 60 * hour + minute


def has_time(text: str) -> bool:
    """Tell whether a text has a time of day other than midnight, which a bare date may show."""
    return bool(minute_of_day(text))
