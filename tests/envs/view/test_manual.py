"""The formulas of docs/methods/view.md, written out slowly, give what the view gives.

Nothing here is imported from the view. The names are the page's symbols, or its words for them.
"""

import itertools

import gymnasium as gym
import numpy as np
import pytest

import assortment_gym  # noqa: F401

CYCLES = 12
TINY = 1e-30  # for a denominator that can be 0

# The margins lie below, just above and far above r*. Leftovers range from nearly free to costly.
SHOP = {
    "attractions": [0.9, 0.5, 0.3, 0.6],
    "prices": [1.5, 3.3, 7.0, 5.0],
    "costs": [0.6, 0.1, 0.4, 2.0],
    "arrivals": {"kind": "poisson", "mean": 61},
}
AGEING = {"lead_time": [2, 0, 1, 3], "shelf_life": [3, 2, None, None], "holding_cost": 0.05}
SHOPS = {
    "plain": {},
    "few customers": {"arrivals": {"kind": "fixed", "count": 3}, "max_attraction": 0.9},
    "tight capacity": {"capacity": 37, "product_capacity": [30, 30, 6, 30]},
    "roomy capacity": {"capacity": 130, "product_capacity": [60, 60, 6, 0]},
    "limited assortment": {"max_assortment": 3, "capacity": 50},
    "lead time with shelf life": {
        **AGEING,
        "arrivals": {"kind": "negative_binomial", "r": 20, "p": 0.25},
    },
    "lead time with capacity": {**AGEING, "capacity": 300, "max_attraction": 3},
    "five products": {"attractions": [0.4] * 5, "prices": [2, 3, 4, 5, 6], "costs": 1},
    "traffic": {**AGEING, "traffic": [1.7, 0.4, 1.0, 1.3, 0.8]},
    "drift and features": {"drift": 0.2, "features": [[1, 5], [0, 2], [-2, 4], [3, 3]]},
}


class Totals:
    """The counts A and B of "Attractions"."""

    def __init__(self, briefing):
        self.v_max = briefing.max_attraction

    def counts(self, observation):
        k, n = observation["total_sales"], observation["total_no_purchases"]
        n_0 = (1 / min(self.v_max, 1) + n.sum()) / (1 + k.sum())
        return k + 1, n + n_0


class ChangingCounts:
    """The counts A and B of "Estimates in a changing shop"."""

    def __init__(self, briefing, features, has_drift):
        products = briefing.products
        features = np.reshape(features, (products, -1))
        p = features.shape[1]
        self.xi = np.c_[np.ones(products), (features - features.mean(0)) / features.std(0)]
        self.beta_0 = np.array([np.log(min(4 / products, briefing.max_attraction))] + [0] * p)
        self.precision = np.diag([0.25] + [p] * p)
        self.beta, self.phi = self.beta_0, 1
        drifts = [0, 0.02, 0.04, 0.08, 0.16, 0.32] if has_drift else [0]
        self.by_drift = {omega: np.zeros((2, products)) for omega in drifts}
        self.log_likelihood = dict.fromkeys(drifts, 0.0)
        self.totals = np.zeros((2, products))

    def with_prior(self, k, n):
        return k + 1 / self.phi, n + 1 / (self.phi * np.exp(self.xi @ self.beta))

    def counts(self, observation):
        if observation["cycle"] == 0:
            return self.with_prior(*self.totals)
        totals = np.array([observation["total_sales"], observation["total_no_purchases"]])
        k, n = self.forget(*(totals - self.totals))
        self.totals = totals
        self.regress(k, n)
        return self.with_prior(k, n)

    def forget(self, new_k, new_n):
        for omega, (k, n) in self.by_drift.items():
            rho = np.divide(*self.with_prior(k, n))
            self.log_likelihood[omega] += new_k @ np.log(rho / (rho @ new_n + TINY))
            shrinkage = 1 + omega**2 * (k + new_k + 1)
            self.by_drift[omega] = np.array([k + new_k, n + new_n]) / shrinkage
        scores = np.array([*self.log_likelihood.values()])
        return np.average([*self.by_drift.values()], axis=0, weights=np.exp(scores - scores.max()))

    def regress(self, k, n):
        eta = n * np.exp(self.xi @ self.beta)
        w = 1 / (1 + self.phi * eta)
        matrix = self.precision + self.xi.T @ np.diag(w**2 * eta * (1 + self.phi * k)) @ self.xi
        gradient = self.xi.T @ (w * (k - eta)) - self.precision @ (self.beta - self.beta_0)
        step = np.linalg.inv(matrix) @ gradient
        self.beta = self.beta + step / max(1, abs(self.xi @ step).max())
        self.phi = np.clip((4 + w**2 @ ((k - eta) ** 2 - k)) / (4 + w**2 @ eta**2), 0.05, 1)


