"""Text that is not UTF-8."""

import pytest

from scorerisk.formats.tables import encoding
from scorerisk.formats.tables.portfolio import Portfolio
from tests.support.checks import codes, refused

WESTERN = [
    *("Nº 12", "nº 3", "N.º 7", "1º", "2ª planta", "Mª José", "NºCliente", "20ºC", "80 m²", "5 m³"),
    *("Income¹", "£", "£k", "Amount£", "¥", "1½", "¾", "¿Qué?", "¡Hola!", "±5", "5 µm", "© Bank"),
    *(
        "d\u2019Azur",
        "a\u2013b",
        "so…",
        "Visa®",
        "1\u00a0a",
        "CAFÉ\u00a0",
        "Bibliothèque",
        "Mònica",
    ),
]
CENTRAL = [
    *("Łukasz", "MICHAŁ", "Paweł", "100 zł", "100 Kč", "żonaty", "Oświęcim", "SPÓŁKA", "Dąbrowa"),
    *("Iaşi", "Mureş", "Ştefan", "VÝŠE ÚVĚRU", "Ľubica", "Petrović", "Babič", "Győr", "Šťastný"),
]


@pytest.fixture
def texts(tmp_path):
    def read(*cells):
        (tmp_path / "file").write_bytes(b"text;x\n" + b"".join(b"a %s;1\n" % it for it in cells))
        portfolio = Portfolio.read(tmp_path / "file")
        assert codes(portfolio.notices) == ["encoding_guessed"]
        return [each[2:] for each in portfolio.values("text").to_pylist()]

    return read


@pytest.mark.parametrize(("page", "words"), [("cp1252", WESTERN), ("cp1250", CENTRAL)])
def test_each_word_is_read_rightly_alone_and_with_the_rest(texts, page, words):
    for word in words:
        # Without the second cell, some would be valid UTF-8.
        assert texts(*[word.encode(page)] * 5, b"\xa7") == [*[word.strip()] * 5, "§"]
    assert texts(*(word.encode(page) for word in words)) == [word.strip() for word in words]


def test_signs_do_not_outweigh_one_polish_word(texts):
    words = ["5 €", "§ 3", "20°", "„a”", "Wrocław"]
    assert texts(*(word.encode("cp1250") for word in words)) == words


def test_two_stray_bytes_leave_a_file_western(texts):
    assert texts(b"b\xffc", b"\x9d", b"d") == ["bÿc", "\x9d", "d"]


@pytest.mark.parametrize("block", [5, 1 << 18])
def test_joined_files_keep_both_their_encodings(texts, monkeypatch, block):
    monkeypatch.setattr(encoding, "_BLOCK_BYTES", block)
    parts = ["Müller €".encode(), "東京".encode(), "Köln".encode("cp1252")]
    assert texts(*parts * 3) == ["Müller €", "東京", "Köln"] * 3


@pytest.mark.parametrize(
    ("text", "page"), [("Köln Müller Jäger", "cp850"), ("東京 大阪 札幌", "shift_jis")]
)
def test_another_code_page_is_refused(texts, text, page):
    with refused("ambiguous_encoding", "`encoding`"):
        texts(text.encode(page))
