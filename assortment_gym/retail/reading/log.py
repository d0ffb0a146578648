"""Reading a log of choices: what each customer was offered, and what the customer chose.

Rows are counted as they are read, so memory grows with the number of distinct assortments and not
with the number of customers. See "Log of choices" in docs/reference/files.md.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise

from assortment_gym.retail.reading import size_limits
from assortment_gym.retail.reading.errors import Place, PlacedError, quote_text
from assortment_gym.retail.reading.names import ProductIndex, suggestion
from assortment_gym.retail.reading.tables.decoding import strip_point_zero, trim
from assortment_gym.retail.reading.tables.number_formats import is_negative, whole_number
from assortment_gym.retail.reading.tables.opening import read_table
from assortment_gym.retail.reading.tables.roles import TableKind
from assortment_gym.retail.reading.tables.source import Filters, Headers, Options, Source
from assortment_gym.retail.reading.tables.table import Table
from assortment_gym.retail.reading.totals import is_total_label

NO_PURCHASE = -1
"""Stands in for a product's index when a customer bought nothing."""

LOG = TableKind(
    {
        "offered": "assortment, offer set, choice set, products offered, offered products",
        "choice": "chosen, chosen product, product chosen, purchase, purchased, bought",
        "count": "counts, customers, customer count, number of customers, frequency, freq",
        "quantity": "qty, units",
    },
    required=("offered", "choice"),
    ambiguous_keys=("customers",),
)


@dataclass(frozen=True)
class SalesLog:
    """How many customers made each choice from each assortment. See `read_log`.

    Attributes:
        path: The file that was read.
        names: The products, in order of first appearance.
        counts: `counts[assortment][choice]` is a number of customers. An assortment is a sorted
            tuple of indices into `names`. A choice is one of those indices, or -1 for no purchase.
        places: The cell in which each product first appears, for use in messages.
    """

    path: str
    names: tuple[str, ...]
    counts: Mapping[tuple[int, ...], Mapping[int, int]] = field(repr=False)
    places: tuple[Place, ...] = field(repr=False, compare=False)


def read_log(
    path: Source,
    *,
    columns: Headers | None = None,
    where: Filters | None = None,
    encoding: str | None = None,
) -> SalesLog:
    """Read a log of customers' choices from a CSV file, an .xlsx workbook or a DataFrame.

    The column `offered` lists the products in stock, separated by `|`. The column `choice` names
    one of them, or is empty if the customer bought nothing. A row is one customer, unless an
    optional column `count` gives their number.

    Args:
        path: The file or DataFrame.
        columns: The headers of columns that are not recognised, by role: `{"choice": "Took"}`.
        where: The rows to keep, as a value or list of values by header: `{"Store": "North"}`.
        encoding: The encoding of a text file that is not Unicode, such as "cp1250".

    Returns:
        The number of customers for each assortment and choice.

    Raises:
        DataError: If the file cannot be read, is ambiguous or holds impossible choices.

    Example:
        >>> _, log_path = example_shop()
        >>> sum(sum(choices.values()) for choices in read_log(log_path).counts.values())
        2000
    """
    return read_table(path, [LOG], Options(columns, where, encoding), log_from)


def log_from(table: Table) -> SalesLog:
    """Read and check an opened table of the kind `LOG`."""
    counter, returns = _ChoiceCounter(table), 0
    for row, cells in table.rows(list(table.positions.values())):
        line = dict(zip(table.positions, cells, strict=True))
        if is_negative(line.get("quantity", "")):
            returns += 1
        elif line["offered"] or line["choice"]:
            try:
                customers = (
                    _read_customer_count(line["count"], table, row) if "count" in line else 1
                )
                if customers:
                    counter.add(row, line["offered"], line["choice"], customers)
            except PlacedError as error:
                table.faults.add_error(error)
    table.faults.raise_if_any()
    names, places = counter.products.names, counter.products.places
    if not names:
        raise table.file.error("holds no customers", "check the file, and any --column or --where")
    if places[-1].row == row and is_total_label(names[-1]):
        raise places[-1].error(
            f"{quote_text(names[-1])} looks like a row of totals",
            "delete the row, or move it up if it is a product",
        )
    table.report_columns(table.positions.values())
    if "quantity" in table.positions:
        column = quote_text(table.header[table.positions["quantity"]])
        table.file.warn(
            f"each row counts as one customer, whatever column {column} says, and the rows where "
            f"it is negative ({returns:,}) were left out as returns; if that column counts "
            "customers, give --column count=HEADER"
        )
    return SalesLog(table.file.path, tuple(names), counter.counts, tuple(places))