class Cycle:
    """The page's formulas for the cycle that follows one observation of `AssortInv-v0`."""

    def __init__(self, shop, briefing, observation, counts):
        self.briefing, self.observation = briefing, observation
        self.products = briefing.products
        self.r, self.o = observation["margin"], observation["overage"]
        self.lead, self.top = briefing.lead_time, briefing.top_levels
        self.life = np.array([life or np.inf for life in briefing.shelf_life])
        self.on_order = np.reshape(observation.get("on_order", []), (-1, self.products))
        self.x = observation["inventory"] + self.on_order.sum(0)
        match shop["arrivals"]:
            case {"kind": "poisson", "mean": mean}:
                self.m, self.kappa = mean, 0
            case {"kind": "fixed", "count": count}:
                self.m, self.kappa = count, -1 / count
            case {"kind": "negative_binomial", "r": r, "p": p}:
                self.m, self.kappa = r * (1 - p) / p, 1 / r
        self.estimate(*counts, shop.get("traffic", [1]))

    def estimate(self, sales, no_purchases, traffic):
        self.u = np.sqrt(1 / sales + np.minimum(1 / no_purchases, 1))
        optimistic = sales / no_purchases * (1 + 0.8 * self.u + (0.8 * self.u) ** 2 / 2)
        self.v = v = np.where(self.top > 0, np.minimum(optimistic, self.briefing.max_attraction), 0)

        t = self.observation["cycle"].item()
        coming = [traffic[(t + j) % len(traffic)] for j in range(max(self.lead) + 1)]
        self.f = np.array([coming[lead] for lead in self.lead])
        self.f_bar = np.array([sum(coming[:lead]) / max(lead, 1) for lead in self.lead])
        self.delta = self.m * v / (1 + v.sum())
        self.d, self.e = self.f * self.delta, self.f_bar * self.delta

        assortments = itertools.product([0, 1], repeat=self.products)
        self.r_star = max((v * self.r) @ offered / (1 + v @ offered) for offered in assortments)

    def sigma(self, d):
        return 0.5 + np.sqrt(np.maximum(d + self.kappa * d**2, 0))

    def ranges(self):
        """Return the range below, the range above, the priority and the ceiling."""
        r, v, d, lead, top = self.r, self.v, self.d, self.lead, self.top
        capacity = self.briefing.capacity
        g = np.clip(4 * (r - self.r_star) / self.r_star, 0, 1)
        needed = (lead + 1) @ d
        fit = min(self.briefing.max_assortment / self.products, capacity / needed) ** 2

        kept = sum(fit * g[j] * min(top[j] / d[j], 1) * v[j] for j in np.flatnonzero(v))
        high_demand = self.m * v / (1 + kept + (1 - fit * g) * v)
        leftover_cost = self.o / self.life + self.briefing.holding_cost
        z = 4 - 2 * np.minimum(8 * leftover_cost / (r + leftover_cost), 1)
        s = z * self.sigma(self.f * high_demand)
        above = self.f * high_demand + s - d

        below = 2 * self.sigma(d) + np.maximum(d - 2 * self.sigma(d), 0) * (1 - g * (fit == 1))
        left_at_delivery = np.minimum(self.x - lead * self.e, d)
        below = np.where(lead > 0, np.maximum(below, left_at_delivery), below)

        tau = min(2 * needed / capacity, 1) if 0 < capacity < top.sum() else 0
        c = 1 - tau * (1 - (r / r.max()) ** 3)

        enough = np.ceil((lead * self.f_bar + self.f) * high_demand + np.sqrt(lead + 1) * s)
        ceiling = np.where(self.life < np.inf, top, np.minimum(top, enough))
        return below, above, c, ceiling

    def levels(self, actions):
        """Return the levels for each row of actions."""
        below, above, c, ceiling = self.ranges()
        a = np.clip(actions, -1, 1)
        y = self.d + np.where(a <= 0, a * below, a * above * (c + (1 - c) * a**2))
        q = np.where(self.lead == 0, y - self.x, y)
        q = np.maximum(np.minimum(q, ceiling - self.x), 0)
        return [self.x + self.rounded(orders) for orders in q]

    def rounded(self, q):
        free = self.briefing.capacity - self.x.sum()
        if self.briefing.max_assortment < self.products or q.sum() <= free:
            return np.floor(q + 0.5)
        q = q * (free / q.sum())
        units = np.floor(q + 0.5)
        while units.sum() < free:
            units[np.argmax(q - units)] += 1
        while units.sum() > free:
            units[np.argmax(units - q)] -= 1
        return units

    def reward(self, profit):
        """Return the reward of the cycle that ended with this observation."""
        weight = self.products * min(self.briefing.max_attraction, 1)
        b = min(weight / (1 + weight), 0.8)
        supply = max(self.briefing.capacity / (1 + self.lead.mean()), 1)
        customers = self.observation["customers"].item()
        baseline = self.r.mean() * supply * np.tanh(b * customers / supply)
        scale = (self.r.mean() + self.o.mean()) * max(min(self.m, supply), 1) ** 0.75
        return (profit - baseline) / scale

    def columns(self):
        """Return the columns of the first two tables of "Observation", by name."""
        r, v, d, lead, briefing = self.r, self.v, self.d, self.lead, self.briefing
        gain, money, sigma = r - self.r_star, max(r + self.o), self.sigma(d)
        room = np.minimum(self.top, briefing.capacity * d / self.delta.sum())
        columns = {
            "margin": 2 * r / money - 1,
            "overage": 3 * self.o / money,
            "margin_over_best": 2 * gain / (abs(gain) + self.o + 0.1 * money),
            "margin_over_mean": (r - r.mean()) / (abs(r - r.mean()).mean() + 0.05 * money),
            "attraction": 3 * (v - v.mean()) / (v + v.mean()),
            "demand": 2 - 4 / (1 + np.sqrt(d)),
            "inventory": self.observation["inventory"] / (1 + d),
            "room": 4 * room / (room + (lead + 1) * d + TINY) - 3,
            "doubt": self.u,
            "assortment_share": np.full(self.products, briefing.max_assortment / self.products),
        }
        if lead.any():
            columns["holding_cost"] = 4 * briefing.holding_cost / money
            columns["perishing"] = 2 / self.life - 1
            columns["lead_time"] = 2 * lead / lead.max() - 1
            columns["surplus"] = (self.x - lead * self.e) / (sigma * np.sqrt(lead + 1))
            for j, units in enumerate(self.on_order):
                columns[f"arrives_in_{j}"] = np.where(j < lead, (units - self.e) / sigma, 0)
            by_age = self.observation["inventory_by_age"].reshape(-1, self.products)
            for j, units in enumerate(by_age[:-1], start=1):
                columns[f"lasts_{j}"] = units / sigma
        return {name: np.clip(values, -5, 5) for name, values in columns.items()}


