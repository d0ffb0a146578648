import pytest


@pytest.fixture
def write_log(tmp_path):
    """Write a log of choices from pairs of a row and the number of times that it occurs."""

    def write(*rows):
        path = tmp_path / "log.csv"
        path.write_text("offered,choice\n" + "".join(f"{row}\n" * times for row, times in rows))
        return path

    return write
