"""Keeping the rows that `where` asks for."""

from collections.abc import Sequence

from assortment_gym.retail.reading.errors import Place, listed, shown
from assortment_gym.retail.reading.tables.decoding import name_key, trim, whole_id

_MOST_REMEMBERED = 10_000


class Filter:
    """Keeps the rows that have one of some values in one column, in any letter case."""

    def __init__(self, header: str, position: int, values: Sequence[str]) -> None:
        self.header = header
        self.position = position
        self._wanted = {_key(value): value for value in values}
        self.keeps_several = len(self._wanted) > 1
        self._verdicts: dict[str, bool] = {}
        self._found: set[str] = set()

    def keeps(self, cell: str) -> bool:
        verdict = self._verdicts.get(cell)
        if verdict is None:
            verdict = _key(cell) in self._wanted
            if verdict:
                self._found.add(_key(cell))
            if len(self._verdicts) < _MOST_REMEMBERED:
                self._verdicts[cell] = verdict
        return verdict

    def report(self, file: Place) -> None:
        """After the last row, tell of values that no row has, and of rows that have no value."""
        absent = [shown(value) for key, value in self._wanted.items() if key not in self._found]
        problem = f"no row has {listed(absent) or 'a value to keep'} in column {shown(self.header)}"
        if not self._found:
            seen = dict.fromkeys(map(trim, self._verdicts))
            raise file.error(problem, f"give --where one of {listed(map(shown, seen))}")
        if absent:
            file.warn(problem)
        # Some exports fill a column in an order's first line only.
        if any(not trim(cell) and not kept for cell, kept in self._verdicts.items()):
            file.warn(f"--where also left out the rows whose {shown(self.header)} is empty")


def _key(value: str) -> str:
    return whole_id(name_key(trim(value))).casefold()
