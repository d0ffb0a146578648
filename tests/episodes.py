"""Episodes that between them run every kernel of the env, the view and the agents."""

from functools import partial

import gymnasium as gym

from tests.playing import make, play


def by_agent(agent, scenario, cycles=12, options=(), **arguments):
    history = play(agent, make(scenario, **arguments), cycles, **dict(options))
    return [
        [*action.tolist(), *observation["sales"].tolist()] for action, observation, *_ in history
    ]


def through_the_view(scenario, **arguments):
    env = gym.make("AssortInvRL-v0", scenario=scenario, **arguments)
    env.reset(seed=1)
    env.action_space.seed(1)
    steps = [env.step(env.action_space.sample()) for _ in range(12)]
    return [
        [round(1000 * x) for x in (profit, *observation.ravel().tolist())]
        for observation, profit, *_ in steps
    ]


def play_all(games):
    return [game() for game in games]


AHEAD = {"lead_time": 1, "shelf_life": 2}
BRIEF = [
    partial(by_agent, "ucb", "small-1"),
    partial(by_agent, "random", "sushi-50", capacity=30, max_assortment=9),
    partial(by_agent, "random", "small-2", **AHEAD),
    partial(by_agent, "fixed", "nested-20", 3),
    partial(by_agent, "fixed", "hendrix-2", 3),
    partial(through_the_view, "small-1"),
    partial(through_the_view, "launches-100", products=5, turnover=0.3, drift=0.1, traffic=[1, 2]),
]
BROAD = [
    *(
        partial(by_agent, agent, "small-1")
        for agent in ("thompson", "greedy", "ucb-mle", "ucb-arrivals", "clairvoyant")
    ),
    partial(by_agent, "ucb-carryover", "small-1", carryover=True),
    partial(by_agent, "thompson", "small-1", 2, {"oracle": "search"}),
    partial(by_agent, "thompson", "small-1", 4, feedback="sales"),
    partial(by_agent, "clairvoyant", "counterexample", **AHEAD),
    partial(by_agent, "projected-stock", "counterexample", 2, **AHEAD),
    partial(through_the_view, "sushi-20", capacity=30, max_assortment=9),
    partial(through_the_view, "small-1", feedback="sales", **AHEAD),
]
