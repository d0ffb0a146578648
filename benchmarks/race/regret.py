"""From the books of many runs to regret."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from assortment_gym.model.compiled import Floats

Books = Sequence[Mapping[str, Any]]
"""One agent's runs, one for each seed, as `Ledger` and its contestant wrote them."""


@dataclass(frozen=True)
class Accounts:
    """Every agent's regret against one reference, as arrays of seeds by checkpoints."""

    cycles: list[int]
    books: Mapping[str, Books]
    regret: Mapping[str, Floats]
    random_regret: float
    """The mean final regret of `random`, which scores 0."""
    best_profit: Floats
    """For each seed, the reference plan's expected profit in one cycle."""
    is_optimal: bool
    """Whether the reference is proven optimal, and not only the best plan known."""


def account(played: Mapping[str, Books], top: Books, bottom: Books, is_drawn: bool) -> Accounts:
    """Regret against the best plan that the clairvoyant, `top`, or anyone else played."""
    cycles = np.array(top[0]["cycles"])
    solved = np.array([run["best_plan_profit"] for run in top])
    best = solved.copy()
    for books in played.values():
        for index, run in enumerate(books):
            if run["best_plan_profit"] is not None and not top[index]["is_optimal"]:
                best[index] = max(best[index], run["best_plan_profit"])
    if not is_drawn:
        best[:] = best.max()

    def regret_of(books: Books) -> Floats:
        # Without expected profits, a run is held against the clairvoyant on the same customers.
        behind = [
            np.subtract(ideal["realised"], run["realised"])
            if run["expected"] is None
            else np.subtract(ideal["expected"], run["expected"])
            for ideal, run in zip(top, books, strict=True)
        ]
        # Rounding noise would show a tie as a regret just below zero.
        return np.round(behind + np.outer(best - solved, cycles), 9) + 0.0

    return Accounts(
        cycles.tolist(),
        played,
        {label: regret_of(books) for label, books in played.items()},
        float(regret_of(bottom)[:, -1].mean()),
        best,
        all(run["is_optimal"] for run in top),
    )
