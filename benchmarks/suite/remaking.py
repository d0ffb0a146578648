"""The command that updates the stored baselines after a change to an agent.

`make leaderboard` runs it for every baseline. To update only a part:

    python -m assortment_gym.benchmarks.suite.remaking FOLDER --baselines thompson --tasks change

To ship models that are trained already, as DIR/TASK.zip, and to store their results:

    python -m assortment_gym.benchmarks.suite.remaking FOLDER --baselines ppo-pretrained \\
        --models DIR
"""

from functools import partial
from pathlib import Path

import typer

from assortment_gym.agents.rl import shipped
from assortment_gym.agents.rl.extra import PRETRAINED, lineage, require_rl
from assortment_gym.benchmarks.runs.runner import Runner
from assortment_gym.benchmarks.suite.entering import play_tasks
from assortment_gym.benchmarks.suite.stored_results import FOLDER, read_baselines, write_baselines
from assortment_gym.benchmarks.suite.tasks import SUITE, chosen_tasks
from assortment_gym.benchmarks.training import train
from assortment_gym.envs.config import EnvConfig
from assortment_gym.model import checks

BASELINES = (
    "thompson",
    "ucb",
    "greedy",
    "base-stock",
    "mean-demand",
    "ppo",
    PRETRAINED,
    "ucb-tuned",
    "ucb-features",
)
"""In the order in which they are stored. A new one goes last, so the others keep their places."""


def remake(
    folder: Path,
    baselines: str = ",".join(BASELINES),
    tasks: str | None = None,
    models: Path | None = None,
    workers: int | None = None,
    into: Path = FOLDER,
) -> None:
    """Play the baselines again and store their results. The references stay as they are.

    FOLDER keeps the finished runs, so that the command can resume. --baselines and --tasks are
    separated by commas. --models, by default FOLDER/models, holds pretrained PPO's TASK.zip for
    each task, and any that are missing are trained. The models are exported into the package, and
    it is the exported policies that play. --into is the folder of baselines.json.
    """
    labels = [checks.one_of("baseline", label, BASELINES) for label in baselines.split(",")]
    names = chosen_tasks(tasks)
    if PRETRAINED in labels:
        model_files = {name: (models or folder / "models") / f"{name}.zip" for name in names}
        _train_missing(model_files, workers)
        _export(model_files)
    elif models is not None:
        raise ValueError(f"--models is for {PRETRAINED}, which --baselines leaves out")

    played = play_tasks(labels, names, Runner(workers, progress=True, redo_old=True), folder)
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


def _export(model_files: dict[str, Path]) -> None:
    """Make these models the package's policies. All are checked before the first is written."""
    require_rl(PRETRAINED)
    from assortment_gym.agents.rl.model_file import SavedModel

    models = {}
    for name, file in model_files.items():
        models[name] = model = SavedModel.in_zip(str(file), file.read_bytes())
        had_teacher = any("teacher" in run for run in lineage(model.manifest["training"]))
        if model.manifest["algorithm"] != "ppo" or had_teacher:
            raise ValueError(f"{file} cannot be {PRETRAINED}, which is PPO without a teacher")
        model.agent(EnvConfig.of(SUITE[name].scenario).briefing)  # refuses a misfit
    for name, model in models.items():
        shipped.export_policy(name, model)


if __name__ == "__main__":
    typer.run(remake)
