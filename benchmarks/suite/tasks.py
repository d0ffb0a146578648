"""The tasks of the suite. A change to any of them, or to a reference, is a new version."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, Literal

from assortment_gym.envs.seeds import SUITE_SEEDS
from assortment_gym.model import checks

VERSION = 1
TAGS = ("paper", "learning", "censored", "look-ahead", "change")


@dataclass(frozen=True)
class Task:
    """A scenario with a fixed horizon and fixed seeds."""

    scenario: str
    horizon: int
    runs: int
    measure: Literal["expected", "realised"]
    """The kind of profit that counts, for the reference and for every agent."""
    tags: tuple[str, ...]

    @property
    def arguments(self) -> dict[str, Any]:
        """The keyword arguments of `gym.make`."""
        return {"scenario": self.scenario, "horizon": self.horizon}

    @property
    def seeds(self) -> tuple[int, ...]:
        """The env seeds of its runs."""
        return tuple(SUITE_SEEDS[: self.runs])


SUITE: Mapping[str, Task] = MappingProxyType(
    {
        task.scenario: task
        for task in (
            Task("small-2", 1000, 16, "expected", ("paper",)),
            Task("sushi-20", 1000, 4, "expected", ("paper",)),
            Task("meta-small", 200, 24, "expected", ("learning",)),
            Task("long-tail-200", 365, 4, "realised", ("learning",)),
            Task("sales-10", 365, 8, "expected", ("censored",)),
            Task("lost-sales", 1000, 12, "expected", ("look-ahead",)),
            Task("fresh-10", 400, 8, "realised", ("look-ahead",)),
            Task("launches-100", 200, 6, "expected", ("change",)),
            Task("drift-20", 365, 6, "expected", ("change",)),
            Task("grocer-20", 364, 6, "realised", ("censored", "look-ahead", "change")),
        )
    }
)


def chosen_tasks(tasks: str | Iterable[str] | None) -> list[str]:
    """The tasks that some names and tags stand for, each once and in the suite's order."""
    if tasks is None:
        return list(SUITE)
    words = [word.strip() for word in tasks.split(",")] if isinstance(tasks, str) else tasks
    wanted = {checks.one_of("task or tag", word, [*SUITE, *TAGS]) for word in words}
    if not wanted:
        raise ValueError("tasks is empty; name a task or a tag, or leave it out for all")
    return [name for name, task in SUITE.items() if wanted & {name, *task.tags}]
