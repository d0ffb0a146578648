"""The catalogue: one row per product, with its price and, if known, its cost and appeal."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from assortment_gym.data.errors import Place, shown
from assortment_gym.data.log import SalesLog
from assortment_gym.data.names import Products, name_key, suggestion
from assortment_gym.data.tables.amounts import MARKS, read_numbers
from assortment_gym.data.tables.files import FilePath
from assortment_gym.data.tables.header import Columns
from assortment_gym.data.tables.table import open_table

_ORDERING = {"onhand": 0, "minimum": 0, "casepack": 1}
_COLUMNS = Columns(("product", "price"), ("cost", "salvage", "capacity", "attraction", *_ORDERING))


@dataclass(frozen=True)
class Catalogue:
    """A shop's products. Every tuple has one entry per product, in the file's order."""

    path: str
    names: tuple[str, ...]
    prices: tuple[float, ...]
    costs: tuple[float, ...]
    salvage: tuple[float, ...]
    """What an unsold unit brings back. A disposal fee is negative."""
    capacities: tuple[int | None, ...]
    """The most units that can be stocked, or None for no limit."""
    attractions: tuple[float, ...] | None
    """Logit weights, with buying nothing at 1. None if the file gives none."""
    places: tuple[Place, ...] = field(repr=False, compare=False)
    """The cell that names each product."""
    on_hand: tuple[int, ...] = ()
    """Units in stock before the order."""
    minimum: tuple[int, ...] = ()
    """The least that can be ordered, if any is."""
    case_pack: tuple[int, ...] = ()
    """Orders come in multiples of this."""

    def __post_init__(self) -> None:
        for column, default in (("on_hand", 0), ("minimum", 0), ("case_pack", 1)):
            if not getattr(self, column):
                object.__setattr__(self, column, (default,) * len(self.names))

    def matches(self, names: Sequence[str]) -> list[int | None]:
        """Return each product's index in `names`, or None where it is not among them."""
        positions = {name_key(name): position for position, name in enumerate(names)}
        return [positions.get(name_key(name)) for name in self.names]

    def positions_in(self, log: SalesLog) -> list[int]:
        """Return each product's index in `log.names`. Both files must name the same products."""
        _require_all(log, self, "add it there, or spell it the same in both files")
        _require_all(self, log, "remove it here, or spell it the same in both files")
        positions = {name_key(name): position for position, name in enumerate(log.names)}
        return [positions[name_key(name)] for name in self.names]


def read_catalogue(
    path: FilePath, *, encoding: str | None = None, decimal: str | None = None
) -> Catalogue:
    """Read a CSV or .xlsx table of `product` and `price`.

    The columns `cost`, `salvage`, `capacity` and `attraction` are optional. `encoding` and
    `decimal` ("." or ",") are needed only where the file leaves them open.

    Raises:
        DataError: if the file cannot be read, is ambiguous or holds an impossible value.
    """
    with open_table(path, _COLUMNS, encoding) as table:
        file = table.grid.place
        if decimal is not None and decimal not in MARKS:
            raise file.error(f"{shown(decimal)} is not a decimal mark", "give '.' or ','")
        numeric = [column for column in table.positions if column != "product"]
        products = Products(table.grid.guessed_encoding)
        rows: list[int] = []
        cells: dict[Place, str] = {}
        for row, (name, *texts) in table.rows("product", *numeric):
            products.add(name, file.at(row, "product"))
            rows.append(row)
            cells |= {file.at(row, c): text for c, text in zip(numeric, texts, strict=True) if text}
    products.refuse_totals(rows[-1])

    numbers = read_numbers(cells, decimal, comma_separated=table.grid.separator == ",")
    records = [
        {column: numbers[place] for column in numeric if (place := file.at(row, column)) in numbers}
        for row in rows
    ]
    has_attractions = any("attraction" in record for record in records)
    for row, record in zip(rows, records, strict=True):
        _check(record, file, row, has_attractions)

    def column_of(name: str) -> tuple[float, ...]:
        return tuple(record.get(name, 0.0) for record in records)

    return Catalogue(
        path=file.path,
        names=tuple(products.names),
        prices=column_of("price"),
        costs=column_of("cost"),
        salvage=column_of("salvage"),
        capacities=tuple(int(r["capacity"]) if "capacity" in r else None for r in records),
        attractions=column_of("attraction") if has_attractions else None,
        places=tuple(products.places),
        on_hand=tuple(int(r.get("onhand", 0)) for r in records),
        minimum=tuple(int(r.get("minimum", 0)) for r in records),
        case_pack=tuple(int(r.get("casepack", 1)) for r in records),
    )


def _check(record: dict[str, float], file: Place, row: int, has_attractions: bool) -> None:
    """Check one product's numbers. `record` leaves out the empty cells."""
    if "price" not in record:
        raise file.at(row, "price").error("the cell is empty", "give the price or delete the row")
    if has_attractions and "attraction" not in record:
        raise file.at(row, "attraction").error(
            "the cell is empty", "give an attraction for every product or for none"
        )
    for column, value in record.items():
        if value < 0 and column != "salvage":
            raise file.at(row, column).error(f"{value:.15g} is negative", "give 0 or more")
    for lower, upper in (("cost", "price"), ("salvage", "cost")):
        low, high = record.get(lower, 0.0), record.get(upper, 0.0)
        if low > high:
            raise file.at(row, lower).error(
                f"{low:.15g} is above the {upper} of {high:.15g}",
                "correct one of them, so that salvage <= cost <= price",
            )
    if not record.get("capacity", 0.0).is_integer():
        raise file.at(row, "capacity").error(
            f"{record['capacity']:.15g} is not a whole number",
            "give a number of units, or leave the cell empty for no limit",
        )


def _require_all(source: Catalogue | SalesLog, other: Catalogue | SalesLog, fix: str) -> None:
    known = set(map(name_key, other.names))
    for name, place in zip(source.names, source.places, strict=True):
        if name_key(name) not in known:
            raise place.error(
                f"{shown(name)} is not in {Place(other.path)}{suggestion(name, other.names)}", fix
            )
