"""The progress bar, on stderr."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic

from rich import progress
from rich.console import Console

from assortment_gym.output.text import printable

_SECONDS_BETWEEN_LINES = 10


@contextmanager
def progress_bar(
    title: str, total: int | None, shown: bool, done: int = 0
) -> Iterator[Callable[[int], None]]:
    """Show a progress bar, and yield a function that advances it by a number of steps.

    A log file or a pipe cannot show a moving bar, so it gets a line of text now and then.

    Args:
        title: The bar's label.
        total: The number of steps in all, or None if that is unknown.
        shown: Whether to show anything. If not, the function can still be called.
        done: The number of steps that are finished already.
    """
    console = Console(stderr=True, quiet=not shown)
    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        console=console,
        disable=not shown,
        redirect_stdout=False,
        refresh_per_second=4,
    )
    task = bar.add_task(printable(title), total=total, completed=done)
    # Work of unknown length gets its first line at once, to show that it has begun.
    next_line_at = monotonic() + (0 if total is None else _SECONDS_BETWEEN_LINES)

    def advance(steps: int) -> None:
        nonlocal next_line_at
        bar.advance(task, steps)
        if not console.is_terminal and monotonic() >= next_line_at:
            count = f"{bar.tasks[0].completed:,}" + (f"/{total:,}" if total else "")
            console.out(f"{printable(title)}: {count}", highlight=False)
            next_line_at = monotonic() + _SECONDS_BETWEEN_LINES

    with bar:
        advance(0)
        yield advance
