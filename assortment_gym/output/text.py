"""Formatting names, numbers and rows of results, for a terminal, a chart or pandas."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

_NO_BREAK_SPACE = "\xa0"
NEGLIGIBLE = 1e-9
"""A number, or the width of an interval, that is smaller than this is shown as if it were 0."""
_MAX_DECIMALS = 6


def printable(text: str) -> str:
    """Replace each unprintable character by its escape sequence, for a terminal or a chart."""
    return "".join(
        character
        if character.isprintable() or character == _NO_BREAK_SPACE
        else repr(character).strip("'")
        for character in text
    )


def shortened(text: str, max_length: int) -> str:
    """Shorten a text by replacing its middle with "…", since names often differ at their ends."""
    if len(text) <= max_length:
        return text
    tail = (max_length - 1) // 2
    head = max_length - 1 - tail
    return f"{text[:head]}…{text[-tail:]}"


def cell_text(value: object, decimals: int | None = None) -> str:
    """Format a value for a table.

    A float gets the given `decimals`, or else enough for three significant digits. None is "-". An
    interval, which is a dict with `mean`, `low` and `high`, reads "mean (low to high)".
    """
    if isinstance(value, Mapping):
        return _interval_text(value["mean"], value["low"], value["high"])
    if isinstance(value, float):
        return number_text(value, decimals or decimals_for(value, significant_digits=3))
    return "-" if value is None else str(value)


def _interval_text(mean: float, low: float | None, high: float | None) -> str:
    if low is None or high is None or high - low < NEGLIGIBLE:
        return cell_text(mean)
    decimals = decimals_for(high - low, significant_digits=2)
    mean_text, low_text, high_text = (number_text(each, decimals) for each in (mean, low, high))
    return f"{mean_text} ({low_text} to {high_text})"


def number_text(value: float, decimals: int) -> str:
    """Round a number to these decimals, with commas between its thousands."""
    return f"{value:z,.{decimals}f}"  # z drops the minus sign of a number that rounds to 0


def decimals_for(value: float, significant_digits: int) -> int:
    """Return how many decimals show this many significant digits of a number."""
    if abs(value) < NEGLIGIBLE:
        return 0
    exponent = math.floor(math.log10(abs(value)))
    return min(max(significant_digits - 1 - exponent, 0), _MAX_DECIMALS)


def data_frame(rows: Iterable[Mapping[str, Any]]) -> Any:
    """Return the rows as a pandas `DataFrame`, or say how to install pandas, which is optional."""
    try:
        import pandas
    except ImportError as error:
        raise ImportError(
            "to_frame needs pandas: pip install pandas. rows() gives the same as dicts without it"
        ) from error
    return pandas.DataFrame(list(rows))
