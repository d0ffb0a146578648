"""The tables of docs/leaderboard.md: `python -m assortment_gym.benchmarks.leaderboard FOLDER`.

Every run and every model is kept in the folder, so the command can be stopped and started again.
"""

import sys
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from assortment_gym.agents import AGENTS, make_agent
from assortment_gym.agents.rl.training import train
from assortment_gym.benchmarks.race.entries import Entries
from assortment_gym.benchmarks.race.running import compare
from assortment_gym.benchmarks.runs.runner import Runner
from assortment_gym.envs import AssortInvEnv
from assortment_gym.envs.actions import MAX_DISCRETE_PLANS
from assortment_gym.output.display import cell_text
from assortment_gym.output.writing import write_bytes
from assortment_gym.planning.lattice import has_at_most
from assortment_gym.scenarios import SCENARIOS

_PAPERS = ("ucb", "ucb-v-only", "greedy")
_LARGE = [name for name in SCENARIOS if name.startswith(("sushi", "random"))]
_TRAINING_SEEDS = (0, 1, 2)
_PRETRAINING = {"meta-small": (12_000_000, 100), "sushi-20": (2_000_000, 10)}
"""Steps of training, and draws to score on."""

Row = Mapping[str, Any]


def leaderboard(folder: Path) -> str:
    """All the tables, as Markdown."""

    def race(name: str, scenario: str, agents: Entries, *size: Any, **env: Any) -> Row:
        out = folder / name.replace(" ", "-")
        result = compare(scenario, agents, *size, out=out, workers=None, progress=True, **env)
        return result.summary["agents"]

    races: dict[str, dict[str, Any]] = {name: {"scenario": name} for name in SCENARIOS}
    races["small-1 with carryover"] = {"scenario": "small-1", "carryover": True}
    everyone = {}
    for name, arguments in races.items():
        scenario, seeds = arguments.pop("scenario"), 5 if name in _LARGE else 10
        agents = _all_that_can_play(AssortInvEnv(scenario, **arguments))
        everyone[name] = race(name, scenario, agents, None, seeds, **arguments)

    small = {
        name: {
            **race(f"{name} long", name, ("thompson", *_PAPERS), 10_000, 40),
            **race(f"{name} long ppo", name, "ppo", 10_000, 10),
        }
        for name in ("small-1", "small-2")
    }
    with_lp = {"thompson": "thompson"} | {name: f"{name}(oracle=lp)" for name in _PAPERS}
    large = {name: race(f"{name} long", name, with_lp, 20_000, 5) for name in _LARGE}

    models = _pretrain(folder / "models")
    rivals = {name: name for name in ("thompson", "ucb", "greedy")}
    pretrained = {
        name: race(f"{name} pretrained", name, models[name] | rivals, None, seeds)
        for name, (_, seeds) in _PRETRAINING.items()
    }
    tables = {
        "Every agent, default horizon: regret": _table(everyone, "regret"),
        "Small settings, 10,000 cycles: regret": _table(small, "regret"),
        "Large scenarios, 20,000 cycles: regret": _table(large, "regret"),
        "The same: share of the best known profit": _table(large, "share_of_best_profit"),
        "Pretrained, on unseen draws: regret": _table(pretrained, "regret"),
    }
    return "\n".join(f"### {title}\n\n{table}" for title, table in tables.items())


def _all_that_can_play(env: AssortInvEnv) -> list[str]:
    agents = []
    for name in (name for name in AGENTS if name != "clairvoyant"):
        with suppress(ValueError):
            make_agent(name, env)
            agents.append(name)
    has_few_plans = has_at_most(env.briefing.limits, MAX_DISCRETE_PLANS)
    return [*agents, "ppo", "a2c", "sac", *["dqn"] * has_few_plans]


def _pretrain(folder: Path) -> dict[str, dict[str, str]]:
    """Each scenario's model files by label; those that are missing are trained, one to a core."""
    models: dict[str, dict[str, str]] = {name: {} for name in _PRETRAINING}
    tasks = {}
    for name, (steps, _) in _PRETRAINING.items():
        for network, seed in [*(("shared", seed) for seed in _TRAINING_SEEDS), ("mlp", 0)]:
            path = folder / f"{name}-{network}-{seed}.zip"
            models[name][f"ppo, {network}, seed {seed}"] = str(path)
            if not path.exists():
                job = partial(train, name, "ppo", steps, out=path, seed=seed, network=network)
                tasks[path.name] = job
    Runner(workers=None, progress=True).run("pretraining", tasks)
    return models


def _table(columns: Mapping[str, Row], measure: str) -> str:
    """Agents down and scenarios across, at most five to a table."""
    names, lines = list(columns), []
    width = 5 if len(names) % 5 == 0 else 4
    for group in (names[first : first + width] for first in range(0, len(names), width)):
        lines += ["| | " + " | ".join(group) + " |", "|---|" + "---:|" * len(group)]
        for agent in dict.fromkeys(agent for name in group for agent in columns[name]):
            cells = (_cell(columns[name].get(agent), measure) for name in group)
            lines.append(f"| `{agent}` | " + " | ".join(cells) + " |")
        lines.append("")
    return "\n".join(lines)


def _cell(totals: Row | None, measure: str) -> str:
    if totals is None:
        return ""
    return cell_text(totals[measure]) + " †" * (totals["regret_from"] != "expected profit")


if __name__ == "__main__":
    markdown = leaderboard(Path(sys.argv[1]))
    write_bytes(Path(sys.argv[1]) / "leaderboard.md", markdown.encode())
    print(markdown)
