"""The oracles of `planning.oracles`, for customers who follow a `choice_model`.

An *oracle* is a method that finds a plan for known attractions. "exact" is the same dynamic program
as for the logit, "search" is `simulation_search`, and "lp" is refused, since the LP describes logit
customers.
"""

from collections.abc import Callable

from assortment_gym import budgets
from assortment_gym.model.choice_models import ChoiceModel
from assortment_gym.model.compiled import Ints
from assortment_gym.model.instance import Instance
from assortment_gym.planning.lattice import exact_levels, has_cheap_assortments
from assortment_gym.planning.oracles import Oracle, call_users_oracle, resolve_auto
from assortment_gym.planning.problem import Problem


def resolve_auto_under(
    model: ChoiceModel, oracle: Oracle, problem: Problem, max_updates: int
) -> Oracle:
    """`resolve_auto`, which also counts the work of asking the model about every assortment."""
    resolved = resolve_auto(oracle, problem, max_updates)
    if oracle != "auto" or resolved != "exact":
        return resolved
    max_work = budgets.ASSORTMENT_WORK_PER_UPDATE * max_updates
    return "exact" if has_cheap_assortments(problem, model, max_work) else "search"


def run_oracle_under(
    model: ChoiceModel,
    oracle: Oracle,
    problem: Problem,
    make_instance: Callable[[], Instance],
    search: Callable[[], Ints],
) -> Ints:
    """`run_oracle` under a choice model. `search` runs the oracle "search"."""
    if callable(oracle):
        return call_users_oracle(oracle, make_instance())
    if oracle == "lp":
        raise ValueError(
            "oracle='lp' supports only the multinomial logit, but this shop has a choice_model; "
            "use 'auto', 'exact' or 'search'"
        )
    return exact_levels(problem, model=model) if oracle == "exact" else search()
