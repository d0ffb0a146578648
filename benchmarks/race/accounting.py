"""The regret of a race: which reference it is measured against, and how it is computed.

    regret after t cycles = the reference's profit in cycles 1..t - the agent's profit in them

If the agent's record has expected profits, which average over a cycle's random customers, both
terms are expected profits. Otherwise both are realised profits on the same customers (common random
numbers), which is unbiased but noisier. The agent `clairvoyant` plays the reference. See "The
reference" in docs/methods/regret.md.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from assortment_gym.benchmarks.race.recorder import Record, shape_of_record
from assortment_gym.benchmarks.runs.runner import Runner, fits
from assortment_gym.benchmarks.runs.store import Store
from assortment_gym.envs import AssortInvEnv
from assortment_gym.envs.config import EnvConfig
from assortment_gym.envs.reference import reference_is_policy
from assortment_gym.model.compiled import Floats
from assortment_gym.planning.ahead.reference_policy import reference_optimum

Records = Sequence[Record]
"""One agent's runs, one for each seed."""

_REGRET_DECIMALS = 9
"""Regret is rounded, or floating-point noise would show a tie as a regret just below zero."""


def choose_references(
    requested: str, config: EnvConfig, seeds: Sequence[int], runner: Runner
) -> dict[int, str]:
    """Choose each seed's reference, before any run is played: "auto", "optimal" or "heuristic".

    There is a choice only in a stationary env with lead times or shelf lives. All seeds then get
    the same kind of reference. It is the kind that the runner's stored runs have, or else the
    requested one. A requested "auto" becomes "heuristic" if any seed's optimal policy is too costly
    to find. Otherwise it stays "auto", which then gives the optimal policy on every seed.

    The one exception is a folder from a version without the argument `reference`. It may hold both
    kinds, and each of its seeds keeps the kind that it has.
    """
    briefing, store = config.briefing, runner.store
    if briefing.changes or not briefing.logistics.looks_ahead:
        return dict.fromkeys(seeds, requested)

    stored = _stored_references(store, briefing.horizon) if store else {}
    conflicting = set(stored.values()) - {requested}
    if store and requested != "auto" and conflicting:
        raise ValueError(
            f"{store.folder} holds runs measured against the {conflicting.pop()} reference, and "
            f"one folder cannot mix references; leave reference={requested!r} out, or choose "
            "another folder"
        )
    reference = requested
    if stored:
        reference = "heuristic" if "heuristic" in stored.values() else "optimal"

    # The first seed is solved in this process, which can show a progress bar; a worker cannot.
    if seeds[0] not in stored and not _has_optimum(config, seeds[0], reference):
        reference = "heuristic"
    if reference == "auto" and config.scenario.is_drawn:
        tasks = {str(seed): partial(_has_optimum, config, seed, "auto") for seed in seeds[1:]}
        has_optimum = replace(runner, store=None).run("optimal policies", tasks)
        if not all(has_optimum.values()):
            reference = "heuristic"
    return {seed: stored.get(seed, reference) for seed in seeds}


def _has_optimum(config: EnvConfig, seed: int, reference: str) -> bool:
    """Whether this choice of reference gives the optimal policy on the seed's instance."""
    env = AssortInvEnv(config)
    env.reset(seed=seed)
    return reference_optimum(env.instance, env.briefing.logistics, reference) is not None


def _stored_references(store: Store, cycles: int) -> dict[int, str]:
    """The reference of each seed that has a stored run.

    A run does not name its reference, but it has expected profits only under the optimal one.
    """
    shape = shape_of_record(cycles)
    references = {}
    for key, record in store.results():
        seed_in_key = re.search(r"\d+$", key)
        if seed_in_key and fits(record, shape):
            seed = int(seed_in_key.group())
            references[seed] = "heuristic" if record["expected"] is None else "optimal"
    return references


