"""Pretraining an RL model on draws of a scenario."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import numpy as np

from assortment_gym.agents.option_syntax import parse_options
from assortment_gym.agents.rl.extra import ALGORITHMS, one_thread, require_rl
from assortment_gym.envs.seeds import MAX_TRAINING_ENVS, scoring_seeds, training_seed
from assortment_gym.model import checks
from assortment_gym.model.instance import plain
from assortment_gym.output import figures
from assortment_gym.output.progress import progress_bar
from assortment_gym.output.writing import write_csv
from assortment_gym.scenarios.lookup import ScenarioLike, name_of
from assortment_gym.version import versions

VARIED = "varied"
_TYPICAL_PRODUCTS = 8
"""What sizes a run on the varied scenarios."""
_POINTS = 100


@dataclass(frozen=True)
class Training:
    """Where a model was saved, and its learning curve."""

    path: Path
    steps: list[int]
    profit_per_cycle: list[float]
    """The mean over the steps since the point before, exploration included."""


def train(
    scenario: ScenarioLike | None = "meta-small",
    algorithm: str = "ppo",
    steps: int | None = None,
    *,
    out: str | os.PathLike[str],
    seed: int = 0,
    envs: int | None = None,
    network: str | None = None,
    progress: bool = False,
    **arguments: Any,
) -> Training:
    """Train a model, and save it with its learning curve.

    Args:
        scenario: What the env takes; `compare` never scores on its draws. "varied" mixes
            many sizes, crowds and limits, for a model that plays scenarios it has not met.
        algorithm: "ppo", "a2c", "sac" or "dqn", with SB3's options as in "ppo(n_epochs=2)".
        steps: Cycles over all envs; the default depends on the algorithm and the scenario.
        out: The model file, NAME.zip. The curve goes to NAME-curve.png and NAME-curve.csv.
        seed: Fixes the weights, the exploration and the draws.
        envs: Envs stepped together; the default depends on the same.
        network: "shared" weights across products, the default of PPO and A2C, or a plain "mlp".
        progress: Whether to show a progress bar on stderr.
        **arguments: Any other argument of the env, such as `horizon`, or option of the algorithm.
    """
    name, options = parse_options(algorithm) if isinstance(algorithm, str) else (algorithm, {})
    require_rl(checks.one_of("algorithm", name, ALGORITHMS))
    from assortment_gym.agents.rl import learners, model_file
    from assortment_gym.agents.rl.recipes import RECIPES, recipe_for

    recipe = RECIPES[name]
    given = {key: arguments.pop(key) for key in learners.options_of(recipe) if key in arguments}
    given |= {} if network is None else {"network": network}
    if twice := given.keys() & options.keys():
        raise ValueError(
            f"{twice.pop()} is given twice, in the algorithm's brackets and beside them"
        )
    options |= given
    seed = scoring_seeds(seed, 1)[0]
    if scenario == VARIED and recipe.network(options.get("network")) != "shared":
        raise ValueError(
            "varied scenarios differ in size, so they need the shared network of ppo or a2c"
        )
    briefing = _make_envs(1, scenario, recipe.actions, arguments)[0].get_attr("briefing")[0]
    products = _TYPICAL_PRODUCTS if scenario == VARIED else briefing.limits.products
    recipe = recipe_for(name, briefing.logistics).scaled(products)
    rows = checks.whole("envs", recipe.envs if envs is None else envs, at_least=1)
    if rows > MAX_TRAINING_ENVS:
        raise ValueError(f"envs has a limit of {MAX_TRAINING_ENVS:,}, got {rows:,}")
    vec_env, setting = _make_envs(rows, scenario, recipe.actions, arguments)
    total = checks.whole("steps", recipe.steps if steps is None else steps, at_least=1)

    with learners.explaining_errors(name, options), one_thread():
        model = learners.pretraining_learner(
            recipe, vec_env, seed, training_seed(seed), total, options
        )
        manifest = model_file.describe(model, name, briefing)
        curve = Training(_writable(Path(out)), [], [])
        with progress_bar(f"{name} steps", total, progress) as advance:
            learners.learn(model, total, _recorder(curve, rows, total, advance))

    title = name_of(scenario, arguments)
    record = {"scenario": title, "seed": seed, "steps": model.num_timesteps, "versions": versions()}
    record["options"] = {option: repr(value) for option, value in options.items()}
    model_file.save_model(curve.path, model, manifest | {"training": record | setting})
    _save_curve(curve, name, title)
    return curve


def _make_envs(
    rows: int, scenario: ScenarioLike | None, actions: str | None, arguments: dict[str, Any]
) -> tuple[Any, dict[str, Any]]:
    """A `VecEnv` of the view, and its settings as plain JSON."""
    from assortment_gym.agents.rl.varied import VariedScenarios
    from assortment_gym.agents.rl.vec_env import AssortInvVecEnv

    if scenario == VARIED:
        given = {name: value for name, value in arguments.items() if value is not None}
        return VariedScenarios(rows, **given), plain(given)
    envs = AssortInvVecEnv(rows, scenario, view=True, actions=actions, **arguments)
    return envs, envs.get_attr("config")[0].to_dict()


def _recorder(
    curve: Training, rows: int, total: int, advance: Callable[[int], None]
) -> Callable[[float], None]:
    """The function that takes each step's mean profit, and extends the curve now and then."""
    recent: list[float] = []

    def record(profit: float) -> None:
        recent.append(profit)
        before = curve.steps[-1] if curve.steps else 0
        done = before + len(recent) * rows
        if done - before >= total / _POINTS or done >= total:
            curve.steps.append(done)
            curve.profit_per_cycle.append(float(np.mean(recent)))
            advance(min(done, total) - before)
            recent.clear()

    return record


def _writable(path: Path) -> Path:
    """The model's path, tried now so that no training is lost to it."""
    path = path / "model.zip" if path.is_dir() else path
    path = path if path.suffix == ".zip" else path.with_name(path.name + ".zip")
    path.parent.mkdir(parents=True, exist_ok=True)
    TemporaryFile(dir=path.parent).close()
    return path


def _save_curve(curve: Training, algorithm: str, scenario: str) -> None:
    stem = f"{curve.path.stem}-curve"
    rows = zip(curve.steps, curve.profit_per_cycle, strict=True)
    write_csv(curve.path.with_name(f"{stem}.csv"), ("steps", "profit_per_cycle"), rows)
    (axes,) = figures.panels(1, size=(7, 4.2))
    axes.plot(curve.steps, curve.profit_per_cycle, **figures.styles([algorithm])[algorithm])
    axes.margins(x=0)
    axes.set_title(f"Training {algorithm} on {figures.literal(scenario)}")
    axes.set(xlabel="Steps", ylabel="Profit per cycle, exploration included")
    figures.save(figures.figure_of(axes), curve.path.with_name(f"{stem}.png"))
