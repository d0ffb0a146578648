"""Pretraining an RL model on draws of a scenario."""

import os
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import numpy as np

from assortment_gym.agents.rl.extra import ALGORITHMS, require_rl
from assortment_gym.envs.briefing import briefing_of
from assortment_gym.envs.seeds import MAX_TRAINING_ENVS, scoring_seeds, training_seed
from assortment_gym.model import checks
from assortment_gym.output import figures
from assortment_gym.output.progress import progress_bar
from assortment_gym.output.writing import write_csv
from assortment_gym.scenarios.lookup import ScenarioLike, name_of
from assortment_gym.version import versions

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
    **env_arguments: Any,
) -> Training:
    """Train a model, and save it with its learning curve.

    Args:
        scenario: A name, a catalogue file or an `Instance`. `compare` never scores on its draws.
        algorithm: "ppo", "a2c", "sac" or "dqn".
        steps: Cycles over all envs; the default depends on the algorithm.
        out: The model file, NAME.zip. The curve goes to NAME-curve.png and NAME-curve.csv.
        seed: Fixes the weights, the exploration and the draws.
        envs: Envs stepped together; the default depends on the algorithm.
        network: "shared" weights across products, the default of PPO and A2C, or a plain "mlp".
        progress: Whether to show a progress bar on stderr.
        **env_arguments: Any other argument of the env, such as `horizon`.
    """
    require_rl(checks.one_of("algorithm", algorithm, ALGORITHMS))
    from assortment_gym.agents.rl.learners import learn, one_thread, pretraining_learner
    from assortment_gym.agents.rl.model_file import save_model
    from assortment_gym.agents.rl.recipes import RECIPES
    from assortment_gym.agents.rl.vec_env import AssortInvVecEnv

    recipe = RECIPES[algorithm]
    network, seed = recipe.network(network), scoring_seeds(seed, 1)[0]
    total = checks.whole("steps", recipe.steps if steps is None else steps, at_least=1)
    rows = checks.whole("envs", recipe.envs if envs is None else envs, at_least=1)
    if rows > MAX_TRAINING_ENVS:
        raise ValueError(f"envs has a limit of {MAX_TRAINING_ENVS:,}, got {rows:,}")
    vec_env = AssortInvVecEnv(rows, scenario, actions=recipe.actions, **env_arguments)
    path = _writable(Path(out))
    with one_thread():
        model: Any = pretraining_learner(
            algorithm, vec_env, seed, training_seed(seed), network, total
        )

    curve = Training(path, [], [])
    recent: list[float] = []
    with progress_bar(f"{algorithm} steps", total, progress) as advance:

        def on_step() -> None:
            recent.append(float(model.env.profits.mean()))
            if len(recent) * rows >= total / _POINTS or model.num_timesteps >= total:
                curve.steps.append(model.num_timesteps)
                curve.profit_per_cycle.append(float(np.mean(recent)))
                advance(min(len(recent) * rows, total + len(recent) * rows - model.num_timesteps))
                recent.clear()

        learn(model, total, on_step)

    name = name_of(scenario, env_arguments)
    record = {"scenario": name, "seed": seed, "steps": model.num_timesteps, "versions": versions()}
    record |= vec_env.get_attr("simulation")[0].to_dict()
    save_model(path, model, algorithm, network, briefing_of(vec_env), record)
    _save_curve(curve, algorithm, name)
    return curve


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
