"""A Sphinx extension that converts formulas to MathML, which browsers typeset with no script."""

import re
from html import unescape
from xml.etree import ElementTree

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

logger = logging.getLogger(__name__)

_NAMESPACE = re.compile(r' xmlns="[^"]*"')
_FUNCTIONS = {"det", "exp", "ln", "log", "max", "min", "tanh"}
_MINUS, _PRIME = "\N{MINUS SIGN}", "\N{PRIME}"
_OPERATORS = {"~": "\N{TILDE OPERATOR}", ";": ";", ":": ":", "±": "±"}
"""Operators that the converter takes for letters, and the sign to show for each."""
_NOT_STRETCHED = {"\N{MACRON}", "\N{DOUBLE VERTICAL LINE}"}
_OPENING, _CLOSING = set("([{⌈⌊"), set(")]}⌉⌋!")
_THIN_SPACE = "0.167em"


def _lower_prime(script: ElementTree.Element) -> None:
    """Move a prime from the superscript to the base, since fonts draw it raised already."""
    base, *subscript, prime = script
    primed = ElementTree.Element("mrow")
    primed.extend([base, prime])
    script.tag, script[:] = "msub" if subscript else "mrow", [primed, *subscript]


def _typeset_as_in_tex(row: ElementTree.Element) -> None:
    """Mend what a browser would draw badly. It would run "k log x" together, for example."""
    items = list(row)
    for before, item, after in zip([None, *items], items, [*items[1:], None], strict=False):
        _typeset_as_in_tex(item)
        follows_operand = before is not None and (before.tag != "mo" or before.text in _CLOSING)
        if item.text in _FUNCTIONS:
            item.tag = "mo"
            precedes_bracket = after is not None and "".join(after.itertext())[:1] in _OPENING
            item.set("lspace", _THIN_SPACE if follows_operand else "0")
            item.set("rspace", "0" if precedes_bracket else _THIN_SPACE)
        elif item.tag == "mi" and item.text in _OPERATORS:
            item.tag, item.text = "mo", _OPERATORS[item.text]
        elif item.text in _NOT_STRETCHED:
            item.set("stretchy", "false")
        elif item.tag in ("msup", "msubsup") and item[-1].text == _PRIME:
            _lower_prime(item)
        elif item.text == "," and len(items) == 1:  # the {,} that groups a number's digits
            item.set("rspace", "0")
        elif item.text == "/" or (item.text == _MINUS and not follows_operand):
            item.attrib |= {"lspace": "0", "rspace": "0"}
        elif item.tag == "mtext" and (item.text or "").isalpha():
            item.tag = "mi"  # a browser puts no space around an operator between two texts
            item.set("mathvariant", "normal")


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
    tree = ElementTree.fromstring(_NAMESPACE.sub("", mathml))
    _typeset_as_in_tex(tree)
    return ElementTree.tostring(tree, encoding="unicode", short_empty_elements=False)


def _write_inline(writer: HTML5Translator, formula: nodes.math) -> None:
    writer.body.append(_mathml_of(formula, "inline"))
    raise nodes.SkipNode


def _write_block(writer: HTML5Translator, formula: nodes.math_block) -> None:
    writer.body.append(writer.starttag(formula, "div", CLASS="formula"))
    writer.body.append(_mathml_of(formula, "block") + "</div>\n")
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_write_inline, None), (_write_block, None))
