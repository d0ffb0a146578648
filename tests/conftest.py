import gc
import os

# The tests run side by side, so a thread pool in each would only get in the others' way.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# PyTorch and Numba keep millions of objects alive, and each full collection would walk them all.
gc.set_threshold(50_000, 20, 100)


def pytest_collection_finish():
    gc.freeze()
