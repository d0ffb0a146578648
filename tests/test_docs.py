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
    code = code_of(page).replace("100_000", "2048")  # the slow test below trains in full
    exec(compile(code, page.name, "exec"), {"__name__": "__main__"})


@pytest.mark.slow
def test_ppo_of_the_readme_loses_far_less_than_ucb():
    exec(code_of(ROOT / "README.md"), names := {"__name__": "__main__"})
    shares = {
        label: totals["tasks"]["meta-small"]["share_of_best_profit"]["mean"]
        for label, totals in names["result"].ranking().items()
    }
    assert 1 - shares["mine"] < (1 - shares["ucb"]) / 2


def figures_of(example, capsys):
    runpy.run_path(str(ROOT / "examples" / f"{example}.py"), run_name="__main__")
    return [float(line.split()[-1]) for line in capsys.readouterr().out.splitlines()]


@pytest.mark.parametrize(
    "example", ["own_agent", pytest.param("train_with_sb3", marks=pytest.mark.slow)]
)
def test_example_learns_to_lose_far_less_than_ucb(example, capsys):
    own, ucb = figures_of(example, capsys)
    assert own < ucb / 2


def test_example_of_a_training_loop_learns_nearly_the_optimum(capsys):
    learned, optimum = figures_of("own_training_loop", capsys)
    assert 0.99 * optimum < learned <= optimum


def prose_of(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.S)


def broken_links(page):
    """Those whose file is missing, or has no heading with that anchor as GitHub spells it."""
    for link in re.findall(r"\]\((?!http)([^)]+)\)", prose_of(page)):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        if not target.exists():
            yield link
        elif anchor:
            headings = re.findall(r"^#+ (.*)", prose_of(target), re.M)
            if anchor not in [
                re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings
            ]:
                yield link


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert list(broken_links(page)) == []


def test_link_to_a_missing_heading_is_found(tmp_path):
    page = tmp_path / "a.md"
    page.write_text("## The paper's `plan`\n[a](#the-papers-plan) [b](a.md#gone) [c](b.md)")
    assert list(broken_links(page)) == ["a.md#gone", "b.md"]


@pytest.mark.parametrize("module", PUBLIC)
def test_every_public_name_is_documented(module):
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    (row,) = re.findall(rf"^\| `assortment_gym{module}` \|(.*)", page, re.M)
    assert set(re.findall(r"`(\w+)`", row)) == set(
        importlib.import_module(f"assortment_gym{module}").__all__
    )
