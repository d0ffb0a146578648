"""`Planner`: from a belief about the attractions to an order, in any env.

It checks its arguments, and hands them to one of the `planning_methods`. See "The planner" in
docs/guides/own-agent.md.
"""

from __future__ import annotations

import reprlib

import numpy as np
from numpy.typing import ArrayLike

from assortment_gym.agents.planning_methods import (
    Belief,
    ChangingAhead,
    Method,
    OneCycle,
    SteadyAhead,
)
from assortment_gym.agents.policy import Refusal
from assortment_gym.model.briefing import (
    Briefing,
    Observation,
    checked_briefing,
    single_observation,
)
from assortment_gym.model.choice_models import (
    ChoiceModel,
    ChoiceModelLike,
    UsersModel,
    as_choice_model,
)
from assortment_gym.model.compiled import Floats, Ints
from assortment_gym.planning.ahead.tuning import AGENT_SUBSTITUTION_WEIGHTS, PROJECTED_STOCK, Tuner
from assortment_gym.planning.oracles import Oracle, checked_oracle


class Planner:
    """Turns estimated attractions into an order, quickly enough to be called in every cycle.

    It plans for the day's traffic, and looks ahead where there are lead times or shelf lives. It
    caches its work, so a call is almost free if the attractions are unchanged, and cheap if they
    are close. The levels are always for the latest attractions. Make one planner for each episode.

    Args:
        briefing: The env's briefing.
        rng: Breaks ties and seeds simulations. With equal generators, the same calls give the same
            levels.
        oracle: Plans one cycle: "auto", "exact", "lp", "search" or a function, as in `solve`.

    Raises:
        ValueError: If an oracle other than "auto" is given for an env with lead times or shelf
            lives, or the shop is too large for "exact".

    Example:
        >>> planner = Planner(env.unwrapped.briefing, np.random.default_rng(0))
        >>> observation, *_ = env.step(planner.levels(observation, [0.5, 0.2, 0.1]))
    """

    def __init__(
        self, briefing: Briefing, rng: np.random.Generator, oracle: Oracle = "auto"
    ) -> None:
        self._briefing = checked_briefing(briefing)
        if not isinstance(rng, np.random.Generator):
            raise TypeError(
                f"rng must be a NumPy Generator such as np.random.default_rng(0), got {rng!r}"
            )
        self._method = self._method_for(rng, checked_oracle(oracle))
        self._given: tuple[object, ...] = ()
        """The arguments from which `_belief` was made, in a form that is quick to compare."""
        self._belief: Belief

    def _method_for(self, rng: np.random.Generator, oracle: Oracle) -> Method:
        briefing = self._briefing
        if not briefing.logistics.looks_ahead:
            return OneCycle(briefing, rng, oracle)
        if oracle != "auto":
            raise ValueError(
                "an oracle plans a single cycle, but with a lead_time or a shelf_life an order "
                "also affects later cycles; leave oracle out"
            )
        tuner = Tuner(PROJECTED_STOCK, substitution_weights=AGENT_SUBSTITUTION_WEIGHTS)
        if briefing.changes:
            return ChangingAhead(briefing, rng, tuner)
        return SteadyAhead(briefing, rng, tuner, tries_optimum=True)

    def levels(
        self,
        observation: Observation,
        attractions: ArrayLike,
        *,
        revenue_bonus: ArrayLike | None = None,
        choice_model: ChoiceModelLike | None = None,
    ) -> Ints:
        """The best order that the planner finds, if customers choose by these attractions.

        Args:
            observation: The latest observation of a single env.
            attractions: Your estimate for each product. Values are capped at `max_attraction`.
            revenue_bonus: An optimistic bonus on unit revenues, the paper's δ. It is one number or
                one for each product; it may be infinite. With money scaled so that the largest
                `margin + overage` is 1, each such unit revenue r becomes `min(1, r + δ)`. Where the
                planner looks ahead, the margin rises by the same amount of money.
            choice_model: The choice model to assume, as `Instance` takes it. By default
                it is the logit, whatever the env's customers do. In all but small shops the planner
                then searches on simulated customers, starting from its last plan.

        Returns:
            Order-up-to levels within the shop's limits, which are an action for the env.

        Raises:
            ValueError: If the attractions or the bonus have the wrong length, or one is NaN or
                negative, or if the choice model is malformed.
            Refusal: If a choice model is given in an env with lead times or shelf lives.
        """
        observation = single_observation(observation, self._briefing.products)
        believed = _as_floats("attractions", attractions)
        bonus = None if revenue_bonus is None else _as_floats("revenue_bonus", revenue_bonus)
        model = None if choice_model is None else self._checked_model(choice_model)
        margin, overage = observation["margin"], observation["overage"]
        given = (
            believed.shape,
            believed.tobytes(),
            None if bonus is None else (bonus.shape, bonus.tobytes()),
            margin.tobytes(),
            overage.tobytes(),
            model,
        )
        if given != self._given:
            self._belief = _checked_belief(self._briefing, believed, bonus, margin, overage, model)
            self._given = given
        return self._method.levels(observation, self._belief)

    def _checked_model(self, choice_model: ChoiceModelLike) -> ChoiceModel | None:
        if self._briefing.logistics.looks_ahead:
            raise Refusal(
                "with a lead_time or a shelf_life, Planner supports only the multinomial logit; "
                "leave choice_model out"
            )
        latest = self._belief.choice_model if self._given else None
        if isinstance(latest, UsersModel) and latest.function is choice_model:
            return latest  # comparing two functions would take hundreds of their answers
        return as_choice_model(choice_model, self._briefing.products)


