import numpy as np
import pytest
from stable_baselines3 import PPO

from assortment_gym.agents.rl.learners import learn, pretraining_learner
from assortment_gym.agents.rl.product_credit import ProductCredit
from assortment_gym.agents.rl.recipes import RECIPES
from assortment_gym.agents.sb3_vec_env import AssortInvVecEnv
from assortment_gym.benchmarks import compare, train

SHOP = {"prices": 4, "costs": 1, "arrivals": {"kind": "poisson", "mean": 60}}


def learner(algorithm="ppo", options=(), **arguments):
    envs = AssortInvVecEnv(16, view=True, **SHOP | {"attractions": [0.1] * 32} | arguments)
    return pretraining_learner(
        RECIPES[algorithm].for_products(32), envs, 0, 0, 10**5, dict(options)
    )


@pytest.mark.parametrize(("total_attraction", "least", "most"), [(0.3, 0, 0.3), (10, 0.5, 1.1)])
def test_charge_for_a_sale_is_what_its_buyer_would_have_spent_on_the_others(
    total_attraction, least, most
):
    """Where nearly everyone buys something, a sale takes most of a unit's revenue from others."""
    crowd = {"kind": "poisson", "mean": 60 * (1 + 1 / total_attraction)}
    options = {"learning_rate": 0, "batch_size": 1024}
    model = learner(options=options, attractions=[total_attraction / 32] * 32, arrivals=crowd)
    learn(model, 4096)
    assert least < -model.rollout_buffer.beta[0] < most


@pytest.mark.parametrize(
    ("algorithm", "options", "arguments", "is_used"),
    [
        ("a2c", {}, {"capacity": 20, "max_assortment": 9, "feedback": "sales", "horizon": 9}, True),
        ("ppo", {}, {"prices": 0, "costs": 0}, True),
        ("ppo", {"network": "mlp"}, {}, False),
        ("ppo", {"gamma": 0.5}, {}, False),
        ("ppo", {}, {"lead_time": 1}, False),
    ],
)
def test_products_are_credited_apart_only_where_that_applies(
    algorithm, options, arguments, is_used
):
    model = learner(algorithm, {"n_steps": 16, **options}, **arguments)
    learn(model, 256)
    assert isinstance(model.rollout_buffer, ProductCredit) == is_used
    assert all(np.isfinite(weights.detach().numpy()).all() for weights in model.policy.parameters())


def test_saved_model_can_go_on_with_train_and_with_sb3(tmp_path):
    shop = SHOP | {"attractions": [0.1] * 32}
    first = train(None, steps=256, envs=8, out=tmp_path / "first", **shop).path
    second = train(None, steps=256, envs=8, out=tmp_path / "second", init=first, **shop).path
    model = PPO.load(second, AssortInvVecEnv(8, view=True, **shop))
    assert model.learn(1).num_timesteps > 0


@pytest.mark.slow
def test_ppo_learns_a_long_tail_from_rewards_alone(tmp_path):
    model = train("long-tail-200", steps=120_000, out=tmp_path).path
    agents = compare("long-tail-200", {"ppo": model}, seeds=3).summary["agents"]
    assert agents["ppo"]["share_of_best_profit"]["mean"] > 0.95
