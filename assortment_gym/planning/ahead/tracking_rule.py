"""An ordering rule for attractions or traffic that change from cycle to cycle.

Tuning by simulation is too slow to repeat in every cycle, but the newsvendors of `initial_rules`
are quick. So each cycle's rule has

    parameters = the newsvendors' parameters + corrections · parameter scales

The newsvendors are solved in every cycle, for the latest attractions and for the traffic of the day
on which the order arrives. The *corrections* are tuned by simulation, and only now and then. A
target's correction is in standard deviations of demand, so it stays useful when the attractions
move. See "In a changing shop" in docs/methods/look-ahead.md.
"""

import itertools
from collections.abc import Callable

import numpy as np

from assortment_gym import budgets
from assortment_gym.model.arrivals import Arrivals
from assortment_gym.model.briefing import Observation
from assortment_gym.model.choice_models import ChoiceModel
from assortment_gym.model.compiled import Floats, Ints
from assortment_gym.model.limits import Limits
from assortment_gym.model.logistics import Logistics
from assortment_gym.planning.ahead.initial_rules import NewsvendorSolution, solve_newsvendors
from assortment_gym.planning.ahead.mdp import Mdp
from assortment_gym.planning.ahead.ordering_rules import (
    PARAMETERS_PER_PRODUCT,
    WEIGHT,
    OrderingRule,
)
from assortment_gym.planning.ahead.rollouts import Rollouts
from assortment_gym.planning.ahead.tuning import (
    PROJECTED_STOCK,
    STEP_SIZES,
    SearchPoint,
    Tuner,
    logistics_groups,
    pattern_search,
    rollouts_for,
)

_MAX_SIMULATED_DAYS = 14
"""Of a longer traffic pattern, only this many coming days are simulated, and all its days share one
set of corrections."""

_Evaluator = Callable[[Floats], Floats]
"""From C sets of corrections, shape (C, days, 3, N), to their profits per cycle, shape (C,)."""


