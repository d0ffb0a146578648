"""The catalogue: one row per product, with its price and, if known, its cost and appeal."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from assortment_gym.data.errors import Place, shown
from assortment_gym.data.log import SalesLog
from assortment_gym.data.names import match_names, suggestion


@dataclass(frozen=True)
class Catalogue:
    """A shop's products. Every tuple but `left_out` has one entry per product, in file order."""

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
    """Units in stock before the order; 0 if not given."""
    minimum: tuple[int, ...] = ()
    """The least that can be ordered, if any is; 0 if not given."""
    case_pack: tuple[int, ...] = ()
    """Orders come in multiples of this; 1 if not given."""
    left_out: tuple[str, ...] = ()
    """The file's other products, which are priced below cost."""

    def __post_init__(self) -> None:
        for column, default in (("on_hand", 0), ("minimum", 0), ("case_pack", 1)):
            if not getattr(self, column):
                object.__setattr__(self, column, (default,) * len(self.names))

    def matches(self, names: Sequence[str]) -> list[int | None]:
        """Return each product's index in `names`, or None where it is not among them."""
        return match_names(self.names, names)

    def positions_in(self, log: SalesLog) -> list[int]:
        """Return each product's index in `log.names`. Both files must name the same products."""
        in_both = "or spell it the same in both files"
        _require_all(log, self.names + self.left_out, self.path, f"add it there, {in_both}")
        _require_all(self, log.names, log.path, f"remove it here, {in_both}")
        return [position for position in self.matches(log.names) if position is not None]


def _require_all(source: Catalogue | SalesLog, known: Iterable[str], path: str, fix: str) -> None:
    names = list(known)
    matches = match_names(source.names, names)
    for name, place, match in zip(source.names, source.places, matches, strict=True):
        if match is None:
            raise place.error(
                f"{shown(name)} is not in {Place(path)}{suggestion(name, names)}", fix
            )