class MyopicPlanner(Planner):
    """A planner that plans one cycle even under lead times and shelf lives."""

    def _method_for(self, rng: np.random.Generator, oracle: Oracle) -> Method:
        return OneCycle(self._briefing, rng, oracle)


class RulePlanner(Planner):
    """A planner that always orders by the tuner's family of rules."""

    def __init__(self, briefing: Briefing, rng: np.random.Generator, tuner: Tuner) -> None:
        self._tuner = tuner
        super().__init__(briefing, rng)

    def _method_for(self, rng: np.random.Generator, oracle: Oracle) -> Method:
        if self._briefing.changes:
            return ChangingAhead(self._briefing, rng, self._tuner)
        return SteadyAhead(self._briefing, rng, self._tuner, tries_optimum=False)


def _checked_belief(
    briefing: Briefing,
    attractions: Floats,
    revenue_bonus: Floats | None,
    margin: Floats,
    overage: Floats,
    choice_model: ChoiceModel | None,
) -> Belief:
    attractions = _per_product("attractions", attractions, briefing.products)
    bonus = np.zeros(()) if revenue_bonus is None else revenue_bonus
    return Belief(
        np.minimum(attractions, briefing.max_attraction),
        _per_product("revenue_bonus", bonus, briefing.products),
        margin.copy(),
        overage.copy(),
        choice_model,
    )


def _as_floats(name: str, values: ArrayLike) -> Floats:
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise TypeError(
            f"{name} must be a number for each product, got {reprlib.repr(values)}"
        ) from None


def _per_product(name: str, values: Floats, products: int) -> Floats:
    """A copy with one value from 0 to infinity for each product. A scalar stands for all."""
    if values.ndim == 0:
        values = np.full(products, values)
    if values.shape != (products,):
        size = f"{len(values)} entries" if values.ndim == 1 else f"the shape {values.shape}"
        raise ValueError(f"{name} has {size} but there are {products} products")
    if not values.min() >= 0:  # which NaN fails too
        index = np.flatnonzero(~(values >= 0))[0]
        raise ValueError(f"{name}[{index}] is {values[index]}, but must be a number of at least 0")
    return values.copy()
