"""The examples and the docs' code run, links lead somewhere, and public names are documented."""

import importlib
import inspect
import re
import runpy
import shlex
import shutil
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import pytest

from assortment_gym.agents.paper.ucb import TUNED_SCALE
from assortment_gym.cli import main
from assortment_gym.retail import example_shop
from docs.make_tutorial import BLOCK

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
PUBLIC = [
    "",
    ".agents",
    ".agents.sb3_vec_env",
    ".benchmarks",
    ".data",
    ".envs",
    ".estimation",
    ".retail",
    ".scenarios",
]
MAX_ANNOTATED_LENGTH = 80
"""One argument with its type and default, or the type of the result, fits on a line of `help()`."""
QUICK_TUTORIAL = {
    "range(1000)": "range(50)",
    "total_timesteps=60_000": "total_timesteps=1",
    "seeds=20": "seeds=2, cycles=20",
}
"""What shortens the tutorial's code. test_tutorial.py runs it in full."""


def code_of(page):
    return "\n".join(re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.S))


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", [*filter(code_of, PAGES)], ids=name_of)
def test_code_on_a_page_runs_and_prints_what_the_page_shows(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    # Train for one short rollout. The slow test below trains in full.
    text = page.read_text(encoding="utf-8").replace(").learn(100_000)", ", n_steps=64).learn(64)")
    shortened = page.name == "tutorial.md"
    if shortened:
        for full, quick in QUICK_TUTORIAL.items():
            assert full in text
            text = text.replace(full, quick)
    variables = {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        exec(compile(block["code"], page.name, "exec"), variables)
        printed = [line.rstrip() for line in capsys.readouterr().out.rstrip().splitlines()]
        if block["printed"] and not shortened:
            assert printed == [line.rstrip() for line in block["printed"].splitlines()]


def words_by_line(output):
    """Split a command's output into words, without a table's rules and its column of times."""
    lines = [line.split() for line in output.splitlines() if line.strip("─")]
    is_timed = "µs/step" in output
    return [words[:-1] if is_timed and words[1] == "online" else words for words in lines]


@pytest.mark.slow
@pytest.mark.parametrize("guide", ["race", "shop", "sweep"])
def test_command_in_a_guide_prints_what_the_guide_shows(guide, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(example_shop()[0].parent, tmp_path / "bakery"))
    text = (ROOT / "docs/guides" / f"{guide}.md").read_text(encoding="utf-8")
    blocks = re.findall(r"```(\w+)\n(.*?)```", text, re.S)
    pairs = [(a[1], b[1]) for a, b in pairwise(blocks) if (a[0], b[0]) == ("sh", "text")]
    assert pairs
    for command, shown in pairs:
        arguments = command.replace("\\\n", "").rpartition("assortment-gym")[2]
        assert main(shlex.split(arguments)) == 0
        expected = words_by_line(shown)
        assert words_by_line(capsys.readouterr().out)[: len(expected)] == expected


@pytest.mark.slow
def test_ppo_of_the_readme_loses_far_less_than_ucb(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    exec(code_of(ROOT / "README.md"), names)
    shares = {
        label: totals["tasks"]["meta-small"]["share_of_best_profit"]["mean"]
        for label, totals in names["result"].ranking().items()
    }
    assert 1 - shares["mine"] < (1 - shares["ucb"]) / 2


def figures_of(example, capsys):
    runpy.run_path(str(ROOT / "examples" / f"{example}.py"), run_name="__main__")
    return [float(line.split()[-1]) for line in capsys.readouterr().out.splitlines()]


@pytest.mark.parametrize(
    "example",
    ["own_agent", "plain_predict", pytest.param("train_with_sb3", marks=pytest.mark.slow)],
)
def test_example_learns_to_lose_far_less_than_ucb(example, capsys):
    own, ucb = figures_of(example, capsys)
    assert own < ucb / 2


def test_example_of_a_training_loop_learns_nearly_the_optimum(capsys):
    learned, optimum = figures_of("own_training_loop", capsys)
    assert 0.99 * optimum < learned <= optimum


def test_example_of_ranked_lists_shows_what_the_logit_loses(capsys):
    best, logits_plan, share_of_thompson = figures_of("ranked_lists", capsys)
    assert logits_plan < 0.6 * best
    assert logits_plan / best < share_of_thompson < 1


def prose_of(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.S)


def headings_of(page):
    return re.findall(r"^#+ (.*)", prose_of(page), re.M)


def anchor_of(heading):
    """Return the anchor that GitHub gives to a heading."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def broken_links(page):
    """Yield the links whose file is missing, or has no heading with that anchor."""
    for link in re.findall(r"\]\((?!http)([^)]+)\)", prose_of(page)):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in map(anchor_of, headings_of(target))):
            yield link


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    assert list(broken_links(page)) == []


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_rows_of_a_table_have_as_many_cells_as_its_header(page):
    """Markdown drops a row's extra cells without a warning."""
    for table in re.findall(r"(?:^\|.*\n)+", prose_of(page), re.M):
        header, *rows = table.replace(r"\|", "").splitlines()
        assert [row for row in rows if row.count("|") != header.count("|")] == []


def broken_pointers(source):
    """Yield what is missing of the pages and headings in texts like `"Seeds" in docs/a.md`."""
    pointer = r'((?:"[^"]+"(?:,| and) )*"[^"]+" in )?(docs/[\w/-]+\.md)'
    for headings, file in re.findall(pointer, " ".join(source.split())):
        if not (ROOT / file).exists():
            yield file
            continue
        anchors = [anchor_of(heading) for heading in headings_of(ROOT / file)]
        for heading in re.findall(r'"([^"]+)"', headings):
            if anchor_of(heading) not in anchors:
                yield f"{file}: {heading}"


@pytest.mark.parametrize("folder", ["assortment_gym", "agents", "benchmarks", "examples"])
def test_pages_and_headings_that_the_source_points_to_exist(folder):
    sources = [file.read_text(encoding="utf-8") for file in (ROOT / folder).rglob("*.py")]
    assert [pointer for source in sources for pointer in broken_pointers(source)] == []


def test_pointer_to_a_missing_page_or_heading_is_found():
    source = 'See "Gone" and "The\n layout" in docs/architecture.md, and docs/gone.md.'
    assert list(broken_pointers(source)) == ["docs/architecture.md: Gone", "docs/gone.md"]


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


@pytest.mark.parametrize("suffix", PUBLIC)
def test_api_page_asks_for_every_public_name(suffix):
    page = (ROOT / "docs/reference/api.md").read_text(encoding="utf-8")
    listed = re.findall(r"automodule:: (\S+)\n +:members:", page)
    members = {name for module in listed for name in importlib.import_module(module).__all__}
    module = importlib.import_module(f"assortment_gym{suffix}")
    for name in module.__all__:
        if callable(getattr(module, name)):
            assert name in members
        else:
            assert f"autodata:: {module.__name__}.{name}\n" in page


def public_functions_and_classes():
    """Return each once, under the first of its public names."""
    names = {}
    for suffix in [*PUBLIC, ".cli"]:
        module = importlib.import_module(f"assortment_gym{suffix}")
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isclass(value) or inspect.isroutine(value):
                names.setdefault(value, f"{module.__name__}.{name}")
    return [pytest.param(value, id=name) for value, name in names.items()]


def signature_of(public):
    try:
        return inspect.signature(public)
    except ValueError:  # an exception with the built-in constructor
        return inspect.Signature()


def overlong_parts_of_signature(public):
    """Return the arguments, and the result, that `help()` prints at more than a line's length."""
    signature = signature_of(public)
    parts = {name: str(parameter) for name, parameter in signature.parameters.items()}
    parts["return"] = inspect.formatannotation(signature.return_annotation)
    return [name for name, text in parts.items() if len(text) > MAX_ANNOTATED_LENGTH]


def written_docstring(public):
    """Return the docstring, with a class's constructor's, unless Python made it up."""
    text = public.__doc__ or ""
    if not inspect.isclass(public):
        return text
    if text.startswith(f"{public.__name__}("):  # a dataclass or NamedTuple that has none
        text = ""
    if inspect.isfunction(public.__init__):
        text += "\n" + (public.__init__.__doc__ or "")
    return text.strip()


def undocumented_arguments(public):
    words = set(re.findall(r"\w+", written_docstring(public)))
    words |= {"args", "kwargs"}  # as in the constructor of a protocol
    if "its fields are not" in written_docstring(public):  # a result that users never make
        return []
    names = [name for name in signature_of(public).parameters if not name.startswith("_")]
    return [name for name in names if name not in words]


@pytest.mark.parametrize("public", public_functions_and_classes())
def test_public_signature_is_readable_in_help(public):
    assert overlong_parts_of_signature(public) == []


@pytest.mark.parametrize("public", public_functions_and_classes())
def test_public_docstring_names_every_argument(public):
    assert written_docstring(public)
    assert undocumented_arguments(public) == []


def test_expanded_alias_and_undocumented_argument_are_found():
    alias = dict[str, tuple[Path, Path, Path]] | list[tuple[Path, Path, Path]]

    def function(seeds: alias, seed: int = 0) -> alias:
        """Play the `seeds`."""

    @dataclass
    class WithoutDocstring:
        cycles: int

    assert overlong_parts_of_signature(function) == ["seeds", "return"]
    assert undocumented_arguments(function) == ["seed"]
    assert undocumented_arguments(WithoutDocstring) == ["cycles"]


def test_code_that_the_paper_page_points_to_exists():
    page = (ROOT / "docs/methods/paper.md").read_text(encoding="utf-8")
    paths = re.findall(r"`((?:agents|benchmarks|estimation|model|planning)\.[\w.]+)`", page)
    assert len(paths) > 10
    for path in paths:
        module, _, name = path.rpartition(".")
        assert hasattr(importlib.import_module(f"assortment_gym.{module}"), name), path


@pytest.mark.slow
def test_example_of_a_wrong_model_shows_that_learning_the_nests_pays(tmp_path):
    run = runpy.run_path(str(ROOT / "examples" / "wrong_model.py"))["run"]
    rows = run(tmp_path, [0.1], steps=2000, cycles=100, seeds=2).rows()
    shares = {row["agent"]: row["share_of_best_profit"] for row in rows}
    assert shares["thompson-nested"] > shares["thompson"] > max(shares["ucb"], shares["ppo"])


@pytest.mark.slow
def test_example_of_tuning_finds_the_tuned_scale_far_better_than_the_papers(tmp_path):
    example = runpy.run_path(str(ROOT / "examples" / "tune_ucb.py"))
    scores = example["run"](tmp_path, [1, TUNED_SCALE], {"meta-small": 4})
    papers, tuned = scores["meta-small"]
    assert tuned > papers + 15
    assert example["plot"](scores, [1, TUNED_SCALE]).axes[0].lines[-1].get_xdata()[0] == TUNED_SCALE