@pytest.mark.parametrize("changes", SHOPS.values(), ids=SHOPS)
def test_formulas_of_the_page_give_the_estimates_levels_and_rewards_of_the_view(changes):
    shop = SHOP | changes
    env = gym.make("AssortInvRL-v0", disable_env_checker=True, **shop)
    briefing, levels_for = env.unwrapped.briefing, env.get_wrapper_attr("action")
    names = env.get_wrapper_attr("feature_names")
    if shop.keys() & {"traffic", "drift", "features"}:
        counter = ChangingCounts(briefing, shop.get("features", []), "drift" in shop)
    else:
        counter = Totals(briefing)
    rng = np.random.default_rng(0)

    shown, info = env.reset(seed=0)
    reward = None
    for _ in range(CYCLES):
        observation = env.get_wrapper_attr("raw_observation")
        cycle = Cycle(shop, briefing, observation, counter.counts(observation))
        if reward is not None:
            assert reward == pytest.approx(cycle.reward(info["profit"]))
        columns = cycle.columns()
        table = shown.reshape(briefing.products, -1)[:, : len(columns)]
        assert names[: len(columns)] == [f"{name}[0]" for name in columns]
        np.testing.assert_allclose(table.T, [*columns.values()], atol=1e-5)

        actions = rng.uniform(-1.2, 1.2, (10, briefing.products)).astype(np.float32)
        np.testing.assert_array_equal([levels_for(a) for a in actions], cycle.levels(actions))
        # Order on the high side, so that stock piles up where it can.
        shown, reward, _, _, info = env.step(np.minimum(actions[0] + 0.4, 1))
