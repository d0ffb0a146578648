"""The sales log: one row per customer, reduced to counts as it streams past."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise

from assortment_gym.data import limits
from assortment_gym.data.errors import Place, shown
from assortment_gym.data.names import Products, suggestion
from assortment_gym.data.tables.files import FilePath
from assortment_gym.data.tables.header import Columns
from assortment_gym.data.tables.table import open_table
from assortment_gym.data.tables.text import trim

NO_PURCHASE = -1

_COLUMNS = Columns(("offered", "choice"))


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


def read_log(path: FilePath, *, encoding: str | None = None) -> SalesLog:
    """Read a CSV or .xlsx table of `offered` (names separated by `|`) and `choice` (or empty).

    Raises:
        DataError: if the file cannot be read, is ambiguous or holds an impossible choice.
    """
    with open_table(path, _COLUMNS, encoding) as table:
        tally = _Tally(table.grid.place, Products(table.grid.guessed_encoding))
        for row, (offered, choice) in table.rows("offered", "choice"):
            tally.add(row, offered, choice)
    products = tally.products
    products.refuse_totals(row)
    return SalesLog(tally.file.path, tuple(products.names), tally.counts, tuple(products.places))


class _Tally:
    """Counts customers. A row is checked only if it shows something new, which few rows do."""

    def __init__(self, file: Place, products: Products) -> None:
        self.file = file
        self.products = products
        self.counts: dict[tuple[int, ...], dict[int, int]] = {}
        # Spares nearly every name its trimming and normalising.
        self._spellings: dict[str, int] = {}

    def add(self, row: int, offered: str, choice: str) -> None:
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
        if chosen is None:
            chosen = self.products.find(choice)
        if chosen is None or (chosen not in choices and chosen not in (NO_PURCHASE, *assortment)):
            on_offer = (self.products.names[index] for index in assortment)
            raise self.file.at(row, "choice").error(
                f"{shown(choice)} was not offered in this row{suggestion(choice, on_offer)}",
                "name one of the offered products, or leave the cell empty for no purchase",
            )
        choices[chosen] = choices.get(chosen, 0) + 1

    def _index(self, spelling: str, row: int) -> int:
        name = trim(spelling)
        index = self.products.find(name)
        if index is None:
            index = self.products.add(name, self.file.at(row, "offered"))
        # Padding can make any number of spellings, and memory must not grow with them.
        if len(self._spellings) < 4 * limits.MAX_PRODUCTS:
            self._spellings[spelling] = index
        return index

    def _check_assortment(self, assortment: tuple[int, ...], offered: str, row: int) -> None:
        if not assortment:
            raise self.file.at(row, "offered").error(
                f"{shown(offered)} names no product", "list the products in stock, separated by |"
            )
        for index, following in pairwise(assortment):
            if index == following:
                raise self.file.at(row, "offered").error(
                    f"{shown(self.products.names[index])} is listed twice",
                    "list each product in stock once",
                )
