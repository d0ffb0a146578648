import shutil
from pathlib import Path

import pytest

from assortment_gym.agents.rl import shipped
from assortment_gym.output import figures


@pytest.fixture
def without_figures(monkeypatch):
    """Leave out the picture of the learning curve, which takes longer than a short training."""
    monkeypatch.setattr(figures, "save", lambda figure, *paths: None)


@pytest.fixture
def sample_policies(tmp_path, monkeypatch):
    """A copy of the stored sample, for `small-2` and `meta-small`, in place of the package's."""
    sample = Path(__file__).parents[2] / "stored/policies-1"
    monkeypatch.setattr(shipped, "FOLDER", shutil.copytree(sample, tmp_path / "policies"))
    return shipped.FOLDER
