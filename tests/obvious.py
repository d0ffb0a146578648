"""Slow and obvious versions of what the kernels compute."""

import itertools
from fractions import Fraction

import numpy as np
from scipy import stats


def arrival_law(arrivals):
    if arrivals["kind"] == "fixed":
        return stats.randint(arrivals["count"], arrivals["count"] + 1)
    if arrivals["kind"] == "poisson":
        return stats.poisson(arrivals["mean"])
    return stats.nbinom(arrivals["r"], arrivals["p"])


def expected_sales(instance, levels):
    """Carry the law of the stock forward, one customer at a time."""
    law = arrival_law(instance.arrivals.to_dict())
    shape = tuple(np.add(levels, 1))
    offered = (np.indices(shape) > 0) * instance.attractions.reshape(-1, *[1] * len(shape))
    buys = offered / (1 + offered.sum(axis=0))
    stock = np.zeros(shape)
    stock[tuple(levels)] = 1
    sales = np.zeros(len(shape))
    for comes in law.sf(np.arange(law.isf(1e-15) + 1)):
        flows = buys * stock
        sales += comes * flows.reshape(len(shape), -1).sum(axis=1)
        stock = stock + sum(np.roll(flow, -1, axis=i) - flow for i, flow in enumerate(flows))
    return sales


def expected_profit(instance, levels):
    sales = expected_sales(instance, levels)
    return instance.margin @ sales - instance.overage @ (levels - sales)


def feasible_plans(limits):
    return [
        plan
        for plan in itertools.product(*(range(top + 1) for top in limits.tops))
        if sum(plan) <= limits.capacity and np.count_nonzero(plan) <= limits.max_assortment
    ]


def project(order, on_hand, limits):
    products = range(len(order))
    levels = [max(min(order[i], limits.tops[i]), on_hand[i]) for i in products]
    for i in sorted(products, key=lambda i: (on_hand[i] == 0, -levels[i]))[limits.max_assortment :]:
        levels[i] = 0
    if sum(levels) <= limits.capacity:
        return levels
    wanted = [int(levels[i] - on_hand[i]) for i in products]
    room = int(limits.capacity - sum(on_hand))
    exact = [Fraction(units * room, sum(wanted)) for units in wanted]
    shares = [int(share) for share in exact]
    for i in sorted(products, key=lambda i: (-(exact[i] % 1), -wanted[i]))[: room - sum(shares)]:
        shares[i] += 1
    return [on_hand[i] + shares[i] for i in products]


class Recount:
    """The observation's counters, kept as the paper's Algorithm 1 keeps them."""

    def __init__(self, products):
        self.gaps = [[] for _ in range(products)]
        self.pending = np.zeros(products, int)
        self.customers = []  # (in stock, choice)

    def add(self, stocked, choices):
        left, exposure = np.array(stocked), np.zeros(len(stocked), int)
        choices = [choice for choice in choices if choice >= 0]
        for choice in choices:
            self.customers.append((left > 0, choice))
            exposure += left > 0
            if choice == 0:
                self.pending += left > 0
            else:
                assert left[choice - 1] > 0, "a sold-out product was chosen"
                left[choice - 1] -= 1
                self.gaps[choice - 1].append(self.pending[choice - 1])
                self.pending[choice - 1] = 0
        return {
            "sales": stocked - left,
            "exposure": exposure,
            "total_sales": [len(gaps) for gaps in self.gaps],
            "total_no_purchases": [sum(gaps) for gaps in self.gaps] + self.pending,
            "pending_no_purchases": self.pending.copy(),
            "customers": [len(choices)],
            "total_customers": [len(self.customers)],
        }
