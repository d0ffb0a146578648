"""DAgger (Ross, Gordon and Bagnell, 2011): a policy on `RLView` learns to order as a teacher does.

In the first round the teacher plays. In each later round the student plays, and the teacher only
says what it would have ordered, so the student also learns to recover from its own mistakes.
`action_for` turns the teacher's levels into actions. After each round the student's mean action is
fitted to those of all rounds so far, by least squares. See "Imitation" in
docs/methods/pretraining.md.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from stable_baselines3.common.policies import ActorCriticPolicy

from assortment_gym.agents.agent import Predictor
from assortment_gym.envs import AssortInvEnv, RLView
from assortment_gym.envs.config import EnvConfig
from assortment_gym.envs.seeds import SCORING_SEEDS

ROUNDS = 4
"""The teacher's own round, and three of DAgger."""
_LABELS = 400_000
"""The default number of labels. A label is the teacher's action for one product in one cycle."""
_MIN_STEPS, _MAX_STEPS = 2_000, 20_000
"""The bounds on the default number of cycles."""

_EPOCHS, _MAX_UPDATES = 30, 1000
"""A round's fit passes over the examples this often, unless that takes more updates than this."""
_LABELS_PER_UPDATE, _MAX_CYCLES_PER_UPDATE = 3200, 128
"""A minibatch has about this many labels, unless that takes more cycles than this."""
_LEARNING_RATE = 5e-3


@dataclass(frozen=True)
class Teacher:
    """An agent to imitate, and the envs in which it is asked."""

    make_agent: Callable[[AssortInvEnv, int], Predictor]
    """Makes the agent for an env, with a seed."""
    draw_config: Callable[[np.random.Generator], EnvConfig]
    """Gives the env of an episode."""


@dataclass(frozen=True)
class _Example:
    """One cycle. The arrays have the student's sizes, so a smaller shop's are padded with zeros."""

    features: NDArray[np.float32]
    teachers_action: NDArray[np.float32]
    products: int


def default_steps(products: int) -> int:
    """The number of cycles in which the teacher is asked, for a catalogue of this size."""
    return min(max(_LABELS // products, _MIN_STEPS), _MAX_STEPS)


def imitate(
    student: ActorCriticPolicy,
    teacher: Teacher,
    steps: int,
    rng: np.random.Generator,
    advance: Callable[[int], None],
) -> dict[int, float]:
    """Train the student's mean action on `steps` cycles, on seeds that `compare` never scores.

    Args:
        student: A policy that observes the view and acts in it. It is changed in place.
        teacher: The agent to imitate.
        steps: The number of cycles over all rounds, at least `ROUNDS`.
        rng: Draws the episodes, the teacher's seeds and the minibatches.
        advance: Reports progress. It is called with 1 after each cycle.

    Returns:
        The learning curve. For each round that the student plays, it maps the number of cycles up
        to the round's end to the student's mean profit per cycle in that round.
    """
    examples: list[_Example] = []
    curve = {}
    for index in range(ROUNDS):
        end, is_students_turn = steps * (index + 1) // ROUNDS, index > 0
        profits = []
        while len(examples) < end:
            view = RLView(AssortInvEnv(teacher.draw_config(rng)))
            env: Any = view.unwrapped
            agent = teacher.make_agent(env, int(rng.integers(2**31)))
            features, _ = view.reset(seed=int(rng.integers(SCORING_SEEDS, 2**62)))
            products = env.briefing.products
            for _ in range(min(env.briefing.horizon, end - len(examples))):
                action = view.action_for(agent.predict(view.raw_observation)[0])
                shown = _padded(features, student.observation_space.shape)
                label = _padded(action, student.action_space.shape)
                examples.append(_Example(shown, label, products))
                if is_students_turn:
                    action = student.predict(shown, deterministic=True)[0][:products]
                features, _, _, _, info = view.step(action)
                profits.append(info["profit"])
                advance(1)
        if is_students_turn:
            curve[end] = float(np.mean(profits))
        _fit(student, examples, rng)
    return curve


def _padded(values: NDArray[np.float32], shape: Any) -> NDArray[np.float32]:
    padded = np.zeros(shape, np.float32)
    padded[: len(values)] = values
    return padded


def _fit(student: ActorCriticPolicy, examples: list[_Example], rng: np.random.Generator) -> None:
    """Minimise the squared error of the mean action with Adam, whose rate falls linearly to 0."""

    def stacked(arrays: list[Any]) -> torch.Tensor:
        return torch.as_tensor(np.array(arrays), device=student.device)

    features = stacked([example.features for example in examples])
    labels = stacked([example.teachers_action for example in examples])
    width = labels.shape[1]
    is_real = stacked([np.arange(width) < example.products for example in examples])

    batch_size = min(max(_LABELS_PER_UPDATE // width, 1), _MAX_CYCLES_PER_UPDATE, len(examples))
    updates = min(_EPOCHS * len(examples) // batch_size, _MAX_UPDATES)
    optimizer = torch.optim.Adam(student.parameters(), _LEARNING_RATE)
    for update in range(updates):
        optimizer.param_groups[0]["lr"] = _LEARNING_RATE * (1 - update / updates)
        rows = torch.as_tensor(rng.integers(len(examples), size=batch_size))
        errors = student.get_distribution(features[rows]).mode() - labels[rows]
        loss: Any = errors[is_real[rows]].square().mean()
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()
    optimizer.zero_grad()
