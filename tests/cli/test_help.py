"""What `--help` shows on a terminal of 80 columns and 24 lines."""

import re
import shlex

import pytest
from typer.main import get_command

from assortment_gym.benchmarks.paper.reproduction import PARTS
from assortment_gym.benchmarks.suite.tasks import TAGS
from assortment_gym.cli.app import app

COLUMNS, LINES = 80, 24
PROGRAM = get_command(app)
COMMANDS = {"": PROGRAM, **PROGRAM.commands}
every_command = pytest.mark.parametrize("name", COMMANDS, ids=lambda name: name or "program")


@pytest.fixture
def help_of(run, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(COLUMNS))
    colours = re.compile(r"\x1b\[[\d;]*m")
    return lambda name: colours.sub("", run(f"{name} --help").out)


def unwrapped(text):
    return " ".join(text.replace("│", " ").split())


@every_command
def test_every_flag_has_help_that_is_shown_in_full(name, help_of):
    shown = unwrapped(help_of(name))
    assert "…" not in shown
    for parameter in COMMANDS[name].params:
        assert parameter.help, parameter.name
        assert unwrapped(parameter.help) in shown


@every_command
def test_description_is_shown_in_full_with_no_line_broken(name, help_of):
    shown = {line.strip() for line in help_of(name).splitlines()}
    assert {line.strip() for line in COMMANDS[name].help.splitlines()} <= shown


@every_command
def test_every_group_of_flags_fits_on_a_screen(name, help_of):
    groups = re.findall(r"^[╭┌].*?[╯┘]$", help_of(name), re.MULTILINE | re.DOTALL)
    assert groups
    for group in groups:
        assert len(group.splitlines()) <= LINES, group


@pytest.mark.parametrize("name", PROGRAM.commands)
def test_command_has_an_example_that_its_parser_accepts(name, help_of):
    (example,) = re.findall(r"Example:\s+(.*)", help_of(name))
    program, command, *arguments = shlex.split(example)
    assert (program, command) == ("assortment-gym", name)
    COMMANDS[name].make_context(name, arguments)  # parses them, and does not run the command


@pytest.mark.parametrize(("name", "choices"), [("reproduce", PARTS), ("suite", TAGS)])
def test_help_names_every_choice(name, choices, help_of):
    assert set(choices) <= set(re.findall(r"[\w-]+", help_of(name)))


def test_program_with_no_command_shows_its_help_once(run):
    assert run("").out.strip() == run("--help").out.strip()
