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
    """Yields the function that advances the bar by so many. `total` is None if it is unknown.

    A log or a pipe cannot show a moving bar, so it gets a line now and then.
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
    # Work of unknown length says at once that it has begun.
    due = monotonic() + (0 if total is None else _SECONDS_BETWEEN_LINES)

    def advance(steps: int) -> None:
        nonlocal due
        bar.advance(task, steps)
        if not console.is_terminal and monotonic() >= due:
            count = f"{bar.tasks[0].completed:,}" + (f"/{total:,}" if total else "")
            console.out(f"{printable(title)}: {count}", highlight=False)
            due = monotonic() + _SECONDS_BETWEEN_LINES

    with bar:
        advance(0)
        yield advance
