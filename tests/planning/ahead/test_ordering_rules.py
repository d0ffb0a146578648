import numpy as np
import pytest

from assortment_gym.planning.ahead.ordering_rules import OrderingRule
from tests.shops_ahead import hendrix, mdp_of


@pytest.mark.parametrize(("issuing", "projected"), [("oldest", 5), ("freshest", 2)])
def test_projection_follows_ages_pipeline_and_issuing(issuing, projected):
    # Four old units are on hand, and five fresh ones arrive now. Three units sell in the cycle
    # before the order arrives, and then the old ones expire.
    mdp = mdp_of(hendrix(shelf_life=2) | {"issuing": issuing})
    observation = {"inventory": [4], "inventory_by_age": [4, 0], "on_order": [5]}
    target, weight, cap = 10.0, 1.0, 99.0
    step, leftovers_of_0_to_5_units = 1.0, [0, 0, 0, 0, 1, 2]
    rule = OrderingRule(
        mdp.limits,
        mdp.logistics,
        parameters=np.array([[target], [weight], [cap]]),
        leftover_curves=np.array([[[step, *leftovers_of_0_to_5_units]]]),
    )
    position, order = 4 + 5, target - projected
    assert rule.levels(observation).tolist() == [position + order]
