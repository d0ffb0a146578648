"""A result's table as LaTeX that needs only booktabs, and fits the width of an `article` page.

The table gets the first of `_LAYOUTS` in which it fits, by an estimate of its width. Labels and
headings wrap. If no layout fits, the last columns continue in another `tabular` underneath.
"""

from collections.abc import Container, Sequence
from dataclasses import dataclass

from assortment_gym.output.labels import Markup
from assortment_gym.output.latex_text import (
    escaped,
    warn_of_missing_characters,
    widest_word,
    width_of,
)
from assortment_gym.output.result_table import Cell, Position, Rows, formatted_columns, is_numeric
from assortment_gym.output.text import NEGLIGIBLE

_PAGE_WIDTH = 343
"""The text of an `article` is 345 pt wide, or more with a larger font. The rest is for rounding."""
_EM = {10: 10.0, 9: 9.25, 8: 8.5, 7: 8.0}
"""The length of an em in pt, for each size of Computer Modern."""
_BOLD_STRETCH = 1.16
_STACKED_FONT_SIZE = 7
"""The size of an interval that stands under its mean."""


@dataclass(frozen=True)
class _Layout:
    """One way to set a table. Lengths are in pt."""

    font_size: int
    gap: float
    """The space between two columns."""
    is_stacked: bool
    """Whether each interval stands under its mean, and not beside it."""
    wrap_width: float
    """Text is never wrapped to less than this."""
    breaks_intervals: bool = False
    """Whether the two ends of a stacked interval have a line each."""

    @property
    def em(self) -> float:
        return _EM[self.font_size]


_COMPACT = _Layout(font_size=8, gap=4, is_stacked=True, wrap_width=50)
"""The layout of a table that has to be split."""
_LAYOUTS = (
    _Layout(font_size=10, gap=12, is_stacked=False, wrap_width=130),
    _Layout(font_size=9, gap=8, is_stacked=False, wrap_width=110),
    _Layout(font_size=9, gap=8, is_stacked=True, wrap_width=90),
    _Layout(font_size=8, gap=6, is_stacked=True, wrap_width=70),
    _COMPACT,
    _Layout(font_size=8, gap=6, is_stacked=True, wrap_width=50, breaks_intervals=True),
)


@dataclass(frozen=True)
class _Column:
    heading: str
    cells: list[Cell]

    def least_width(self, layout: _Layout) -> float:
        """The column's width in pt, with its text wrapped as far as the layout allows."""
        widths = [_wrapped_width(self.heading, widest_word(self.heading) * layout.em, layout)]
        for cell in self.cells:
            width = _cell_width(cell, layout)
            widths.append(width if cell.is_number else _wrapped_width(cell.text, width, layout))
        return max(widths)

    def full_width(self, layout: _Layout) -> float:
        """The column's width in pt, with nothing wrapped."""
        cell_widths = [_cell_width(cell, layout) for cell in self.cells]
        return max(width_of(self.heading) * layout.em, *cell_widths)


def latex_table(header: Sequence[str], rows: Rows, bold: Container[Position] = ()) -> str:
    """Return a booktabs `tabular` with one precision a column, in a group that sets its font size.

    Strings are escaped unless they are `Markup`. `bold` has the positions of the cells to set in
    bold. The first column names the rows, and is repeated if the table has to be split.
    """
    cells_by_column = formatted_columns(rows, bold)
    columns = [_Column(*each) for each in zip(header, cells_by_column, strict=True)]
    for text in {*header, *(cell.text for cells in cells_by_column for cell in cells)}:
        warn_of_missing_characters(text)

    layout = next((each for each in _LAYOUTS if _spare_width(columns, each) >= 0), _COMPACT)
    tabulars = [_tabular(part, layout) for part in _parts_that_fit(columns, layout)]
    settings = _font(layout.font_size) + rf"\setlength{{\tabcolsep}}{{{layout.gap / 2:g}pt}}"
    body = "\n\\par\\medskip\\noindent\n".join(tabulars)
    return f"{{\\noindent{settings}%\n{body}}}\n"


def _spare_width(columns: Sequence[_Column], layout: _Layout) -> float:
    gaps = (len(columns) - 1) * layout.gap
    return _PAGE_WIDTH - gaps - sum(column.least_width(layout) for column in columns)


def _parts_that_fit(columns: Sequence[_Column], layout: _Layout) -> list[list[_Column]]:
    """Divide the columns among as few tables as fit the page. Each starts with the first column."""
    first, *others = columns
    parts = [[first]]
    for column in others:
        if len(parts[-1]) > 1 and _spare_width([*parts[-1], column], layout) < 0:
            parts.append([first])
        parts[-1].append(column)
    return parts


