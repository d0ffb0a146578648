"""A result's table as HTML, for `_repr_html_` in a notebook."""

import html
from collections.abc import Container, Iterable, Sequence

from assortment_gym.output.result_table import Cell, Position, Rows, formatted_columns, is_numeric
from assortment_gym.output.text import printable

_NO_MATHEMATICS = "tex2jax_ignore mathjax_ignore"
"""The classes that keep MathJax 2 and 3 from reading a label's dollar signs as mathematics."""


def html_table(
    title: str,
    header: Sequence[str],
    rows: Rows,
    bold: Container[Position] = (),
    notes: Iterable[str] = (),
) -> str:
    """Return a table with one precision a column, and a paragraph for each note under it.

    All text is escaped. `bold` has the positions of the cells to set in bold.
    """
    columns = formatted_columns(rows, bold)
    sides = ["right" if is_numeric(column) else "left" for column in columns]

    def row_of(tag: str, contents: Iterable[str]) -> str:
        cells = (
            f'<{tag} style="text-align: {side}">{content}</{tag}>'
            for side, content in zip(sides, contents, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>"

    lines = [
        f'<div class="{_NO_MATHEMATICS}">',
        "<table>",
        f"<caption>{_escaped(title)}</caption>",
        f"<thead>{row_of('th', map(_escaped, header))}</thead>",
        "<tbody>",
        *(row_of("td", map(_content, row)) for row in zip(*columns, strict=True)),
        "</tbody>",
        "</table>",
        *(f"<p>{_escaped(note)}</p>" for note in notes),
        "</div>",
    ]
    return "\n".join(lines)


def _content(cell: Cell) -> str:
    text = f"<b>{_escaped(cell.text)}</b>" if cell.is_bold else _escaped(cell.text)
    if cell.bounds is None:
        return text
    low, high = cell.bounds
    return f"{text} <small>({low} to {high})</small>"


def _escaped(text: str) -> str:
    return html.escape(printable(text))
