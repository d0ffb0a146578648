"""Planning as Liang, Mao and Wang do: for one cycle, an average day and optimistic revenues."""

import numpy as np

from assortment_gym.agents.policy import Policy, Refusal
from assortment_gym.model.arrivals import Arrivals
from assortment_gym.model.briefing import Briefing, Observation
from assortment_gym.model.compiled import Floats, Ints, bare_kernel
from assortment_gym.model.limits import Limits
from assortment_gym.planning.lattice import lattice_of
from assortment_gym.planning.oracles import Oracle, RepeatedOracle
from assortment_gym.planning.problem import Problem


class OneCyclePolicy(Policy):
    """The base of the paper's agents: they count customers' choices, and ask an oracle for a plan.

    Unlike `Planner`, `plan` asks the oracle anew in every cycle, which breaks ties at random as the
    paper does. It knows nothing of traffic, lead times or shelf lives.
    """

    restart_every = 32
    """Search starts anew once in this many plans, and otherwise climbs from its last plan."""

    def __init__(
        self, briefing: Briefing, rng: np.random.Generator, *, oracle: Oracle = "auto"
    ) -> None:
        super().__init__(briefing, rng)
        self._oracle = RepeatedOracle(oracle, self.restart_every)
        require_size_for(oracle, briefing)
        self._no_bonus = np.zeros(briefing.products)

    @classmethod
    def knowledge(cls, briefing: Briefing) -> Briefing:
        """The part of a briefing that this policy is given. It may raise `Refusal`."""
        return briefing

    def plan(
        self,
        observation: Observation,
        attractions: Floats,
        revenue_bonus: Floats | None = None,
        arrivals: Arrivals | None = None,
    ) -> Ints:
        """The oracle's plan for these attractions, with the paper's δ as `revenue_bonus`."""
        problem = scaled_problem(
            attractions,
            observation["margin"],
            observation["overage"],
            self._no_bonus if revenue_bonus is None else revenue_bonus,
            arrivals or self.briefing.arrivals,
            self.briefing.limits,
        )
        return self._oracle.best(problem, self.rng.random())


def random_levels(limits: Limits, rng: np.random.Generator, tops: Ints | None = None) -> Ints:
    """Uniform levels up to `tops`, by default the top levels, projected onto the limits."""
    return limits.project(rng.integers((limits.top_levels if tops is None else tops) + 1))


def require_choices(name: str, briefing: Briefing) -> None:
    """Refuse an env that does not count the customers who buy nothing."""
    if not briefing.sees_choices:
        raise Refusal(
            f"{name} learns from the customers who buy nothing, and feedback='sales' hides them; "
            "use thompson, or feedback='choices'"
        )


def require_size_for(oracle: Oracle, briefing: Briefing) -> None:
    """Refuse a shop that is too large for the exact oracle now, and not in its first cycle."""
    if oracle == "exact":
        lattice_of(briefing.limits.capped_at(briefing.arrivals.max_customers))


def scaled_problem(
    attractions: Floats,
    margin: Floats,
    overage: Floats,
    revenue_bonus: Floats,
    arrivals: Arrivals,
    limits: Limits,
) -> Problem:
    """One cycle's problem, with money scaled as `tune_profits` does."""
    revenue, unit_overage = np.empty_like(attractions), np.empty_like(attractions)
    tune_profits(margin, overage, revenue_bonus, revenue, unit_overage)
    return Problem(attractions, revenue, unit_overage, arrivals, limits)


@bare_kernel
def tune_profits(
    margin: Floats, overage: Floats, bonus: Floats, revenue: Floats, unit_overage: Floats
) -> None:
    """Write the paper's optimistic unit revenues min(1, r + δ), and its unit overages o.

    Money is scaled by c, the largest margin + overage, so r = (margin + overage) / c and
    o = overage / c. δ is `bonus`.
    """
    scale = 0.0
    for i in range(len(margin)):
        scale = max(scale, margin[i] + overage[i])
    scale = scale if scale > 0 else 1.0
    for i in range(len(margin)):
        revenue[i] = min(1.0, (margin[i] + overage[i]) / scale + bonus[i])
        unit_overage[i] = overage[i] / scale
