from pathlib import Path

import numpy as np
import pytest

from assortment_gym.agents import make_agent
from assortment_gym.agents.policy import Refusal
from assortment_gym.agents.rl.compatibility import Requirements, require_fit
from assortment_gym.agents.rl.playing import PolicySpaces, Scaling
from assortment_gym.benchmarks import compare, train
from assortment_gym.envs import RLView
from tests.playing import make, plans, play

SAMPLES = Path(__file__).parents[2] / "stored"


@pytest.mark.usefixtures("without_figures")
def test_shared_network_plays_other_sizes_and_limits_and_a_plain_one_says_why_not(tmp_path):
    shared = train("varied", "ppo", 16_000, envs=64, out=tmp_path / "shared.zip").path
    race = compare("meta-small", {"m": shared, "zero": "mean-demand"}, 60, 3).summary["agents"]
    assert race["m"]["regret"]["mean"] < 0.5 * race["zero"]["regret"]["mean"]
    assert plans(play(shared, make("sushi-50", max_assortment=30, strict=True), 3)).shape == (3, 50)
    with pytest.raises(ValueError, match=r"lead time 0.*lead time 2"):
        make_agent(shared, make(lead_time=2))
    plain = train("small-1", "ppo", 8, envs=2, network="mlp", out=tmp_path / "mlp.zip").path
    with pytest.raises(ValueError, match=r"products 5.*products 6"):
        make_agent(plain, make("small-2"))
    with pytest.raises(ValueError, match=r"top levels \[6, .*top levels \[4, "):
        make_agent(SAMPLES / "model-1-ppo.zip", make(capacity=4))


def test_shared_network_plays_any_catalogue_with_the_columns_that_it_knows():
    stored = SAMPLES / "model-3-ppo-launches.zip"
    assert plans(play(stored, make("launches-100", products=300, strict=True), 3)).shape == (3, 300)
    for model, env, message in [
        (stored, make("launches-100", features=2), "features 6.*features 2"),
        (stored, make("launches-100", traffic=[1, 2]), "traffic False.*traffic True"),
        (SAMPLES / "model-2-ppo.zip", make("drift-20"), "drift False.*drift True"),
    ]:
        with pytest.raises(Refusal, match=message):
            make_agent(model, env)


def spaces_of(env):
    return PolicySpaces(env.observation_space, env.action_space)


def test_model_of_format_1_is_refused_where_no_purchases_are_hidden():
    with pytest.raises(Refusal, match="customers who bought nothing"):
        make_agent(SAMPLES / "model-1-ppo.zip", make("meta-small", feedback="sales"))


def test_equal_spaces_do_not_hide_another_lead_time():
    trained, other = RLView(make(lead_time=2)), RLView(make(shelf_life=3))
    assert spaces_of(trained) == spaces_of(other)
    settings = trained.unwrapped.config.to_dict()
    requirements = Requirements(training_settings=settings, policy_spaces=spaces_of(trained))
    require_fit("model", requirements, trained.unwrapped.briefing)
    with pytest.raises(Refusal, match="lead_time"):
        require_fit("model", requirements, other.unwrapped.briefing)


def test_normalizer_of_counts_that_the_env_hides_is_named():
    scaling = Scaling({"total_no_purchases": (np.zeros(5), np.ones(5))}, clip=10)
    requirements = Requirements(policy_spaces=spaces_of(make()), scaling=scaling)
    require_fit("model", requirements, make().unwrapped.briefing)
    with pytest.raises(ValueError, match="normalizer"):
        require_fit("model", requirements, make(feedback="sales").unwrapped.briefing)
