import sys

import numpy as np
import pytest

from assortment_gym.cli import main
from assortment_gym.version import __version__, digest
from tests.installing import ROOT


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("compair", "compair"),
        ("compare --cycles many", "--cycles"),
        ("compare --scenario smal-1", "small-1"),
        ("compare --agents gone.zip", "gone.zip"),
        ("compare --agents ucb(seed=1)", "seed is not an option"),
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


def test_version_is_printed_with_or_without_a_command_and_is_the_one_to_cite(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out == f"assortment-gym {__version__}\n"
    assert main(["--version", "list"]) == 0
    out, err = capsys.readouterr()
    assert "thompson" in out
    assert __version__ in err
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


BUGS = {
    "a missing key": lambda *_: {}["gone"],
    "NumPy's ValueError": lambda *_: np.zeros(2) + np.zeros(3),
    "Python's TypeError, in our code": lambda *_: digest(None),
}


@pytest.mark.parametrize("bug", BUGS)
def test_internal_error_is_called_our_fault_and_debug_shows_where_it_is(bug, run, monkeypatch):
    monkeypatch.setattr("assortment_gym.cli.research.print_table", BUGS[bug])
    (line,) = run("list", code=1).err.splitlines()
    assert "a bug in assortment-gym" in line
    assert "--debug" in line
    for command in "--debug list", "list --debug":
        assert "in list_names" in run(command, code=1).err


def test_failure_of_a_users_agent_is_not_called_ours_and_debug_shows_its_line(run, tmp_path):
    (tmp_path / "slipping.py").write_text("def make(env):\n    return {}['gone']\n")
    err = run("compare --agents slipping:make --cycles 2 --seeds 1 --workers 1 --debug", code=1).err
    assert "line 2, in make" in err
    assert "internal error" not in err


SLIPPING_POLICY = """
from assortment_gym.agents import Planner, Policy

class Mine(Policy):
    def __init__(self, briefing, rng, *, slip):
        super().__init__(briefing, rng)
        self.slip = slip
        if slip == "init":
            raise ValueError("a bad start")

    def decide(self, observation):
        if self.slip == "misuse":
            return Planner(self.briefing, self.rng).levels(observation, [1, 2])
        if self.slip == "chain":
            try:
                {}["gone"]
            except KeyError as error:
                raise OSError("no table") from error
        return None if self.slip == "none" else [1 // (3 - int(observation["cycle"][0]))] * 5
"""


@pytest.fixture
def failure_of(run, tmp_path):
    """What the command prints for a race of this entry, with this source in `users_module`."""

    def failure_of(entry, source=SLIPPING_POLICY, workers=1):
        (tmp_path / "users_module.py").write_text(source)
        command = f"compare --cycles 5 --seeds 1 --workers {workers} --agents"
        return run(command, f"users_module:{entry}", code=1).err

    yield failure_of
    sys.modules.pop("users_module", None)


@pytest.mark.parametrize(
    ("entry", "source", "shown"),
    [
        ("Mine(slip=init)", SLIPPING_POLICY, ["line 9, in __init__", "a bad start"]),
        ("Mine(slip=late)", SLIPPING_POLICY, ["line 19, in decide", "1 // (3", "on seed 0"]),
        ("Mine(slip=misuse)", SLIPPING_POLICY, ["line 13, in decide", "has 2 entries"]),
        ("Mine(slip=chain)", SLIPPING_POLICY, ["line 16, in decide", "line 18, in decide"]),
        ("make", "def make(env):\n    return {}['gone']", ["line 2, in make", "KeyError"]),
        ("Mine", "\nimport no_such_package", ["line 2, in <module>", "no_such_package"]),
        ("Mine", "\nclass Mine(:", ['users_module.py", line 2', "class Mine(:"]),
    ],
    ids=["init", "decide", "misuse", "chain", "factory", "import", "syntax"],
)
def test_error_in_a_users_code_shows_the_users_frames(entry, source, shown, failure_of):
    err = failure_of(entry, source)
    assert [text for text in shown if text not in err] == []
    assert "users_module.py" in next(line for line in err.splitlines() if "File" in line)
    assert err.splitlines()[-1].startswith("error: ")
    assert "internal error" not in err


@pytest.mark.parametrize(
    ("entry", "cause"),
    [("Mine(slip=none)", "returned is None"), ("Mine(slap=1)", "'slip'"), ("Yours", "Yours")],
)
def test_mistake_with_no_frame_in_a_users_code_gets_one_line(entry, cause, failure_of):
    (line,) = failure_of(entry).splitlines()
    assert cause in line
    assert "internal error" not in line


@pytest.mark.slow
def test_error_in_a_worker_shows_the_users_frames(failure_of):
    err = failure_of("Mine(slip=late)", workers=2)
    assert err.count("line 19, in decide") == 1
    assert "internal error" not in err
