import pytest

from assortment_gym.output import progress


@pytest.mark.parametrize(("total", "lines"), [(9, ["fit: 3/9"]), (None, ["fit: 0", "fit: 3"])])
def test_log_gets_a_line_every_ten_seconds(total, lines, capsys, monkeypatch):
    now = 0
    monkeypatch.setattr(progress, "monotonic", lambda: now)
    with progress.progress_bar("fit", total, shown=True) as advance:
        for _ in range(4):
            now += 4
            advance(1)
        assert capsys.readouterr().err.splitlines() == lines
