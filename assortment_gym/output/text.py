"""Formatting names, numbers and tables of results, for a terminal, a chart, LaTeX or pandas."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

_NO_BREAK_SPACE = "\xa0"
_NEGLIGIBLE = 1e-9
"""A number, or the width of an interval, that is smaller than this is shown as if it were 0."""
_MAX_DECIMALS = 6

_LATEX_ESCAPES = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    # After the \\ that ends a row, LaTeX would read a bracket or a star as part of that command.
    | {character: f"{{{character}}}" for character in "[]*"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "`": r"\textasciigrave{}"}
)
_LATEX_LINE_LENGTH = 30
"""A column with text of more characters than this is wrapped."""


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
        return _number_text(value, decimals or _decimals_for(value, significant_digits=3))
    return "-" if value is None else str(value)


def _interval_text(mean: float, low: float | None, high: float | None) -> str:
    if low is None or high is None or high - low < _NEGLIGIBLE:
        return cell_text(mean)
    decimals = _decimals_for(high - low, significant_digits=2)
    mean_text, low_text, high_text = (_number_text(each, decimals) for each in (mean, low, high))
    return f"{mean_text} ({low_text} to {high_text})"


def _number_text(value: float, decimals: int) -> str:
    return f"{value:z,.{decimals}f}"  # z drops the minus sign of a number that rounds to 0


def _decimals_for(value: float, significant_digits: int) -> int:
    if abs(value) < _NEGLIGIBLE:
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


def latex_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Return a booktabs `tabular`, with escaped text aligned left and numbers aligned right."""
    alignments = "".join(_latex_alignment(column) for column in zip(*rows, strict=True))
    lines = [
        r"\begin{tabular}{" + alignments + "}",
        r"\toprule",
        _latex_row(header),
        r"\midrule",
        *map(_latex_row, rows),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def _latex_alignment(column: Sequence[object]) -> str:
    if not isinstance(column[0], str):
        return "r"
    return "p{6cm}" if max(len(str(cell)) for cell in column) > _LATEX_LINE_LENGTH else "l"


def _latex_row(cells: Sequence[object]) -> str:
    return " & ".join(map(_latex_cell, cells)) + r" \\"


def _latex_cell(value: object) -> str:
    if not isinstance(value, str):
        return re.sub(r"-(?=\d)", "$-$", cell_text(value))  # a minus sign in place of a hyphen
    # Allow breaks inside a long word, or it would run out of its column. Newlines mark the places,
    # since `printable` leaves none in the text.
    full_line = rf"\S{{{_LATEX_LINE_LENGTH}}}(?=\S)"
    pieces = re.sub(full_line, "\\g<0>\n", printable(value)).split("\n")
    text = r"\allowbreak{}".join(piece.translate(_LATEX_ESCAPES) for piece in pieces)
    return re.sub("-(?=-)", "-{}", text)  # LaTeX would join two hyphens into a dash
