"""Compile the package's source and its kernels once: `python -m tests.compiling`.

`make test` runs this before pytest. Otherwise each of pytest's workers would compile them too.
"""

import compileall
import gc

from assortment_gym import Instance, solve
from tests.episodes import BRIEF, BROAD, play_all

if __name__ == "__main__":
    gc.disable()  # Numba makes millions of objects, and this process is short
    for package in "assortment_gym", "agents", "benchmarks":
        compileall.compile_dir(package, quiet=1)  # even under PYTHONDONTWRITEBYTECODE
    play_all([*BRIEF, *BROAD])
    solve(Instance([0.1] * 12, prices=2, costs=1, arrivals={"kind": "poisson", "mean": 40}))
