"""Matching a catalogue's products with those of the shop's history: its daily sales or its log.

The two files may share only some of their products. See "Files that overlap in part" in
docs/reference/orders.md.
"""

from __future__ import annotations

from dataclasses import fields, replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from assortment_gym.model.compiled import Flags, Ints
from assortment_gym.retail.reading.catalogue import Catalogue
from assortment_gym.retail.reading.errors import Place, format_names, quote_text
from assortment_gym.retail.reading.log import SalesLog
from assortment_gym.retail.reading.names import match_names, suggestion
from assortment_gym.retail.reading.sales.daily import Sales

_MAX_NAMES_SPELL_CHECKED = 10


class MatchedFiles(NamedTuple):
    """A catalogue and a history whose names are matched, so that later steps can go by position."""

    catalogue: Catalogue
    """The products that can be planned, because they have a history or an attraction."""
    history: SalesLog | Sales | None
    """Sales have only the catalogue's products, under its names and in its order. A log has all."""
    in_history: Flags
    """Which of the catalogue's products the history has."""
    history_positions: Ints
    """The position of each of those products in the history."""

    def restricted_to(self, kept: Flags, sales: Sales) -> MatchedFiles:
        """Replace the history by `sales`, which have only the `kept` ones of its products.

        The others stay in the catalogue, with the attraction 0.
        """
        in_history = self.in_history.copy()
        in_history[self.in_history] = kept
        attractions = self.catalogue.attractions
        if attractions:
            removed = self.in_history & ~in_history
            attractions = tuple(np.where(removed, 0, attractions).tolist())
        catalogue = replace(self.catalogue, attractions=attractions)
        return MatchedFiles(catalogue, sales, in_history, np.arange(in_history.sum()))


def match_products(catalogue: Catalogue, history: SalesLog | Sales | None) -> MatchedFiles:
    """Match the products by name, and warn of those that only one file has.

    Raises:
        DataError: if the files have no product in common.
    """
    if history is None:
        return MatchedFiles(catalogue, None, np.zeros(len(catalogue.names), bool), np.arange(0))
    in_history, positions = _common_products(catalogue, history)
    if isinstance(history, Sales):  # whoever bought another product then counts as buying nothing
        names = tuple(compress(catalogue.names, in_history))
        history = replace(history.of(positions), names=names)
        positions = np.arange(len(positions))
    has_attractions = catalogue.attractions is not None
    planned = in_history | has_attractions
    return MatchedFiles(_select(catalogue, planned), history, in_history[planned], positions)


def _common_products(catalogue: Catalogue, history: SalesLog | Sales) -> tuple[Flags, Ints]:
    """Return which of the catalogue's products the history has, and their positions there."""
    matches = catalogue.matches(history.names)
    in_history = np.array([position is not None for position in matches])
    positions = [position for position in matches if position is not None]
    # The catalogue's reader has already warned of the products that it left out.
    in_catalogue = {*positions, *match_names(catalogue.left_out, history.names)}
    history_only = [name for i, name in enumerate(history.names) if i not in in_catalogue]
    catalogue_only = list(compress(catalogue.names, ~in_history))

    catalogue_file, history_file = Place(catalogue.path), Place(history.path)
    hint = _spelling_hint(catalogue_only, history_only)
    if not positions:
        raise catalogue_file.error(
            f"none of its products is in {history_file}, which has {format_names(history.names)}",
            f"spell them the same in both files{hint}",
        )
    if history_only:
        names = format_names(history_only)
        # Under a cost share the prices come from the sales, in a backtest from earlier days only.
        source = (
            "the part of the file before the day of the order"
            if catalogue.path == history.path
            else catalogue_file
        )
        history_file.warn(
            f"left out these products, because {source} has no price for them: {names}"
        )
    if catalogue_only:
        names = format_names(catalogue_only)
        result = (
            "left out these products"
            if catalogue.attractions is None
            else "used the attraction column for these products"
        )
        catalogue_file.warn(f"{result}, because {history_file} lacks them: {names}{hint}")
    return in_history, np.array(positions)


def _select(catalogue: Catalogue, kept: Flags) -> Catalogue:
    """Return a catalogue of only the `kept` products."""
    columns: dict[str, Any] = {}
    for field in fields(catalogue):
        column = getattr(catalogue, field.name)
        if isinstance(column, tuple) and field.name != "left_out" and len(column) == len(kept):
            columns[field.name] = tuple(compress(column, kept))
    return replace(catalogue, **columns)


def _spelling_hint(catalogue_only: list[str], history_only: list[str]) -> str:
    """Point out the first unmatched name that is close to one in the other file, if any is."""
    for name in catalogue_only[:_MAX_NAMES_SPELL_CHECKED]:
        remark = suggestion(name, history_only)
        if remark:
            return f"; check {quote_text(name)}{remark}"
    return ""
