"""The figures of docs/leaderboard.md: `python -m assortment_gym.benchmarks.leaderboard FOLDER`.

Every run and every model is kept in the folder, so the command can be stopped and started again.
"""

import sys
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from stable_baselines3 import PPO, SAC

from assortment_gym.agents import AGENTS, make_agent
from assortment_gym.agents.rl.extra import one_thread
from assortment_gym.agents.rl.training import VARIED, train
from assortment_gym.agents.rl.vec_env import AssortInvVecEnv
from assortment_gym.benchmarks import Online
from assortment_gym.benchmarks.race.entry_parsing import Entries
from assortment_gym.benchmarks.race.running import compare
from assortment_gym.benchmarks.race.standings import Column, markdown, plot_losses
from assortment_gym.benchmarks.runs.runner import Runner
from assortment_gym.envs import AssortInvEnv, RLView
from assortment_gym.envs.actions import MAX_DISCRETE_PLANS
from assortment_gym.envs.seeds import training_seed
from assortment_gym.output import figures
from assortment_gym.output.writing import write_bytes
from assortment_gym.planning.lattice import has_at_most
from assortment_gym.scenarios import SCENARIOS

_DRAWN = {"meta-small": (200, 100), "sushi-20": (1000, 10), "random-2": (1000, 10)}
_AHEAD = {"lost-sales": (2000, 10), "fresh-2": (2000, 10), "fresh-10": (400, 20)}
"""The cycles and the seeds of each scenario."""
_TRAINING_SEEDS = {"fresh-10": 1, "meta-small": 2, "sushi-20": 1, "lost-sales": 2, "fresh-2": 3}
_VARIED_STEPS = 5_000_000
_UNTUNED = [("meta-small", PPO, 100_000), ("sushi-20", PPO, 100_000), ("meta-small", SAC, 30_000)]
_TEN_PRODUCTS = {
    "products": 10,
    "attractions": {"lognormal": [-1.8, 0.7]},
    "prices": {"uniform": [4, 10]},
    "costs": {"uniform": [1, 3.5]},
    "arrivals": {"kind": "poisson", "mean": 100},
}
_HEADLINE = {
    "thompson": "thompson",
    "ppo, pretrained": "ppo, pretrained, seed 0",
    "ppo, online": "ppo",
    "ucb": "ucb",
    "base-stock": "base-stock",
}

Columns = dict[str, Column]


