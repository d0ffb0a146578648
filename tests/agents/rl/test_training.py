import pytest

from assortment_gym.agents import make_agent
from assortment_gym.benchmarks import compare, train
from assortment_gym.envs.simulation import Simulation
from tests.playing import make, plans, play


def test_model_and_curve_are_saved_with_the_settings_of_the_env(tmp_path):
    path = train("meta-small", "ppo", 8, envs=2, out=tmp_path, max_episode_steps=3).path
    saved = {file.name for file in tmp_path.iterdir()}
    assert saved == {"model.zip", "model-curve.png", "model-curve.csv"}
    config = make("meta-small", horizon=3).unwrapped.config
    assert config.to_dict().items() <= make_agent(path, make()).training.items()


@pytest.mark.parametrize("algorithm", ["ppo", "a2c", "sac", "dqn"])
@pytest.mark.usefixtures("without_figures")
def test_every_algorithm_trains_saves_and_plays_again(algorithm, tmp_path):
    training = train("meta-small", algorithm, 256, envs=4, out=tmp_path / "model")
    assert training.steps[-1] == 256
    assert plans(play(training.path, make("meta-small", strict=True), 5)).shape == (5, 5)
    agents = compare("meta-small", {"saved": training.path, "new": algorithm}, 130, 1).summary[
        "agents"
    ]
    assert [(each["protocol"], each["memorised"]) for each in agents.values()] == [
        ("pretrained", False),
        ("online", False),
    ]


@pytest.mark.usefixtures("without_figures")
def test_pretraining_learns_and_never_sees_a_scoring_draw(tmp_path, monkeypatch):
    seeds, opening = set(), Simulation.start_episode

    def spy(self, row, rng, *others):
        seeds.add(rng.bit_generator.seed_seq.entropy)
        opening(self, row, rng, *others)

    with monkeypatch.context() as patch:
        patch.setattr(Simulation, "start_episode", spy)
        path = train("meta-small", "ppo", 60_000, envs=128, out=tmp_path / "model.zip").path
    assert len(seeds) == 128 / 8
    assert min(seeds) >= 2**32
    with pytest.raises(ValueError, match="seed"):
        compare("meta-small", [path], seeds=1, seed=min(seeds))
    assert (
        compare("meta-small", {"ppo": path}, 100, 5).summary["agents"]["ppo"]["score"]["mean"] > 0.5
    )


@pytest.mark.usefixtures("without_figures")
def test_model_scored_on_its_own_instance_is_marked_as_memorised(tmp_path):
    path = train("small-1", "ppo", 64, envs=2, out=tmp_path / "model.zip").path
    for scenario, memorised in ("small-1", True), ("meta-small", False):
        assert compare(scenario, {"m": path}, 5, 1).summary["agents"]["m"]["memorised"] is memorised


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "allowed"),
    [("fresh-2", 0.1 * (2.223886 - 1.989742)), ("lost-sales", 0.005 * 4.73)],
    ids=["nine tenths of the gap from base stock", "half a percent of the optimal cost"],
)
def test_default_ppo_looks_ahead_nearly_as_well_as_the_optimum(scenario, allowed, tmp_path):
    model = train(scenario, out=tmp_path / "model.zip").path
    (totals,) = compare(scenario, [model], 2000, 5).summary["agents"].values()
    assert totals["regret"]["mean"] / 2000 < allowed
