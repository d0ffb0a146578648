"""What each product faces when the others are in stock only part of the time, approximately.

The newsvendors of `initial_rules` need two numbers for each product i, given each other product's
fill rate a_j: the probability p_i that a customer buys i while it is in stock, and the margin μ_i
that a customer who misses i still brings.

For the logit, every other product's attraction is multiplied by its fill rate.

Any other choice model is replaced by the Markov chain that agrees with it on the full shelf and on
each shelf with one product missing (Blanchet, Gallego and Goyal, 2016). A customer starts at
product j with its probability F_j on the full shelf. She buys it with probability a_j, and else
moves to k with the diversion ratio D_jk. Her expected visits to k from j are

    G = (I - diag(1 - a) D)⁻¹

Then p_i = (F G)_i / G_ii is the probability that she ever reaches i, and μ_i is her expected margin
if she passes i by at every visit.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from assortment_gym import budgets
from assortment_gym.model.choice_models import ChoiceModel
from assortment_gym.model.compiled import Floats
from assortment_gym.planning.ahead.mdp import Mdp
from assortment_gym.planning.choice.spill import LEAST_LEAVING, Diversions


class Substitution(NamedTuple):
    """Each product's p and μ, both of shape (N,)."""

    choice_probabilities: Floats
    substitute_margin: Floats


def substitution_at(mdp: Mdp, fill_rates: Floats) -> Substitution:
    """p and μ for these fill rates. The logit's stand in for a model with too many products."""
    model, products = mdp.choice_model, len(fill_rates)
    if model and max(products * model.work, products**3) <= budgets.DIVERSIONS_LIMIT:
        diversions = _full_shelf_diversions(model, mdp.attractions.tobytes())
        return _of_markov_chain(diversions, mdp.margin, fill_rates)
    offered = mdp.attractions * fill_rates
    alternatives = 1 + offered.sum() - offered  # buying nothing, and all the other products
    return Substitution(
        mdp.attractions / (alternatives + mdp.attractions),
        (offered @ mdp.margin - offered * mdp.margin) / alternatives,
    )


@lru_cache(maxsize=4)
def _full_shelf_diversions(model: ChoiceModel, attractions: bytes) -> Diversions:
    return Diversions.of(model, np.frombuffer(attractions), np.ones(model.products, np.bool_))


def _of_markov_chain(diversions: Diversions, margin: Floats, fill_rates: Floats) -> Substitution:
    steps = diversions.ratios * (1 - LEAST_LEAVING)
    visits = np.linalg.inv(np.eye(len(margin)) - (1 - fill_rates)[:, None] * steps)
    margin_on_reaching = visits @ (fill_rates * margin)
    # A customer who passes product i by may come back to it, and then she passes it by again.
    p_return = (steps @ visits).diagonal() / visits.diagonal()
    margin_before_return = steps @ margin_on_reaching - p_return * margin_on_reaching
    return Substitution(
        np.clip(diversions.shares @ visits / visits.diagonal(), 0, 1),
        margin_before_return / (1 - p_return),
    )
