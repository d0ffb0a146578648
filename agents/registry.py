"""Agents by name."""

from __future__ import annotations

import inspect
import os
import reprlib
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np

from assortment_gym.agents.agent import Agent, Predictor
from assortment_gym.agents.baselines import (
    Clairvoyant,
    ExploreThenCommit,
    FixedLevels,
    MeanDemand,
    RandomLevels,
)
from assortment_gym.agents.one_cycle import OneCyclePolicy, require_choices
from assortment_gym.agents.paper.extensions import UcbArrivals, UcbCarryover, UcbMle
from assortment_gym.agents.paper.ucb import Greedy, Ucb, UcbTuned, UcbVOnly
from assortment_gym.agents.policy import Policy, Refusal
from assortment_gym.agents.rl.extra import ALGORITHMS, PRETRAINED, require_rl
from assortment_gym.agents.rl.shipped import ShippedPolicies
from assortment_gym.agents.thompson import (
    BaseStock,
    CappedBaseStock,
    OrderingRule,
    ProjectedStock,
    Thompson,
    UcbFeatures,
)
from assortment_gym.agents.thompson_nested import ThompsonNested
from assortment_gym.envs.inspection import attribute_of_each, briefing_of
from assortment_gym.model import checks
from assortment_gym.model.briefing import Briefing

_KINDS: dict[str, type[Policy] | type[Clairvoyant]] = {
    "thompson": Thompson,
    "thompson-nested": ThompsonNested,
    "ucb": Ucb,
    "ucb-tuned": UcbTuned,
    "ucb-v-only": UcbVOnly,
    "greedy": Greedy,
    "ucb-mle": UcbMle,
    "ucb-carryover": UcbCarryover,
    "ucb-arrivals": UcbArrivals,
    "ucb-features": UcbFeatures,
    "explore-then-commit": ExploreThenCommit,
    "base-stock": BaseStock,
    "capped-base-stock": CappedBaseStock,
    "projected-stock": ProjectedStock,
    "mean-demand": MeanDemand,
    "random": RandomLevels,
    "fixed": FixedLevels,
    "clairvoyant": Clairvoyant,
}

AGENTS: Mapping[str, str] = MappingProxyType(
    {name: (kind.__doc__ or "").partition("\n")[0] for name, kind in _KINDS.items()}
)
"""The name of each agent that needs no training, with a line on what it does.

`make_agent` also takes "ppo-pretrained". That is not listed, because it needs the `rl` extra and
plays only the suite's scenarios, so it would stop a loop over these names.
"""


def is_model_file(name: str | os.PathLike[str]) -> bool:
    """Whether `name` means a model file."""
    if isinstance(name, os.PathLike):
        return True
    if not isinstance(name, str) or name in (*_KINDS, *ALGORITHMS, PRETRAINED):
        return False
    # Unlike `Path.is_file`, this does not raise on options too long to be a file's name.
    return name.endswith(".zip") or os.path.isfile(name)  # noqa: PTH113


def is_policy_class(entry: object) -> bool:
    """Whether an entry is a subclass of `Policy`, or one with options from `functools.partial`."""
    kind = entry.func if isinstance(entry, partial) else entry
    return isinstance(kind, type) and issubclass(kind, Policy)


