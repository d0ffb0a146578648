import numpy as np

from tests.playing import make, plans, play


def test_explore_then_commit_keeps_one_plan_after_exploring():
    played = plans(play("explore-then-commit", make(), 200, explore_cycles=50))
    assert len(np.unique(played[:50], axis=0)) > 20
    assert len(np.unique(played[50:], axis=0)) == 1
