"""Playing agents on the suite's tasks."""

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
    """Score agents against the stored references, and rank them among the stored baselines.

    Args:
        agents: As in `compare`; None for the baselines alone. A label may stand for a dict from
            task to entry. An agent refuses a task, and scores 0 there, by raising `Refusal` or by
            leaving the task out of that dict.
        tasks: Names and tags from `SUITE`; by default all.
        out: A folder for the summary, the CSV and the picture, and to resume in.
        workers, scheduler, progress, redo_old: As in `compare`.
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
    """Every agent's outcomes. All entries are checked before any is played."""
    races = {
        label: {name: _race(own.get(name), SUITE[name]) for name in tasks}
        for label, own in _contestants(agents, tasks).items()
    }
    if out is not None:
        runner.store = Store(Path(out), {"command": "suite", "suite": VERSION}, OUTPUTS)
    return {
        label: {name: _outcome(race, runner, name) for name, race in own.items()}
        for label, own in races.items()
    }


def _contestants(agents: SuiteEntries, tasks: list[str]) -> dict[str, dict[str, Contestant]]:
    """By label, and then by task."""
    if not (isinstance(agents, Mapping) and agents):
        return {each.label: dict.fromkeys(tasks, each) for each in contestants_of(agents)}
    found = {}
    for label, entry in agents.items():
        if isinstance(entry, Mapping):
            named = {checks.one_of(f"task of {label!r}", name, SUITE) for name in entry}
            own = {name: contestants_of({label: entry[name]})[0] for name in named & set(tasks)}
        else:
            own = dict.fromkeys(tasks, *contestants_of({label: entry}))
        found[str(label)] = own
    return found


def _race(player: Contestant | None, task: Task) -> Race | Refusal:
    if player is None:
        return Refusal("it has no entry for this task")
    # Looking ahead, only the optimum gives expected profits; "auto" may one day give it up.
    reference = "optimal" if "look-ahead" in task.tags and task.measure == "expected" else "auto"
    try:
        return Race(task.scenario, [player], task.horizon, task.seeds, {}, reference, task.measure)
    except Refusal as refusal:
        return refusal


def _outcome(race: Race | Refusal, runner: Runner, name: str) -> Outcome:
    if isinstance(race, Refusal):
        return Outcome(refused=str(race))
    try:
        (records,) = race.records(runner, name).values()
    except Refusal as refusal:
        return Outcome(refused=str(refusal))
    return Outcome(
        [round(record[SUITE[name].measure][-1], 6) for record in records],
        records[0]["protocol"],
        any(record["memorised"] for record in records),
    )
