"""Names and numbers as people see them in a terminal or a chart."""

import math
from collections.abc import Mapping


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
