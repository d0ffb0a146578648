import gymnasium as gym
import torch
from tianshou.algorithm import PPO
from tianshou.algorithm.modelfree.reinforce import ProbabilisticActorPolicy
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import Collector, VectorReplayBuffer
from tianshou.env import DummyVectorEnv
from tianshou.trainer import OnPolicyTrainerParams
from tianshou.utils.net.common import Net
from tianshou.utils.net.continuous import ContinuousActorProbabilistic, ContinuousCritic
from worth import ID, SHOP, require_learning

torch.manual_seed(0)
envs = DummyVectorEnv([lambda: gym.make(ID, **SHOP)] * 8)
envs.seed(0)
actor_net, critic_net = (Net(state_shape=50, hidden_sizes=[64, 64]) for _ in range(2))
policy = ProbabilisticActorPolicy(
    actor=ContinuousActorProbabilistic(preprocess_net=actor_net, action_shape=5),
    dist_fn=lambda moments: torch.distributions.Independent(
        torch.distributions.Normal(*moments), 1
    ),
    action_space=gym.make(ID, **SHOP).action_space,
    deterministic_eval=True,
)
algorithm = PPO(
    policy=policy,
    critic=ContinuousCritic(preprocess_net=critic_net),
    optim=AdamOptimizerFactory(lr=1e-3),
    gamma=0.0,
)
algorithm.run_training(
    OnPolicyTrainerParams(
        training_collector=Collector(algorithm, envs, VectorReplayBuffer(2000, 8)),
        max_epochs=1,
        epoch_num_steps=30_000,
        collection_step_num_env_steps=2000,
        update_step_num_repetitions=4,
        batch_size=200,
        show_progress=False,
    )
)
policy.eval()
require_learning(policy.compute_action)
