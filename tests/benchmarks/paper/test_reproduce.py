import csv
import json
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest

from assortment_gym import expected_profit, solve
from assortment_gym.benchmarks import reproduce
from assortment_gym.benchmarks.paper.compiled_batches import AGENTS, play_batch
from assortment_gym.benchmarks.paper.regret_curves import growth_exponent, short_oracle
from assortment_gym.benchmarks.paper.reproduction import PARTS
from tests.playing import make, play


@pytest.mark.parametrize("agent", AGENTS)
@pytest.mark.parametrize("scenario", ["sushi-50", "random-2"])
def test_compiled_batch_plays_the_episode_of_the_env_and_the_agent(scenario, agent):
    marks = [1, 100, 2500]  # late enough for the bounds to leave max_attraction
    batch = play_batch(scenario, agent, [3, 8], marks)
    history = play(agent, make(scenario, horizon=2500), 2500, seed=8, oracle="lp")
    totals = np.cumsum([profit for _, _, profit, _ in history])
    assert batch[1].tolist() == totals[np.subtract(marks, 1)].tolist()


def test_memory_of_a_batch_does_not_grow_with_the_horizon():
    peaks = []
    for cycles in 1, 100, 10_000:
        tracemalloc.start()
        play_batch("random-1", "ucb", range(4), [cycles])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 10_000


def test_short_oracle_is_at_most_epsilon_short():
    shop = make().unwrapped.instance
    assert (
        0.95 <= expected_profit(shop, short_oracle(0.05, shop)) / solve(shop).expected_profit < 0.96
    )


def test_growth_exponent_leaves_out_the_first_tenth_of_the_cycles():
    cycles = np.array([1, 10, 100, 400, 1000])
    regret = np.minimum(cycles, 10 * np.sqrt(cycles))
    race = SimpleNamespace(accounts=SimpleNamespace(cycles=cycles, regret={"a": regret[None]}))
    assert growth_exponent(race, "a") == pytest.approx(0.5)


def test_quick_run_writes_every_figure_with_its_data(tmp_path):
    findings = reproduce(quick=True, out=tmp_path, workers=1)
    assert list(findings) == list(PARTS)
    for part, rows in findings.items():
        assert json.loads((tmp_path / f"{part}.json").read_text())["findings"] == rows
        assert (tmp_path / f"{part}.pdf").read_bytes().startswith(b"%PDF")
        with (tmp_path / f"{part}.csv").open(encoding="utf-8-sig") as data:
            assert len([int(row["cycle"]) for row in csv.DictReader(data)]) > 100
    ucb, v_only = findings["counterexample"]
    assert ucb["regret"]["mean"] == 0
    assert v_only["regret"]["mean"] == pytest.approx(200 * 0.0022815181)
    assert v_only["growth_exponent"] == pytest.approx(1)
    ucb, _, greedy = findings["random"][3:6]
    lead = greedy["median_profit_per_cycle"] - ucb["median_profit_per_cycle"]
    assert greedy["lead_over_ucb"]["mean"] == pytest.approx(lead, rel=0.2)
    env = make(ucb["scenario"])
    env.reset(seed=0)
    best = solve(env.unwrapped.instance).expected_profit
    assert ucb["best_known_plan"] == pytest.approx(best, rel=1e-3)
