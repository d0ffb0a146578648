"""The entry point: the list of commands, and the reporting of errors and warnings."""

import sys
import traceback
import warnings
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from assortment_gym import __version__
from assortment_gym.cli import research, shop, sweep
from assortment_gym.cli.options import NO_VALUE
from assortment_gym.model.kernel_cache import before_first_compile
from assortment_gym.output.errors import is_internal_error, users_traceback
from assortment_gym.output.text import printable

_DEBUG = "--debug"
_EXIT_ERROR, _EXIT_USAGE, _EXIT_INTERRUPTED = 1, 2, 130

_RESEARCH, _OWN_SHOP = "Commands for research", "Commands for your own shop"

# Typer draws the panels of `--help` only if it has a markup mode.
app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode="rich")
app.command("list", rich_help_panel=_RESEARCH)(research.list_names)
app.command(rich_help_panel=_RESEARCH)(research.compare)
app.command(rich_help_panel=_RESEARCH)(sweep.sweep)
app.command(rich_help_panel=_RESEARCH)(research.suite)
app.command(rich_help_panel=_RESEARCH)(research.train)
app.command(rich_help_panel=_RESEARCH)(research.reproduce)
app.command(rich_help_panel=_RESEARCH)(research.speed)
app.command(rich_help_panel=_OWN_SHOP)(shop.plan)
app.command(rich_help_panel=_OWN_SHOP)(shop.backtest)
app.command(rich_help_panel=_OWN_SHOP)(shop.fit)


@app.callback(invoke_without_command=True)
def _global_options(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", metavar=NO_VALUE, help="Print the version.")
    ] = False,
    debug: Annotated[
        bool,
        typer.Option(
            _DEBUG,
            metavar=NO_VALUE,
            help="Print the full traceback of an error. Works with any command.",
        ),
    ] = False,  # declared for the help; `main` reads it
) -> None:
    """Learn what to stock when customers substitute.

    Compare and train agents in simulated shops, or turn your own shop's sales
    into an order. `assortment-gym COMMAND --help` explains each command.

    Example:
      assortment-gym compare --agents thompson,ucb --seeds 4
    """
    if context.invoked_subcommand is None:
        print(f"assortment-gym {__version__}" if version else context.get_help())
    elif version:  # on stderr, since the command's own output may be JSON
        _print_message("note", f"this is assortment-gym {__version__}")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. An error is reported in one line on stderr, and is not raised.

    If the error comes from the user's own code, that code's traceback is printed above the line.

    Args:
        arguments: The words that follow `assortment-gym`. The default is those in `sys.argv`.

    Returns:
        The exit code: 0 for success, 1 for an error, 2 for wrong usage and 130 for an interrupt.
    """
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # escape letters that the terminal cannot encode
            stream.reconfigure(errors="backslashreplace")
    if arguments is None:  # run from a shell, and not called by another program
        before_first_compile(lambda reason: _print_message("note", reason))
    words = sys.argv[1:] if arguments is None else arguments
    is_debugging = _DEBUG in words
    if is_debugging:  # taken out here, so that it may stand before or after any command
        arguments = [word for word in words if word != _DEBUG]
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            code = app(arguments, prog_name="assortment-gym", standalone_mode=False)
    except (KeyboardInterrupt, typer.Abort):
        code = _EXIT_INTERRUPTED
    except Exception as error:
        shown = traceback.format_exc() if is_debugging else users_traceback(error)
        for line in shown.splitlines():
            print(printable(line), file=sys.stderr)
        return _report(error, is_debugging)
    if code == _EXIT_INTERRUPTED:
        message = "interrupted; with --out, run the same command again to resume"
        return _fail(message, _EXIT_INTERRUPTED)
    return code or 0


def _report(error: Exception, has_traceback: bool) -> int:
    """Print what went wrong, and whether it is a bug in this library. Return the exit code."""
    if hasattr(error, "format_message"):  # Typer does not export the base class of its usage errors
        return _fail(error.format_message(), _EXIT_USAGE)
    if is_internal_error(error):
        where = "above" if has_traceback else f"that the same command prints with {_DEBUG}"
        return _fail(
            f"internal error ({type(error).__name__}: {error}). This is a bug in assortment-gym. "
            f"Please report it with the traceback {where}"
        )
    if isinstance(error, OSError) and error.filename:
        return _fail(f"{error.filename}: {error.strerror}")
    return _fail(str(error) or type(error).__name__)


def _fail(message: str, code: int = _EXIT_ERROR) -> int:
    _print_message("error", message)
    return code


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    _print_message("warning", str(message))


def _print_message(kind: str, message: str) -> None:
    """Print "kind: message" on stderr, as a single line."""
    print(f"{kind}: {printable(' '.join(message.splitlines()))}", file=sys.stderr)
