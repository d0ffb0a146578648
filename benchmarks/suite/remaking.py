"""The command that updates the stored baselines after a change to an agent.

`make leaderboard` runs it for every baseline. To update only a part:

    python -m assortment_gym.benchmarks.suite.remaking FOLDER --baselines thompson --tasks change
"""

from functools import partial
from pathlib import Path

import typer

from assortment_gym.benchmarks.runs.runner import Runner
from assortment_gym.benchmarks.suite.entering import play_tasks
from assortment_gym.benchmarks.suite.stored_results import FOLDER, read_baselines, write_baselines
from assortment_gym.benchmarks.suite.tasks import SUITE, chosen_tasks
from assortment_gym.benchmarks.training import train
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
    """Play the baselines again and store their results. The references stay as they are.

    FOLDER keeps the finished runs, so that the command can resume. --baselines and --tasks are
    separated by commas. --models, by default FOLDER/models, holds pretrained PPO's TASK.zip for
    each task, and any that are missing are trained. --into is the folder of baselines.json.
    """
    labels = [checks.one_of("baseline", label, _BASELINES) for label in baselines.split(",")]
    names = chosen_tasks(tasks)
    models = models or folder / "models"
    model_files = {name: models / f"{name}.zip" for name in names}
    if _PRETRAINED in labels:
        _train_missing(model_files, workers)

    entries = {label: model_files if label == _PRETRAINED else label for label in labels}
    played = play_tasks(entries, names, Runner(workers, progress=True, redo_old=True), folder)
    stored = read_baselines(into)
    for label, outcomes in played.items():
        stored.setdefault(label, {}).update(outcomes)
    write_baselines(stored, into)


def _train_missing(model_files: dict[str, Path], workers: int | None) -> None:
    """Train PPO, with the defaults of `train`, for each task whose model file does not exist."""
    trainings = {
        name: partial(train, SUITE[name].scenario, out=file)
        for name, file in model_files.items()
        if not file.exists()
    }
    Runner(workers, progress=True).run("pretraining", trainings)


if __name__ == "__main__":
    typer.run(remake)
