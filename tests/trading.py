"""Made-up shops, and their daily sales, served one customer at a time."""

import datetime
from dataclasses import dataclass, replace

import numpy as np

from assortment_gym import Instance
from assortment_gym.data import Catalogue, Sales
from assortment_gym.retail.reading.errors import Place

MONDAY = datetime.date(2025, 1, 6)


def sales_of(sold, stocked=None, customers=None, offered=None, dates=None):
    sold = np.array(sold)
    names = tuple(f"p{i}" for i in range(sold.shape[1]))
    dates = dates or [MONDAY + datetime.timedelta(day) for day in range(len(sold))]
    if stocked is not None:
        stocked = np.broadcast_to(stocked, sold.shape)
        offered = stocked > 0
    offered = np.ones(sold.shape, bool) if offered is None else np.array(offered)
    sold_out = None if stocked is None else offered & (sold == stocked)
    customers = None if customers is None else np.array(customers)
    places = (Place("sales.csv"),) * len(names)
    return Sales(
        "sales.csv", names, tuple(dates), sold, offered, sold_out, stocked, customers, places
    )


def without(sales, *columns):
    return replace(sales, **dict.fromkeys(columns))


def serve(attractions, stocked, customers, rng):
    """The units sold, with all days served side by side."""
    left, days = np.array(stocked), np.arange(len(stocked))
    for served in range(customers.max()):
        edges = np.cumsum((left > 0) * attractions, axis=1)
        choice = (rng.random(len(days)) * (1 + edges[:, -1]) >= edges.T).sum(axis=0)
        buys = (choice < left.shape[1]) & (served < customers)
        left[days[buys], choice[buys]] -= 1
    return stocked - left


@dataclass
class Shop:
    attractions: np.ndarray
    prices: np.ndarray
    costs: np.ndarray
    traffic: np.ndarray
    spread: float

    @classmethod
    def drawn(cls, rng, products=8, share=None, buyers=None):
        share = share or rng.uniform(0.1, 0.9)
        mix = rng.lognormal(0, 0.7, products)
        prices = rng.uniform(2, 8, products).round(2)
        costs = (prices * (rng.uniform(0.2, 0.6) + rng.uniform(-0.1, 0.1, products))).round(2)
        week = rng.lognormal(0, rng.choice([0, 0.15, 0.3]), 7)
        traffic = (buyers or rng.uniform(5, 15) * products) / share * week / week.mean()
        spread = rng.choice([0, 0.02, 0.08])
        return cls(mix / mix.sum() * share / (1 - share), prices, costs, traffic, spread)

    @property
    def share(self):
        return self.attractions.sum() / (1 + self.attractions.sum())

    @property
    def choices(self):
        return self.attractions / (1 + self.attractions.sum())

    def trade(self, rng, days=180, cover=1.1):
        """Days stocked by habit: about `cover` times the demand, with errors that last."""
        means = self.traffic[np.arange(days) % 7]
        busy = rng.gamma(1 / self.spread, self.spread, days) if self.spread else 1
        customers = rng.poisson(means * busy)
        habit = cover * self.choices * rng.lognormal(0, 0.15, len(self.choices))
        stocked = np.ceil(np.outer(means, habit) * rng.lognormal(0, 0.1, (days, len(habit))))
        stocked = stocked.astype(int)
        return sales_of(serve(self.attractions, stocked, customers, rng), stocked, customers)

    def catalogue(self, **columns):
        none = (None,) * len(self.prices)
        names = tuple(f"p{i}" for i in range(len(none)))
        money = (tuple(self.prices), tuple(self.costs), (0.0,) * len(none))
        places = (Place("catalogue.csv"),) * len(none)
        return replace(Catalogue("catalogue.csv", names, *money, none, None, places), **columns)

    def instance_on(self, date):
        mean = self.traffic[date.weekday()]
        arrivals = {"kind": "poisson", "mean": mean}
        if self.spread:
            r = 1 / self.spread
            arrivals = {"kind": "negative_binomial", "r": r, "p": r / (r + mean)}
        return Instance(self.attractions, self.prices, self.costs, arrivals=arrivals)

    def drift(self, rng, days, cover=1.0):
        """Days on which tastes wander, stocked by the last two weeks' demand; and the next day."""
        shifts = np.zeros((days + 1, len(self.attractions)))
        for day in range(days):
            shifts[day + 1] = 0.99 * shifts[day] + rng.normal(0, 0.04, shifts.shape[1])
        attractions, means = self.attractions * np.exp(shifts), self.traffic[np.arange(days) % 7]
        choices = attractions / (1 + attractions.sum(axis=1, keepdims=True))
        known = np.array([choices[max(day - 14, 0) : day + 1].mean(axis=0) for day in range(days)])
        stocked = np.ceil(cover * means[:, None] * known * rng.lognormal(0, 0.15, known.shape))
        busy = rng.gamma(1 / self.spread, self.spread, days) if self.spread else 1
        stocked = stocked.astype(int)
        sold = serve(attractions[:-1], stocked, rng.poisson(means * busy), rng)
        return sales_of(sold, stocked), replace(self, attractions=attractions[-1])
