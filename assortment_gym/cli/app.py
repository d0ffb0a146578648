"""The list of commands, and how an error is reported."""

import sys
import traceback
import warnings
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from assortment_gym import __version__
from assortment_gym.cli import race, research, shop, suite
from assortment_gym.model.kernel_cache import before_first_compile
from assortment_gym.output.blame import is_our_fault
from assortment_gym.output.text import printable

_DEBUG = "--debug"

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command("list")(research.list_names)
app.command()(race.compare)
app.command()(suite.suite)
app.command()(research.reproduce)
app.command()(research.train)
app.command()(shop.plan)
app.command()(shop.backtest)
app.command()(shop.fit)
app.command()(research.speed)


@app.callback(invoke_without_command=True)
def _top(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
    debug: Annotated[
        bool, typer.Option(_DEBUG, help="Print the traceback of an error, with any command.")
    ] = False,  # declared for the help; `main` reads it
) -> None:
    """Learn what to stock when customers substitute."""
    if context.invoked_subcommand is None:
        print(f"assortment-gym {__version__}" if version else context.get_help())


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit code. An error gets one line on stderr."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a name that the terminal cannot show is no error
            stream.reconfigure(errors="backslashreplace")
    if arguments is None:  # a program that calls this has a stderr of its own to look after
        before_first_compile(lambda reason: _say("note", reason))
    words = sys.argv[1:] if arguments is None else arguments
    is_debugging = _DEBUG in words
    if is_debugging:  # taken out here, so that it may stand before or after any command
        arguments = [word for word in words if word != _DEBUG]
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            code = app(arguments, prog_name="assortment-gym", standalone_mode=False)
    except (KeyboardInterrupt, typer.Abort):
        code = 130
    except Exception as error:
        if is_debugging:
            for line in traceback.format_exc().splitlines():
                print(printable(line), file=sys.stderr)
        return _report(error, is_debugging)
    if code == 130:
        return _fail(
            "interrupted; with --out, the same command goes on from the finished runs", 130
        )
    return code or 0


def _report(error: Exception, has_traceback: bool) -> int:
    """Say in one line what went wrong and whose fault it is, and return the exit code."""
    if hasattr(error, "format_message"):  # Typer does not export the base class of its usage errors
        return _fail(error.format_message(), code=2)
    if is_our_fault(error):
        where = "above" if has_traceback else f"that the same command prints with {_DEBUG}"
        return _fail(
            f"internal error ({type(error).__name__}: {error}). This is a fault in assortment-gym, "
            f"not yours. Please report it with the traceback {where}"
        )
    if isinstance(error, OSError) and error.filename:
        return _fail(f"{error.filename}: {error.strerror}")
    return _fail(str(error) or type(error).__name__)


def _fail(message: str, code: int = 1) -> int:
    _say("error", message)
    return code


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    _say("warning", str(message))


def _say(kind: str, message: str) -> None:
    print(f"{kind}: {printable(' '.join(message.splitlines()))}", file=sys.stderr)
