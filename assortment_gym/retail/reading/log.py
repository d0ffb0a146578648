"""The sales log: one row per customer, reduced to counts as it streams past."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise

from assortment_gym.retail.reading import size_limits
from assortment_gym.retail.reading.errors import Place, PlacedError, shown
from assortment_gym.retail.reading.names import Products, suggestion
from assortment_gym.retail.reading.tables.decoding import trim, whole_id
from assortment_gym.retail.reading.tables.number_formats import is_negative, whole_number
from assortment_gym.retail.reading.tables.opening import read_table
from assortment_gym.retail.reading.tables.roles import Columns
from assortment_gym.retail.reading.tables.source import Filters, Headers, Options, Source
from assortment_gym.retail.reading.tables.table import Table
from assortment_gym.retail.reading.totals import says_total

NO_PURCHASE = -1

LOG = Columns(
    {
        "offered": "assortment, offer set, choice set, products offered, offered products",
        "choice": "chosen, chosen product, product chosen, purchase, purchased, bought",
        "count": "counts, customers, customer count, number of customers, frequency, freq",
        "quantity": "qty, units",
    },
    required=("offered", "choice"),
    doubtful=("customers",),
)


@dataclass(frozen=True)
class SalesLog:
    """What customers chose from each assortment that was on offer."""

    path: str
    names: tuple[str, ...]
    """The products, in order of first appearance."""
    counts: Mapping[tuple[int, ...], Mapping[int, int]] = field(repr=False)
    """Sorted indices of an assortment -> index chosen, or -1 for no purchase -> customers."""
    places: tuple[Place, ...] = field(repr=False, compare=False)
    """The cell in which each product first appears."""


def read_log(
    path: Source,
    *,
    columns: Headers | None = None,
    where: Filters | None = None,
    encoding: str | None = None,
) -> SalesLog:
    """Read a table of `offered` (names separated by `|`) and `choice` (or empty).

    A row is one customer, or as many as an optional `count` column says. The source and the
    options are as for `read_catalogue`.

    Raises:
        DataError: if the file cannot be read, is ambiguous or holds impossible choices.
    """
    return read_table(path, [LOG], Options(columns, where, encoding), log_from)


def log_from(table: Table) -> SalesLog:
    tally, returns = _Tally(table), 0
    for row, cells in table.rows(list(table.positions.values())):
        line = dict(zip(table.positions, cells, strict=True))
        if is_negative(line.get("quantity", "")):
            returns += 1
        elif line["offered"] or line["choice"]:
            try:
                customers = _count(line["count"], table, row) if "count" in line else 1
                if customers:
                    tally.add(row, line["offered"], line["choice"], customers)
            except PlacedError as error:
                table.faults.keep(error)
    table.faults.refuse_any()
    names, places = tally.products.names, tally.products.places
    if not names:
        raise table.file.error("holds no customers", "check the file, and any --column or --where")
    if places[-1].row == row and says_total(names[-1]):
        raise places[-1].error(
            f"{shown(names[-1])} looks like a row of totals",
            "delete the row, or move it up if it is a product",
        )
    table.report_columns(table.positions.values())
    if "quantity" in table.positions:
        column = shown(table.header[table.positions["quantity"]])
        table.file.warn(
            f"a choice counts once, whatever column {column} says, "
            f"and the rows where it is negative ({returns:,}) were left out as returns; "
            "give --column count=HEADER if it counts customers"
        )
    return SalesLog(table.file.path, tuple(names), tally.counts, tuple(places))


def _count(text: str, table: Table, row: int) -> int:
    count = whole_number(text)
    if count is None or not 0 <= count <= size_limits.MAX_UNITS:
        raise table.at(row, "count").error(
            f"{shown(text)} is not a plain number of customers",
            "write one such as 1200, or give --column count= if each row is one customer",
        )
    return count


class _Tally:
    """Counts customers. A row is checked only if it shows something new, which few rows do."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.products = Products(table.grid.guessed_encoding)
        self.counts: dict[tuple[int, ...], dict[int, int]] = {}
        # Spares nearly every name its trimming and normalising.
        self._spellings: dict[str, int] = {}

    def add(self, row: int, offered: str, choice: str, customers: int) -> None:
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
            chosen = self._match(choice, assortment, row)
        choices[chosen] = choices.get(chosen, 0) + customers

    def _match(self, choice: str, assortment: tuple[int, ...], row: int) -> int:
        """Find a choice that is spelled otherwise than the offer."""
        known = self.products.find(choice)
        if known is None and (known := self.products.find(whole_id(choice))) is None:
            known = self.products.find(f"{choice}.0")
        if known is None or known not in assortment:
            on_offer = (self.products.names[index] for index in assortment)
            raise self.table.at(row, "choice").error(
                f"{shown(choice)} was not offered in this row{suggestion(choice, on_offer)}",
                "name one of the offered products, or leave the cell empty for no purchase",
            )
        return known

    def _index(self, spelling: str, row: int) -> int:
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
                f"{shown(offered)} names no product", "list the products in stock, separated by |"
            )
        for index, following in pairwise(assortment):
            if index == following:
                raise self.table.at(row, "offered").error(
                    f"{shown(self.products.names[index])} is listed twice",
                    "list each product in stock once",
                )
