"""`compare`, and the `Race` behind it, which plays every contestant on every seed."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from assortment_gym.benchmarks.race.accounting import account, choose_references
from assortment_gym.benchmarks.race.comparison import OUTPUTS, Comparison
from assortment_gym.benchmarks.race.contestants import Contestant, builtin_agent
from assortment_gym.benchmarks.race.entry_parsing import Entries, contestants_of
from assortment_gym.benchmarks.race.probe import Probe
from assortment_gym.benchmarks.race.protocols import was_trained_on_any
from assortment_gym.benchmarks.race.recorder import Record, Scoring, shape_of_record
from assortment_gym.benchmarks.runs.runner import Batch, Runner
from assortment_gym.benchmarks.runs.store import Store
from assortment_gym.envs import AssortInvEnv
from assortment_gym.envs.config import EnvConfig
from assortment_gym.envs.reference import checked_reference, require_reference
from assortment_gym.envs.seeds import scoring_seeds
from assortment_gym.model import checks
from assortment_gym.output.errors import prefixing_errors
from assortment_gym.planning.evaluator import evaluator_of
from assortment_gym.scenarios.lookup import ScenarioLike, name_of

# Every comparison also plays these two. The clairvoyant's score is 1, and random's is 0.
CLAIRVOYANT = builtin_agent("clairvoyant", identity="clairvoyant", name="clairvoyant", options={})
_RANDOM = builtin_agent("random", identity="random", name="random", options={})


def compare(
    scenario: ScenarioLike | None = None,
    agents: Entries = ("thompson", "ucb", "ucb-v-only", "greedy"),
    cycles: int | None = None,
    seeds: int | Iterable[int] = 10,
    *,
    seed: int = 0,
    reference: str = "auto",
    out: str | os.PathLike[str] | None = None,
    workers: int | None = 1,
    scheduler: str | None = None,
    progress: bool = False,
    redo_old: bool = False,
    **env_arguments: Any,
) -> Comparison:
    """Compare agents by their regret, on the same instances and the same customers.

    Each agent plays one episode for each seed. Its regret is the profit of a reference that knows
    the true attractions, minus the agent's profit. docs/reference/races.md has the details.

    Args:
        scenario: Anything that the env takes as its scenario, such as a name from `SCENARIOS`.
        agents: A list of entries, a string with commas between them, or a dict from label to entry.
            In a list or a string, "label=entry" gives a label too. An entry is one of these:

            - the name of a built-in agent, with any options, as in "ucb(oracle=lp)";
            - a subclass of `Policy`, or `partial(subclass, option=value)`;
            - "ppo", "a2c", "sac" or "dqn", which learn within the episode;
            - the path of a model file;
            - `Online(learn)`, for your own learning loop;
            - `Pretrained(model)`, for your own trained agent;
            - a factory, which is called as `factory(env, seed=seed)` and returns an agent;
            - "module:name", which imports any of these from your own module, as in
              "mine:Optimist(width=1)".
        cycles: The length of each episode. The default is the scenario's horizon.
        seeds: The number of episodes for each agent, or a list or range of their env seeds.
        seed: The first env seed, if `seeds` is a number. The others count up from it.
        reference: With lead times or shelf lives, whether regret is measured against the "optimal"
            policy or a "heuristic" one. "auto" takes the one that the runs in `out` used, or else
            the optimal policy if it can be found in about ten seconds.
        out: A folder for the summary, the CSV and the plot. Each finished run is stored there, so
            the same call resumes where it stopped, and more seeds or agents reuse what is there.
        workers: The number of processes, or None for one per core. Results do not depend on it.
        scheduler: The address of a Dask scheduler to run on, in place of this machine.
        progress: Whether to show a progress bar on stderr.
        redo_old: Whether to redo the runs in `out` that another version of the code made.
        **env_arguments: Any other argument of the env, such as `carryover`, but not `split`.

    Returns:
        A `Comparison`, with the summary, the table and the plot.

    Raises:
        ValueError: If an argument is invalid, an agent does not support this env (`Refusal`), `out`
            holds results for other settings, or the env has a `choice_model` and drift or turnover.
        TypeError: If an entry is of none of the kinds above, or cannot be pickled.
        RuntimeError: If your own agent fails. The message names the agent and the seed.

    Example:
        >>> race = compare("small-1", ["thompson", "ucb(oracle=lp)"], cycles=200, seeds=3)
        >>> sorted(race.summary["agents"]["thompson"]["regret"])
        ['high', 'low', 'mean']
    """
    runner = Runner(workers, scheduler, progress, redo_old)
    seeds = scoring_seeds(seed, seeds)
    race = Race(scenario, contestants_of(agents), cycles, seeds, env_arguments, reference)
    if out is not None:
        runner.store = open_race_folder(Path(out), race.settings)
    comparison = race.run(runner)
    if out is not None:
        comparison.save(Path(out))
    return comparison


def open_race_folder(folder: Path, settings: Mapping[str, Any]) -> Store:
    """Open or make the result folder of a race on an env with these settings."""
    return Store(folder, {"command": "compare", **settings}, OUTPUTS)


def with_cycles_as_horizon(env_arguments: dict[str, Any], cycles: int | None) -> dict[str, Any]:
    """Put `cycles`, if it is given, among the env's arguments, which call it `horizon`."""
    if cycles is None:
        return env_arguments
    cycles = checks.whole("cycles", cycles, at_least=1)
    if env_arguments.get("horizon") not in (None, cycles):
        warnings.warn(
            f"horizon has no effect, since cycles={cycles} sets the same length; give only one of "
            "the two",
            stacklevel=3,
        )
    return {**env_arguments, "horizon": cycles}


