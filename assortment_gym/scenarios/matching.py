"""A catalogue and a history that name only some of the same products."""

import warnings
from collections.abc import Sequence
from dataclasses import fields, replace
from itertools import compress
from typing import Any

import numpy as np

from assortment_gym.data import Catalogue, Sales, SalesLog
from assortment_gym.data.errors import Place, shown
from assortment_gym.data.names import match_names, suggestion
from assortment_gym.estimation.remarks import listed
from assortment_gym.model.compiled import Flags, Floats, Ints


def overlap(catalogue: Catalogue, history: SalesLog | Sales) -> tuple[Flags, Ints]:
    """Which of the catalogue's products the history has, and where. It warns of the rest."""
    matches = catalogue.matches(history.names)
    known = np.array([match is not None for match in matches])
    positions = [match for match in matches if match is not None]
    priced = {*positions, *match_names(catalogue.left_out, history.names)}
    unlisted = [name for place, name in enumerate(history.names) if place not in priced]
    unseen = [*compress(catalogue.names, ~known)]
    here, there = Place(catalogue.path), Place(history.path)
    if not positions:
        raise here.error(
            f"none of its products is in {there}, which has {listed(history.names)}",
            f"spell them the same in both files{_slip(unseen, unlisted)}",
        )
    if unlisted:
        _warn(f"{there}: left out, as {here} has no price for them: {listed(unlisted)}")
    if unseen:
        fate = "left out" if catalogue.attractions is None else "planned by the attraction column"
        _warn(f"{here}: {fate}, as {there} lacks them: {listed(unseen)}{_slip(unseen, unlisted)}")
    return known, np.array(positions)


def only_products(catalogue: Catalogue, kept: Flags) -> Catalogue:
    """The catalogue with only these products."""
    columns = {field.name: getattr(catalogue, field.name) for field in fields(catalogue)}
    shorter: dict[str, Any] = {
        name: tuple(compress(column, kept))
        for name, column in columns.items()
        if isinstance(column, tuple) and name != "left_out" and len(column) == len(kept)
    }
    return replace(catalogue, **shorter)


def only_sales(sales: Sales, positions: Ints) -> Sales:
    """The sales of these products. Whoever bought another counts as having bought nothing."""
    return replace(
        sales,
        names=tuple(sales.names[i] for i in positions),
        places=tuple(sales.places[i] for i in positions),
        sold=sales.sold[:, positions],
        offered=sales.offered[:, positions],
        sold_out=None if sales.sold_out is None else sales.sold_out[:, positions],
        stocked=None if sales.stocked is None else sales.stocked[:, positions],
    )


def caution(names: Sequence[str], attractions: Floats, seen: Ints, enough: int) -> Floats:
    """The factor by which to trust each attraction less than its fit says.

    A product seen less than `enough`, and far less than others, may owe a high estimate to luck.
    Its log is moved to the others' median, by the part of `enough` that is missing.
    """
    thin = (seen < enough) & (4 * seen < seen.max())
    others = attractions[~thin & (attractions > 0)]
    typical = np.median(others) if len(others) else np.inf
    doubted = thin & (attractions > typical)
    factors = np.ones(len(names))
    factors[doubted] = (typical / attractions[doubted]) ** (1 - seen[doubted] / enough)
    if doubted.any():
        which = listed([*compress(names, doubted)])
        _warn(f"planned nearer to a typical product, as too little was seen of them: {which}")
    return factors


def _slip(unseen: list[str], unlisted: list[str]) -> str:
    remarks = ((name, suggestion(name, unlisted)) for name in unseen[:10])
    return next((f"; check {shown(name)}{r}" for name, r in remarks if r), "")


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=5)
