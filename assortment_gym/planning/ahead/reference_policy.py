"""The policy that regret is measured against, in a shop with lead times or shelf lives.

It is the optimal policy where value iteration is affordable, and otherwise the projected-stock
rule, tuned for the true attractions. Both are cached, so that the agents of a race share them. See
"Regret with lead times" in docs/methods/regret.md.
"""

import multiprocessing
from functools import cached_property, lru_cache

from assortment_gym import budgets
from assortment_gym.model.briefing import Observation
from assortment_gym.model.compiled import Ints
from assortment_gym.model.instance import Instance
from assortment_gym.model.logistics import Logistics
from assortment_gym.planning.ahead.mdp import Mdp
from assortment_gym.planning.ahead.ordering_rules import OrderingRule
from assortment_gym.planning.ahead.rollouts import Rollouts, work_per_cycle
from assortment_gym.planning.ahead.tuning import PROJECTED_STOCK, Tuner
from assortment_gym.planning.ahead.value_iteration import Optimum, solve_mdp
from assortment_gym.planning.problem import TooLargeError

REFERENCES = ("auto", "optimal", "heuristic")
"""The values of the argument `reference`; see `reference_optimum`."""


class BestKnownRule:
    """The best known heuristic: the projected-stock rule, tuned for an MDP when first used."""

    def __init__(self, mdp: Mdp) -> None:
        self._mdp = mdp

    @cached_property
    def _rule(self) -> OrderingRule:
        return Tuner(PROJECTED_STOCK).tune(self._mdp, budgets.REFERENCE_TUNING, seed=0)

    @cached_property
    def profit_per_cycle(self) -> float:
        """The rule's mean profit, simulated on other customers than those it was tuned on."""
        cycles = budgets.REFERENCE_SCORING / work_per_cycle(self._mdp)
        rollouts = Rollouts(self._mdp, cycles, seed=1)
        return rollouts.profits(self._rule, self._rule.parameters[None]).item()

    def levels(self, observation: Observation) -> Ints:
        """The rule's order-up-to levels for one observation, shape (N,)."""
        return self._rule.levels(observation)


@lru_cache(maxsize=4)
def best_known_rule(instance: Instance, logistics: Logistics) -> BestKnownRule:
    """The best known heuristic for an instance, cached so that it is tuned only once."""
    return BestKnownRule(Mdp.of(instance, logistics))


def reference_optimum(instance: Instance, logistics: Logistics, reference: str) -> Optimum | None:
    """The optimal policy if it is to be the reference, or None if the best known heuristic is.

    Args:
        instance: The true parameters.
        logistics: The shop's lead times and shelf lives.
        reference: "optimal" for the optimum, "heuristic" for None, or "auto" for the optimum if it
            can be found within `budgets.AUTO_REFERENCE_TERMS`, or its like for a choice model.

    Raises:
        TooLargeError: If `reference` is "optimal" and the shop is too large for value iteration.
    """
    if reference == "heuristic":
        return None
    optimum = _quick_optimum(instance, logistics)
    if optimum is None and reference == "optimal":
        return _slow_optimum(instance, logistics)
    return optimum


@lru_cache(maxsize=4)
def _quick_optimum(instance: Instance, logistics: Logistics) -> Optimum | None:
    """The optimum, or None if it takes more than the budget of `reference="auto"`."""
    budget = budgets.AUTO_REFERENCE_TERMS
    if instance.choice_model:
        budget = budgets.AUTO_REFERENCE_TERMS_UNDER_MODEL
    try:
        return solve_mdp(Mdp.of(instance, logistics), budget)
    except TooLargeError:
        return None


@lru_cache(maxsize=1)
def _slow_optimum(instance: Instance, logistics: Logistics) -> Optimum:
    """The optimum without a budget. That may take minutes, so it shows a progress bar."""
    from assortment_gym.output.progress import progress_bar

    is_main_process = multiprocessing.parent_process() is None  # workers' bars would collide
    percent_shown = 0
    with progress_bar("value iteration", 100, is_main_process) as advance:

        def show_progress(progress: float) -> None:
            nonlocal percent_shown
            percent = int(100 * progress)
            advance(percent - percent_shown)
            percent_shown = percent

        try:
            optimum = solve_mdp(Mdp.of(instance, logistics), on_progress=show_progress)
        except TooLargeError as error:
            raise TooLargeError(
                f"{error}. To measure regret against the best known ordering rule instead, give "
                "reference='heuristic'"
            ) from None
        show_progress(1)
    return optimum