@dataclass(frozen=True)
class Accounts:
    """Every agent's regret against one reference.

    A `Comparison` that a user has pickled holds one, so its module and its fields keep their names.
    """

    cycles: list[int]
    """The checkpoints: the cycles after which regret is given."""
    records: Mapping[str, Records]
    """Each agent's runs, by its label."""
    regret: Mapping[str, Floats]
    """Each agent's cumulative regret, of shape (seeds, checkpoints)."""
    random_regret: float
    """The mean final regret of the agent `random`. It sets the scale of the summary's score:
    `score = 1 - regret / random_regret`."""
    best_profit: Floats
    """The reference's mean profit per cycle, of shape (seeds,)."""
    against: str
    """The reference in words, such as "the optimal plan" or "the best known policy"."""
    reference_gap: float | None
    """How far from optimal the reference may be: its optimality gap, `upper bound / profit - 1`, on
    the worst seed. It is None if any seed has no known upper bound."""

    @property
    def is_optimal(self) -> bool:
        """Whether the reference is proven optimal on every seed."""
        return self.against.startswith("the optimal")


def account(
    runs_by_label: Mapping[str, Records],
    clairvoyant_runs: Records,
    random_runs: Records,
    config: EnvConfig,
) -> Accounts:
    """Compute every agent's regret from the records of a race.

    Where the reference is one fixed plan that is not proven optimal, an agent may have played a
    better plan than the clairvoyant's. That plan then becomes the reference for all agents.
    """
    briefing = config.briefing
    cycles = np.array(clairvoyant_runs[0]["cycles"])
    clairvoyant_profit = np.array([run["best_plan_profit"] for run in clairvoyant_runs])
    if briefing.changes or reference_is_policy(briefing):  # no single plan suits every cycle
        best_profit = clairvoyant_profit
    else:
        best_profit = _best_plan_profits(runs_by_label, clairvoyant_runs, config.scenario.is_drawn)
    # This is 0 unless an agent's plan has replaced the clairvoyant's as the reference.
    clairvoyant_regret = np.outer(best_profit - clairvoyant_profit, cycles)

    def regret_of(runs: Records) -> Floats:
        pairs = zip(clairvoyant_runs, runs, strict=True)
        shortfalls = np.array([_shortfall(clairvoyant, run) for clairvoyant, run in pairs])
        regret = np.round(shortfalls + clairvoyant_regret, _REGRET_DECIMALS)
        return regret + 0.0  # turns -0.0 into 0.0

    quality = "optimal" if all(run["is_optimal"] for run in clairvoyant_runs) else "best known"
    kind = "policy" if reference_is_policy(briefing) else "plan"
    return Accounts(
        cycles=cycles.tolist(),
        records=runs_by_label,
        regret={label: regret_of(runs) for label, runs in runs_by_label.items()},
        random_regret=float(regret_of(random_runs)[:, -1].mean()),
        best_profit=best_profit,
        against=f"the {quality} {kind}",
        reference_gap=_largest_gap(clairvoyant_runs, best_profit),
    )


def _shortfall(clairvoyant_run: Record, run: Record) -> Floats:
    """The clairvoyant's cumulative profit minus an agent's, at each checkpoint of one seed."""
    measure = "realised" if run["expected"] is None else "expected"
    return np.subtract(clairvoyant_run[measure], run[measure])


def _best_plan_profits(
    runs_by_label: Mapping[str, Records], clairvoyant_runs: Records, is_drawn: bool
) -> Floats:
    """For each seed, the expected profit of the best plan that any agent played on its instance.

    Unless the scenario `is_drawn`, all seeds have the same instance, and so the same best plan.
    A run that has only realised profits does not count, since it may just have been lucky.
    """
    best = np.array([run["best_plan_profit"] for run in clairvoyant_runs])
    for runs in runs_by_label.values():
        for index, run in enumerate(runs):
            is_valued = run["expected"] is not None and run["best_plan_profit"] is not None
            if is_valued and not clairvoyant_runs[index]["is_optimal"]:
                best[index] = max(best[index], run["best_plan_profit"])
    return best if is_drawn else np.full_like(best, best.max())


def _largest_gap(clairvoyant_runs: Records, best_profits: Floats) -> float | None:
    """The reference's largest optimality gap, `upper bound / profit - 1`, over the seeds."""
    gaps = []
    for run, best_profit in zip(clairvoyant_runs, best_profits.tolist(), strict=True):
        gap = run.get("gap")
        if gap is None:
            return None
        if best_profit > run["best_plan_profit"]:
            # A better plan became the reference. The upper bound still holds, so the gap shrinks.
            upper_bound = (1 + gap) * run["best_plan_profit"]
            gap = max(upper_bound / best_profit - 1, 0.0)
        gaps.append(gap)
    return max(gaps)
