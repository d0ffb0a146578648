"""Remaking the stored baselines: `python -m assortment_gym.benchmarks.suite.remaking FOLDER`."""

from functools import partial
from pathlib import Path

import typer

from assortment_gym.agents.rl.training import train
from assortment_gym.benchmarks.runs.runner import Runner
from assortment_gym.benchmarks.suite.entering import play_tasks
from assortment_gym.benchmarks.suite.stored_results import FOLDER, read_baselines, write_baselines
from assortment_gym.benchmarks.suite.tasks import SUITE, chosen_tasks
from assortment_gym.model import checks

_PRETRAINED = "ppo-pretrained"
_BASELINES = ("thompson", "ucb", "greedy", "base-stock", "mean-demand", "ppo", _PRETRAINED)


def remake(
    folder: Path,
    baselines: str = ",".join(_BASELINES),
    tasks: str | None = None,
    models: Path | None = None,
    workers: int | None = None,
    into: Path = FOLDER,
) -> None:
    """Replay baselines and store their results. The references stay as they are.

    FOLDER keeps the runs, to resume from. --models, by default FOLDER/models, holds TASK.zip for
    pretrained PPO, and those that are missing are trained.
    """
    labels = [checks.one_of("baseline", label, _BASELINES) for label in baselines.split(",")]
    files = {name: (models or folder / "models") / f"{name}.zip" for name in chosen_tasks(tasks)}
    if _PRETRAINED in labels:
        missing = {name: file for name, file in files.items() if not file.exists()}
        jobs = {name: partial(train, SUITE[name].scenario, out=f) for name, f in missing.items()}
        Runner(workers, progress=True).run("pretraining", jobs)
    entries = {label: files if label == _PRETRAINED else label for label in labels}
    runner = Runner(workers, progress=True, redo_old=True)
    played, stored = play_tasks(entries, list(files), runner, folder), read_baselines(into)
    write_baselines(stored | {k: stored.get(k, {}) | own for k, own in played.items()}, into)


if __name__ == "__main__":
    typer.run(remake)
