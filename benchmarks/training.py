"""`train`: pretrain an RL model on episodes of a scenario, and save it.

Functions here import the modules that need torch only when they are called, so that
`assortment_gym.benchmarks` imports without the `rl` extra. See "Algorithms and defaults" in
docs/reference/training.md.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryFile
from typing import TYPE_CHECKING, Any

import numpy as np

from assortment_gym.agents import AGENTS, Policy, Predictor, make_agent
from assortment_gym.agents.option_syntax import CODE_WITH_OPTIONS, parse_options
from assortment_gym.agents.registry import is_policy_class
from assortment_gym.agents.rl.extra import ALGORITHMS, PRETRAINED, lineage, one_thread, require_rl
from assortment_gym.benchmarks.race.entry_parsing import default_label, find_with_options
from assortment_gym.envs import AssortInvEnv
from assortment_gym.envs.config import EnvConfig
from assortment_gym.envs.seeds import (
    MAX_TRAINING_ENVS,
    independent_stream,
    scoring_seeds,
    training_seed,
)
from assortment_gym.model import checks
from assortment_gym.model.instance import to_plain_json
from assortment_gym.output import figures
from assortment_gym.output.progress import progress_bar
from assortment_gym.output.writing import write_csv
from assortment_gym.scenarios.lookup import ScenarioLike, name_of
from assortment_gym.version import versions

if TYPE_CHECKING:
    from assortment_gym.agents.rl.imitation import Teacher
    from assortment_gym.agents.rl.recipes import Recipe

VARIED = "varied"
"""The name by which `train` takes the random scenarios of `varied.py`."""
_TYPICAL_VARIED_PRODUCTS = 8
_CURVE_POINTS = 100


@dataclass(frozen=True)
class Training:
    """The result of `train`: where the model was saved, and its learning curve.

    Attributes:
        path: The model file.
        steps: For each point of the curve, the steps so far over all envs. With a teacher, the
            first three points are the student's rounds of imitation.
        profit_per_cycle: For each point, the mean profit since the point before, with exploration.
    """

    path: Path
    steps: list[int]
    profit_per_cycle: list[float]


def train(
    scenario: ScenarioLike | None = "meta-small",
    algorithm: str = "ppo",
    steps: int | None = None,
    *,
    out: str | os.PathLike[str],
    seed: int = 0,
    envs: int | None = None,
    network: str | None = None,
    init: str | os.PathLike[str] | None = None,
    teacher: str | Callable[..., Policy] | None = None,
    teacher_steps: int | None = None,
    progress: bool = False,
    **arguments: Any,
) -> Training:
    """Pretrain an RL model, and save it with its learning curve.

    Training never plays an episode that `compare` scores. Give the saved file to `compare` or to
    `make_agent`.

    Args:
        scenario: Any scenario that the env takes. "varied" mixes shops of many sizes, arrivals and
            limits, for a model that works in scenarios which it has not met.
        algorithm: "ppo", "a2c", "sac" or "dqn", with any of SB3's options, as in "ppo(n_epochs=2)".
        steps: The number of cycles of RL over all envs. The default depends on the algorithm and
            the scenario. With a teacher, 0 stops after the imitation.
        out: The model file, NAME.zip. The curve goes to NAME-curve.png and NAME-curve.csv.
        seed: Fixes the initial weights, the exploration and the episodes.
        envs: The number of envs that are stepped together. The default depends on the algorithm and
            the scenario.
        network: "shared" for weights that are shared across products, which is the default of PPO
            and A2C, or "mlp" for SB3's plain network.
        init: A model to fine-tune: a file that `train` saved with the same algorithm, or
            "ppo-pretrained" for the package's policy for this scenario. Another scenario needs the
            name of a task, as in "ppo-pretrained(task=meta-small)".
        teacher: An agent that PPO or A2C imitates before RL begins: a name with any options, such
            as "thompson", or a subclass of `Policy`, which may be written as "module:Policy".
        teacher_steps: The number of cycles in which the teacher is asked for its order. The default
            is from 2,000 to 20,000, and falls with the number of products.
        progress: Whether to show a progress bar on stderr.
        **arguments: Any other argument of the env, such as `horizon`, or option of the algorithm.

    Returns:
        A `Training` with the model's `path`, and the curve as `steps` and `profit_per_cycle`.

    Raises:
        ModuleNotFoundError: If the `rl` extra is not installed.
        ValueError: If an argument or an option is unknown or invalid, or if `init` or `teacher`
            does not fit the env (`Refusal`).
        OSError: If the folder of `out` cannot be written to. This is checked before training.

    Example:
        >>> training = train("meta-small", "ppo", steps=100_000, out="model.zip")
        >>> comparison = compare("meta-small", [training.path, "thompson"])
    """
    name, options = parse_options(algorithm) if isinstance(algorithm, str) else (algorithm, {})
    require_rl(checks.one_of("algorithm", name, ALGORITHMS))
    from assortment_gym.agents.rl import learners, model_file, warm_start
    from assortment_gym.agents.rl.recipes import RECIPES, recipe_for

    recipe = RECIPES[name]
    if network is not None:
        arguments["network"] = network
    options, env_arguments = _split_arguments(arguments, options, learners.options_of(recipe))
    seed = scoring_seeds(seed, 1)[0]  # a seed of `train` has the range of a race's seed

    source = _env_source(scenario, recipe.actions, env_arguments)
    briefing = source.config.briefing
    recipe = recipe_for(name, briefing.logistics).for_products(source.products)
    initial, learner_options, ancestors = None, options, []
    if init is not None:
        initial = warm_start.initial_model(init, source.config, scenario)
        learner_options = warm_start.options_to_go_on(initial, name, options)
        ancestors = lineage(initial.manifest["training"])
    if scenario == VARIED and recipe.checked_network(learner_options.get("network")) != "shared":
        raise ValueError(
            "the scenario 'varied' mixes shops of different sizes, so it needs the shared network "
            "of ppo or a2c"
        )
    if initial:
        initial.require_fit(briefing)
    run_seed = _seed_after(seed, [ancestor["seed"] for ancestor in ancestors])

    lessons = _planned_lessons(teacher, teacher_steps, recipe, source, seed)
    if initial or lessons:
        recipe = warm_start.fine_tuning(recipe)

    num_envs = checks.whole("envs", recipe.envs if envs is None else envs, at_least=1)
    if num_envs > MAX_TRAINING_ENVS:
        raise ValueError(f"envs has a limit of {MAX_TRAINING_ENVS:,}, got {num_envs:,}")
    vec_env = source.make(num_envs)
    rl_steps = recipe.steps if steps is None else steps
    rl_steps = checks.whole("steps", rl_steps, at_least=0 if lessons else 1)

    with learners.explaining_errors(name, options), one_thread():
        model = learners.pretraining_learner(
            recipe, vec_env, run_seed, training_seed(run_seed), rl_steps, learner_options
        )
        if initial:
            warm_start.take_policy(model, initial)
        manifest = model_file.manifest_of(model, name, briefing)
    training = Training(_writable_model_path(Path(out)), [], [])

    if lessons:
        rounds = lessons.give_to(model.policy, run_seed, progress)
        training.steps.extend(rounds)
        training.profit_per_cycle.extend(rounds.values())
    if rl_steps:
        with (
            learners.explaining_errors(name, options),
            progress_bar(f"{name} steps", rl_steps, progress) as advance,
        ):
            learners.learn(model, rl_steps, _curve_recorder(training, num_envs, rl_steps, advance))

    title = name_of(scenario, env_arguments)
    manifest["training"] = {
        "scenario": title,
        "seed": seed,
        "steps": model.num_timesteps,
        "versions": versions(),
        "options": {option: repr(value) for option, value in options.items()},
        **source.settings,
    }
    if lessons:
        manifest["training"]["teacher"] = {"agent": default_label(teacher), "steps": lessons.steps}
        ancestors += lessons.ancestors
    if ancestors:
        manifest["training"]["ancestors"] = ancestors
    model_file.save_model(training.path, model, manifest)
    _save_curve(training, name, title)
    return training


def _seed_after(seed: int, earlier_seeds: Sequence[int]) -> int:
    """The seed of a run that continues runs with these seeds. It replays none of their draws."""
    if not earlier_seeds:
        return seed
    return int(np.random.SeedSequence(seed, spawn_key=earlier_seeds).generate_state(1)[0])


@dataclass(frozen=True)
class _Lessons:
    """The imitation that comes before RL."""

    teacher: Teacher
    steps: int
    """The number of cycles in which the teacher is asked for its order."""
    ancestors: list[dict[str, Any]]
    """What the teacher was trained on, if it is a trained model."""

    def give_to(self, student: Any, seed: int, progress: bool) -> dict[int, float]:
        """Fit an SB3 policy to the teacher. Return its profit per cycle, by the steps so far."""
        from assortment_gym.agents.rl.imitation import imitate

        rng = independent_stream("imitation", seed)
        with progress_bar("imitation steps", self.steps, progress) as advance, one_thread():
            return imitate(student, self.teacher, self.steps, rng, advance)


def _planned_lessons(
    teacher: Any, steps: int | None, recipe: Recipe, source: _EnvSource, seed: int
) -> _Lessons | None:
    """Check the arguments `teacher` and `teacher_steps` of `train`. None means no imitation."""
    from assortment_gym.agents.rl import imitation

    if teacher is None:
        if steps is not None:
            raise ValueError("teacher_steps needs a teacher, such as 'thompson'")
        return None
    if not recipe.is_on_policy:
        raise ValueError(
            f"a teacher needs ppo or a2c: {recipe.algorithm.__name__.lower()} acts by its value "
            "network, which imitation does not train"
        )
    make_teacher = _teacher_factory(teacher)
    trial = make_teacher(AssortInvEnv(source.config), seed)  # it may refuse the env
    teachers_training = getattr(trial, "training", None)
    if steps is None:
        steps = imitation.default_steps(source.products)
    return _Lessons(
        imitation.Teacher(make_teacher, source.draw_config),
        checks.whole("teacher_steps", steps, at_least=imitation.ROUNDS),
        lineage(teachers_training) if teachers_training else [],
    )


def _teacher_factory(teacher: Any) -> Callable[[AssortInvEnv, int], Predictor]:
    """A function of an env and a seed that makes the agent which `teacher` names."""
    if isinstance(teacher, str) and CODE_WITH_OPTIONS.fullmatch(teacher):
        teacher = find_with_options(teacher)
    if is_policy_class(teacher):
        return partial(make_agent, teacher)
    if not isinstance(teacher, str):
        raise TypeError(
            "teacher must be an agent's name or a subclass of Policy, got a "
            f"{type(teacher).__name__}; to fine-tune a model file, give it as init"
        )
    name, options = parse_options(teacher)
    if name == "clairvoyant":
        raise ValueError(
            "clairvoyant cannot be a teacher: it sees the true attractions and never explores, "
            "and its student would see only the sales. Try thompson"
        )
    checks.one_of(
        "teacher", name, [*(each for each in AGENTS if each != "clairvoyant"), PRETRAINED]
    )
    if reserved := sorted(options.keys() & {"name", "env", "seed"}):  # `make_agent`'s arguments
        raise ValueError(
            f"{reserved[0]} is not an option of {name}: train sets it for each episode"
        )
    return partial(make_agent, name, **options)


def _split_arguments(
    arguments: dict[str, Any], bracketed: dict[str, Any], option_names: list[str]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Sort keyword arguments into the algorithm's options and the env's arguments.

    The options include those that were `bracketed` after the algorithm's name.
    """
    options = {name: arguments[name] for name in option_names if name in arguments}
    for name in options:
        if name in bracketed:
            raise ValueError(f"{name} is given twice, in the algorithm's brackets and beside them")
    env_arguments = {name: value for name, value in arguments.items() if name not in options}
    return bracketed | options, env_arguments


