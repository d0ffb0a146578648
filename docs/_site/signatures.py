"""A Sphinx extension that shows each signature as it is written in the source.

Autodoc would expand an alias such as `ArrayLike` to several lines of NumPy's private names.
"""

import ast
import inspect
from dataclasses import is_dataclass
from textwrap import dedent
from typing import Any

from sphinx.application import Sphinx


def _definition_of(value: Any) -> Any:
    return ast.parse(dedent(inspect.getsource(value))).body[0]


def _arguments_of(function: ast.FunctionDef) -> str:
    arguments = function.args
    arguments.args = [each for each in arguments.args if each.arg not in ("self", "cls")]
    return f"({ast.unparse(arguments)})"


def _constructor_of(cls: Any) -> str:
    """The arguments of a class that users make, or nothing for one that they only receive."""
    body = _definition_of(cls).body
    has_own_constructor = any(getattr(each, "name", "") == "__init__" for each in body)
    if is_dataclass(cls) and not has_own_constructor:
        fields = [each for each in body if isinstance(each, ast.AnnAssign)]
        return f"({', '.join(map(ast.unparse, fields))})" if "Args:" in str(cls.__doc__) else ""
    if getattr(cls.__init__, "__module__", "").startswith("assortment_gym"):
        return _arguments_of(_definition_of(cls.__init__))
    return ""


def _written_signature(
    app: Sphinx, kind: str, path: str, value: Any, *_: Any
) -> tuple[str, str] | None:
    """Return the arguments and the result's type, or None to leave them to autodoc."""
    if kind == "class":
        return _constructor_of(value), ""
    if kind in ("function", "method"):
        function = _definition_of(value)
        return _arguments_of(function), ast.unparse(function.returns)
    return None


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-signature", _written_signature)