def make_agent(
    name: str | os.PathLike[str] | Callable[..., Policy],
    env: Any,
    seed: int | None = None,
    **options: Any,
) -> Predictor:
    """Make an agent for an env.

    Args:
        name: One of `AGENTS`; "ppo-pretrained", on a scenario of the suite; a subclass of
            `Policy`, or a `functools.partial` of one; or a model file that you trust, from `train`
            or from SB3's `save`.
        env: An `AssortInv-v0`, which may be wrapped, or a Gymnasium or SB3 vector env of them. The
            agent is told its `Briefing`. Only `clairvoyant` keeps the env itself.
        seed: Fixes the agent's own random choices. Row i of a batch uses `seed + i`, in every
            episode. Without a seed, each episode and each row makes different choices.
        **options: The agent's own options, such as `oracle`.

    Returns:
        An agent with Stable-Baselines3's `predict`.

    Raises:
        Refusal: If the agent does not support this kind of env.
        ValueError: If the name or an option is unknown, or an option has a bad value.

    Example:
        >>> agent = make_agent("ucb", env, seed=0, oracle="lp")
        >>> levels, _ = agent.predict(observation)
    """
    briefing = briefing_of(env)
    seed = None if seed is None else checks.seed("seed", seed)
    if isinstance(name, Policy):
        raise TypeError(
            f"give the class {type(name).__name__} itself and not an object of it, since each "
            "episode needs a new object"
        )
    if not isinstance(name, str | os.PathLike) and is_policy_class(name):
        return _agent_of_user(partial(name, **options), briefing, seed)
    if not isinstance(name, str | os.PathLike):
        raise TypeError(
            "agent must be a name, a subclass of Policy or a model file, got "
            f"{reprlib.repr(name)}; the names are {', '.join(_KINDS)}"
        )
    if is_model_file(name):
        require_rl("a trained model")
        from assortment_gym.agents.rl.foreign import ForeignModel
        from assortment_gym.agents.rl.model_file import is_saved_by_train, load_model

        _check_options("a trained model", load_model, options)
        if is_saved_by_train(content := Path(name).read_bytes()):
            return load_model(str(name), content, briefing)
        return ForeignModel.in_zip(str(name), content).agent(briefing)
    name = checks.one_of("agent", name, [*_KINDS, *ALGORITHMS, PRETRAINED])
    if name == PRETRAINED:
        _check_options(name, _pretrained_agent, options)
        return _pretrained_agent(env)
    if name in ALGORITHMS:
        require_rl(name)
        raise ValueError(
            f"{name} has to be trained first: run train and give make_agent the saved file, or "
            "give the name to compare, where it learns during the episode"
        )
    kind = _KINDS[name]
    if "oracle" in options and issubclass(kind, OrderingRule):
        raise ValueError(
            f"{name} does not use an oracle: it orders by a rule that allows for lead times and "
            "shelf lives, while an oracle plans a single cycle; leave oracle out"
        )
    _check_options(name, kind, options)
    if issubclass(kind, Clairvoyant):
        return kind(env, **options)
    if issubclass(kind, OneCyclePolicy):
        require_choices(name, briefing)
        briefing = kind.knowledge(briefing)
    kind(briefing, np.random.default_rng(seed), **options)  # refuses bad options now, not mid-run
    return Agent(briefing, partial(kind, **options), seed)


def _pretrained_agent(env: Any) -> Predictor:
    """The package's trained policy for the task that this env, or all in this vector env, play."""
    policies = ShippedPolicies.read()
    try:
        first, *others = attribute_of_each(env, "config")
    except TypeError:
        raise Refusal(
            f"{PRETRAINED} needs the env's settings, which the env of an Online learner hides; "
            f"give {PRETRAINED!r} to compare directly, without Online"
        ) from None
    agent, task = policies.agent(first), policies.task_of(first)
    if any(other is not first and policies.task_of(other) != task for other in others):
        raise Refusal(
            f"{PRETRAINED} supports one scenario at a time, but this vector env mixes {task} with "
            "others; to get one model for them all, run train"
        )
    return agent


def _agent_of_user(make_policy: partial[Policy], briefing: Briefing, seed: int | None) -> Agent:
    """An agent for a user's policy. One is made at once, so that it can refuse the env now."""
    kind = make_policy.func
    name = kind.__name__
    if inspect.isabstract(kind):
        raise TypeError(f"{name} needs a method decide(self, observation)")
    if make_policy.args:
        raise TypeError(f"give the options of {name} by name, as in partial({name}, width=1)")
    parameters = list(inspect.signature(kind).parameters.values())
    if not any(parameter.kind == parameter.VAR_KEYWORD for parameter in parameters):
        for option in make_policy.keywords:
            checks.one_of(f"option of {name}", option, [each.name for each in parameters[2:]])
    try:
        inspect.signature(kind).bind(briefing, None, **make_policy.keywords)
    except TypeError as error:
        raise TypeError(
            f"{name} must be callable as {name}(briefing, rng, **options): {error}"
        ) from None
    make_policy(briefing, np.random.default_rng(seed))
    return Agent(briefing, make_policy, seed, checks_levels=True)


def _check_options(name: str, kind: Callable[..., Any], options: Mapping[str, Any]) -> None:
    """Refuse any option that is not a keyword-only argument of `kind`."""
    parameters = inspect.signature(kind).parameters.values()
    known = [parameter.name for parameter in parameters if parameter.kind == parameter.KEYWORD_ONLY]
    for option in options:
        checks.one_of(f"option of {name}", option, known)
