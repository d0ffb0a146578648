"""The suite's tasks, and choosing among them by name or tag.

Scores must stay comparable, so a change to a task or to its reference needs a new `VERSION`.
"""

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
    """A scenario with a fixed horizon and fixed seeds.

    Attributes:
        scenario: The name of the scenario, which is also the name of the task.
        horizon: The number of cycles in an episode.
        runs: The number of episodes that each agent plays, one for each seed.
        measure: Whether the reference and the agents are scored by "expected" or "realised" profit.
        tags: The groups of tasks that this one belongs to, from `TAGS`.
    """

    scenario: str
    horizon: int
    runs: int
    measure: Literal["expected", "realised"]
    tags: tuple[str, ...]

    @property
    def arguments(self) -> dict[str, Any]:
        """The keyword arguments with which `gym.make` creates the task's env."""
        return {"scenario": self.scenario, "horizon": self.horizon}

    @property
    def seeds(self) -> tuple[int, ...]:
        """The env seed of each scored episode."""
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
"""Every task of the suite, by name."""


def chosen_tasks(tasks: str | Iterable[str] | None) -> list[str]:
    """Return the names of the tasks that match any given name or tag, in the suite's order.

    A string separates names and tags by commas, and None chooses every task.
    """
    if tasks is None:
        return list(SUITE)
    words = [word.strip() for word in tasks.split(",")] if isinstance(tasks, str) else tasks
    wanted = {checks.one_of("task or tag", word, [*SUITE, *TAGS]) for word in words}
    if not wanted:
        raise ValueError("tasks is empty; name a task or a tag, or leave it out for all")
    return [name for name, task in SUITE.items() if wanted & {name, *task.tags}]


def tasks_by_tag(tasks: list[str]) -> dict[str, list[str]]:
    """Group the names of tasks by tag, leaving out the tags that none of them has."""
    groups = {tag: [name for name in tasks if tag in SUITE[name].tags] for tag in TAGS}
    return {tag: names for tag, names in groups.items() if names}
