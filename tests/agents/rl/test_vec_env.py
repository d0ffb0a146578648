import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import EvalCallback
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import VecMonitor, VecNormalize

from assortment_gym.agents import make_agent
from assortment_gym.agents.sb3_vec_env import AssortInvVecEnv
from assortment_gym.envs import DiscreteActions
from tests.playing import make, play


@pytest.mark.parametrize(
    "arguments",
    [
        {"record_choices": True},
        {"lead_time": 1, "shelf_life": 2, "feedback": "sales"},
        {"features": 2, "turnover": 0.3, "drift": 0.1, "traffic": [1, 2]},
    ],
)
@pytest.mark.parametrize("name", ["AssortInv-v0", "AssortInvRL-v0"])
def test_vec_env_equals_sb3s_dummy_vec_env(name, arguments):
    arguments = arguments | {"scenario": "meta-small", "horizon": 3}
    ours = AssortInvVecEnv(2, seed=4, view="RL" in name, **arguments)
    theirs = make_vec_env(name, 2, seed=4, env_kwargs=arguments)
    np.testing.assert_equal(ours.reset(), theirs.reset())
    for actions in np.random.default_rng(0).integers(0, 4, (8, 2, 5)):
        outcome, due = ours.step(actions), theirs.step(actions)
        for info in due[3]:
            info.pop("episode", None)
        np.testing.assert_equal(outcome, due)
    assert ours.get_attr("instance", 1) == theirs.get_attr("instance", 1)


def test_learner_behind_vec_normalize_trains_on_what_it_acted_on():
    def envs(**options):
        return VecNormalize(VecMonitor(AssortInvVecEnv(4, horizon=10, seed=0)), **options)

    evaluation = EvalCallback(envs(training=False), eval_freq=16, n_eval_episodes=4, verbose=0)
    model = PPO("MultiInputPolicy", envs(), n_steps=16, n_epochs=1, seed=0)
    model.learn(128, evaluation)
    assert 10 < evaluation.best_mean_reward < 40
    assert {episode["l"] for episode in model.ep_info_buffer} == {10}
    assert np.mean(model.rollout_buffer.observations["total_sales"] % 1 != 0) > 0.9


def test_our_agents_play_on_its_float_counts():
    envs = VecMonitor(AssortInvVecEnv(1, "meta-small", horizon=30, seed=2))
    mean, _ = evaluate_policy(make_agent("ucb-mle", envs, seed=2), envs, n_eval_episodes=1)
    by_hand = play("ucb-mle", make("meta-small"), 30, seed=2)
    assert mean == pytest.approx(sum(profit for _, _, profit, _ in by_hand))


def test_setting_is_refused_and_an_option_is_used():
    envs = AssortInvVecEnv(2, "meta-small", seed=0)
    with pytest.raises(ValueError, match="horizon is fixed"):
        envs.set_attr("horizon", 2)
    own = make().unwrapped.instance
    envs.set_options({"instance": own})
    envs.reset()
    assert envs.get_attr("instance") == [own, own]


def test_starting_stock_is_for_the_next_reset_and_for_the_rows_that_are_given_it():
    envs = AssortInvVecEnv(2, carryover=True)
    envs.set_options([{}, {"inventory": [1, 0, 2, 0, 0]}])
    assert envs.reset()["inventory"].tolist() == [[0] * 5, [1, 0, 2, 0, 0]]
    assert not envs.reset()["inventory"].any()


@pytest.mark.parametrize(
    "arguments", [{}, {"carryover": True, "max_assortment": 3}, {"lead_time": 1}]
)
def test_masks_are_the_plans_that_the_env_would_take_as_they_stand(arguments):
    env = DiscreteActions(make(capacity=4, **arguments))
    envs = AssortInvVecEnv(1, actions="discrete", seed=0, capacity=4, **arguments)
    observation, _ = env.reset(seed=0)
    envs.reset()
    plans, rng = env.action(np.arange(env.action_space.n)), np.random.default_rng(0)
    for _ in range(8):
        held, limits = (
            observation["inventory"] + observation.get("on_order", 0),
            env.unwrapped.briefing.limits,
        )
        due = [(limits.project(plan, held) == plan).all() for plan in plans]
        assert env.action_masks().tolist() == envs.env_method("action_masks")[0].tolist() == due
        action = rng.choice(np.flatnonzero(due))
        observation = env.step(action)[0]
        envs.step(np.array([action]))
    assert envs.has_attr("action_masks")
    assert not AssortInvVecEnv().has_attr("action_masks")


def test_config_of_another_env_gives_the_same_episodes():
    first = AssortInvVecEnv(2, "meta-small", seed=1, view=True, lead_time=1, split="train")
    second = AssortInvVecEnv(2, first.get_attr("config")[0], seed=1, view=True)
    np.testing.assert_equal(first.reset(), second.reset())
    np.testing.assert_equal(first.step(np.ones((2, 5))), second.step(np.ones((2, 5))))
