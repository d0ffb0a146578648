import runpy
from pathlib import Path

import pytest


@pytest.mark.slow
def test_clone_of_thompson_closes_most_of_the_gap_from_action_zero(capsys):
    runpy.run_path(str(Path(__file__).parents[3] / "examples" / "clone_thompson.py"))
    floor, clone, teacher = (
        float(line.split()[-1]) for line in capsys.readouterr().out.splitlines()
    )
    assert clone - floor > 0.7 * (teacher - floor) > 0.05