def _read_customer_count(text: str, table: Table, row: int) -> int:
    count = whole_number(text)
    if count is None or not 0 <= count <= size_limits.MAX_UNITS:
        raise table.at(row, "count").error(
            f"{quote_text(text)} is not a plain number of customers",
            "write one such as 1200, or give --column count= if each row is one customer",
        )
    return count


class _ChoiceCounter:
    """Counts customers by assortment and choice.

    For speed, a row is checked only if it has a new spelling, assortment or choice. Few rows do.
    """

    def __init__(self, table: Table) -> None:
        self.table = table
        self.products = ProductIndex(table.grid.guessed_encoding)
        self.counts: dict[tuple[int, ...], dict[int, int]] = {}
        # Raw text -> product index. This cache saves trimming and normalising nearly every name.
        self._spellings: dict[str, int] = {}

    def add(self, row: int, offered: str, choice: str, customers: int) -> None:
        """Count the customers of one row, given the text of its cells."""
        spellings = offered.strip("|").split("|")
        try:
            indices = [self._spellings[spelling] for spelling in spellings]
        except KeyError:
            indices = [self._index(spelling, row) for spelling in spellings if trim(spelling)]
        assortment = tuple(sorted(indices))
        choices = self.counts.get(assortment)
        if choices is None:
            self._check_assortment(assortment, offered, row)
            choices = self.counts[assortment] = {}

        chosen = self._spellings.get(choice) if choice else NO_PURCHASE
        if chosen is None or (chosen not in choices and chosen not in (NO_PURCHASE, *assortment)):
            chosen = self._find_choice(choice, assortment, row)
        choices[chosen] = choices.get(chosen, 0) + customers

    def _find_choice(self, choice: str, assortment: tuple[int, ...], row: int) -> int:
        """Return the index of a chosen product, which `offered` may spell differently."""
        # Spreadsheets may write one article number as `101` in one column and `101.0` in another.
        index = self.products.find(choice)
        if index is None:
            index = self.products.find(strip_point_zero(choice))
        if index is None:
            index = self.products.find(f"{choice}.0")
        if index is None or index not in assortment:
            on_offer = (self.products.names[product] for product in assortment)
            raise self.table.at(row, "choice").error(
                f"{quote_text(choice)} was not offered in this row{suggestion(choice, on_offer)}",
                "name one of the offered products, or leave the cell empty for no purchase",
            )
        return index

    def _index(self, spelling: str, row: int) -> int:
        """Return the index of an offered product, and register the product if it is new."""
        name = trim(spelling)
        index = self.products.find(name)
        if index is None:
            index = self.products.add(name, self.table.at(row, "offered"))
        # Padding can make any number of spellings, and memory must not grow with them.
        if len(self._spellings) < 4 * size_limits.MAX_PRODUCTS:
            self._spellings[spelling] = index
        return index

    def _check_assortment(self, assortment: tuple[int, ...], offered: str, row: int) -> None:
        if not assortment:
            raise self.table.at(row, "offered").error(
                f"{quote_text(offered)} names no product",
                "list the products in stock, separated by |",
            )
        for index, following in pairwise(assortment):
            if index == following:
                raise self.table.at(row, "offered").error(
                    f"{quote_text(self.products.names[index])} is listed twice",
                    "list each product in stock once",
                )
