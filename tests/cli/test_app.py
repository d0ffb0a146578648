import numpy as np
import pytest

from assortment_gym.cli import main
from assortment_gym.version import digest


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("compair", "compair"),
        ("compare --cycles many", "--cycles"),
        ("compare --scenario smal-1", "small-1"),
        ("compare --agents gone.zip", "gone.zip"),
        ("compare --agents ucb(seed=1)", "seed is no option"),
        ("compare --log log.csv", "catalogue"),
        ("compare --scenario shop.csv", "--customers"),
        ("compare --out shop.csv --cycles 1", "folder"),
        ("compare --lead-time soon", "--lead-time"),
        ("compare --shelf-life 1,2", "shelf_life has 2 entries"),
        ("compare --feedback sales", "buy nothing"),
        ("train --issuing fifo", "oldest"),
        ("reproduce suchi", "sushi"),
        ("train --algorithm poo", "ppo"),
        ("train --algorithm sac --network shared", "network"),
    ],
)
def test_mistake_gets_one_line_that_names_the_cause(command, cause, run, tmp_path, capsys):
    (tmp_path / "shop.csv").write_text("product,price,cost,attraction\na,1,0,1\n")
    (tmp_path / "log.csv").write_text("offered,choice\na|b,\n")
    assert main(command.split()) in (1, 2)
    out, err = capsys.readouterr()
    (line,) = err.splitlines()
    assert not out
    assert line.startswith("error: ")
    assert cause in line
    assert "internal error" not in line


BUGS = {
    "a missing key": lambda *_: {}["gone"],
    "NumPy's ValueError": lambda *_: np.zeros(2) + np.zeros(3),
    "Python's TypeError, in our code": lambda *_: digest(None),
}


@pytest.mark.parametrize("bug", BUGS)
def test_internal_error_is_called_our_fault_and_debug_shows_where_it_is(bug, run, monkeypatch):
    monkeypatch.setattr("assortment_gym.cli.research.print_table", BUGS[bug])
    (line,) = run("list", code=1).err.splitlines()
    assert "a fault in assortment-gym" in line
    assert "--debug" in line
    for command in "--debug list", "list --debug":
        assert "in list_names" in run(command, code=1).err


def test_failure_of_a_users_agent_is_not_called_ours_and_debug_shows_its_line(run, tmp_path):
    (tmp_path / "slipping.py").write_text("def make(env):\n    return {}['gone']\n")
    err = run("compare --agents slipping:make --cycles 2 --seeds 1 --workers 1 --debug", code=1).err
    assert "line 2, in make" in err
    assert "internal error" not in err
