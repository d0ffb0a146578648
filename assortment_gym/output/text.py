"""Names and numbers as people see them in a terminal or a chart.

Results for pandas and for LaTeX.
"""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any


def printable(text: str) -> str:
    """The text with control characters spelled out, for a terminal or a chart."""
    return "".join(
        letter if letter.isprintable() or letter == "\xa0" else repr(letter)[1:-1]
        for letter in text
    )


def shortened(text: str, most: int) -> str:
    """At most so many characters. The middle goes, since names often differ at their ends."""
    tail = (most - 1) // 2
    return text if len(text) <= most else f"{text[: most - 1 - tail]}…{text[-tail:]}"


def cell_text(value: object, decimals: int | None = None) -> str:
    """A cell's text. A mean with its interval reads `mean (low to high)`."""
    if isinstance(value, Mapping):
        if value["high"] is None or (width := value["high"] - value["low"]) < 1e-9:
            return cell_text(value["mean"])
        digits = _decimals(width, 2)
        return "{} ({} to {})".format(
            *(f"{value[k]:z,.{digits}f}" for k in ("mean", "low", "high"))
        )
    if isinstance(value, float):
        return f"{value:z,.{decimals or _decimals(value, 3)}f}"
    return "-" if value is None else str(value)


def _decimals(value: float, significant: int) -> int:
    if abs(value) < 1e-9:
        return 0
    return min(max(significant - 1 - math.floor(math.log10(abs(value))), 0), 6)


_ESCAPES = str.maketrans(
    {letter: f"\\{letter}" for letter in "&%$#_{}"}
    # After the end of a row, LaTeX would read a bracket or a star as part of that command.
    | {letter: f"{{{letter}}}" for letter in "[]*"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "`": r"\textasciigrave{}"}
)
_WIDEST_TEXT = 30


def data_frame(rows: Iterable[Mapping[str, Any]]) -> Any:
    """A pandas `DataFrame`."""
    try:
        import pandas
    except ImportError as error:
        raise ImportError(
            "to_frame needs pandas: pip install pandas. rows() gives the same as dicts without it"
        ) from error
    return pandas.DataFrame(list(rows))


def latex_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """A booktabs `tabular`, with text to the left and numbers to the right. Text stays text."""
    columns = "".join(map(_column, zip(*rows, strict=True)))
    head, *body = (" & ".join(map(_cell, row)) + r" \\" for row in (header, *rows))
    start, end = rf"\begin{{tabular}}{{{columns}}}", r"\end{tabular}"
    return "\n".join([start, r"\toprule", head, r"\midrule", *body, r"\bottomrule", end, ""])


def _column(cells: Sequence[object]) -> str:
    if not isinstance(cells[0], str):
        return "r"
    return "p{6cm}" if max(len(str(cell)) for cell in cells) > _WIDEST_TEXT else "l"


def _cell(value: object) -> str:
    if not isinstance(value, str):
        return re.sub(r"-(?=\d)", "$-$", cell_text(value))
    # A long word needs places to break, or it would run out of its column.
    pieces = re.sub(rf"\S{{{_WIDEST_TEXT}}}(?=\S)", "\\g<0>\n", printable(value)).split("\n")
    text = r"\allowbreak{}".join(piece.translate(_ESCAPES) for piece in pieces)
    return re.sub("-(?=-)", "-{}", text)
