from functools import partial

import pytest

from assortment_gym.benchmarks.runs.runner import Runner
from assortment_gym.model import checks
from assortment_gym.output.errors import is_internal_error
from assortment_gym.version import digest


@pytest.mark.parametrize(
    ("task", "is_internal"),
    [(partial(digest, None), True), (partial(checks.seed, "seed", -1), False)],
)
def test_error_in_a_worker_is_classified_before_it_loses_its_traceback(task, is_internal):
    with pytest.raises((TypeError, ValueError)) as caught:
        Runner(workers=2).run("", {"task": task})
    assert is_internal_error(caught.value) == is_internal