@dataclass(frozen=True)
class _EnvSource:
    """What training knows about its envs before it has chosen how many to make."""

    make: Callable[[int], Any]
    """Makes a `VecEnv` in the view, with this many rows."""
    config: EnvConfig
    """The config of the envs, or of one of them if they vary."""
    draw_config: Callable[[np.random.Generator], EnvConfig]
    """Gives the config of an episode that is played outside the `VecEnv`."""
    products: int
    """The number of products for which the run is sized."""
    settings: dict[str, Any]
    """What the model file stores about the envs, as plain JSON."""


def _env_source(
    scenario: ScenarioLike | None, actions: str | None, arguments: dict[str, Any]
) -> _EnvSource:
    """Check the env's arguments, and read the scenario once."""
    from assortment_gym.agents.rl.varied import VariedScenarios, varied_scenario
    from assortment_gym.agents.rl.vec_env import AssortInvVecEnv

    if scenario == VARIED:  # it has no one config, since each episode has another scenario
        overrides = {name: value for name, value in arguments.items() if value is not None}
        make_varied: Callable[[int], Any] = partial(VariedScenarios, **overrides)
        (first,) = make_varied(1).get_attr("config")
        settings = to_plain_json(overrides)
        if "choice_model" in settings:  # a function is stored as its digest
            settings["choice_model"] = first.to_dict()["choice_model"]

        def draw_config(rng: np.random.Generator) -> EnvConfig:
            return AssortInvVecEnv(1, **varied_scenario(rng) | overrides).get_attr("config")[0]

        return _EnvSource(make_varied, first, draw_config, _TYPICAL_VARIED_PRODUCTS, settings)

    # The config comes from a vector env, which also takes arguments such as `max_episode_steps`.
    one_env = AssortInvVecEnv(1, scenario, view=True, actions=actions, **arguments)
    (config,) = one_env.get_attr("config")
    make = partial(AssortInvVecEnv, scenario=config, view=True, actions=actions)
    return _EnvSource(make, config, lambda _: config, config.briefing.products, config.to_dict())


