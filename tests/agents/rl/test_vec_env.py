import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import EvalCallback
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import VecMonitor, VecNormalize

from assortment_gym.agents import make_agent
from assortment_gym.agents.sb3_vec_env import AssortInvVecEnv
from tests.playing import make, play


@pytest.mark.parametrize(
    "arguments",
    [{"record_choices": True}, {"lead_time": 1, "shelf_life": 2, "feedback": "sales"}],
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
