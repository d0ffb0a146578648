"""Several agents on the same customers."""

import os
import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from assortment_gym.benchmarks.race.comparison import OUTPUTS, Comparison
from assortment_gym.benchmarks.race.contestants import Contestant, Named
from assortment_gym.benchmarks.race.entries import Entries, contestants_of
from assortment_gym.benchmarks.race.ledger import shape_of_books
from assortment_gym.benchmarks.race.regret import account
from assortment_gym.benchmarks.runs.runner import Runner
from assortment_gym.benchmarks.runs.store import Store
from assortment_gym.envs import AssortInvEnv
from assortment_gym.envs.seeds import scoring_seeds
from assortment_gym.model import checks
from assortment_gym.planning.evaluator import evaluator_of
from assortment_gym.scenarios.lookup import ScenarioLike, name_of

_TOP, _BOTTOM = (Named(name, name, name) for name in ("clairvoyant", "random"))


def compare(
    scenario: ScenarioLike | None = None,
    agents: Entries = ("thompson", "ucb", "ucb-v-only", "greedy"),
    cycles: int | None = None,
    seeds: int = 10,
    *,
    seed: int = 0,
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
            three. A dict gives each its label.
        cycles: The length of a run; by default the scenario's horizon.
        seeds: The number of runs of each agent.
        seed: The first run's env seed; the others count up from it.
        out: A folder for the summary, the CSV and the plot. Each finished run is stored there, so
            the same call goes on where it stopped, and more seeds or agents reuse what is there.
        workers: Processes to use, or None for one per core. It never changes a number.
        scheduler: The address of a Dask scheduler to run on instead.
        progress: Whether to show a progress bar on stderr.
        redo_old: Whether to redo the runs in `out` that another version of the code made.
        **env_arguments: Any other argument of the env, such as `carryover`.
    """
    runner = Runner(workers, scheduler, progress, redo_old)
    race = Race(scenario, contestants_of(agents), cycles, scoring_seeds(seed, seeds), env_arguments)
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
        seeds: range,
        env_arguments: dict[str, Any],
    ) -> None:
        if cycles is not None:
            env_arguments = {**env_arguments, "horizon": checks.whole("cycles", cycles, at_least=1)}
        for name in {"render_mode", "record_choices"} & env_arguments.keys():
            warnings.warn(f"{name} has no effect in a comparison", stacklevel=3)
        env = AssortInvEnv(scenario, **env_arguments)
        simulation = env.simulation
        if not env.briefing.logistics.looks_ahead:
            _ = evaluator_of(env.instance).work  # refuses an instance too large to evaluate
        self._make_env = partial(AssortInvEnv, simulation.scenario, **simulation.options)
        for contestant in contestants:
            contestant.rehearse(self._make_env)
        self._contestants, self._seeds = contestants, seeds
        self._horizon = env.briefing.horizon
        self._is_drawn = simulation.scenario.is_drawn
        self.name = name_of(scenario, env_arguments)
        self.settings = simulation.to_dict()

    def run(self, runner: Runner, title: str = "") -> Comparison:
        """Play every run that is not stored. `title` tells apart races that share a store."""
        players = {player.identity: player for player in (_TOP, _BOTTOM, *self._contestants)}

        def key(player: Contestant, seed: int) -> str:
            return f"{title} {player.identity} seed {seed}".strip()

        runs = {key(each, seed): (each, seed) for seed in self._seeds for each in players.values()}

        def is_current(key: str, books: dict[str, Any]) -> bool:
            player, seed = runs[key]
            return player.still_plays(books, self._make_env, seed)

        tasks = {
            key: partial(_run, each, self._make_env, seed) for key, (each, seed) in runs.items()
        }
        done = runner.run(title or self.name, tasks, shape_of_books(self._horizon), is_current)

        def books(player: Contestant) -> list[dict[str, Any]]:
            return [done[key(player, seed)] for seed in self._seeds]

        played = {player.label: books(player) for player in self._contestants}
        accounts = account(played, books(_TOP), books(_BOTTOM), self._is_drawn)
        return Comparison(self.name, self.settings, list(self._seeds), accounts, runner.made_by)


def _run(player: Contestant, make_env: partial[AssortInvEnv], seed: int) -> dict[str, Any]:
    return player.play(make_env(), seed)
