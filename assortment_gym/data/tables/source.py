"""What a caller hands to a reader: the table's source, and the options that say how to read it."""

from collections.abc import Mapping
from typing import Any, Protocol

from assortment_gym.data.tables.files import FilePath


class Frame(Protocol):
    """A pandas DataFrame, known by its shape so that pandas need not be installed."""

    @property
    def columns(self) -> Any: ...

    def itertuples(self) -> Any: ...


Source = FilePath | Frame

Headers = Mapping[str, str]
"""Role -> the header of its column."""

Filters = Mapping[str, object]
"""Header -> the value, or list of values, of the rows to keep."""
