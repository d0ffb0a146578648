"""`train(teacher=...)` imitates an agent with DAgger, and then goes on with RL."""

from functools import partial

import numpy as np
import pytest

from assortment_gym.agents import Policy, Refusal, make_agent
from assortment_gym.benchmarks import compare, train
from assortment_gym.envs.simulation import Simulation
from tests.playing import make, plans, play

pytestmark = pytest.mark.usefixtures("without_figures")


class Constant(Policy):
    def __init__(self, briefing, rng, level=0, seen=None):
        super().__init__(briefing, rng)
        self.level, self.seen = level, [] if seen is None else seen

    def decide(self, observation):
        self.seen.append(observation["stocked"].sum())
        return np.full(self.briefing.products, self.level)


def test_student_learns_its_teachers_order_and_the_file_names_the_teacher(tmp_path):
    teacher = "fixed(levels=[0, 0, 0, 0, 0])"
    training = train("meta-small", steps=0, teacher=teacher, teacher_steps=200, out=tmp_path)
    assert training.steps == [100, 150, 200]
    assert not plans(play(training.path, make("meta-small"), 10)).any()
    record = make_agent(training.path, make()).training
    assert (record["teacher"], record["steps"]) == ({"agent": teacher, "steps": 200}, 0)


def test_teacher_labels_the_students_own_unscored_episodes_and_rl_follows(tmp_path, monkeypatch):
    seeds, seen, opening = [], [], Simulation.start_episode

    def spy(self, row, rng, *others):
        seeds.append(rng.bit_generator.seed_seq.entropy)
        opening(self, row, rng, *others)

    monkeypatch.setattr(Simulation, "start_episode", spy)
    monkeypatch.setattr("assortment_gym.agents.rl.imitation._MAX_UPDATES", 0)
    teacher = partial(Constant, seen=seen)
    training = train(steps=8, envs=1, teacher=teacher, teacher_steps=12, out=tmp_path)
    assert (np.reshape(seen, (4, 3))[:, -1] > 0).tolist() == [False, True, True, True]
    assert training.steps == [6, 9, 12, *range(13, 21)]
    assert len(set(seeds)) == 4 + 1
    assert min(seeds) >= 2**32


def test_student_of_a_shipped_policy_inherits_its_record(tmp_path, sample_policies):
    path = train("small-2", steps=0, teacher="ppo-pretrained", teacher_steps=4, out=tmp_path).path
    (ancestor,) = make_agent(path, make()).training["ancestors"]
    assert ancestor["scenario"] == "small-2"


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        ({"teacher": "clairvoyant"}, ValueError, "true attractions"),
        ({"teacher": "clairvoyant(oracle=lp)"}, ValueError, "true attractions"),
        ({"teacher": "thomson"}, ValueError, "did you mean 'thompson'"),
        ({"teacher": "ucb(width=1)"}, ValueError, "width"),
        ({"teacher": "ucb(seed=1)"}, ValueError, "seed is no option"),
        ({"teacher": "ucb", "feedback": "sales"}, Refusal, "buy nothing"),
        ({"teacher": "ucb", "algorithm": "dqn"}, ValueError, "ppo or a2c"),
        ({"teacher": "ucb", "teacher_steps": 3}, ValueError, "teacher_steps"),
        ({"teacher": lambda env: None}, TypeError, "subclass of Policy"),
        ({"teacher_steps": 100}, ValueError, "needs a teacher"),
        ({}, ValueError, "steps"),
    ],
)
def test_bad_teacher_is_refused_before_any_file_is_written(arguments, error, cause, tmp_path):
    with pytest.raises(error, match=cause):
        train(steps=0, out=tmp_path / "new/model.zip", **arguments)
    assert not list(tmp_path.iterdir())


def shares(scenario, agents, seeds):
    race = compare(scenario, agents, seeds=seeds, seed=100)
    return [each["share_of_best_profit"]["mean"] for each in race.summary["agents"].values()]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "algorithm"), [("varied", "ppo"), ("meta-small", "a2c(network=mlp)")]
)
def test_any_student_closes_most_of_the_gap_from_action_zero(scenario, algorithm, tmp_path):
    path = train(scenario, algorithm, 0, teacher="thompson", teacher_steps=8000, out=tmp_path).path
    floor, student, teacher = shares("meta-small", ["mean-demand", path, "thompson"], 8)
    assert student - floor > 0.6 * (teacher - floor) > 0.05


@pytest.mark.slow
def test_imitation_alone_earns_92_percent_with_200_products(tmp_path):
    path = train("long-tail-200", steps=0, teacher="thompson", out=tmp_path).path
    assert shares("long-tail-200", [path], 2)[0] > 0.92
