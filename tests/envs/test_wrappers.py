import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.wrappers import FlattenObservation, RecordEpisodeStatistics

from assortment_gym.envs import BoxActions, DiscreteActions, ExpectedRegret
from tests import obvious
from tests.playing import make


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
@pytest.mark.parametrize(
    "wrapper",
    [BoxActions, DiscreteActions, ExpectedRegret, FlattenObservation, RecordEpisodeStatistics],
)
def test_wrapped_env_passes_the_checker(wrapper):
    check_env(wrapper(make("meta-small")))


def test_box_actions_span_the_levels():
    env = BoxActions(make())
    assert env.action([-1, -0.7, 0, 1, 5]).tolist() == [0, 1, 3, 6, 6]
    with pytest.raises(ValueError, match="finite"):
        env.action([0, np.nan, 0, 0, 0])


def test_discrete_actions_are_the_feasible_plans():
    env = DiscreteActions(make())
    plans = sorted(tuple(env.action(number)) for number in range(env.action_space.n))
    assert plans == obvious.feasible_plans(env.unwrapped.instance.limits)
    assert len(plans) == 462
    with pytest.raises(ValueError, match="0 to 461"):
        env.action(462)
    with pytest.raises(ValueError, match="100,000"):
        DiscreteActions(make("sushi-20"))
