"""Gathering a table's bad rows, so that one run shows all that needs mending."""

from collections.abc import Iterator
from contextlib import contextmanager

from assortment_gym.retail.reading.errors import DataError, Place, PlacedError, listed_rows

_MOST_GATHERED = 1000
_MOST_TOLD_IN_FULL = 10
_MOST_ROWS_LISTED = 100


class Faults:
    """The faults found so far in one table."""

    def __init__(self) -> None:
        self._errors: list[PlacedError] = []

    def add(self, place: Place, problem: str, fix: str) -> None:
        self.keep(place.error(problem, fix))

    def keep(self, error: PlacedError) -> None:
        """Remember a fault. A file with very many is not read to its end."""
        self._errors.append(error)
        if len(self._errors) == _MOST_GATHERED:
            raise DataError(f"{self._message()}. The search stopped at {_MOST_GATHERED:,} faults")

    def refuse_any(self) -> None:
        if self._errors:
            raise DataError(self._message())

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Refuse at the end if there are faults. One that ends the reading joins the others."""
        try:
            yield
        except PlacedError as error:
            self._errors.append(error)
        self.refuse_any()

    def _message(self) -> str:
        """One sentence for each fix, with the cells that need it."""
        by_fix: dict[str, list[PlacedError]] = {}
        errors = sorted(self._errors, key=lambda error: error.place.row or 0)
        for error in errors:
            by_fix.setdefault(error.fix, []).append(error)
        sentences = []
        for fix, alike in by_fix.items():
            parts = [
                f"{(error is not errors[0] and error.place.cell) or error.place}: {error.problem}"
                for error in alike[:_MOST_TOLD_IN_FULL]
            ]
            if rows := [error.place.row or 0 for error in alike[_MOST_TOLD_IN_FULL:]]:
                parts.append(f"likewise {listed_rows(rows, _MOST_ROWS_LISTED)}")
            sentences.append("; ".join([*parts, fix]))
        return ". Also ".join(sentences)
