"""The tutorial shows what its code prints, and its notebook is made from it."""

import json
import re

import pytest

from docs.make_tutorial import BLOCK, NOTEBOOK, PAGE, notebook_of, run

TEXT = PAGE.read_text(encoding="utf-8")
CELLS = json.loads(NOTEBOOK.read_text(encoding="utf-8"))["cells"]
NUMBER = re.compile(r"\d+\.\d+")


def sources(cell_type):
    return ["".join(cell["source"]) for cell in CELLS if cell["cell_type"] == cell_type]


def printed_lines(page):
    return "".join(block["printed"] or "" for block in BLOCK.finditer(page)).splitlines()


def test_notebook_is_up_to_date():
    assert notebook_of(TEXT)["cells"] == CELLS, "run python -m docs.make_tutorial"


def test_notebook_has_all_the_code_and_outputs_of_the_page():
    assert sources("code") == re.findall(r"```python\n(.*?)\n```", TEXT, re.S)
    outputs = [output for cell in CELLS for output in cell.get("outputs", [])]
    printed = ["".join(output["text"]) for output in outputs if "text" in output]
    assert printed == re.findall(r"```text\n(.*?)```", TEXT, re.S)


def test_links_of_the_notebook_lead_somewhere():
    links = re.findall(r"\]\((?!http)([^)#]+)", "\n".join(sources("markdown")))
    assert links
    assert [link for link in links if not (NOTEBOOK.parent / link).exists()] == []


@pytest.mark.slow
def test_full_run_gives_the_outputs_and_the_ranking_on_the_page(tmp_path):
    fresh_page, variables = run(TEXT, tmp_path)
    for fresh, shown in zip(printed_lines(fresh_page), printed_lines(TEXT), strict=True):
        if shown.startswith("ppo "):  # training depends on how the processor rounds
            expected = pytest.approx([*map(float, NUMBER.findall(shown))], rel=0.5)
            assert [*map(float, NUMBER.findall(fresh))] == expected
        else:
            assert fresh == shown

    agents = variables["race"].summary["agents"]
    regret = {label: totals["regret"]["mean"] for label, totals in agents.items()}
    assert regret["optimist"] < regret["ppo"] < regret["ucb"] / 2
    pictures = re.findall(r"\]\(images/(.*?)\)", TEXT)
    assert {path.name for path in tmp_path.iterdir()} == set(pictures)
