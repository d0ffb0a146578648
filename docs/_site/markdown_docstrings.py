"""A Sphinx extension that lets autodoc read our docstrings: Google style, with Markdown inside.

Autodoc reads reStructuredText. This translates the Markdown that differs from it: code spans,
headings, tables, indented code, and lists that follow a line of text. Napoleon then translates the
Google sections.
"""

import re
import sys
from textwrap import indent
from typing import Any

from sphinx.application import Sphinx
from sphinx.pycode import ModuleAnalyzer

_BEFORE_NAPOLEON = 400
"""Handlers run in the order of their priorities, and Napoleon's has the default of 500."""

_DOCTEST = re.compile(r"(^ *>>> .*(?:\n *\S.*)*)", re.M)
_CODE_SPAN = re.compile(r"`([^`]+)`(\w?)")
_HEADING = re.compile(r"^#+ (.*)", re.M)
_TABLE = re.compile(r"(?:^\|.*\|\n)+", re.M)
_TEXT_BEFORE_LIST = re.compile(r"^( *)(?!- )(\S.*\n)(?=\1- )", re.M)
_TEXT_BEFORE_CODE = re.compile(r"^(?!- )(\S.*\n\n)(?= {4}(?!>>>)\S)", re.M)
_PAGE = re.compile(r"\bdocs/([\w/-]+)\.md\b")


def to_restructured_text(docstring: str) -> str:
    """Translate a docstring's Markdown, and leave its doctests as they are."""
    parts = _DOCTEST.split(docstring + "\n")
    parts[::2] = map(_translate_prose, parts[::2])
    return "".join(parts)


def _translate_prose(text: str) -> str:
    text = _CODE_SPAN.sub(_literal, text)
    text = _PAGE.sub(r":doc:`/docs/\1`", text)
    text = _TEXT_BEFORE_CODE.sub(r"\1::\n\n", text)
    text = _TEXT_BEFORE_LIST.sub(r"\1\2\n", text)
    text = _HEADING.sub(r".. rubric:: \1\n", text)
    return _TABLE.sub(_list_table, text)


def _literal(span: re.Match[str]) -> str:
    code, next_letter = span.groups()
    # An escaped space, which is not shown, must part a literal from a letter that follows it.
    return f"``{code}``" + (rf"\ {next_letter}" if next_letter else "")


def _list_table(table: re.Match[str]) -> str:
    header, _rule, *body = table.group().splitlines()
    rows = ""
    for row in header, *body:
        cells = [cell.strip() for cell in row.strip("|").split("|")]
        rows += "* - " + "\n  - ".join(cells) + "\n"
    return ".. list-table::\n   :header-rows: 1\n\n" + indent(rows, "   ")


def _docstring_of_constant(name: str, value: object) -> list[str]:
    """Find the string under a constant's assignment. Autodoc does not follow an import to it."""
    for module_name, module in list(sys.modules.items()):
        if module_name.startswith("assortment_gym.") and vars(module).get(name) is value:
            docstrings = ModuleAnalyzer.for_module(module_name).find_attr_docs()
            if ("", name) in docstrings:
                return list(docstrings["", name])
    raise LookupError(f"the public constant {name} has no docstring")


def _process_docstring(
    app: Sphinx, kind: str, path: str, value: object, options: Any, lines: list[str]
) -> None:
    if kind == "data":
        lines[:] = _docstring_of_constant(path.rpartition(".")[2], value)
    lines[:] = to_restructured_text("\n".join(lines)).splitlines()
    if kind in ("attribute", "data", "property") and lines:
        # Napoleon takes the text before the first colon for a type, so give it an empty one.
        lines[0] = f": {lines[0]}"


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", _process_docstring, priority=_BEFORE_NAPOLEON)
