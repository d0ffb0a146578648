"""A Sphinx extension that marks the cells of a table that hold prose.

On a phone, a browser would squeeze such a cell to one word a line. site.css keeps it wider.
"""

from docutils import nodes
from sphinx.application import Sphinx

_LONG_TEXT = 40
"""A cell with more characters than this holds prose."""


def _mark_prose(app: Sphinx, page: nodes.document) -> None:
    for cell in page.findall(nodes.entry):
        if len(cell.astext()) > _LONG_TEXT:
            cell["classes"].append("prose")


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", _mark_prose)