class TrackingRule:
    """An ordering rule that follows the latest attractions and the day's traffic.

    Args:
        limits: The limits on the inventory position.
        logistics: The shop's lead times, shelf lives, holding costs and issuing order.
        days: The distribution of the number of customers on each day of the repeating traffic
            pattern, starting with cycle 0.
        tuner: Gives the family of rules and any fixed parameters; by default projected stock.
        choice_model: How customers choose, or None for the multinomial logit.
    """

    def __init__(
        self,
        limits: Limits,
        logistics: Logistics,
        days: tuple[Arrivals, ...],
        tuner: Tuner | None = None,
        choice_model: ChoiceModel | None = None,
    ) -> None:
        self._limits, self._logistics, self._days = limits, logistics, days
        self._choice_model = choice_model
        self._tuner = tuner or Tuner(PROJECTED_STOCK)
        self._substitution_weight = self._tuner.substitution_weight
        corrected_days = len(days) if len(days) <= _MAX_SIMULATED_DAYS else 1
        self._corrections = np.zeros((corrected_days, PARAMETERS_PER_PRODUCT, limits.products))
        self._is_tuned = False
        self._last_solution: NewsvendorSolution | None = None

    def levels(self, observation: Observation, attractions: Floats) -> Ints:
        """The order-up-to levels for one observation and these attractions, shape (N,)."""
        return self.rule(observation, attractions).levels(observation)

    def rule(self, observation: Observation, attractions: Floats) -> OrderingRule:
        """The rule for the observation's day and these attractions.

        If `tune` has never been called, this calls it first.
        """
        if not self._is_tuned:
            self.tune(observation, attractions, budgets.TRACKING_TUNING, seed=0)
        cycle = observation["cycle"].item()
        mdp = self._mdp(observation, attractions, _starting_at(self._days, cycle))
        solution = solve_newsvendors(mdp, self._substitution_weight, self._last_solution)
        self._last_solution = solution
        shifts = self._corrections[cycle % len(self._corrections)] * solution.parameter_scales
        return self._tuner.initial_rule(solution, shifts)

    def tune(self, observation: Observation, attractions: Floats, budget: float, seed: int) -> None:
        """Choose the newsvendors' substitution weight and the corrections, by simulation.

        Args:
            observation: Gives the cycle, the margins and the overage costs.
            attractions: The attractions to simulate, shape (N,).
            budget: The work to spend, in simulated customers. If it does not pay for comparing the
                starting points, nothing changes.
            seed: Determines the simulated customers.
        """
        self._is_tuned = True
        days = self._days
        if len(days) > _MAX_SIMULATED_DAYS:
            days = _starting_at(days, observation["cycle"].item())[:_MAX_SIMULATED_DAYS]
        mdp = self._mdp(observation, attractions, days)
        rollouts = rollouts_for(mdp, budget, seed)
        if not self._tuner.can_tune(rollouts, budget):
            return

        weights = self._tuner.substitution_weights
        by_weight = {weight: _solve_each_day(mdp, weight) for weight in weights}
        evaluators = {weight: self._evaluator(rollouts, by_weight[weight]) for weight in weights}
        self._substitution_weight, best = self._best_start(evaluators)
        solutions = by_weight[self._substitution_weight]
        evaluate = evaluators[self._substitution_weight]
        for day_groups, product_groups in self._stages(mdp, rollouts, budget):
            for step_size in STEP_SIZES:
                moves = self._moves(day_groups, product_groups, step_size, solutions)
                best = pattern_search(evaluate, best, moves, rollouts, budget)
        self._corrections = best.parameters

    def _best_start(self, evaluators: dict[float, _Evaluator]) -> tuple[float, SearchPoint]:
        """The substitution weight and the corrections from which the search should start.

        The candidates are each weight without corrections, and the result of the previous tuning.
        """
        starts = [(weight, np.zeros_like(self._corrections)) for weight in evaluators]
        if self._corrections.any():
            starts.append((self._substitution_weight, self._corrections))
        profits = [evaluators[weight](corrections[None])[0] for weight, corrections in starts]
        weight, corrections = starts[int(np.argmax(profits))]
        return weight, SearchPoint(corrections, max(profits))

    def _stages(self, mdp: Mdp, rollouts: Rollouts, budget: float) -> list[tuple[Floats, Floats]]:
        """For each stage of the search, the groups of days and of products that move together.

        Products with the same lead time and shelf life move together, first on all days at once and
        then on each day alone. If the budget allows, each product then moves alone, on all days.
        Groups are rows with 1 for a member, shapes (groups, days) and (groups, N).
        """
        days, products = len(self._corrections), self._limits.products
        all_days, each_day = np.ones((1, days)), np.eye(days)
        similar_products = logistics_groups(mdp)
        stages = [(all_days, similar_products)]
        if days > 1:
            stages.append((each_day, similar_products))
        single_moves = 4 * products  # up and down, in up to two parameters
        if len(similar_products) < products and rollouts.can_afford(single_moves, budget):
            stages.append((all_days, np.eye(products)))
        return stages

    def _moves(
        self,
        day_groups: Floats,
        product_groups: Floats,
        step_size: float,
        solutions: list[NewsvendorSolution],
    ) -> Floats:
        """A step up in each free parameter, for each group of days and group of products.

        Groups for which the newsvendors stock nothing are left out, since a correction has no
        effect there. The shape is (moves, days, 3, N).
        """
        is_stocked = np.array([solution.shelf > 0 for solution in solutions])
        moves = []
        for row in self._tuner.free_rows:
            step = step_size / 2 if row == WEIGHT else step_size
            for days, products in itertools.product(day_groups, product_groups):
                members = np.outer(days, products)
                if (members * is_stocked).any():
                    move = np.zeros_like(self._corrections)
                    move[:, row] = members * step
                    moves.append(move)
        return np.array(moves)

    def _evaluator(self, rollouts: Rollouts, solutions: list[NewsvendorSolution]) -> _Evaluator:
        """Simulates corrections to these solutions, of which there is one for each day."""
        rules = [self._tuner.initial_rule(solution) for solution in solutions]
        parameters = np.array([rule.parameters for rule in rules])
        scales = np.array([solution.parameter_scales for solution in solutions])

        def profits(corrections: Floats) -> Floats:
            candidates = np.maximum(parameters + corrections * scales, 0)
            return rollouts.profits_of_daily_rules(rules, candidates)

        return profits

    def _mdp(
        self, observation: Observation, attractions: Floats, days: tuple[Arrivals, ...]
    ) -> Mdp:
        """The shop's MDP for these attractions, with `days` as the traffic from now on."""
        margin, overage = observation["margin"].copy(), observation["overage"].copy()
        busiest = max(days, key=lambda day: day.max_customers)
        limits, logistics, model = self._limits, self._logistics, self._choice_model
        return Mdp(attractions, margin, overage, busiest, limits, logistics, days, model)


def _solve_each_day(mdp: Mdp, substitution_weight: float) -> list[NewsvendorSolution]:
    """The newsvendors' solution for an order placed on each of the MDP's days.

    Each is warm-started from the day before, as it is in `TrackingRule.levels`.
    """
    solutions = [solve_newsvendors(mdp, substitution_weight)]
    for day in range(1, len(mdp.days)):
        from_that_day = mdp._replace(days=_starting_at(mdp.days, day))
        solutions.append(solve_newsvendors(from_that_day, substitution_weight, solutions[-1]))
    return solutions


def _starting_at(days: tuple[Arrivals, ...], cycle: int) -> tuple[Arrivals, ...]:
    """The traffic pattern, rotated so that this cycle's day comes first."""
    today = cycle % len(days)
    return days[today:] + days[:today]
