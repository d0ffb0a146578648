"""The methods by which a `Planner` turns a belief into an order. The env decides which applies.

- `OneCycle` asks an oracle for the day's best plan, where one cycle does not bear on the next.
- `SteadyAhead` follows the optimal policy or a tuned rule, under lead times or shelf lives.
- `ChangingAhead` follows a `TrackingRule`, where such a shop also has drift or traffic.

See "When the planner replans" in docs/methods/exploration.md.
"""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from assortment_gym import budgets
from assortment_gym.agents.agent import within_limits
from assortment_gym.agents.one_cycle import require_size_for, scaled_problem
from assortment_gym.model.arrivals import Arrivals
from assortment_gym.model.briefing import (
    Briefing,
    Observation,
    position,
)
from assortment_gym.model.choice_models import ChoiceModel
from assortment_gym.model.compiled import Flags, Floats, Ints
from assortment_gym.planning.ahead.initial_rules import NewsvendorSolution, solve_newsvendors
from assortment_gym.planning.ahead.mdp import Mdp
from assortment_gym.planning.ahead.ordering_rules import TARGET, OrderingRule
from assortment_gym.planning.ahead.tracking_rule import TrackingRule
from assortment_gym.planning.ahead.truncation import Ceilings
from assortment_gym.planning.ahead.tuning import Tuner
from assortment_gym.planning.ahead.value_iteration import Optimum, solve_truncated
from assortment_gym.planning.choice.oracles import resolve_auto_under, run_oracle_under
from assortment_gym.planning.choice.simulation_search import simulation_search
from assortment_gym.planning.holding import nights_held_after
from assortment_gym.planning.lattice import TiedPlans, optimal_plans
from assortment_gym.planning.oracles import MANY_PRODUCTS, NewsvendorOracle, Oracle, RepeatedOracle
from assortment_gym.planning.problem import Problem, TooLargeError

RETUNING_GROWTH = 1.15
"""Where the planner looks ahead, it tunes again when the cycles have grown by this factor."""

_HELD_SHARE = 0.02
"""It also does so for a belief that has been held for this share of the cycles so far."""
_NEAR = 0.25
"""Two beliefs are near if no attraction or margin differs by more than this share."""
_OPTIMUM_TOLERANCE = 1e-3
"""Of value iteration. A belief is far less exact than this."""


class Belief(NamedTuple):
    """All that an order depends on, apart from the day and the stock.

    While a planner is given equal arguments it keeps one such object, so `is` compares beliefs.
    """

    attractions: Floats
    revenue_bonus: Floats
    margin: Floats
    overage: Floats
    choice_model: ChoiceModel | None

    @property
    def raised_margin(self) -> Floats:
        """The margin with the revenue bonus, in money."""
        revenue = self.margin + self.overage
        scale = revenue.max()
        return self.margin + np.minimum(np.minimum(self.revenue_bonus, 1) * scale, scale - revenue)

    def is_near(self, other: Belief) -> Flags:
        """Whether each product has about the same attraction and margin in both beliefs."""
        ours = np.array([self.attractions, self.raised_margin])
        theirs = np.array([other.attractions, other.raised_margin])
        is_close = np.abs(ours - theirs) <= _NEAR * theirs
        return is_close[0] & is_close[1]


class Method(Protocol):
    """A way of planning. It may keep what it has worked out for earlier beliefs."""

    def levels(self, observation: Observation, belief: Belief) -> Ints:
        """A new array of feasible levels."""


