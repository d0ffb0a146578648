"""`run_suite`, which enters agents in the suite: it plays them on the tasks, to be scored."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from assortment_gym.agents.policy import Refusal
from assortment_gym.benchmarks.race.contestants import Contestant
from assortment_gym.benchmarks.race.entry_parsing import Entries, Entry, contestants_of
from assortment_gym.benchmarks.race.running import Race
from assortment_gym.benchmarks.runs.runner import Runner
from assortment_gym.benchmarks.runs.store import Store
from assortment_gym.benchmarks.suite.stored_results import (
    Outcome,
    Outcomes,
    read_baselines,
    read_references,
)
from assortment_gym.benchmarks.suite.suite_result import OUTPUTS, SuiteResult
from assortment_gym.benchmarks.suite.tasks import SUITE, VERSION, Task, chosen_tasks
from assortment_gym.model import checks

SuiteEntries = Entries | Mapping[str, Entry | Mapping[str, Entry]]
"""The agents as `compare` takes them, except that a label may have an entry for each task."""

_PROFIT_DECIMALS = 6


def run_suite(
    agents: SuiteEntries | None = None,
    tasks: str | Iterable[str] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = 1,
    scheduler: str | None = None,
    progress: bool = False,
    redo_old: bool = False,
) -> SuiteResult:
    """Score agents on the suite's tasks, and rank them among the stored baselines.

    Args:
        agents: The agents, in any form that `compare` takes, or None for the baselines alone. A
            label may also stand for a dict from task to entry, such as a model for each task. An
            agent scores 0 on a task that its dict leaves out, or on which it raises `Refusal`.
        tasks: Names and tags of tasks in `SUITE`, as a list or separated by commas. The default is
            all of them.
        out: A folder for the summary, the CSV and the plot. Each finished run is stored there, so
            calling again resumes an interrupted call.
        workers: The number of processes, or None for one per core. Results do not depend on it.
        scheduler: The address of a Dask scheduler, to run on its cluster instead.
        progress: Whether to show progress bars on stderr.
        redo_old: Whether to redo the runs in `out` that another version of the code made.

    Returns:
        A `SuiteResult`, with the scores in `summary` and `ranking()`. See docs/reference/suite.md.

    Raises:
        ValueError: If an agent, a task or a tag is unknown, or `out` holds other results.
        ConnectionError: If the scheduler cannot be reached, or is lost.

    Example:
        >>> result = run_suite({"mine": "mean-demand"}, tasks=["meta-small"])
        >>> result.difference("mine", "thompson")["mean"] < 0
        True
    """
    names, runner = chosen_tasks(tasks), Runner(workers, scheduler, progress, redo_old)
    outcomes = {} if agents is None else play_tasks(agents, names, runner, out)
    result = SuiteResult(names, outcomes, read_baselines(), read_references(), runner.made_by)
    if out is not None:
        result.save(Path(out))
    return result


def play_tasks(
    agents: SuiteEntries, tasks: list[str], runner: Runner, out: str | os.PathLike[str] | None
) -> Outcomes:
    """Play every agent on every task. All the entries are checked before the first is played."""
    races = {
        label: {name: _race(by_task.get(name), SUITE[name]) for name in tasks}
        for label, by_task in _contestants(agents, tasks).items()
    }
    if out is not None:
        runner.store = Store(Path(out), {"command": "suite", "suite": VERSION}, OUTPUTS)
    return {
        label: {name: _outcome(race, runner, name) for name, race in by_task.items()}
        for label, by_task in races.items()
    }


def _contestants(agents: SuiteEntries, tasks: list[str]) -> dict[str, dict[str, Contestant]]:
    """Turn the entries into contestants, by label and then by task."""
    if not isinstance(agents, Mapping) or not agents:  # `contestants_of` refuses an empty dict
        return {each.label: dict.fromkeys(tasks, each) for each in contestants_of(agents)}
    contestants = {}
    for label, entry in agents.items():
        if isinstance(entry, Mapping):
            named = {checks.one_of(f"task of {label!r}", name, SUITE) for name in entry}
            entered = [name for name in tasks if name in named]
            by_task = {name: contestants_of({label: entry[name]})[0] for name in entered}
        else:
            (contestant,) = contestants_of({label: entry})
            by_task = dict.fromkeys(tasks, contestant)
        contestants[str(label)] = by_task
    return contestants


def _race(player: Contestant | None, task: Task) -> Race | Refusal:
    """Set up the race of one agent on one task, or return the reason why it cannot play."""
    if player is None:
        return Refusal("it has no entry for this task")
    # With lead times or shelf lives, expected profit is computed from the optimal policy. Ask for
    # that by name, since "auto" settles for a heuristic when the optimum exceeds its work budget.
    reference = "optimal" if "look-ahead" in task.tags and task.measure == "expected" else "auto"
    try:
        return Race(task.scenario, [player], task.horizon, task.seeds, {}, reference, task.measure)
    except Refusal as refusal:
        return refusal


def _outcome(race: Race | Refusal, runner: Runner, name: str) -> Outcome:
    """Play a race on the task `name`. An agent may still refuse the task while it plays."""
    if isinstance(race, Refusal):
        return Outcome(refused=str(race))
    try:
        (records,) = race.records(runner, name).values()
    except Refusal as refusal:
        return Outcome(refused=str(refusal))
    total_profits = [record[SUITE[name].measure][-1] for record in records]
    return Outcome(
        profits=[round(profit, _PROFIT_DECIMALS) for profit in total_profits],
        protocol=records[0]["protocol"],
        memorised=any(record["memorised"] for record in records),
    )
