"""A Sphinx extension that converts formulas to MathML, which browsers typeset with no script."""

import re
from html import unescape

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

logger = logging.getLogger(__name__)


def _mathml_of(formula: nodes.Element, display: str) -> str:
    """Convert a formula, and warn if it cannot be typeset."""
    latex = formula.astext()
    try:
        mathml = convert(latex, display=display)
    except Exception as error:  # the converter's errors have no base class of their own
        logger.warning("cannot typeset %s: %r", latex, error, location=formula)
        return ""
    # The converter copies a command that it does not know into its output.
    for command in re.findall(r"\\[A-Za-z]+", unescape(mathml)):
        logger.warning("unknown command %s in %s", command, latex, location=formula)
    return mathml


def _write_inline(writer: HTML5Translator, formula: nodes.math) -> None:
    writer.body.append(_mathml_of(formula, "inline"))
    raise nodes.SkipNode


def _write_block(writer: HTML5Translator, formula: nodes.math_block) -> None:
    writer.body.append(writer.starttag(formula, "div", CLASS="formula"))
    writer.body.append(_mathml_of(formula, "block") + "</div>\n")
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_write_inline, None), (_write_block, None))
