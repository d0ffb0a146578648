"""Run the code of tutorial.md, and write its outputs, its pictures and its notebook.

From the root of the repository: python -m docs.make_tutorial

The page is the one source. What a Python block prints goes into a text block right below it. A
picture that a block saves as NAME.png becomes images/tutorial-NAME.png, and the page shows it right
below the block. images/sell-out.png is drawn from the variables that the page's code leaves behind.
"""

import base64
import contextlib
import io
import json
import posixpath
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

from docs.sell_out import draw_sell_out

DOCS = Path(__file__).resolve().parent
PAGE = DOCS / "tutorial.md"
IMAGES = DOCS / "images"
NOTEBOOK = DOCS.parent / "examples" / "tutorial.ipynb"

BLOCK = re.compile(
    r"```python\n(?P<code>.*?)```\n"
    r"(?:\n```text\n(?P<printed>.*?)```\n)?"
    r"(?P<picture>\n!\[[^\]]*\]\(images/(?P<file>tutorial-[\w-]+\.png)\)\n)?",
    re.DOTALL,
)
"""A block of code, with what it printed and the picture that it saved, if there are any."""

RELATIVE_LINK = re.compile(r"(?<=\]\()(?!https?:|#)[^)]+")


def run(page: str, images: Path) -> tuple[str, dict[str, Any]]:
    """Run the page's blocks in order, and write their pictures into the folder `images`.

    Returns:
        The page with fresh outputs, and the variables that its code defined.
    """
    variables: dict[str, Any] = {"__name__": "__main__"}

    def with_fresh_output(block: re.Match[str]) -> str:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(block["code"], PAGE.name, "exec"), variables)
        text = f"```python\n{block['code']}```\n"
        if printed.getvalue():
            text += f"\n```text\n{printed.getvalue().rstrip()}\n```\n"
        if block["picture"]:
            shutil.copyfile(block["file"].removeprefix("tutorial-"), images / block["file"])
            text += block["picture"]
        return text

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        page = BLOCK.sub(with_fresh_output, page)
    figure = draw_sell_out(
        variables["names"],
        variables["stock"],
        variables["choices"],
        variables["choices_with_plenty"],
    )
    figure.savefig(images / "sell-out.png", dpi=150)
    return page, variables


def notebook_of(page: str) -> dict[str, Any]:
    """Convert the page, with the outputs that it shows, to a notebook in nbformat 4."""
    cells = []
    end_of_last_block = 0
    for count, block in enumerate(BLOCK.finditer(page), start=1):
        cells.append(markdown_cell(page[end_of_last_block : block.start()]))
        cells.append(code_cell(block, count))
        end_of_last_block = block.end()
    cells.append(markdown_cell(page[end_of_last_block:]))
    return {
        "cells": [cell for cell in cells if cell["source"]],
        "metadata": {
            "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
            "language_info": {"name": "python"},
        },
        "nbformat": 4,
        "nbformat_minor": 4,
    }


def markdown_cell(prose: str) -> dict[str, Any]:
    """Make a cell of prose whose links work from the notebook's folder."""
    source = RELATIVE_LINK.sub(lambda link: posixpath.normpath(f"../docs/{link[0]}"), prose.strip())
    return {"cell_type": "markdown", "metadata": {}, "source": source.splitlines(keepends=True)}


def code_cell(block: re.Match[str], count: int) -> dict[str, Any]:
    """Make the cell of a `BLOCK`, which is the notebook's `count`th cell of code."""
    outputs: list[dict[str, Any]] = []
    if block["printed"]:
        lines = block["printed"].splitlines(keepends=True)
        outputs.append({"output_type": "stream", "name": "stdout", "text": lines})
    if block["picture"]:
        png = base64.b64encode((IMAGES / block["file"]).read_bytes()).decode()
        outputs.append({"output_type": "display_data", "data": {"image/png": png}, "metadata": {}})
    return {
        "cell_type": "code",
        "execution_count": count,
        "metadata": {},
        "outputs": outputs,
        "source": block["code"].rstrip().splitlines(keepends=True),
    }


def main() -> None:
    page, _ = run(PAGE.read_text(encoding="utf-8"), IMAGES)
    PAGE.write_text(page, encoding="utf-8")
    NOTEBOOK.write_text(json.dumps(notebook_of(page), indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
