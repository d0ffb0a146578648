"""Copies and installs of the project, away from the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
CONSTRAINTS = ROOT / "constraints.txt"


def call(*command, cwd, **variables):
    clean = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    return subprocess.run(
        command, cwd=cwd, env=clean | variables, capture_output=True, text=True, check=False
    )


def output_of(*command, cwd, **variables):
    done = call(*command, cwd=cwd, **variables)
    assert done.returncode == 0, done.stdout[-5000:] + done.stderr[-5000:]
    return done.stdout


def copy_without_links(folder):
    """A checkout as a zip gives it: the links are small text files, and nothing is compiled."""
    for name in "agents", "benchmarks":
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    left_out = shutil.ignore_patterns("__pycache__", "agents", "benchmarks")
    shutil.copytree(ROOT / "assortment_gym", folder / "assortment_gym", ignore=left_out)
    for name in "agents", "benchmarks":
        (folder / "assortment_gym" / name).write_text(f"../{name}")


def copy_checkout(folder):
    """The files that git tracks, as they are now."""
    for name in output_of("git", "ls-files", cwd=ROOT).splitlines():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, folder / name, follow_symlinks=False)


def python_with(folder, *requirements):
    """The Python of a new virtual environment, with these installed."""
    output_of(sys.executable, "-m", "venv", folder / "env", cwd=folder)
    output_of(folder / "env/bin/pip", "install", *requirements, cwd=folder)
    return folder / "env/bin/python"


def pinned(name):
    (line,) = (line for line in CONSTRAINTS.read_text().split() if line.startswith(f"{name}=="))
    return line
