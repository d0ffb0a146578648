"""The examples and the docs' code run as they stand, and the docs' links lead somewhere."""

import importlib
import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
PUBLIC = [
    "",
    ".agents",
    ".agents.sb3_vec_env",
    ".benchmarks",
    ".data",
    ".envs",
    ".estimation",
    ".scenarios",
]


def code_of(page):
    return "\n".join(re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.S))


@pytest.mark.parametrize("page", [*filter(code_of, PAGES)], ids=lambda page: page.name)
def test_code_on_a_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(compile(code_of(page), page.name, "exec"), {"__name__": "__main__"})


@pytest.mark.parametrize(
    ("example", "says"),
    [
        ("own_agent", "ucb: regret"),
        ("own_training_loop", r"learned .* worth 2\.8"),
        ("train_with_sb3", "stocked"),
    ],
)
def test_example_runs(example, says, capsys):
    runpy.run_path(str(ROOT / "examples" / f"{example}.py"), run_name="__main__")
    assert re.search(says, capsys.readouterr().out)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("module", PUBLIC)
def test_every_public_name_is_documented(module):
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    (row,) = re.findall(rf"^\| `assortment_gym{module}` \|(.*)", page, re.M)
    assert set(re.findall(r"`(\w+)`", row)) == set(
        importlib.import_module(f"assortment_gym{module}").__all__
    )
