"""The reduction of Liang, Mao and Wang, which turns any agent into an MNL-bandit algorithm."""

from __future__ import annotations

from typing import Any

import numpy as np

from assortment_gym.agents.agent import Predictor
from assortment_gym.envs.inspection import attribute_of_each
from assortment_gym.envs.observer import Observer
from assortment_gym.model import checks, serving
from assortment_gym.model.arrivals import Fixed
from assortment_gym.model.compiled import Ints
from assortment_gym.model.shelves import Shelves


class BanditAdapter:
    """Turns an agent into an MNL-bandit algorithm, which chooses an assortment for each customer.

    Call `offer`, then `record`, and repeat. The adapter keeps an imaginary shelf and offers what is
    left on it. The agent restocks the shelf after every M customers, where M is the env's fixed
    number of customers in a cycle.

    Args:
        agent: Anything with `predict` that plays `env`.
        env: Gives M, the limits and the prices. It is never stepped.

    Raises:
        ValueError: If the env's arrivals are not fixed, or if it has carryover, a lead time,
            features, turnover, drift or traffic.
    """

    def __init__(self, agent: Predictor, env: Any) -> None:
        simulation = attribute_of_each(env, "simulation")[0]
        briefing, instance = simulation.briefing, simulation.instance(0)
        if not isinstance(briefing.arrivals, Fixed) or briefing.arrivals.count == 0:
            raise ValueError(
                "BanditAdapter needs the same number of customers, at least 1, in every cycle; "
                "make the env with fixed arrivals, such as arrivals={'kind': 'fixed', 'count': 6}"
            )
        if briefing.carryover or briefing.logistics.looks_ahead:
            raise ValueError(
                "BanditAdapter does not support an env that keeps stock or has a lead time; make "
                "the env without carryover, shelf_life and lead_time"
            )
        if briefing.changes or briefing.features:
            raise ValueError(
                "BanditAdapter does not support features, turnover, drift or traffic; make the env "
                "without them"
            )
        self._agent = agent
        self._briefing = briefing
        self._shelves = Shelves(1, instance)
        self._shelves.values[: serving.ATTRACTION, 0] = instance.margin, instance.overage
        self._observer = Observer(self._shelves, 0)
        self._slots = np.zeros(instance.products + 1, dtype=np.int64)
        self._tally = 0
        self._restock()

    def offer(self) -> Ints:
        """The products to show the next customer, numbered from 1."""
        return np.flatnonzero(self._slots[:-1] >> serving.LEFT_SHIFT) + 1

    def record(self, choice: int) -> None:
        """Record what the customer chose from the last offer.

        Args:
            choice: One of the products offered, or 0 for no purchase.

        Raises:
            ValueError: If the product was not offered.
        """
        choice = checks.whole("choice", choice)
        if choice and choice not in self.offer():
            raise ValueError(f"choice {choice} was not offered; the offer is {self.offer()}")
        products = self._briefing.limits.products
        proposal = choice - 1 if choice else products
        self._tally = serving.try_proposal(proposal, products, self._tally, self._slots)
        if self._tally >> serving.SERVED_SHIFT == self._briefing.arrivals.max_customers:
            arrays = self._shelves.counts, self._shelves.clocks, self._shelves.values
            serving.close_shelf(0, self._tally, self._slots, *arrays, False)
            self._tally = 0
            self._restock()

    def _restock(self) -> None:
        action = self._agent.predict(self._observer.observe())[0]
        limits = self._briefing.limits
        levels = limits.project(checks.levels("action", action, (limits.products,)))
        self._shelves.counts[serving.STOCKED, 0] = levels
        serving.open_shelf(levels, self._slots)
