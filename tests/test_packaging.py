"""Installs work: from any source, on the lowest versions, and read-only."""

import json
import re
import sys
import tomllib
import zipfile

import pytest

from assortment_gym.benchmarks import SUITE
from tests.installing import (
    CONSTRAINTS,
    ROOT,
    call,
    copy_checkout,
    copy_without_links,
    output_of,
    pinned,
    python_with,
)

PROJECTING = """
from assortment_gym import Instance
limits = Instance([1, 1], 1, arrivals={"kind": "fixed", "count": 9}, capacity=4).limits
print(limits.project(limits.top_levels))
"""


def test_it_runs_with_nowhere_to_write_and_without_links(tmp_path):
    copy_without_links(tmp_path)
    # A file in a folder's place stops root too, which permissions would not.
    for folder in [path for path in tmp_path.rglob("*") if path.is_dir()]:
        (folder / "__pycache__").touch()
    (home := tmp_path / "home").touch()
    nowhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(home))
    code = PROJECTING + "import assortment_gym.agents.thompson as agent; print(agent.__file__)"
    levels, file = output_of(sys.executable, "-c", code, cwd=tmp_path, **nowhere).splitlines()
    assert (levels, file) == ("[2 2]", str(tmp_path / "agents/thompson.py"))


@pytest.mark.slow
def test_suite_passes_on_the_lowest_version_of_every_dependency(tmp_path):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    bounds = [*project["dependencies"], *extras["rl"], *extras["cluster"], *extras["docs"]]
    assert all(re.search(r">=[\d.]+$", bound) for bound in bounds)
    tools = map(pinned, ["torch", "pytest", "pytest-xdist", "hypothesis", "tensorboard"])
    copy_checkout(tmp_path)
    lowest = [bound.replace(">=", "==") for bound in bounds]
    python = python_with(tmp_path, *lowest, *tools, "pandas", "--editable", ".")
    output_of(python, "-m", "pytest", "-q", "-n", "auto", cwd=tmp_path)
    output_of(python, "-m", "sphinx", "-W", "--conf-dir", "docs", ".", "build/site", cwd=tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["wheel", "sdist", "git"])
def test_install_without_extras_runs_compare_and_says_how_to_get_ppo(kind, tmp_path):
    source = f"git+{ROOT.as_uri()}"
    if kind != "git":
        copy_checkout(tmp_path / "clone")
        output_of(sys.executable, "-m", "build", f"--{kind}", "-o", "dist", "clone", cwd=tmp_path)
        (source,) = (tmp_path / "dist").iterdir()
    if kind == "wheel":
        files = zipfile.ZipFile(source).namelist()
        assert {name.split("/")[0].split("-")[0] for name in files} == {"assortment_gym"}
        assert {"assortment_gym/py.typed", "assortment_gym/data/example/log.csv"} <= set(files)
        assert "assortment_gym/benchmarks/suite/stored/baselines.json" in files
    python_with(tmp_path, "-c", CONSTRAINTS, source)
    (policies,) = tmp_path.glob("env/lib/*/site-packages/assortment_gym/agents/rl/policies")
    for ending in "json", "npz":
        assert {file.stem for file in policies.glob(f"*.{ending}")} == set(SUITE)

    compare = ("env/bin/assortment-gym", "compare", "--cycles", "50", "--seeds", "2", "--agents")
    assert "ucb" in json.loads(call(*compare, "ucb", "--json", cwd=tmp_path).stdout)["agents"]
    for agent in "ppo", "ppo-pretrained":
        refusal = call(*compare, agent, cwd=tmp_path)
        assert refusal.returncode == 1
        assert "rl extra" in refusal.stderr


RESEARCH = """
import sys
import gymnasium as gym
from assortment_gym.agents import make_agent
from assortment_gym.benchmarks import compare

make_agent("thompson", gym.make("AssortInv-v0", scenario="grocer-20"))
compare("counterexample", "ucb", cycles=2, seeds=1)
print(*sys.modules)
"""


def test_env_agent_and_race_on_a_named_scenario_import_nothing_for_a_shops_files():
    loaded = output_of(sys.executable, "-c", RESEARCH, cwd=ROOT).split()
    assert "assortment_gym.benchmarks.race" in loaded
    for_files = ("assortment_gym.retail", "assortment_gym.data", "babel", "openpyxl")
    assert [name for name in loaded if name.startswith(for_files)] == []
