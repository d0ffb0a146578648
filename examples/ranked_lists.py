"""A choice model of your own: each customer buys the first product in stock on a ranked list.

The example finds the best plan for such customers, and shows how much a logit that has the same
shares on a full shelf would lose. Then it lets `thompson`, which assumes a logit, learn among them.
"""

from dataclasses import replace

import numpy as np

from assortment_gym import Instance, expected_profit, solve
from assortment_gym.benchmarks import compare

FILTER_COFFEE, ESPRESSO, TEA, CHAI = range(4)

# Each kind of customer: its share of all customers, and what it would buy, the favourite first.
# The remaining fifth of the customers buy nothing.
CUSTOMERS = [
    (0.30, [FILTER_COFFEE, ESPRESSO]),
    (0.10, [ESPRESSO]),
    (0.25, [TEA]),
    (0.15, [CHAI, TEA, ESPRESSO]),
]


def first_in_stock(attractions, in_stock):
    """Each product's probability of being bought. This model has no use for the attractions."""
    probabilities = np.zeros(len(in_stock))
    for share, ranking in CUSTOMERS:
        available = [product for product in ranking if in_stock[product]]
        if available:
            probabilities[available[0]] += share
    return probabilities


# Agents are told a bound on the attractions, so these are the logit's for the same first choices.
first_choices = first_in_stock(None, np.ones(4, dtype=bool))
cafe = Instance(
    attractions=first_choices / (1 - first_choices.sum()),
    prices=[2.5, 4.0, 2.5, 4.5],
    costs=1,
    arrivals={"kind": "poisson", "mean": 12},
    capacity=12,
    choice_model=first_in_stock,
)

if __name__ == "__main__":
    best = solve(cafe)
    logits_plan = solve(replace(cafe, choice_model=None)).levels
    print(f"best plan {best.levels}, profit {best.expected_profit:.2f}")
    print(f"the logit's plan {logits_plan}, profit {expected_profit(cafe, logits_plan):.2f}")

    race = compare(cafe, ["thompson"], cycles=200, seeds=3)
    share = race.summary["agents"]["thompson"]["share_of_best_profit"]["mean"]
    print(f"thompson's share of the best profit {share:.3f}")
