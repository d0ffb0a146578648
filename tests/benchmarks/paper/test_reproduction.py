import csv
import json

import pytest

from assortment_gym import solve
from assortment_gym.benchmarks import reproduce
from assortment_gym.benchmarks.paper.reproduction import PARTS
from assortment_gym.output import figures
from tests.playing import make


@pytest.mark.parametrize(
    "rendered",
    [
        pytest.param(["counterexample"], id="one figure"),
        pytest.param(PARTS, id="all figures", marks=pytest.mark.slow),
    ],
)
def test_quick_run_writes_every_figure_with_its_data(rendered, tmp_path, monkeypatch):
    asked_for, save = [], figures.save

    def save_only_rendered(figure, *paths):
        asked_for.extend(path.name for path in paths)
        save(figure, *(path for path in paths if path.stem in rendered))

    monkeypatch.setattr(figures, "save", save_only_rendered)
    findings = reproduce(quick=True, out=tmp_path, workers=1)
    assert list(findings) == list(PARTS)
    assert asked_for == [f"{part}.{suffix}" for part in PARTS for suffix in ("png", "pdf")]
    for part in rendered:
        assert (tmp_path / f"{part}.pdf").read_bytes().startswith(b"%PDF")
    for part, rows in findings.items():
        assert json.loads((tmp_path / f"{part}.json").read_text())["findings"] == rows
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
