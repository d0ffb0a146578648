"""Agents by name."""

from __future__ import annotations

import inspect
import os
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
from assortment_gym.agents.ordering_rules import (
    BaseStock,
    CappedBaseStock,
    ProjectedStock,
    Replanning,
)
from assortment_gym.agents.paper.extensions import UcbArrivals, UcbCarryover, UcbMle
from assortment_gym.agents.paper.ucb import Greedy, Ucb, UcbVOnly
from assortment_gym.agents.policy import Policy, Refusal
from assortment_gym.agents.rl.extra import ALGORITHMS, require_rl
from assortment_gym.agents.thompson import Thompson, ThompsonAhead
from assortment_gym.agents.ucb_features import UcbFeatures
from assortment_gym.envs.inspection import briefing_of
from assortment_gym.model import checks

_KINDS: dict[str, type[Policy] | type[Clairvoyant]] = {
    "thompson": Thompson,
    "ucb": Ucb,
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
_KINDS_AHEAD: dict[str, type[Policy] | type[Clairvoyant]] = {**_KINDS, "thompson": ThompsonAhead}
"""What the names mean where orders take time or units age."""

AGENTS: Mapping[str, str] = MappingProxyType(
    {name: (kind.__doc__ or "").partition("\n")[0] for name, kind in _KINDS.items()}
)
"""Each name that `make_agent` takes, with a line on what it does."""


def is_model_file(name: str | os.PathLike[str]) -> bool:
    """Whether `name` means a model file."""
    if isinstance(name, os.PathLike):
        return True
    if not isinstance(name, str) or name in _KINDS or name in ALGORITHMS:
        return False
    # Unlike `Path.is_file`, this does not raise on options too long to be a file's name.
    return name.endswith(".zip") or os.path.isfile(name)  # noqa: PTH113


def make_agent(
    name: str | os.PathLike[str], env: Any, seed: int | None = None, **options: Any
) -> Predictor:
    """An agent for this env, which may be wrapped, or a Gymnasium or SB3 vector env.

    Args:
        name: One of `AGENTS`, or a model file that you trust, from `train` or from SB3's `save`.
        env: Gives the limits, the arrival law and `max_attraction`. Only `clairvoyant` keeps it.
        seed: Fixes the agent's own random choices. Row i of a batch uses `seed + i`, in every
            episode. Without a seed, each episode and each row makes other choices.
        **options: The agent's own, such as `oracle`.

    Returns:
        An agent with Stable-Baselines3's `predict`.

    Raises:
        Refusal: If the agent cannot play this kind of env.
        ValueError: If the name or an option is unknown, or an option has a bad value.
    """
    briefing = briefing_of(env)
    seed = None if seed is None else checks.seed("seed", seed)
    if is_model_file(name):
        require_rl("a trained model")
        from assortment_gym.agents.rl.foreign import ForeignModel
        from assortment_gym.agents.rl.model_file import is_saved_by_train, load_model

        _check_options("a trained model", load_model, options)
        if is_saved_by_train(content := Path(name).read_bytes()):
            return load_model(str(name), content, briefing)
        return ForeignModel.in_zip(str(name), content).agent(briefing)
    name = checks.one_of("agent", name, [*_KINDS, *ALGORITHMS])
    if name in ALGORITHMS:
        require_rl(name)
        raise ValueError(
            f"{name} has to be trained: race it in compare, where it learns online, or run train "
            "and give make_agent the saved file"
        )
    kind = (_KINDS_AHEAD if briefing.logistics.looks_ahead else _KINDS)[name]
    if "oracle" in options and issubclass(kind, Replanning):
        raise ValueError(
            f"no oracle applies to {name} here: an oracle plans one cycle, and {name} orders by a "
            "policy that looks ahead to lead times and shelf lives; leave oracle out"
        )
    _check_options(name, kind, options)
    if issubclass(kind, Clairvoyant):
        return kind(env, **options)
    if kind.needs_choices and not briefing.sees_choices:
        raise Refusal(
            f"{name} learns from the customers who buy nothing, and feedback='sales' hides them; "
            "use thompson, or feedback='choices'"
        )
    known = kind.knowledge(briefing)
    kind(known, np.random.default_rng(seed), **options)  # refuses bad options now, not mid-run
    return Agent(known, partial(kind, **options), seed)


def _check_options(name: str, kind: Callable[..., Any], options: Mapping[str, Any]) -> None:
    parameters = inspect.signature(kind).parameters.values()
    known = [parameter.name for parameter in parameters if parameter.kind == parameter.KEYWORD_ONLY]
    for option in options:
        checks.one_of(f"option of {name}", option, known)