def _column_widths(columns: Sequence[_Column], layout: _Layout) -> list[float]:
    """Widen the first column as far as the page allows, and share what is left among the others."""
    least = [column.least_width(layout) for column in columns]
    wanted = [column.full_width(layout) - column.least_width(layout) for column in columns]
    spare = max(_spare_width(columns, layout), 0)
    for_first, wanted_by_others = min(wanted[0], spare), sum(wanted[1:])
    granted = min((spare - for_first) / wanted_by_others, 1) if wanted_by_others > 0 else 0
    extras = [for_first, *(granted * each for each in wanted[1:])]
    return [width + extra for width, extra in zip(least, extras, strict=True)]


def _tabular(columns: Sequence[_Column], layout: _Layout) -> str:
    widths = _column_widths(columns, layout)
    set_columns = [_set_column(*each, layout) for each in zip(columns, widths, strict=True)]
    heading, *rows = (" & ".join(row) + r" \\" for row in zip(*set_columns, strict=True))
    alignments = "".join("r" if is_numeric(column.cells) else "l" for column in columns)
    row_separator = "\n\\addlinespace[2pt]\n" if layout.is_stacked else "\n"
    lines = [
        r"\begin{tabular}{@{}" + alignments + "@{}}",
        r"\toprule",
        heading,
        r"\midrule",
        row_separator.join(rows),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines)


def _set_column(column: _Column, width: float, layout: _Layout) -> list[str]:
    """The LaTeX of a column's heading and of each of its cells."""
    ragged = r"\raggedleft" if is_numeric(column.cells) else r"\raggedright"

    def set_text(text: str, baseline: str) -> str:
        line_width = width / layout.em + NEGLIGIBLE
        if width_of(text) <= line_width:
            # The braces keep a leading bracket or star from the \\ of the row before.
            return f"{{{escaped(text)}}}" if isinstance(text, Markup) else escaped(text)
        content = escaped(text, line_width)
        return rf"\parbox[{baseline}]{{{width:.1f}pt}}{{{ragged}\strut {content}\strut}}"

    return [set_text(column.heading, baseline="b")] + [
        _set_number(cell, layout) if cell.is_number else set_text(cell.text, baseline="t")
        for cell in column.cells
    ]


def _set_number(cell: Cell, layout: _Layout) -> str:
    if cell.text == "-":
        return "--"
    mean = rf"\textbf{{{_digits(cell.text)}}}" if cell.is_bold else _digits(cell.text)
    if cell.bounds is None:
        return mean
    low, high = map(_digits, cell.bounds)
    if not layout.is_stacked:
        return f"{mean} [{low}, {high}]"
    font = _font(_STACKED_FONT_SIZE)
    separator = rf"\\{font}{{}}" if layout.breaks_intervals else " "
    interval = f"{font}[{low},{separator}{high}]"
    return rf"\begin{{tabular}}[t]{{@{{}}r@{{}}}}{mean}\\{interval}\end{{tabular}}"


def _digits(number: str) -> str:
    """Use a true minus sign, and thin spaces for thousands, since a comma divides an interval."""
    return number.replace("-", "$-$").replace(",", r"\,")


def _font(size: int) -> str:
    return rf"\fontsize{{{size}}}{{{1.2 * size:g}}}\selectfont"


def _cell_width(cell: Cell, layout: _Layout) -> float:
    """The width of a cell in pt, if it is not wrapped."""
    if not cell.is_number:
        return width_of(cell.text) * layout.em
    mean = _number_width(cell.text) * layout.em * (_BOLD_STRETCH if cell.is_bold else 1)
    if cell.bounds is None:
        return mean
    interval = width_of("[, ]") + sum(map(_number_width, cell.bounds))
    if layout.breaks_intervals:
        interval = width_of("[,") + max(map(_number_width, cell.bounds))
    if layout.is_stacked:
        return max(mean, interval * _EM[_STACKED_FONT_SIZE])
    return mean + (width_of(" ") + interval) * layout.em


def _number_width(number: str) -> float:
    return width_of(number.replace("-", "+"))  # a minus sign is as wide as a plus


def _wrapped_width(text: str, width: float, layout: _Layout) -> float:
    """How far a text of this width can be narrowed. The words of a `Markup` are never broken."""
    unbreakable = widest_word(text) * layout.em if isinstance(text, Markup) else 0
    return max(min(width, layout.wrap_width), unbreakable)
