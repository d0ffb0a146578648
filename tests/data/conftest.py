import io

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
