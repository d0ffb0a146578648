import io
import warnings
from pathlib import Path

import openpyxl
import pytest

from assortment_gym.data import DataError


@pytest.fixture(scope="session")
def save(tmp_path_factory):
    """Write text (as UTF-8) or bytes to a scratch file, and return its path."""
    folder = tmp_path_factory.mktemp("files")

    def save(content, name="shop.csv"):
        path = folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture(scope="session")
def workbook():
    """Return the bytes of a workbook with the given rows on each named sheet."""

    def workbook(edit=lambda book: None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        edit(book)
        content = io.BytesIO()
        book.save(content)
        return content.getvalue()

    return workbook


@pytest.fixture(scope="session")
def refusal():
    """Return the message with which a call is refused, which must be one printable line."""

    def refusal(reader, *arguments, **options):
        with pytest.raises(DataError) as caught:
            reader(*arguments, **options)
        assert str(caught.value).isprintable()
        return str(caught.value)

    return refusal


@pytest.fixture(scope="session")
def warned():
    """Return a call's result, and its warnings with one on each line."""

    def warned(reader, *arguments, **options):
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
            result = reader(*arguments, **options)
        remarks = [str(warning.message) for warning in caught]
        assert all(map(str.isprintable, remarks))
        return result, "\n".join(remarks)

    return warned


@pytest.fixture(scope="session")
def units():
    """Return product -> the units sold on each day."""
    return lambda sales: dict(zip(sales.names, sales.sold.T.tolist(), strict=True))


@pytest.fixture(autouse=True)
def _quiet():
    """Keep the readers' remarks out of the report. `warned` sees them all the same."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        yield


@pytest.fixture(scope="session")
def exports():
    """Return the folder of made-up exports."""
    return Path(__file__).with_name("exports")
