"""Random choice models, and their probabilities written out the slow, obvious way."""

import json
from pathlib import Path

import numpy as np

from assortment_gym import Instance

KNOWN = json.loads(Path(__file__).with_name("choice_models.json").read_text())["one_cycle"]
"""Small instances with their probabilities, expected sales and optima."""
KINDS = ("nested", "markov", "markov that is never left", "mixed", "function")


def decoy_effect(attractions, in_stock):
    """Not a regular model: the first product sells better beside the last."""
    offered = attractions * in_stock
    offered[0] *= 3 if in_stock[-1] else 0.5
    return offered / (1 + offered.sum())


def random_model(kind, products, rng):
    if kind == "nested":
        nests = rng.integers(max(products // 3, 2), size=products)
        dissimilarity = rng.uniform(0.1, 0.9, len(set(nests)))
        return {"kind": kind, "nests": nests.tolist(), "dissimilarity": dissimilarity.tolist()}
    if kind.startswith("markov"):
        steps = rng.dirichlet(np.full(products, 0.3), products)
        staying = rng.uniform(0.3, 0.9, (products, 1)) if kind == "markov" else 1
        return {"kind": "markov", "transitions": (staying * steps).tolist()}
    if kind == "mixed":
        multipliers = rng.lognormal(-0.5, 1.5, (3, products))
        return {"kind": kind, "shares": [0.2, 0.3, 0.5], "multipliers": multipliers.tolist()}
    return decoy_effect


def random_shop(kind, products, customers, rng, **arguments):
    return Instance(
        rng.lognormal(np.log(2 / products), 0.6, products),
        prices=rng.uniform(4, 8, products),
        costs=rng.uniform(1, 3, products),
        choice_model=random_model(kind, products, rng),
        **{"arrivals": {"kind": "poisson", "mean": customers}, **arguments},
    )


def as_logit(kind, attractions):
    """A model of this kind that is the multinomial logit in disguise."""
    v, products = np.asarray(attractions, dtype=float), len(attractions)
    return {
        "nested": {"kind": "nested", "nests": 2, "dissimilarity": 1},
        "markov": {"kind": "markov", "transitions": np.tile(v / (1 + v.sum()), (products, 1))},
        "mixed": {"kind": "mixed", "shares": [0.4, 0.6], "multipliers": np.ones((2, products))},
        "function": lambda v, in_stock: v * in_stock / (1 + v @ in_stock),
    }[kind]


def probabilities_by_hand(instance, in_stock):
    model, v = instance.to_dict()["choice_model"], instance.attractions
    in_stock = np.array(in_stock, dtype=bool)
    if callable(model):
        return model(v.copy(), in_stock)
    if model["kind"] == "mixed":
        classes = [v * row * in_stock for row in model["multipliers"]]
        return sum(s * w / (1 + w.sum()) for s, w in zip(model["shares"], classes, strict=True))
    if model["kind"] == "markov":
        # Customers stop at a product in stock. A million steps bring all of them to rest.
        step = np.where(in_stock[:, None], np.eye(len(v)), model["transitions"])
        return v / (1 + v.sum()) @ np.linalg.matrix_power(step, 2**20) * in_stock
    nests, shares = np.array(model["nests"]), np.zeros(len(v))
    for label, dissimilarity in zip(sorted(set(nests)), model["dissimilarity"], strict=True):
        total, offered = v[nests == label].sum(), v * in_stock * (nests == label)
        if offered.any():
            shares += offered / offered.sum() * total * (offered.sum() / total) ** dissimilarity
    return shares / (1 + shares.sum())


def sales_by_hand(instance, levels):
    """Expected sales, from a dict of the probability of each stock after each customer."""
    stocks, sales, answers = {tuple(levels): 1.0}, np.zeros(len(levels)), {}
    for comes in instance.arrivals.tail:
        following = dict.fromkeys(stocks, 0.0)
        for stock, mass in stocks.items():
            shelf = tuple(units > 0 for units in stock)
            if shelf not in answers:
                answers[shelf] = probabilities_by_hand(instance, shelf)
            buys = answers[shelf]
            sales += comes * mass * buys
            following[stock] += mass * (1 - buys.sum())
            for i in np.flatnonzero(buys):
                after = (*stock[:i], stock[i] - 1, *stock[i + 1 :])
                following[after] = following.get(after, 0.0) + mass * buys[i]
        stocks = following
    return sales