class Race:
    """A comparison that is ready to be played.

    Making one checks the env's arguments and each contestant, so that mistakes are reported before
    any run is played or any file is written. `reference` and `measure` are as in `Scoring`, and the
    other arguments are as in `compare`.

    Attributes:
        name: The scenario's name, for titles.
        settings: The env's settings, by which a result folder is matched.
    """

    def __init__(
        self,
        scenario: ScenarioLike | None,
        contestants: Sequence[Contestant],
        cycles: int | None,
        seeds: Sequence[int],
        env_arguments: dict[str, Any],
        reference: str = "auto",
        measure: str = "auto",
    ) -> None:
        if "split" in env_arguments:
            raise ValueError(
                "compare does not take split: it always scores episodes that an env with "
                "split='train' never plays; give split='train' only to the env that you train on"
            )
        env_arguments = with_cycles_as_horizon(env_arguments, cycles)
        for name in {"render_mode", "record_choices"} & env_arguments.keys():
            warnings.warn(f"{name} has no effect in a comparison", stacklevel=3)
        env = AssortInvEnv(scenario, **env_arguments)
        self._config = replace(env.config, record_choices=False)
        require_reference(env.briefing, env.instance)
        self._reference = checked_reference(reference, env.briefing)
        self._measure = measure
        uses_integral = not (env.briefing.logistics.looks_ahead or env.instance.choice_model)
        if measure != "realised" and uses_integral:
            _ = evaluator_of(env.instance).work  # raises if the instance is too large to evaluate
        for contestant in contestants:
            contestant.check(self._config)
        self._contestants, self._seeds = contestants, seeds
        self.name = name_of(scenario, env_arguments)
        self.settings = self._config.to_dict()

    def run(self, runner: Runner, title: str = "") -> Comparison:
        """Play every run that the runner has not stored, and compute each contestant's regret.

        `title` goes into the keys of the runs, so that several races can share one store.
        """
        references = choose_references(self._reference, self._config, self._seeds, runner)
        batch = self._batch(self._everyone, references, runner.store, title, probes={})
        runner.run_batches(title or self.name, [batch])
        return self._comparison(batch, title, runner.made_by)

    @staticmethod
    def run_together(
        races: Mapping[str, Race], stores: Mapping[str, Store], runner: Runner, title: str
    ) -> list[Comparison]:
        """Play several races on one pool of workers. Each gives what it would give alone.

        Races on the same env share the reference and the runs of the contestants that they have in
        common, so those are played once.

        Args:
            races: The races, which have the same seeds and the same argument `reference`. Each is
                keyed by a name, which is put in front of its error messages.
            stores: The stores of those races that have one, under the same names.
            runner: Plays the runs. Its own store is not used.
            title: The label of the progress bar.
        """
        resumed = {name for name, store in stores.items() if any(store.results())}
        references_by_env: dict[str, dict[int, str]] = {}
        probes_by_env: dict[str, dict[str, Probe]] = {}
        batches = {}
        # A race with stored runs must keep their reference. Such races are handled first, so that
        # a new race on the same env takes over that reference.
        for name in sorted(races, key=lambda name: name not in resumed):
            race, store = races[name], stores.get(name)
            env_key = json.dumps(race.settings, sort_keys=True)
            with prefixing_errors(name):
                if name in resumed or env_key not in references_by_env:
                    references_by_env[env_key] = choose_references(
                        race._reference, race._config, race._seeds, replace(runner, store=store)
                    )
                references = references_by_env[env_key]
                probes = probes_by_env.setdefault(env_key, {})
                batch = race._batch(race._everyone, references, store, "", probes)
            tasks = {key: partial(_run_named, name, task) for key, task in batch.tasks.items()}
            batches[name] = replace(batch, tasks=tasks, settings=f"{env_key} {references}")
        runner.run_batches(title, [batches[name] for name in races])
        return [
            race._comparison(batches[name], "", batches[name].made_by)
            for name, race in races.items()
        ]

    def records(self, runner: Runner, title: str = "") -> dict[str, list[Record]]:
        """Play the contestants, and return the records of each, in the order of the seeds.

        Unlike `run`, this does not add `clairvoyant` and `random`. It is for a caller that already
        has the reference's profits, such as `benchmarks.suite`.
        """
        references = dict.fromkeys(self._seeds, self._reference)
        batch = self._batch(self._contestants, references, runner.store, title, probes={})
        runner.run_batches(title or self.name, [batch])
        return self._by_label(self._runs_of(self._contestants, batch, title))

    @property
    def _everyone(self) -> list[Contestant]:
        return [CLAIRVOYANT, _RANDOM, *self._contestants]

    def _comparison(self, batch: Batch, title: str, made_by: list[dict[str, Any]]) -> Comparison:
        """The result of the race, from its finished batch."""
        clairvoyant_runs, random_runs, *others = self._runs_of(self._everyone, batch, title)
        accounts = account(self._by_label(others), clairvoyant_runs, random_runs, self._config)
        return Comparison(self.name, self.settings, list(self._seeds), accounts, made_by)

    def _by_label(self, runs: list[list[Record]]) -> dict[str, list[Record]]:
        labels = [contestant.label for contestant in self._contestants]
        return dict(zip(labels, runs, strict=True))

    def _batch(
        self,
        contestants: Sequence[Contestant],
        references: dict[int, str],
        store: Store | None,
        title: str,
        probes: dict[str, Probe],
    ) -> Batch:
        """A task for each contestant and seed.

        `probes` caches the probes played on this env, by contestant identity. This method plays
        any that are needed and missing, and adds them to that dict.
        """
        # Contestants with the same identity get the same keys, and so share their runs.
        runs = {
            _run_key(title, contestant, seed): (contestant, seed)
            for seed in self._seeds
            for contestant in contestants
        }
        for contestant in contestants:
            if store and contestant.needs_probe and contestant.identity not in probes:
                probes[contestant.identity] = Probe(contestant, self._config)

        tasks = {}
        for key, (contestant, seed) in runs.items():
            scoring = Scoring(references[seed], self._measure)
            probe = probes.get(contestant.identity)
            probe_digest = probe.digest if probe else None
            tasks[key] = partial(_play_run, contestant, self._config, seed, scoring, probe_digest)

        def is_current(key: str, stored: Record) -> bool:
            contestant, seed = runs[key]
            return not contestant.needs_probe or probes[contestant.identity].confirms(stored, seed)

        return Batch(tasks, shape_of_record(self._config.horizon), is_current, store)

    def _runs_of(
        self, contestants: Sequence[Contestant], batch: Batch, title: str
    ) -> list[list[Record]]:
        """For each contestant, its record for each seed, from a finished batch."""
        runs = []
        for contestant in contestants:
            records = [batch.results[_run_key(title, contestant, seed)] for seed in self._seeds]
            contestant.review(records)
            runs.append(self._with_final_protocol(contestant, records))
        return runs

    def _with_final_protocol(self, contestant: Contestant, records: list[Record]) -> list[Record]:
        """Bring the protocol fields of a contestant's records up to date for this race.

        `memorised` depends on the seeds of the race, so a stored value may be out of date. If the
        agent was trained on any seed that this race scores, all its runs are marked `memorised`,
        including runs that were stored by an earlier race with other seeds.
        """
        if contestant.known_protocol:
            fields = {"training_seeds": [], **contestant.known_protocol(self._config)}
            records = [record | fields for record in records]
        if was_trained_on_any(self._seeds, records):
            records = [record | {"memorised": True} for record in records]
        return records


def _run_key(title: str, contestant: Contestant, seed: int) -> str:
    """The key under which a run is stored. Its format must not change."""
    return f"{title} {contestant.identity} seed {seed}".strip()


def _run_named(name: str, task: Callable[[], Record]) -> Record:
    """Run a task of one race among several, so that an error says which race it was."""
    with prefixing_errors(name):
        return task()


def _play_run(
    contestant: Contestant, config: EnvConfig, seed: int, scoring: Scoring, probe_digest: str | None
) -> Record:
    """Play one run in a new env. This is the task that a worker receives."""
    record = contestant.play(AssortInvEnv(config), seed, scoring)
    if probe_digest is not None:
        record["probe"] = probe_digest
    return record
