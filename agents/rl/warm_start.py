"""Training that starts from a policy which is good already: a saved model's, or an imitation's.

See "Starting from a model" in docs/reference/training.md.
"""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.utils import LinearSchedule

from assortment_gym.agents.option_syntax import parse_options
from assortment_gym.agents.policy import Refusal
from assortment_gym.agents.rl.extra import PRETRAINED
from assortment_gym.agents.rl.model_file import SavedModel, is_saved_by_train
from assortment_gym.agents.rl.recipes import Recipe
from assortment_gym.agents.rl.shipped import ShippedPolicies
from assortment_gym.envs.config import EnvConfig
from assortment_gym.model import checks

_SHARE_OF_LEARNING_RATE = 0.25
"""A recipe's own rate is meant for random weights, and its first updates would undo good ones."""
_FIRST_EXPLORATION = 0.05
"""The share of random actions with which DQN goes on. From scratch it starts with all."""


def initial_model(init: object, config: EnvConfig, scenario: object) -> SavedModel:
    """The model that `train`'s argument `init` names, for training on an env of this config.

    Raises:
        TypeError: If `init` is neither a text nor a path.
        ValueError: If the file is not one from which training can go on.
        Refusal: If it is not clear which policy of `ppo-pretrained` is meant.
    """
    if isinstance(init, str) and init.partition("(")[0].strip() == PRETRAINED:
        return _shipped_model(parse_options(init)[1], config, scenario)
    if not isinstance(init, str | os.PathLike):
        raise TypeError(
            f"init must be a model file that train saved, or {PRETRAINED!r}, got a "
            f"{type(init).__name__}"
        )
    name, content = os.fspath(init), Path(init).read_bytes()
    if not is_saved_by_train(content):
        raise ValueError(
            f"{name} was not saved by train, so it does not record what it was trained on; to "
            "continue its training, use Stable-Baselines3's own load and learn"
        )
    model = SavedModel.in_zip(name, content)
    if model.manifest["format"] == 1:
        raise ValueError(
            f"{name} is in model format 1, whose networks do not use RLView's observations. It can "
            "still be run and scored, but its training cannot be continued; train a new model"
        )
    return model


def _shipped_model(options: Mapping[str, Any], config: EnvConfig, scenario: object) -> SavedModel:
    """The policy of the option `task`, or else of the env's settings, or else of its name."""
    for option in options:
        checks.one_of(f"option of {PRETRAINED}", option, ["task"])
    policies = ShippedPolicies.read()
    if "task" in options:
        return policies.model(checks.one_of("task", options["task"], policies.files))
    task = policies.task_of(config) or scenario
    if not (isinstance(task, str) and task in policies.files):
        raise Refusal(
            f"{PRETRAINED} has no policy for this scenario. Say which one to start from, as in "
            f"init='{PRETRAINED}(task=meta-small)'; the tasks are {', '.join(policies.files)}"
        )
    return policies.model(task)


def options_to_go_on(
    initial: SavedModel, algorithm: str, options: Mapping[str, Any]
) -> dict[str, Any]:
    """A user's options, with those that give a learner the network of the `initial` model.

    Raises:
        ValueError: If the algorithm or an option asks for another network.
    """
    manifest = initial.manifest
    if algorithm != manifest["algorithm"]:
        raise ValueError(
            f"{initial.name} was trained by {manifest['algorithm']}, so {algorithm} cannot "
            f"continue its training; give the algorithm {manifest['algorithm']}"
        )
    fixed = {"network": manifest["network"]}
    if manifest["network"] == "mlp":
        arguments = dict(manifest["policy"])
        if "use_sde" in arguments:
            fixed["use_sde"] = arguments.pop("use_sde")
        fixed["policy_kwargs"] = arguments
    for name in "network", "use_sde", "policy_kwargs":
        if options.get(name) and options[name] != fixed.get(name):
            raise ValueError(
                f"{name}={options[name]!r} needs a different network from that of {initial.name}, "
                f"which has {name}={fixed.get(name)!r}; leave {name} out"
            )
    return {**options, **fixed}


def take_policy(learner: BaseAlgorithm, initial: SavedModel) -> None:
    """Give a learner that was made with `options_to_go_on` the policy of the `initial` model."""
    if initial.manifest["network"] == "shared":
        # No option sets this network's arguments, and today's recipe may choose other ones.
        optimizer = {
            key: value for key, value in learner.policy_kwargs.items() if "optimizer" in key
        }
        learner.policy_kwargs = {**initial.manifest["policy"], **optimizer}
        spaces = learner.observation_space, learner.action_space
        policy = learner.policy_class(*spaces, learner.lr_schedule, **learner.policy_kwargs)
        learner.policy = policy.to(learner.device)
    initial.load_weights(learner.policy)


def fine_tuning(recipe: Recipe) -> Recipe:
    """The recipe with smaller steps, which improve a good policy and do not wreck it."""
    settings = dict(recipe.pretraining)
    rate = settings["learning_rate"]
    first_rate = rate(1.0) if callable(rate) else rate  # a schedule takes the progress remaining
    settings["learning_rate"] = LinearSchedule(_SHARE_OF_LEARNING_RATE * first_rate, 0.0, 1.0)
    if "exploration_fraction" in settings:
        settings["exploration_initial_eps"] = _FIRST_EXPLORATION
    return replace(recipe, pretraining=settings)
