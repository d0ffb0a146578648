"""Value iteration written for clarity, as an independent check of `planning.ahead`.

A product's stock is the sorted tuple of its units' ages. A unit that is on order has a negative
age, and reaches the shelf at age 0. The shop's state is a tuple of its products' stocks.
"""

import itertools
from collections import Counter
from functools import cache, partial

import numpy as np
from scipy import sparse


def optimal_profit(mdp):
    """The optimal long-run profit per cycle."""
    first_actions, profits, transitions = _enumerate(mdp)
    values = np.zeros(len(first_actions))
    for _ in range(100_000):
        q_values = profits + transitions @ values
        residuals = np.maximum.reduceat(q_values, first_actions) - values
        if np.ptp(residuals) <= 1e-9:
            return residuals[0]
        values += residuals / 2  # damped, since the optimal policy may be periodic
    raise AssertionError("value iteration did not converge")


def _enumerate(mdp):
    """List all pairs of a state and an action that can be reached from the empty shop.

    Returns:
        The index of each state's first pair, each pair's expected profit, and the matrix of
        transition probabilities from pairs to states.
    """
    sales_distribution = cache(partial(_sales_distribution, mdp))
    end_cycle = cache(partial(_end_cycle, mdp))
    empty_shop = ((),) * mdp.limits.products
    states, state_numbers = [empty_shop], {empty_shop: 0}
    first_actions, profits = [], []
    probabilities, rows, columns = [], [], []
    for state in states:  # the list grows as new states are found
        first_actions.append(len(profits))
        for stocks in _stocks_after_ordering(mdp, state):
            shelf = tuple(sum(age >= 0 for age in ages) for ages in stocks)
            expected_profit = 0.0
            for sales, probability in sales_distribution(shelf).items():
                ends = [end_cycle(i, stocks[i], sold) for i, sold in enumerate(sales)]
                next_state, product_profits = zip(*ends, strict=True)
                if next_state not in state_numbers:
                    state_numbers[next_state] = len(states)
                    states.append(next_state)
                expected_profit += probability * sum(product_profits)
                probabilities.append(probability)
                rows.append(len(profits))
                columns.append(state_numbers[next_state])
            profits.append(expected_profit)
    return first_actions, np.array(profits), sparse.csr_array((probabilities, (rows, columns)))


def _stocks_after_ordering(mdp, state):
    """Yield the products' stocks after each feasible order."""
    options = [range(len(ages), top + 1) for ages, top in zip(state, mdp.limits.tops, strict=True)]
    for levels in itertools.product(*options):
        if not mdp.limits.violation(np.array(levels)):
            yield [
                (-lead_time,) * (level - len(ages)) + ages
                for ages, level, lead_time in zip(
                    state, levels, mdp.logistics.lead_time, strict=True
                )
            ]


def _sales_distribution(mdp, shelf):
    """The probability of each tuple of sales, found by following the customers one by one."""
    choice_probabilities = cache(partial(_choice_probabilities, mdp))
    distribution, remaining = Counter(), {shelf: 1.0}
    for p_customers in -np.diff(mdp.arrivals.tail, prepend=1.0):  # of 0, 1, 2, ... customers
        after_next_customer = Counter()
        for units, probability in remaining.items():
            distribution[tuple(np.subtract(shelf, units))] += p_customers * probability
            choices = choice_probabilities(units)
            after_next_customer[units] += probability * (1 - sum(choices.values()))
            for i, p_choice in choices.items():
                one_sold = (*units[:i], units[i] - 1, *units[i + 1 :])
                after_next_customer[one_sold] += probability * p_choice
        remaining = after_next_customer
    return distribution


def _choice_probabilities(mdp, units):
    """The probability that a customer buys each product that is in stock."""
    offered = {i: mdp.attractions[i] for i, count in enumerate(units) if count}
    if mdp.choice_model:
        (of_all,) = mdp.choice_model.probabilities(mdp.attractions, np.array([units]) > 0)
        return {i: of_all[i] for i in offered}
    return {i: attraction / (1 + sum(offered.values())) for i, attraction in offered.items()}


def _end_cycle(mdp, product, ages, sold):
    """One product's stock in the next cycle, and its profit in this one."""
    logistics = mdp.logistics
    on_order = [age + 1 for age in ages if age < 0]
    shelf = [age for age in ages if age >= 0]
    unsold = shelf[sold:] if logistics.issuing == "freshest" else shelf[: len(shelf) - sold]
    life = logistics.shelf_life[product]
    # The age of a unit that never expires does not matter, so it stays 0.
    kept = [age + 1 for age in unsold if age + 1 < life] if life else [0] * len(unsold)
    profit = (
        mdp.margin[product] * sold
        - mdp.overage[product] * (len(unsold) - len(kept))
        - logistics.holding[product] * len(kept)
    )
    return (*on_order, *kept), profit