class Leaderboard:
    """Each method runs a section's races, and gives its tables' columns."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._models = _pretrain(folder / "models")

    def write(self) -> str:
        """Write `leaderboard.md` and `leaderboard.png`, and return the Markdown."""
        drawn, ahead, long = self._drawn(), self._ahead(), self._papers_horizons()
        headline = {
            name: {label: column[key] for label, key in _HEADLINE.items() if key in column}
            for name, column in (drawn | ahead).items()
            if name != "random-2"
        }
        figures.save(plot_losses(headline), self._folder / "leaderboard.png")
        tables = {
            "Share of the best profit": markdown(headline, "share_of_best_profit", brief=True),
            "Looking ahead": markdown(ahead, "regret"),
            "Pretrained": markdown(drawn, "regret"),
            "The same, as shares": markdown(drawn, "share_of_best_profit", brief=True),
            "From sales alone": markdown(self._sales(), "share_of_best_profit"),
            "Every agent": markdown(self._everyone(), "regret"),
            "The paper's horizons": markdown(long, "regret"),
        }
        text = "\n".join(f"### {title}\n\n{table}" for title, table in tables.items())
        write_bytes(self._folder / "leaderboard.md", text.encode())
        return text

    def _race(self, name: str, scenario: Any, agents: Entries, *size: Any, **env: Any) -> Column:
        out = self._folder / name.replace(" ", "-")
        result = compare(scenario, agents, *size, out=out, workers=None, progress=True, **env)
        return result.summary["agents"]

    def _drawn(self) -> Columns:
        rivals: dict[str, Any] = _by_name("thompson", "greedy", "ucb", "ppo")
        rivals["the view's action 0"] = Online(_always_zero)
        return {
            name: self._race(name, name, self._models[name] | self._models[VARIED] | rivals, *size)
            for name, size in _DRAWN.items()
        }

    def _ahead(self) -> Columns:
        rules = "projected-stock", "capped-base-stock", "base-stock"
        rivals = _by_name("thompson", *rules, "ppo", "fixed", "ucb")
        return {
            name: self._race(name, name, self._models[name] | rivals, *size)
            for name, size in _AHEAD.items()
        }

    def _sales(self) -> Columns:
        agents = _by_name("thompson", "ppo", "fixed") | self._models[VARIED]
        return {
            f"sees {feedback}": self._race(
                feedback, None, agents, 365, 20, feedback=feedback, **_TEN_PRODUCTS
            )
            for feedback in ("choices", "sales")
        }

    def _everyone(self) -> Columns:
        shops: dict[str, dict[str, Any]] = {
            name: {} for name in ("small-2", "sushi-50", "random-2")
        }
        shops["small-1 with carryover"] = {"carryover": True}
        columns = {}
        for title, arguments in shops.items():
            name = title.split()[0]
            agents = _all_that_can_play(AssortInvEnv(name, **arguments))
            columns[title] = self._race(f"{title} all", name, agents, 1000, 5, **arguments)
        return columns

    def _papers_horizons(self) -> Columns:
        papers = "ucb", "ucb-v-only", "greedy"
        with_lp = _by_name("thompson") | {name: f"{name}(oracle=lp)" for name in papers}
        return {
            name: self._race(f"{name} long", name, ("thompson", *papers), 10_000, 40)
            for name in ("small-1", "small-2")
        } | {
            name: self._race(f"{name} long", name, with_lp, 20_000, 5)
            for name in ("sushi-20", "sushi-40", "sushi-50", "random-2")
        }


def _by_name(*names: str) -> dict[str, str]:
    return {name: name for name in names}


def _always_zero(env: Any, seed: int) -> None:
    """Where a learner in the view starts."""
    view = RLView(env)
    view.reset()
    while True:
        view.step(np.zeros(env.action_space.shape))


def _all_that_can_play(env: AssortInvEnv) -> list[str]:
    agents = []
    for name in (name for name in AGENTS if name != "clairvoyant"):
        with suppress(ValueError):
            make_agent(name, env)
            agents.append(name)
    has_few_plans = has_at_most(env.briefing.limits, MAX_DISCRETE_PLANS)
    return [*agents, "ppo", "a2c", "sac", *["dqn"] * has_few_plans]


def _pretrain(folder: Path) -> Mapping[str, dict[str, str]]:
    """Each scenario's model files by label; those that are missing are trained, one to a core."""
    jobs = {(VARIED, "ppo, varied shops"): partial(train, VARIED, steps=_VARIED_STEPS)}
    for name, seeds in _TRAINING_SEEDS.items():
        for seed in range(seeds):
            jobs[name, f"ppo, pretrained, seed {seed}"] = partial(train, name, seed=seed)
    for name, algorithm, steps in _UNTUNED:
        label = f"SB3's default {algorithm.__name__}"
        jobs[name, label] = partial(_train_untuned, name, algorithm, steps)

    models: dict[str, dict[str, str]] = {name: {} for name in (VARIED, *SCENARIOS)}
    tasks = {}
    for (name, label), job in jobs.items():
        path = folder / f"{name}-{label.split()[-1]}.zip"
        models[name][label] = str(path)
        if not path.exists():
            tasks[path.name] = partial(job, out=path)
    Runner(workers=None, progress=True).run("pretraining", tasks)
    return models


def _train_untuned(scenario: str, algorithm: Any, steps: int, out: Path) -> Any:
    """As a visitor would: in the view, on 8 envs, with no setting changed."""
    envs = AssortInvVecEnv(8, scenario, view=True)
    with one_thread():
        model = algorithm("MlpPolicy", envs, seed=0)
        envs.seed(training_seed(0))
        model.learn(steps).save(unfinished := out.with_suffix(".part"))
    unfinished.replace(out)


if __name__ == "__main__":
    print(Leaderboard(Path(sys.argv[1])).write())
