import pytest

from assortment_gym.output import figures


@pytest.fixture
def without_figures(monkeypatch):
    """Leave out the picture of the learning curve, which takes longer than a short training."""
    monkeypatch.setattr(figures, "save", lambda figure, *paths: None)
