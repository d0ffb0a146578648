"""Value iteration, slowly: a product's state is the sorted ages of its units, negative on order."""

import itertools
from collections import Counter
from functools import cache

import numpy as np
from scipy import sparse


def optimal_profit(mdp):
    limits, logistics = mdp.limits, mdp.logistics

    @cache
    def sales_law(shelf):
        law, left = Counter(), {shelf: 1.0}
        for crowd in -np.diff(mdp.arrivals.tail, prepend=1.0):
            after = Counter()
            for stock, chance in left.items():
                law[tuple(np.subtract(shelf, stock))] += crowd * chance
                offered = {i: mdp.attractions[i] for i, units in enumerate(stock) if units}
                after[stock] += (passes := chance / (1 + sum(offered.values())))
                for i, attraction in offered.items():
                    after[(*stock[:i], stock[i] - 1, *stock[i + 1 :])] += passes * attraction
            left = after
        return law

    @cache
    def night(i, ages, sold):
        coming, shelf = [a for a in ages if a < 0], [a for a in ages if a >= 0]
        left = shelf[sold:] if logistics.issuing == "freshest" else shelf[: len(shelf) - sold]
        life = logistics.shelf_life[i]
        kept = [age + 1 for age in left if age + 1 < life] if life else [0] * len(left)
        profit = mdp.margin[i] * sold - mdp.overage[i] * (len(left) - len(kept))
        return (*(age + 1 for age in coming), *kept), profit - logistics.holding[i] * len(kept)

    states = {((),) * limits.products: 0}
    todo, first_choices, profits, moves = list(states), [], [], []
    for state in todo:
        first_choices.append(len(profits))
        rooms = (range(len(own), top + 1) for own, top in zip(state, limits.tops, strict=True))
        for levels in itertools.product(*rooms):
            if limits.violation(np.array(levels)):
                continue
            stock = [
                (-lead,) * (level - len(own)) + own
                for own, level, lead in zip(state, levels, logistics.lead_time, strict=True)
            ]
            profits.append(0.0)
            shelf = tuple(sum(age >= 0 for age in own) for own in stock)
            for sales, chance in sales_law(shelf).items():
                after, earned = zip(*map(night, itertools.count(), stock, sales), strict=True)
                if after not in states:
                    states[after] = len(states)
                    todo.append(after)
                profits[-1] += chance * sum(earned)
                moves.append((chance, len(profits) - 1, states[after]))
    chances, *places = zip(*moves, strict=True)
    onward, values = sparse.csr_array((chances, places)), np.zeros(len(states))
    while (
        np.ptp(rise := np.maximum.reduceat(profits + onward @ values, first_choices) - values)
        > 1e-9
    ):
        values += rise / 2
    return rise[0]
