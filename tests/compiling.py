"""Compile the kernels once: `python -m tests.compiling`.

`make test` runs this before pytest. Otherwise each of pytest's workers would compile them too.
"""

from assortment_gym import Instance, solve
from tests.episodes import BRIEF, BROAD, play_all

if __name__ == "__main__":
    play_all([*BRIEF, *BROAD])
    solve(Instance([0.1] * 12, prices=2, costs=1, arrivals={"kind": "poisson", "mean": 40}))
