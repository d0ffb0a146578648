"""A wheel, an sdist and a git URL each install outside the checkout and run `compare`."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def call(*command, cwd):
    clean = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    return subprocess.run(command, cwd=cwd, env=clean, capture_output=True, text=True, check=False)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["wheel", "sdist", "git"])
def test_install_without_extras_runs_compare_and_says_how_to_get_ppo(kind, tmp_path):
    source = f"git+{ROOT.as_uri()}"
    if kind != "git":
        call("git", "clone", ROOT, "clone", cwd=tmp_path).check_returncode()
        call(
            sys.executable, "-m", "build", f"--{kind}", "-o", "dist", "clone", cwd=tmp_path
        ).check_returncode()
        (source,) = (tmp_path / "dist").iterdir()
    if kind == "wheel":
        files = zipfile.ZipFile(source).namelist()
        assert {name.split("/")[0].split("-")[0] for name in files} == {"assortment_gym"}
        assert {"assortment_gym/py.typed", "assortment_gym/data/example/log.csv"} <= set(files)
    call(sys.executable, "-m", "venv", "env", cwd=tmp_path).check_returncode()
    call(
        "env/bin/pip", "install", "-c", ROOT / "constraints.txt", source, cwd=tmp_path
    ).check_returncode()

    compare = ("env/bin/assortment-gym", "compare", "--cycles", "50", "--seeds", "2", "--agents")
    assert "ucb" in json.loads(call(*compare, "ucb", "--json", cwd=tmp_path).stdout)["agents"]
    refusal = call(*compare, "ppo", cwd=tmp_path)
    assert refusal.returncode == 1
    assert "rl extra" in refusal.stderr
