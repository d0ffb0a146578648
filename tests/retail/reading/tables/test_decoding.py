import pytest

from assortment_gym.data import read_catalogue


def table(name):
    return f"product,price\n{name},2\n"


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_unicode_is_recognised_with_or_without_a_mark(save, encoding, mark):
    path = save((mark + table("Crème 饅頭")).encode(encoding))
    assert read_catalogue(path).names == ("Crème 饅頭",)


@pytest.mark.parametrize(
    "name",
    [
        "Crème brûlée",
        "Süßöl „Größe 2“",
        "Jäätelö",
        "Pão de maçã",
        "Œufs à l\u2019été",
        "«\xa0Été\xa0»",
        "¿Piña?",
        "¼lb for £2",
        "500 cm³",
        "Smørrebrød™",
    ],
)
def test_windows_1252_needs_no_option(save, name):
    assert read_catalogue(save(table(name).encode("cp1252"))).names == (name,)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Чай", "cp1251"),
        ("Ψωμί", "cp1253"),
        ("Masło", "cp1250"),
        ("パン", "cp932"),
        ("面包", "gbk"),
        ("식빵", "cp949"),
    ],
)
def test_other_code_page_is_refused_until_it_is_named(save, refusal, name, encoding):
    path = save(table(name).encode(encoding))
    message = refusal(read_catalogue, path)
    assert "row 2, column product" in message
    assert "--encoding" in message
    assert read_catalogue(path, encoding=encoding).names == (name,)


def test_stray_byte_does_not_garble_the_rest_unnoticed(save, refusal):
    path = save(table("Crème").encode() + "Pâté,3\n".encode("cp1252"))
    assert "row 2, column product: 'CrÃ¨me'" in refusal(read_catalogue, path)
    assert "row 3, column product" in refusal(read_catalogue, path, encoding="utf-8")


def test_encoding_is_judged_on_the_whole_file(save):
    rows = "".join(f"{'x' * 1000}{number},1\n" for number in range(100))
    assert read_catalogue(save(table(rows + "Pâté").encode("cp1252"))).names[-1] == "Pâté"


def test_byte_order_mark_overrules_the_option(save):
    path = save(table("Pâté").encode("utf-8-sig"))
    assert read_catalogue(path, encoding="cp1251").names == ("Pâté",)


@pytest.mark.parametrize("encoding", ["klingon", "hex", "idna", "utf-16", "a\0"])
def test_unusable_encoding_is_refused_by_name(save, refusal, encoding):
    assert repr(encoding) in refusal(read_catalogue, save(table("Rye")), encoding=encoding)
