"""The arguments of a reader: where the table comes from, and the options for reading it."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any, Protocol, runtime_checkable

import numpy as np

from assortment_gym.retail.reading.tables.number_formats import StoredNumber


@runtime_checkable
class Frame(Protocol):
    """A pandas DataFrame, recognised by its attributes so that pandas need not be installed."""

    @property
    def columns(self) -> Any: ...

    @property
    def index(self) -> Any: ...

    def itertuples(self, index: bool, name: None) -> Any: ...


FilePath = str | os.PathLike[str]

Source = FilePath | Frame

Headers = Mapping[str, str | Sequence[str]]
"""Role -> its column's header, or several to choose from. "" says that no column has the role."""

Filters = Mapping[str, object]
"""Header -> the value, or list of values, of the rows to keep."""


@dataclass(frozen=True)
class Options:
    """The user's options for reading a table. `read_sales` describes each of them."""

    columns: Headers | None = None
    where: Filters | None = None
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None

    def __post_init__(self) -> None:
        for name, given in (("columns", self.columns), ("where", self.where)):
            if given and not isinstance(given, Mapping):
                raise TypeError(f"{name} must be a dict, not {given!r}")

    @property
    def headers_by_role(self) -> dict[str, list[str]]:
        """`columns`, with a list of headers for every role."""
        return {role: _as_texts(headers) for role, headers in (self.columns or {}).items()}

    @property
    def values_by_header(self) -> dict[str, list[str]]:
        """`where`, with a list of texts for every header."""
        return {str(header): _as_texts(values) for header, values in (self.where or {}).items()}


def _as_texts(given: object) -> list[str]:
    """Convert one value, or a collection of values, to a list of cell texts."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        return [cell_text(value) for value in given]
    return [cell_text(given)]


def cell_text(value: object) -> str:
    """Convert a Python value to the text of a cell. Every kind of missing value becomes ""."""
    if isinstance(value, str):
        return str(value)
    if value is None or type(value).__name__ in ("NAType", "NaTType"):  # pandas.NA and pandas.NaT
        return ""
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        is_nan = value != value
        return "" if is_nan else StoredNumber(str(value).removesuffix(".0"))
    if isinstance(value, list | tuple | set | frozenset | np.ndarray):  # a log's offered products
        return "|".join(map(cell_text, value))
    return str(value)
