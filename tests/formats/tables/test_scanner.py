"""The compiled reader against Python's `csv` and `float`, and packed numbers against their bits."""

import csv
import io
import random
import re

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from scorerisk.errors import InputError
from scorerisk.formats.tables import chunks, delimited
from scorerisk.formats.tables.cells import PlainNumbers, as_texts
from scorerisk.formats.tables.options import RetryReadError
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.formats.tables.scanner import scan
from scorerisk.text.spellings import MISSING_MARKS

WORDS = ["NA", "n/a", "#DIV/0!", ".", "", "x", "Győr", "a long level", "a long lever", "7 ", "\0"]


def scanned(text, cells, delimiter=";"):
    content = text.encode()
    return scan(content, len(content), delimiter, cells)


def figure(draw):
    def digits():
        return "".join(draw.choices("0123456789", k=draw.choice([0, 1, 1, 2, 3, 4, 7, 8, 14])))

    return draw.choice(["", "", "-"]) + digits() + draw.choice(["", ".", ".", ","]) + digits()


def test_a_cell_is_a_plain_number_exactly_when_float_reads_it_without_loss():
    draw = random.Random(0)
    cells = [figure(draw) for _ in range(12_000)] + WORDS
    cells += ["".join(draw.choices("0189-.,/:é+e", k=draw.randint(1, 9))) for _ in range(6_000)]
    plain = 0
    for cell, found in zip(cells, scanned(";".join(cells), len(cells))[0], strict=True):
        form = re.fullmatch(r"-?(?:0|[1-9]\d*)(?:([.,])\d+)?", cell)
        if form and sum(map(str.isdigit, cell)) <= 15:
            plain += 1
            assert found.mark == (form[1] or ""), cell
            assert found.values[0].as_py().hex() == float(cell.replace(",", ".")).hex(), cell
        elif cell.lower() in MISSING_MARKS:
            assert found.values.to_pylist() == [None], cell
        else:
            assert not isinstance(found, PlainNumbers), cell
    assert plain > 4_000


def test_whatever_is_scanned_is_cut_as_python_cuts_it():
    draw, accepted = random.Random(1), 0
    odd = ['"', '""', " ", ";", "\n", "\r", "\r\n", "\n\n"]

    def cell():
        text = draw.choice(WORDS) if draw.random() < 0.5 else figure(draw)
        inner = draw.choice(["", "", ";", '""'])
        return draw.choice([text, text, " " + text, f'"{text}{inner}"', f' "{inner}{text}"'])

    for _ in range(1_500):
        width, ending = draw.randint(1, 4), draw.choice(["\n", "\r\n", "\r"])
        pool = [cell() for _ in range(draw.choice([3, 30]))]
        lines = (";".join(draw.choices(pool, k=width)) for _ in range(draw.randint(1, 12)))
        text = ending.join(lines) + ending
        for _ in range(draw.choice([0, 1, 2])):
            at = draw.randrange(len(text))
            text = text[:at] + draw.choice(odd) + text[at:]
        try:
            batches = [[as_texts(each).to_pylist() for each in one] for one in scanned(text, width)]
        except RetryReadError:
            continue
        accepted += 1
        lines = io.StringIO(text, newline="")
        rows = list(csv.reader(lines, delimiter=";", skipinitialspace=True, strict=True))
        expected = [tuple(each or None for each in row) for row in rows if row]
        expected += [(None,) * width] * rows.count([])
        assert [row for batch in batches for row in zip(*batch, strict=True)] == expected, text
    assert 600 < accepted < 1_400


def outcome(path):
    try:
        portfolio = Portfolio.read(path)
    except InputError as error:
        return error.code
    # Whether a column is "mostly numbers" is judged at the end of the block with its first word.
    notices = sorted(each.detail for each in portfolio.notices if each.code != "not_all_numbers")
    return notices, {name: portfolio.values(name).to_pylist() for name in portfolio.names}


@pytest.mark.parametrize("seed", range(40))
def test_a_late_surprise_is_read_as_without_the_scanner(seed, tmp_path, monkeypatch):
    draw = random.Random(seed)
    kinds = [
        ["1", "25", "NA"],
        ["1.250", "3"],
        ["1,250", ""],
        ["12.5", "-0.25"],
        ["0,5", "7"],
        ["own", " own", "rent ", " "],
        ["01/02/2024", "03/04/2024"],
        ["true", "FALSE"],
    ]
    surprises = ["007", "1.250", "2,5", "2.5", "5%", "x", "25/12/2024", "12345678901234567890", ""]
    columns = [draw.choices(draw.choice(kinds), k=120) for _ in range(3)]
    for column in columns:
        column[draw.randrange(60, 120)] = draw.choice(surprises)
    lines = [
        "id;a;b;c",
        *(f"{at};" + ";".join(row) for at, row in enumerate(zip(*columns, strict=True))),
    ]
    lines.insert(draw.randrange(2, 100), draw.choice(["", ";;;"]))
    path = tmp_path / "file"
    path.write_bytes(draw.choice(["\n", "\r\n", "\r"]).join(lines).encode())
    expected = outcome(path)
    monkeypatch.setattr(delimited, "_WORTH_SCANNING_BYTES", 0)
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 400)
    monkeypatch.delattr(delimited, "batches_of_rows")
    assert outcome(path) == expected


def test_stored_numbers_keep_every_bit(monkeypatch):
    monkeypatch.setattr(chunks, "_WORTH_PACKING_CELLS", 0)
    draw, rows = np.random.default_rng(0), 3_000
    cents = draw.integers(-(10**8), 10**8, rows) / 100
    columns = {"cents": cents, "a.b": cents.round(), "free": draw.normal(size=rows)}
    for late in (0.001, -0.0, 0.1 + 0.2, 2.0**31, -(2.0**31), 1e300, 5e-324, np.nan, np.inf):
        columns[f"then {late}"] = np.append(np.arange(rows - 1) / 10, late)
    gaps = draw.random(rows) < 0.3
    table = pa.table(columns | {"gaps": pa.array(cents, mask=gaps)})
    parts = [chunk.parquet for chunk in chunks.encode(table)]
    assert pq.read_schema(pa.BufferReader(parts[1])).types[:3] == ["int32", "int32", "double"]
    decoded, stored = pa.concat_tables(map(chunks.decode, parts)), chunks.ChunkedTable(parts)
    for name in table.column_names:
        for found in (decoded[name], stored.column(name)):
            assert found.is_null() == table[name].is_null()
            assert found.to_numpy().tobytes() == table[name].to_numpy().tobytes(), name