class OneCycle:
    """The oracle's plan for the day's traffic. The plans of the latest belief are kept.

    A revenue bonus makes all unexplored products look alike, often for many cycles. The paper then
    picks among the tied plans at random in every cycle, and so does this.
    """

    def __init__(self, briefing: Briefing, rng: np.random.Generator, oracle: Oracle) -> None:
        self._briefing, self._rng = briefing, rng
        require_size_for(oracle, briefing)
        # Climbing by single units cannot exchange one product for another in a full assortment.
        self._limits_assortment = briefing.max_assortment < briefing.products
        if oracle == "auto" and briefing.changes and briefing.products >= MANY_PRODUCTS:
            # A belief that changes every cycle moves the best plan by far more than a search adds.
            self._oracle: RepeatedOracle = NewsvendorOracle(oracle, restart_every=1)
        else:
            self._oracle = RepeatedOracle(oracle, 4 if self._limits_assortment else 32)
        self._holds_through_days = bool(briefing.traffic) and briefing.logistics.never_expires.all()
        self._belief: Belief | None = None
        self._plans: dict[Arrivals | int, Ints] = {}
        """By the day's traffic, or by the day itself where the days that follow matter."""
        self._ties: dict[Arrivals | int, TiedPlans] = {}
        """Likewise, where a plan is to be picked anew in every cycle."""
        self._cycle = -1
        self._oracle_name = oracle
        self._last_searched: Ints | None = None
        """The plan from which the next search under a choice model starts."""

    def levels(self, observation: Observation, belief: Belief) -> Ints:
        briefing = self._briefing
        if belief is not self._belief:
            if self._limits_assortment and self._belief and not belief.is_near(self._belief).all():
                self._oracle.restart()
            self._belief, self._plans, self._ties = belief, {}, {}
        cycle = observation["cycle"].item()
        day = cycle % len(briefing.days)
        key = day if self._holds_through_days else briefing.days[day]
        if key not in self._plans:
            problem = self._problem(belief, day)
            if belief.choice_model:
                self._plans[key] = self._plan_under(belief.choice_model, problem)
            elif belief.revenue_bonus.any() and self._oracle.is_exact(problem):
                self._ties[key] = optimal_plans(problem)
                self._plans[key] = self._ties[key].pick(self._rng.random())
            else:
                self._plans[key] = self._oracle.best(problem, self._rng.random())
        elif cycle != self._cycle and key in self._ties:
            self._plans[key] = self._ties[key].pick(self._rng.random())
        self._cycle, plan = cycle, self._plans[key]
        if briefing.carryover or briefing.logistics.looks_ahead:
            return within_limits(briefing, plan, position(observation))
        return plan.copy()

    def _plan_under(self, model: ChoiceModel, problem: Problem) -> Ints:
        def search() -> Ints:
            self._last_searched = simulation_search(
                problem, model, self._rng, self._last_searched, budgets.AGENT_SIMULATION_EFFORT
            )
            return self._last_searched

        oracle = resolve_auto_under(model, self._oracle_name, problem, budgets.EXACT_IN_AGENT)
        return run_oracle_under(model, oracle, problem, lambda: problem.to_instance(model), search)

    def _problem(self, belief: Belief, day: int) -> Problem:
        briefing, overage = self._briefing, belief.overage
        if self._holds_through_days:
            overage = overage * nights_held_after(
                day, briefing.days, belief.attractions, belief.choice_model
            )
        return scaled_problem(
            belief.attractions,
            belief.margin,
            overage,
            belief.revenue_bonus,
            briefing.days[day],
            briefing.limits,
        )


class _Schedule:
    """When to do the costly part of looking ahead, which is value iteration or tuning by rollouts.

    It is never due twice for one belief. Otherwise it is due when the cycles have grown by
    `RETUNING_GROWTH`, or when a belief has lasted long enough to be worth it.
    """

    def __init__(self, rng: np.random.Generator, work_per_cycle: float) -> None:
        self._rng, self._work_per_cycle = rng, work_per_cycle
        self._tuned: Belief | None = None
        self._latest: Belief | None = None
        self._latest_since = self._due_cycle = 0

    def is_due(self, cycle: int, belief: Belief) -> bool:
        """Whether to tune now. If so, the schedule takes it as done."""
        if belief is not self._latest:
            self._latest, self._latest_since = belief, cycle
        has_grown = cycle >= self._due_cycle
        if belief is self._tuned:
            # More work is allowed as the cycles go by, so a lasting belief gets a better policy.
            if cycle < 2 * self._due_cycle:
                return False
        elif not has_grown and cycle - self._latest_since < max(_HELD_SHARE * cycle, 1):
            return False
        self._tuned, self._due_cycle = belief, max(int(cycle * RETUNING_GROWTH), cycle + 1)
        return True

    def work_and_seed(self, cycle: int) -> tuple[float, int]:
        """The budget of a tuning in this cycle, and the seed of its rollouts."""
        work = min(self._work_per_cycle * cycle, budgets.AGENT_TUNING_LIMIT)
        return work, int(self._rng.integers(2**62))