def _curve_recorder(
    training: Training, num_envs: int, total_steps: int, advance: Callable[[int], None]
) -> Callable[[float], None]:
    """A function that takes each step's mean profit, and extends the curve and the progress bar."""
    recent_profits: list[float] = []
    start = training.steps[-1] if training.steps else 0  # the steps of any imitation

    def record(profit: float) -> None:
        recent_profits.append(profit)
        last_point = training.steps[-1] - start if training.steps else 0
        steps = last_point + len(recent_profits) * num_envs
        if steps - last_point >= total_steps / _CURVE_POINTS or steps >= total_steps:
            training.steps.append(start + steps)
            training.profit_per_cycle.append(float(np.mean(recent_profits)))
            advance(min(steps, total_steps) - last_point)
            recent_profits.clear()

    return record


def _writable_model_path(path: Path) -> Path:
    """The model's path for `out`. Its folder is tested now, and not after a long run."""
    path = path / "model.zip" if path.is_dir() else path
    path = path if path.suffix == ".zip" else path.with_name(path.name + ".zip")
    path.parent.mkdir(parents=True, exist_ok=True)
    TemporaryFile(dir=path.parent).close()
    return path


def _save_curve(training: Training, algorithm: str, scenario: str) -> None:
    """Write the learning curve beside the model, as a table and as a figure."""
    stem = f"{training.path.stem}-curve"
    rows = zip(training.steps, training.profit_per_cycle, strict=True)
    write_csv(training.path.with_name(f"{stem}.csv"), ("steps", "profit_per_cycle"), rows)
    (axes,) = figures.panels(1, size=(7, 4.2))
    axes.plot(training.steps, training.profit_per_cycle, **figures.styles([algorithm])[algorithm])
    axes.margins(x=0)
    axes.set_title(f"Training {algorithm} on {figures.literal(scenario)}")
    axes.set(xlabel="Steps", ylabel="Profit per cycle, exploration included")
    figures.save(figures.figure_of(axes), training.path.with_name(f"{stem}.png"))
