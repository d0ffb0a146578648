import pytest

from assortment_gym.benchmarks.race import running
from assortment_gym.benchmarks.race.comparison import Comparison
from assortment_gym.benchmarks.sweeps.sweep_result import SweepResult
from assortment_gym.output import figures


@pytest.fixture
def no_figures(monkeypatch):
    """Skip the figures, which take most of the time of a small sweep with `out`."""
    monkeypatch.setattr(figures, "save", lambda *_: None)
    for result in Comparison, SweepResult:
        monkeypatch.setattr(result, "plot", lambda _: None)


@pytest.fixture
def played(monkeypatch):
    """The identity of the agent of each run that this process plays."""
    identities, play_run = [], running._play_run

    def recording(contestant, *arguments):
        identities.append(contestant.identity)
        return play_run(contestant, *arguments)

    monkeypatch.setattr(running, "_play_run", recording)
    return identities