class SteadyAhead:
    """The optimal policy where that is cheap, and otherwise a tuned rule.

    Either is worked out now and then, for the belief of that cycle, which is called the anchor. For
    any other belief, the anchor's orders are shifted by as much as the newsvendors' rule shifts
    between the two beliefs. Far from the anchor, the newsvendors' rule takes over.
    """

    def __init__(
        self, briefing: Briefing, rng: np.random.Generator, tuner: Tuner, tries_optimum: bool
    ) -> None:
        self._briefing, self._tuner, self._tries_optimum = briefing, tuner, tries_optimum
        products = min(briefing.products, budgets.AGENT_TUNING_PRODUCTS)
        self._schedule = _Schedule(rng, budgets.AGENT_TUNING_PER_CYCLE * products)

    def levels(self, observation: Observation, belief: Belief) -> Ints:
        cycle = observation["cycle"].item()
        if self._schedule.is_due(cycle, belief):
            self._anchor = self._belief = belief
            self._anchor_policy = self._policy = self._best_policy(self._mdp(belief), cycle)
            self._baseline: tuple[NewsvendorSolution, NewsvendorSolution, OrderingRule] | None = (
                None
            )
            self._shift: Ints | None = None
        elif belief is not self._belief:
            self._belief = belief
            self._policy, self._shift = self._shifted_policy(belief)
        levels = self._policy.levels(observation)
        if self._shift is None:
            return levels
        return self._briefing.limits.project(
            np.maximum(levels + self._shift, 0), position(observation)
        )

    def _best_policy(self, mdp: Mdp, cycle: int) -> Optimum | OrderingRule:
        if self._tries_optimum:
            terms = min(budgets.AGENT_SWEEP_PER_CYCLE * (cycle + 1), budgets.AGENT_SWEEP_LIMIT)
            try:
                return solve_truncated(
                    mdp, Ceilings.from_newsvendors(mdp), terms, _OPTIMUM_TOLERANCE
                )
            except TooLargeError:
                pass
        return self._tuner.tune(mdp, *self._schedule.work_and_seed(cycle))

    def _shifted_policy(self, belief: Belief) -> tuple[Optimum | OrderingRule, Ints | None]:
        """A policy for a belief other than the anchor, and any units to add to its orders."""
        weight = self._tuner.substitution_weight
        if self._baseline is None:
            anchor_mdp = self._mdp(self._anchor)
            start = solve_newsvendors(anchor_mdp, weight)
            at_anchor = solve_newsvendors(anchor_mdp, weight, start)
            self._baseline = start, at_anchor, self._tuner.initial_rule(at_anchor)
        start, at_anchor, anchor_rule = self._baseline
        is_near = belief.is_near(self._anchor)
        # From the same start as `at_anchor`, so that the shift vanishes as the beliefs meet.
        at_belief = solve_newsvendors(self._mdp(belief), weight, start if is_near.all() else None)

        if isinstance(self._anchor_policy, OrderingRule):
            corrections = self._anchor_policy.parameters - anchor_rule.parameters
            still_apply = is_near | ((at_anchor.shelf > 0) & (at_belief.shelf > 0))
            return self._tuner.initial_rule(at_belief, corrections * still_apply), None
        if is_near.all():
            shift = at_belief.shelf - anchor_rule.parameters[TARGET]
            return self._anchor_policy, np.rint(shift).astype(np.int64)
        return self._tuner.initial_rule(at_belief), None

    def _mdp(self, belief: Belief) -> Mdp:
        briefing = self._briefing
        return Mdp(
            belief.attractions,
            belief.raised_margin,
            belief.overage,
            briefing.arrivals,
            briefing.limits,
            briefing.logistics,
        )


class ChangingAhead:
    """A `TrackingRule`, whose corrections are tuned now and then."""

    def __init__(self, briefing: Briefing, rng: np.random.Generator, tuner: Tuner) -> None:
        self._days = len(briefing.days)
        self._tracking = TrackingRule(briefing.limits, briefing.logistics, briefing.days, tuner)
        self._schedule = _Schedule(rng, budgets.AGENT_TRACKING_PER_CYCLE)
        self._belief: Belief | None = None
        self._rules: dict[int, OrderingRule] = {}
        """For the latest belief, by the day."""

    def levels(self, observation: Observation, belief: Belief) -> Ints:
        cycle = observation["cycle"].item()
        is_due = self._schedule.is_due(cycle, belief)
        if is_due or belief is not self._belief:
            self._belief, self._rules = belief, {}
        day = cycle % self._days
        if day not in self._rules:
            raised = observation | {"margin": belief.raised_margin}
            if is_due:
                work, seed = self._schedule.work_and_seed(cycle)
                self._tracking.tune(raised, belief.attractions, work, seed)
            self._rules[day] = self._tracking.rule(raised, belief.attractions)
        return self._rules[day].levels(observation)
