"""Several agents on the same customers."""

import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from assortment_gym.benchmarks.race.accounting import account
from assortment_gym.benchmarks.race.comparison import OUTPUTS, Comparison
from assortment_gym.benchmarks.race.contestants import ClairvoyantEntry, Contestant, MakeEnv, Named
from assortment_gym.benchmarks.race.entry_parsing import Entries, contestants_of
from assortment_gym.benchmarks.race.labels import has_met_a_seed
from assortment_gym.benchmarks.race.probe import Probe
from assortment_gym.benchmarks.race.recorder import Record, Scoring, shape_of_record
from assortment_gym.benchmarks.race.references import references_for
from assortment_gym.benchmarks.runs.runner import Runner
from assortment_gym.benchmarks.runs.store import Store
from assortment_gym.envs import AssortInvEnv
from assortment_gym.envs.reference import checked_reference
from assortment_gym.envs.seeds import scoring_seeds
from assortment_gym.model import checks
from assortment_gym.planning.evaluator import evaluator_of
from assortment_gym.scenarios.lookup import ScenarioLike, name_of

_TOP = ClairvoyantEntry("clairvoyant", "clairvoyant", "clairvoyant")
_BOTTOM = Named("random", "random", "random")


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
    """Race agents on the same customers, and account their regret.

    Args:
        scenario: Anything that the env takes as its scenario.
        agents: Our agents' names, with options as in "ucb(oracle=lp)"; "ppo", "a2c", "sac" or
            "dqn", learning online; model files; `Online(learn)`; `Pretrained(model)`; factories,
            which are called as `factory(env, seed=seed)`; or "module:name" for any of the last
            three. A dict gives each its label, and so does "label=entry".
        cycles: The length of a run; by default the scenario's horizon.
        seeds: The number of runs of each agent, or their env seeds as a list or a range.
        seed: The first run's env seed; the others count up from it.
        reference: With lead times or shelf lives, regret is against the "optimal" policy or a
            "heuristic". "auto" takes the one that `out` began with, or else the optimum if that
            is found in about ten seconds.
        out: A folder for the summary, the CSV and the plot. Each finished run is stored there, so
            the same call goes on where it stopped, and more seeds or agents reuse what is there.
        workers: Processes to use, or None for one per core. It never changes a number.
        scheduler: The address of a Dask scheduler to run on instead.
        progress: Whether to show a progress bar on stderr.
        redo_old: Whether to redo the runs in `out` that another version of the code made.
        **env_arguments: Any other argument of the env, such as `carryover`.
    """
    runner = Runner(workers, scheduler, progress, redo_old)
    seeds = scoring_seeds(seed, seeds)
    race = Race(scenario, contestants_of(agents), cycles, seeds, env_arguments, reference)
    if out is not None:
        runner.store = Store(Path(out), {"command": "compare", **race.settings}, OUTPUTS)
    comparison = race.run(runner)
    if out is not None:
        comparison.save(Path(out))
    return comparison


class Race:
    """A checked comparison. Making it refuses whatever would fail part-way."""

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
                "compare scores draws that no split='train' env plays, so it takes no split; give "
                "that to the env that you train on"
            )
        if cycles is not None:
            env_arguments = {**env_arguments, "horizon": checks.whole("cycles", cycles, at_least=1)}
        for name in {"render_mode", "record_choices"} & env_arguments.keys():
            warnings.warn(f"{name} has no effect in a comparison", stacklevel=3)
        env = AssortInvEnv(scenario, **env_arguments)
        self._simulation = env.simulation
        self._reference, self._measure = checked_reference(reference, env.briefing), measure
        if measure != "realised" and not env.briefing.logistics.looks_ahead:
            _ = evaluator_of(env.instance).work  # refuses an instance too large to evaluate
        self._make_env = partial(AssortInvEnv, replace(env.config, record_choices=False))
        for contestant in contestants:
            contestant.rehearse(self._make_env)
        self._contestants, self._seeds = contestants, seeds
        self.name = name_of(scenario, env_arguments)
        self.settings = env.config.to_dict()

    def run(self, runner: Runner, title: str = "") -> Comparison:
        """Play every run that is not stored. `title` tells apart races that share a store."""
        references = references_for(self._reference, self._make_env, self._seeds, runner)
        players = _TOP, _BOTTOM, *self._contestants
        top, bottom, *others = self._play(players, references, runner, title)
        played = dict(zip((player.label for player in self._contestants), others, strict=True))
        accounts = account(played, top, bottom, self._simulation)
        return Comparison(self.name, self.settings, list(self._seeds), accounts, runner.made_by)

    def records(self, runner: Runner, title: str = "") -> dict[str, list[Record]]:
        """Each contestant's runs by seed, for a caller that has the reference's profits already."""
        references = dict.fromkeys(self._seeds, self._reference)
        played = self._play(self._contestants, references, runner, title)
        return dict(zip((player.label for player in self._contestants), played, strict=True))

    def _play(
        self, players: Sequence[Contestant], references: dict[int, str], runner: Runner, title: str
    ) -> list[list[Record]]:
        def key(player: Contestant, seed: int) -> str:
            return f"{title} {player.identity} seed {seed}".strip()

        runs = {key(each, seed): (each, seed) for seed in self._seeds for each in players}

        probed = {each.identity: each for each in players if each.is_probed and runner.store}
        probes = {identity: Probe(each, self._make_env) for identity, each in probed.items()}

        def is_current(key: str, record: Record) -> bool:
            player, seed = runs[key]
            return not player.is_probed or probes[player.identity].confirms(record, seed)

        def task(player: Contestant, seed: int) -> Callable[[], Record]:
            stamp = {"probe": probe.digest} if (probe := probes.get(player.identity)) else {}
            scoring = Scoring(references[seed], self._measure)
            return partial(_run, player, self._make_env, seed, scoring, stamp)

        tasks = {key: task(*run) for key, run in runs.items()}
        shape = shape_of_record(self._simulation.briefing.horizon)
        done = runner.run(title or self.name, tasks, shape, is_current)
        return [
            self._labelled(player, [done[key(player, seed)] for seed in self._seeds])
            for player in players
        ]

    def _labelled(self, player: Contestant, records: list[Record]) -> list[Record]:
        """A label hangs on the seeds that this race scores, so a stored one is not final."""
        if known := player.known_label(self._make_env()):
            records = [record | {"training_seeds": []} | known for record in records]
        if not has_met_a_seed(records, self._seeds):
            return records
        return [record | {"memorised": True} for record in records]


def _run(
    player: Contestant, make_env: MakeEnv, seed: int, scoring: Scoring, stamp: Record
) -> Record:
    return player.play(make_env(), seed, scoring) | stamp
