import pytest

from assortment_gym.output import figures


@pytest.fixture
def unsaved_figures(monkeypatch):
    """Skip the rendering of figures, which takes most of the time of a small race with `out`."""
    monkeypatch.setattr(figures, "save", lambda *_: None)
