"""Monte Carlo evaluation of ordering rules, with common random numbers.

Rules run in the env's simulator, and all the rules that one `Rollouts` evaluates meet the same
customers. The difference between two estimates is then far less noisy than either of them.

*Work* is the cost of simulation. Its unit is the time to simulate one customer; see `budgets`.
"""

from collections.abc import Sequence

import numpy as np

from assortment_gym.model import customers as model_customers
from assortment_gym.model.compiled import Floats
from assortment_gym.model.draws import random_bits
from assortment_gym.model.shelves import Stockrooms
from assortment_gym.planning.ahead.mdp import Mdp
from assortment_gym.planning.ahead.ordering_rules import OrderingRule
from assortment_gym.planning.ahead.queues import queue_layout, simulated_queues

_SCORED_CYCLES = 250
"""The cycles of an episode after its warm-up. Episodes run as a batch, so many short ones take
fewer steps of Python's loop than one long one."""
_MIN_WARM_UP = 8
"""An episode starts from an empty shop. Its profit counts after this many cycles, plus two lead
times and one shelf life."""

_WORK_PER_SHOP = 10
"""The fixed work of one cycle."""
_WORK_PER_PRODUCT = 10
"""The fixed work of one product in one cycle."""


class Rollouts:
    """Estimates the profit of ordering rules on fixed customers, and counts the work done.

    Args:
        mdp: The shop to simulate.
        cycles: The scored cycles of one evaluation. They are rounded down to whole episodes, of
            which there is at least one.
        seed: Determines the customers.
    """

    def __init__(self, mdp: Mdp, cycles: float, seed: int) -> None:
        self._mdp = mdp
        self._warm_up = _MIN_WARM_UP + 2 * mdp.logistics.longest_lead + mdp.logistics.longest_life
        episodes = max(int(cycles / _SCORED_CYCLES), 1)
        # A key determines all the customers of its episode.
        self._episode_keys = [random_bits(seed, episode) >> 1 for episode in range(episodes)]
        episode_length = _SCORED_CYCLES + self._warm_up
        self._work_per_evaluation = work_per_cycle(mdp) * episodes * episode_length
        self._work_done = 0.0

    def can_afford(self, evaluations: int, budget: float) -> bool:
        """Whether the work done so far and this many more evaluations fit in a budget."""
        return self._work_done + evaluations * self._work_per_evaluation <= budget

    def profits(self, rule: OrderingRule, candidates: Floats) -> Floats:
        """The mean profit per cycle of a rule under each of C sets of parameters.

        `candidates` has shape (C, 3, N), and the result (C,).
        """
        return self.profits_of_daily_rules([rule], candidates[:, None])

    def profits_of_daily_rules(self, rules: Sequence[OrderingRule], candidates: Floats) -> Floats:
        """Like `profits`, for a policy that has a rule for each day of the traffic pattern.

        `candidates` has shape (C, days, 3, N), and the result (C,).
        """
        mdp, layout = self._mdp, queue_layout(self._mdp.logistics)
        # The batch has one shop for each candidate and episode.
        keys = self._episode_keys * len(candidates)
        by_shop = candidates.repeat(len(self._episode_keys), axis=0)
        by_day = np.ascontiguousarray(by_shop.swapaxes(0, 1))
        shops = Stockrooms(len(keys), mdp.simulator_template(), mdp.logistics, False, mdp.days)
        for shop, key in enumerate(keys):
            shops.start_episode(shop, mdp.attractions, mdp.margin, mdp.overage, key)

        totals = np.zeros(len(keys))
        for cycle in range(self._warm_up + _SCORED_CYCLES):
            day = cycle % len(rules)
            shops.step(rules[day].batch_levels(by_day[day], simulated_queues(shops, layout)))
            if cycle >= self._warm_up:
                totals += shops.profits
        self._work_done += self._work_per_evaluation * len(candidates)
        return totals.reshape(len(candidates), -1).mean(axis=1) / _SCORED_CYCLES


def work_per_cycle(mdp: Mdp) -> float:
    """A rough model of the time that one simulated cycle takes, with one customer as the unit."""
    logistics = mdp.logistics
    ageing = logistics.longest_life
    # Each cycle of the lead time has a step for each age in the projection, and about two more.
    pipeline = logistics.leads * (2 + logistics.lives)
    per_product = _WORK_PER_PRODUCT + ageing + pipeline
    customers = float(np.mean([day.expected for day in mdp.days or [mdp.arrivals]]))
    model = mdp.choice_model
    serving = model_customers.work_per_cycle(model, customers) if model else customers
    return _WORK_PER_SHOP + serving + float(per_product.sum())
