import csv
import json
import sys

import pytest

from assortment_gym import Instance, solve
from assortment_gym.agents import AGENTS
from assortment_gym.cli import main
from assortment_gym.data import example_shop
from assortment_gym.scenarios import SCENARIOS

CATALOGUE, LOG = map(str, example_shop())
ODD_NAMES = ["=1+1", "[red]", "$x^$", "007", "Crème brûlée", ":smile:"]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(command, *more, code=0):
        assert main([*command.split(), *more]) == code
        return capsys.readouterr()

    return run


def test_list_names_every_scenario_and_agent(run):
    assert {*SCENARIOS, *AGENTS} <= set(run("list").out.split())


def test_compare_prints_results_to_stdout_and_progress_to_stderr(run, tmp_path):
    (tmp_path / "my_shelf.py").write_text(
        "from assortment_gym.agents import make_agent\n"
        "def best(env):\n    return make_agent('fixed', env, levels=[2, 1, 1, 1, 1])\n"
    )
    out, err = run("compare --agents ucb,my_shelf:best --cycles 20 --seeds 2 --workers 2 --out r")
    assert ["my_shelf:best", "online", "0", "±", "0"] in [
        line.split()[:5] for line in out.splitlines()
    ]
    assert "8/8" in err
    assert json.loads((tmp_path / "r/summary.json").read_text())["format"] == 1


def test_catalogue_with_a_log_is_a_scenario_of_compare_and_train(run):
    shop = ("--scenario", CATALOGUE, "--log", LOG, "--customers", "poisson:20", "--capacity", "15")
    run("train --steps 16 --envs 2 --out shop.zip", *shop)
    summary = json.loads(
        run("compare --agents shop.zip --cycles 5 --seeds 1 --workers 1 --json", *shop).out
    )
    assert summary["agents"]["shop.zip"]["memorised"]
    assert summary["settings"]["names"][-1] == "Crème brûlée"


def test_fit_recovers_the_example_shops_attractions(run):
    fit = json.loads(run("fit --json", LOG).out)
    assert fit["format"] == 1
    assert fit["products"]["Baguette"]["low"] < 0.9 < fit["products"]["Baguette"]["high"]
    assert "Crème brûlée" in run("fit", LOG).out


def test_fit_warns_on_stderr_and_keeps_its_json_clean(run, tmp_path):
    (tmp_path / "log.csv").write_text("offered,choice\na|b,a\na|b,\n")
    out, err = run("fit log.csv --json")
    assert json.loads(out)["products"]["b"]["attraction"] == 0
    assert err.startswith("warning: 'b' was never chosen")


def test_plan_is_the_solvers_and_names_stay_text(run, tmp_path):
    rows = "".join(f"{name},{price},1,0.3\n" for price, name in enumerate(ODD_NAMES, start=2))
    (tmp_path / "shop.csv").write_text("product,price,cost,attraction\n" + rows, encoding="utf-8")
    command = "plan shop.csv --customers negative_binomial:4,0.4 --capacity 6 --max-assortment 4"
    arrivals = {"kind": "negative_binomial", "r": 4, "p": 0.4}
    best = solve(Instance(0.3, range(2, 8), 1, arrivals=arrivals, capacity=6, max_assortment=4))
    order = json.loads(run(command + " --json").out)
    assert order["levels"] == dict(zip(ODD_NAMES, best.levels, strict=True))
    assert order["expected_profit"] == order["upper_bound"] == best.expected_profit

    out = run(command + " --out order").out
    assert all(name in out for name in [*ODD_NAMES, "proven optimal"])
    with (tmp_path / "order/order.csv").open(encoding="utf-8-sig") as file:
        written = list(csv.DictReader(file))
    assert [row["product"] for row in written] == ["'=1+1", *ODD_NAMES[1:]]
    assert sum(float(row["expected_profit"]) for row in written) == pytest.approx(
        best.expected_profit
    )
    assert (tmp_path / "order/order.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("compair", "compair"),
        ("compare --cycles many", "--cycles"),
        ("compare --scenario smal-1", "small-1"),
        ("compare --agents gone.zip", "gone.zip"),
        ("compare --log log.csv", "catalogue"),
        ("compare --scenario shop.csv", "--customers"),
        ("compare --out shop.csv --cycles 1", "folder"),
        ("reproduce suchi", "sushi"),
        ("train --algorithm poo", "ppo"),
        ("train --algorithm sac --network shared", "network"),
        ("fit gone.csv", "gone.csv"),
        ("plan shop.csv", "--customers"),
        ("plan shop.csv --customers poison:3", "poisson"),
        ("plan shop.csv --customers negative_binomial:3", "R,P"),
        ("plan shop.csv --customers 2000000", "1,000,000"),
        ("plan shop.csv --customers 3 --capacity -1", "capacity"),
        ("plan shop.csv --customers 3 --log log.csv", "log.csv, row 2, column offered"),
        ("plan shop.csv --customers 3 --out shop.csv", "overwrite"),
    ],
)
def test_mistake_gets_one_line_that_names_the_cause(command, cause, run, tmp_path, capsys):
    (tmp_path / "shop.csv").write_text("product,price,attraction\na,1,1\n")
    (tmp_path / "log.csv").write_text("offered,choice\na|b,\n")
    assert main(command.split()) in (1, 2)
    out, err = capsys.readouterr()
    (line,) = err.splitlines()
    assert not out
    assert line.startswith("error: ")
    assert cause in line
