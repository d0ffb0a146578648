"""A Sphinx extension whose directive `commands` writes each command's `--help` as a section."""

import inspect
import re
from collections import defaultdict
from textwrap import dedent
from typing import Any

import typer
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from assortment_gym.cli.app import app as typer_app


class Commands(SphinxDirective):
    """The program's own help, and then that of each of its commands."""

    def run(self) -> list[nodes.Node]:
        # Typer does not export the classes of its commands and parameters, hence `Any` below.
        program: Any = typer.main.get_command(typer_app)
        root = typer.Context(program, info_name="assortment-gym")
        contexts = [
            typer.Context(command, parent=root, info_name=name)
            for name, command in program.commands.items()
        ]
        first_shown: dict[str, str] = {}
        return [self._section(context, first_shown) for context in [root, *contexts]]

    def _section(self, context: typer.Context, first_shown: dict[str, str]) -> nodes.section:
        """Write a command's help. `first_shown` has the command that first showed each panel."""
        name, command = context.info_name, context.command
        section = nodes.section("", nodes.title(text=name), names=[name])
        section["support_smartquotes"] = False  # keep the two hyphens of a flag
        self.state.document.note_implicit_target(section, section)
        usage = " ".join([context.command_path, *command.collect_usage_pieces(context)])
        section += nodes.literal_block(usage, usage, language="text")
        for paragraph in inspect.cleandoc(command.help).split("\n\n"):
            # Indented lines are examples or aligned columns, and keep their layout.
            prose, *indented = re.split(r"\n(?= )", paragraph, maxsplit=1)
            section += _paragraph(prose)
            section += [
                nodes.literal_block(text=dedent(text), language="text") for text in indented
            ]
        for panel, parameters in _panels(context).items():
            section += nodes.rubric(text=panel)
            first = first_shown.setdefault(parameters.astext(), str(name))
            section += parameters if first == name else _pointer(parameters, first)
        return section


def _panels(context: typer.Context) -> dict[str, nodes.definition_list]:
    """Return a command's arguments and options, in the groups in which `--help` shows them."""
    panels: dict[str, nodes.definition_list] = defaultdict(nodes.definition_list)
    parameter: Any
    for parameter in context.command.params:
        record = parameter.get_help_record(context)
        if record is None:  # a hidden option
            continue
        spelling, meaning = record
        meaning = re.sub(r"\[default: \(?(.*?)\)?\]$", r"Default: \1.", meaning)
        panel = parameter.rich_help_panel or f"{parameter.param_type_name.capitalize()}s"
        panels[panel] += nodes.definition_list_item(
            "",
            nodes.term("", "", nodes.literal(text=spelling.strip())),
            nodes.definition("", _paragraph(meaning)),
        )
    return panels


def _pointer(parameters: nodes.definition_list, command: str) -> nodes.paragraph:
    """Name the options of a panel that an earlier command shares, and link to that command."""
    flags = [term.astext().split()[0] for term in parameters.findall(nodes.term)]
    paragraph = _paragraph(f"{', '.join(f'`{flag}`' for flag in flags)}: as for ")
    paragraph += [nodes.reference(text=command, refid=command), nodes.Text(".")]
    return paragraph


def _paragraph(text: str) -> nodes.paragraph:
    """Return a paragraph of help, in which backticks enclose code and nothing else is markup."""
    paragraph = nodes.paragraph()
    for position, part in enumerate(text.split("`")):
        paragraph += nodes.literal(text=part) if position % 2 else nodes.Text(part)
    return paragraph


def setup(app: Sphinx) -> None:
    app.add_directive("commands", Commands)
