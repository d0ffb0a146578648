import pytest
from stable_baselines3 import PPO
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from assortment_gym import Instance
from assortment_gym.agents.rl import extra
from assortment_gym.benchmarks import compare, train


def test_ppo_learns_online_and_pays_for_exactly_its_cycles():
    thin_margins = Instance([0.8, 0.5, 0.3], 1, 0.8, arrivals={"kind": "poisson", "mean": 40})
    rows = list(compare(thin_margins, ["mean-demand", "ppo"], 1500, 1).rows())
    regret = {(row["agent"], row["cycle"]): row["regret"] for row in rows}
    assert (rows[-1]["cycle"], rows[-1]["protocol"]) == (1500, "online")
    late = {name: regret[name, 1500] - regret[name, 1200] for name, _ in regret}
    assert late["ppo"] < 0.3 * late["mean-demand"]  # which is action 0, where ppo starts


@pytest.mark.usefixtures("without_figures")
def test_train_and_compare_take_sb3s_options_and_write_to_tensorboard(tmp_path):
    ppo = f"ppo(n_steps=8, batch_size=8, use_sde=True, network=mlp, tensorboard_log={tmp_path}/%s)"
    path = train("small-1", ppo % "trained", 32, envs=2, out=tmp_path / "model.zip", gamma=0.5).path
    model = PPO.load(path)
    assert (model.n_steps, model.gamma, model.use_sde) == (8, 0.5, True)
    compare("small-1", [ppo % "raced", path], 32, 2)
    for folder, runs in ("trained", 1), ("raced", 2):
        logs = [EventAccumulator(str(run)).Reload() for run in (tmp_path / folder).iterdir()]
        assert [len(log.Scalars("rollout/profit_per_cycle")) > 1 for log in logs] == [True] * runs


@pytest.mark.parametrize(
    ("algorithm", "message"),
    [
        ("ppo(batch_size=1)", "batch_size=1: `batch_size` must be greater than 1"),
        ("ppo(use_sde=True)", "need network=mlp"),
        ("ppo(n_steps=many)", "n_steps='many'"),
        ("ppo(n_epochs=0)", "n_epochs=0"),
        ("sac(train_freq=often)", "train_freq='often'"),
        ("a2c(learning_rate=-1)", "learning_rate=-1"),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_option_that_a_learner_cannot_take_is_named(algorithm, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        compare("small-1", algorithm, 70, 1)
    with pytest.raises(ValueError, match=message.split("=")[0]):
        train("small-1", algorithm, 64, envs=2, out=tmp_path / "model.zip")


def test_without_the_extra_ppo_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(extra, "find_spec", lambda _: None)
    with pytest.raises(ImportError, match=r"pip install '\.\[rl\]'"):
        compare("small-1", "ucb,ppo")
