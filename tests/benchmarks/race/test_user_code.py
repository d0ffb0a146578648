"""Which modules travel with a user's agent."""

import importlib
import site
import sys
import sysconfig

import pytest

from assortment_gym.benchmarks.race.user_code import pack


@pytest.fixture
def travels_from(monkeypatch):
    """Whether the code of a module in a folder is put into the pickle."""

    def travels_from(folder):
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "somebodys_agent.py").write_text("def make(env):\n    return 'its own text'\n")
        monkeypatch.syspath_prepend(folder)
        return b"its own text" in pack(importlib.import_module("somebodys_agent").make).pickled

    yield travels_from
    sys.modules.pop("somebodys_agent", None)


@pytest.mark.parametrize(
    ("folder", "travels"), [("project", True), ("dist-packages", False), ("site-packages", False)]
)
def test_only_a_module_that_is_not_installed_travels(folder, travels, travels_from, tmp_path):
    assert travels_from(tmp_path / folder) == travels


@pytest.mark.parametrize("source", ["getsitepackages", "getusersitepackages", "get_path"])
def test_python_is_asked_where_packages_are_installed(source, travels_from, tmp_path, monkeypatch):
    answer = [str(tmp_path)] if source == "getsitepackages" else str(tmp_path)
    monkeypatch.setattr(sysconfig if source == "get_path" else site, source, lambda *_: answer)
    assert not travels_from(tmp_path / "inside")


def test_project_in_the_root_of_an_environment_travels(travels_from, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    monkeypatch.setattr(site, "getsitepackages", lambda: [sys.prefix])  # as on Windows
    assert travels_from(tmp_path)
