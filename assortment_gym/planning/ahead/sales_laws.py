"""The joint law of a cycle's sales, for every shelf of a small shop."""

from typing import NamedTuple

import numpy as np

from assortment_gym.model.compiled import Floats, Ints, kernel
from assortment_gym.planning.ahead.mdp import Mdp
from assortment_gym.planning.ahead.state_space import feasible_cells
from assortment_gym.planning.ahead.truncation import Ceilings

_NEGLIGIBLE = 1e-25


class SalesLaws(NamedTuple):
    """The chances for shelf u begin at `starts[u · strides]`, with the last product's sales
    running fastest."""

    chances: Floats
    starts: Ints
    strides: Ints


def sales_laws(mdp: Mdp, ceilings: Ceilings) -> SalesLaws:
    """The laws for all the shelves under these ceilings."""
    axes = [np.arange(top + 1, dtype=np.int32) for top in ceilings.shelf_tops]
    cells, levels, strides = feasible_cells(axes, ceilings.limits)
    shelves = np.column_stack(levels)
    ends = np.append(0, (shelves + 1).prod(axis=1).cumsum())
    starts, chances = np.zeros(cells[-1] + 1, np.int64), np.zeros(ends[-1])
    starts[cells] = ends[:-1]
    for shelf, start, end in zip(shelves, ends, ends[1:], strict=False):
        _fill(shelf, mdp.attractions, mdp.arrivals.chances, chances[start:end])
    return SalesLaws(chances, starts, strides)


@kernel
def _fill(shelf: Ints, attractions: Floats, crowds: Floats, chances: Floats) -> None:
    """Carry the law of the sales forward a customer at a time, and mix over their number."""
    outcomes, products = len(chances), len(shelf)
    steps, offered = np.empty(products, np.int64), np.zeros((outcomes, products))
    passes, law = np.ones(outcomes), np.zeros(outcomes)
    step = outcomes
    for i in range(products):
        steps[i] = step = step // (shelf[i] + 1)
        for sales in range(outcomes):
            if sales // step % (shelf[i] + 1) < shelf[i]:
                offered[sales, i] = attractions[i]
                passes[sales] += attractions[i]
    law[0] = 1.0
    for crowd in crowds:
        for sales in range(outcomes - 1, -1, -1):
            if law[sales] > _NEGLIGIBLE:
                chances[sales] += crowd * law[sales]
                law[sales] /= passes[sales]
                for i in range(products):
                    if offered[sales, i]:
                        law[sales + steps[i]] += law[sales] * offered[sales, i]
