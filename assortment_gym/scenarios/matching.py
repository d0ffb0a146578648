"""A catalogue and its history, which may name only some of the same products."""

from dataclasses import fields, replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from assortment_gym.data import Catalogue, Sales, SalesLog
from assortment_gym.data.errors import Place, quoted, shown
from assortment_gym.data.names import match_names, suggestion
from assortment_gym.model.compiled import Flags, Ints


class Shop(NamedTuple):
    """A shop's files with their names matched, so that later steps go by position."""

    catalogue: Catalogue
    """The products that can be planned."""
    history: SalesLog | Sales | None
    """Sales have only those products, under the catalogue's names and in its order."""
    known: Flags
    """Which of the catalogue's products the history has."""
    positions: Ints
    """Where the history has them."""

    def keeping(self, kept: Flags, sales: Sales) -> "Shop":
        """With the `sales` of only some of the history's products. The rest attract nobody."""
        known = self.known.copy()
        known[self.known] = kept
        given = self.catalogue.attractions
        attractions = given and tuple(np.where(known == self.known, given, 0).tolist())
        catalogue = replace(self.catalogue, attractions=attractions)
        return Shop(catalogue, sales, known, np.arange(known.sum()))


def match(catalogue: Catalogue, history: SalesLog | Sales | None) -> Shop:
    """Match the names, and warn of the products that only one file has."""
    if history is None:
        return Shop(catalogue, None, np.zeros(len(catalogue.names), bool), np.arange(0))
    known, positions = _overlap(catalogue, history)
    if isinstance(history, Sales):  # whoever bought another product then counts as buying nothing
        history = replace(history.of(positions), names=tuple(compress(catalogue.names, known)))
        positions = np.arange(len(positions))
    planned = known | (catalogue.attractions is not None)
    return Shop(_only(catalogue, planned), history, known[planned], positions)


def _overlap(catalogue: Catalogue, history: SalesLog | Sales) -> tuple[Flags, Ints]:
    matches = catalogue.matches(history.names)
    known = np.array([place is not None for place in matches])
    positions = [place for place in matches if place is not None]
    priced = {*positions, *match_names(catalogue.left_out, history.names)}
    unlisted = [name for place, name in enumerate(history.names) if place not in priced]
    unseen = [*compress(catalogue.names, ~known)]
    here, there = Place(catalogue.path), Place(history.path)
    if not positions:
        raise here.error(
            f"none of its products is in {there}, which has {quoted(history.names)}",
            f"spell them the same in both files{_slip(unseen, unlisted)}",
        )
    if unlisted:
        there.warn(f"left out, as {here} has no price for them: {quoted(unlisted)}")
    if unseen:
        fate = "left out" if catalogue.attractions is None else "planned by the attraction column"
        here.warn(f"{fate}, as {there} lacks them: {quoted(unseen)}{_slip(unseen, unlisted)}")
    return known, np.array(positions)


def _only(catalogue: Catalogue, kept: Flags) -> Catalogue:
    columns = {field.name: getattr(catalogue, field.name) for field in fields(catalogue)}
    shorter: dict[str, Any] = {
        name: tuple(compress(column, kept))
        for name, column in columns.items()
        if isinstance(column, tuple) and name != "left_out" and len(column) == len(kept)
    }
    return replace(catalogue, **shorter)


def _slip(unseen: list[str], unlisted: list[str]) -> str:
    remarks = ((name, suggestion(name, unlisted)) for name in unseen[:10])
    return next((f"; check {shown(name)}{r}" for name, r in remarks if r), "")
