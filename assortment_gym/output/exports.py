"""Results for pandas and for LaTeX."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from assortment_gym.output.display import cell_text, printable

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
