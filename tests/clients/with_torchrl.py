import gymnasium as gym
import torch
from tensordict.nn import TensorDictModule, TensorDictSequential
from torchrl.collectors import Collector
from torchrl.data import LazyTensorStorage, ReplayBuffer
from torchrl.envs import GymEnv, GymWrapper, check_env_specs
from torchrl.modules import MLP, AdditiveGaussianModule, TanhModule, ValueOperator
from torchrl.objectives import DDPGLoss, SoftUpdate
from worth import ID, SHOP, require_learning

torch.manual_seed(0)
envs = gym.make_vec(ID, 4, autoreset_mode="SameStep", **SHOP)
for each in GymEnv("AssortInv-v0"), GymEnv(ID, **SHOP), GymWrapper(envs):
    check_env_specs(each)
    assert each.rollout(5)["next", "reward"].isfinite().all()

env = GymEnv(ID, **SHOP)
env.set_seed(0)
network = MLP(in_features=50, out_features=5, num_cells=[64, 64])
actor = TensorDictSequential(
    TensorDictModule(network, ["observation"], ["raw"]), TanhModule(["raw"], ["action"])
)
critic = ValueOperator(MLP(55, 1, num_cells=[64, 64]), ["observation", "action"])
noise = AdditiveGaussianModule(env.action_spec, sigma_init=0.4, sigma_end=0.4)
loss = DDPGLoss(actor, critic)
loss.make_value_estimator(gamma=0.0)
updater, optimizer = SoftUpdate(loss, eps=0.99), torch.optim.Adam(loss.parameters(), 1e-3)
memory = ReplayBuffer(storage=LazyTensorStorage(10_000), batch_size=128)
explorer = TensorDictSequential(actor, noise)
for batch in Collector(env, explorer, frames_per_batch=200, total_frames=10_000):
    memory.extend(batch)
    for _ in range(30):
        losses = loss(memory.sample())
        (losses["loss_actor"] + losses["loss_value"]).backward()
        optimizer.step()
        optimizer.zero_grad()
        updater.step()

require_learning(lambda observation: network(torch.tensor(observation)).tanh().detach().numpy())
