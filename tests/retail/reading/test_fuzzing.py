"""Whatever a file holds, a reader returns a result or raises a one-line `DataError`."""

import io
import zipfile
from functools import partial

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from assortment_gym.data import DataError, read_catalogue, read_log, read_preflib, read_sales

CATALOGUE = 'product,price,cost,salvage,capacity,attraction\nPâté,4.5,2,-1,9,1\n"a,b",1,,,,0.5\n'
RANKINGS = "# NUMBER VOTERS: 5\n# ALTERNATIVE NAME 1: a\n# ALTERNATIVE NAME 2: é\n3: 1\n2: {1,2}\n"
SAMPLES = {
    "catalogue": (read_catalogue, CATALOGUE),
    "log": (read_log, "Title\noffered;choice\nPâté|b;b\nb;\n"),
    "sales": (read_sales, "date,item,qty,left\n13/03/25,é,2,0\n1 Mar 2025 9:00,b,1,\nSum,,3,\n"),
    "products across": (read_sales, "date,a,é,note\n2025-03-01,1,,x\n2025-03-02,2,3,\n"),
    "dates across": (read_sales, "item;store;01.03.25;02.03.25\né;1;2;\nb;1;0;4\n"),
    "preflib": (partial(read_preflib, products=1), RANKINGS),
    "old preflib": (partial(read_preflib, products=1), "2\n1,a\n2,é\n5,5,2\n3,1,2\n2,{1,2}\n"),
}

PIECES = [*',;\t|"\n\r\0{}:#-.(€0 <>', "1e999", "9" * 5000, "1,250", "sep=", "price", "\ufeff"]
insertions = st.sampled_from(PIECES).map(str.encode) | st.binary(max_size=4)


@pytest.fixture(params=[30, pytest.param(300, marks=pytest.mark.slow)])
def seeded(request):
    """Hypothesis's settings: a short search in every run, and a long one among the slow tests."""
    return settings(derandomize=True, database=None, deadline=None, max_examples=request.param)


def damage(data, content):
    """Make a few small edits, which reach deeper into a reader than random bytes do."""
    for _ in range(data.draw(st.integers(1, 4))):
        start = data.draw(st.integers(0, len(content)))
        end = start + data.draw(st.integers(0, 6))
        content = content[:start] + data.draw(insertions) + content[end:]
    return content


def read_or_refuse(reader, path):
    try:
        reader(path)
    except DataError as error:
        message = str(error)
    else:
        return
    assert message.startswith(str(path))
    assert message.isprintable()
    assert len(message) < len(str(path)) + 2000


@pytest.mark.parametrize("sample", SAMPLES)
def test_damaged_text_raises_only_data_error(seeded, save, sample):
    @seeded
    @given(data=st.data(), encoding=st.sampled_from(["utf-8", "cp1252", "utf-16", "utf-16-be"]))
    def check(data, encoding):
        reader, text = SAMPLES[sample]
        read_or_refuse(reader, save(damage(data, text.encode(encoding))))

    check()


def test_random_bytes_raise_only_data_error(seeded, save):
    @seeded
    @given(
        start=st.sampled_from([b"", b"PK\x03\x04", b"\xff\xfe", b"\0\0\xfe\xff"]), rest=st.binary()
    )
    def check(start, rest):
        path = save(start + rest)
        for reader, _ in SAMPLES.values():
            read_or_refuse(reader, path)

    check()


@pytest.fixture(scope="module")
def parts(workbook):
    rows = [["product", "price", "offered", "choice"], ["Rye", 1.5, "a|b", "a", "=B2"]]
    with zipfile.ZipFile(io.BytesIO(workbook(Shop=rows))) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def test_damaged_workbook_raises_only_data_error(seeded, save, parts):
    @seeded
    @given(data=st.data(), reader=st.sampled_from([read_catalogue, read_log]))
    def check(data, reader):
        victim = data.draw(st.just("xl/worksheets/sheet1.xml") | st.sampled_from(sorted(parts)))
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            for name, part in parts.items():
                archive.writestr(name, damage(data, part) if name == victim else part)
        read_or_refuse(reader, save(content.getvalue()))

    check()
