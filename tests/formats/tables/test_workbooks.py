"""Workbooks, SAS data sets, archives, and random tables in random dialects."""

import csv
import gzip
import io
import json
import struct
import zipfile
from datetime import date, datetime

import openpyxl
import pandas as pd
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

from scorerisk.formats.tables import records
from scorerisk.formats.tables.portfolio import Portfolio
from tests.formats.tables.test_reader import CLEAN, RECORDS, TABLE, read  # noqa: F401
from tests.support import data
from tests.support.checks import codes, refused

ROWS = [list(TABLE), *map(list, zip(*TABLE.values(), strict=True))]


def xlsx(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def ods(rows):
    def cell(value):
        if value is None:
            return "<table:table-cell/>"
        kind = "string" if isinstance(value, str) else "float"
        held = f'office:{"string-value" if kind == "string" else "value"}="{value}"'
        return f'<table:table-cell office:value-type="{kind}" {held}/>'

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    sheet = f'<table:table table:name="loans">{body}</table:table>'
    sheet = f"<office:spreadsheet>{sheet}</office:spreadsheet>"
    parts = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": f"<office:document-content>{sheet}</office:document-content>",
    }
    return zipped(**parts)


def xlsb(rows):
    """No library writes the format. These are the few records of MS-XLSB that hold a sheet."""

    def record(kind, body=b""):
        return (
            bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7])
            + bytes([len(body)])
            + body
        )

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    sheet = record(148, struct.pack("<4I", 0, len(rows) - 1, 0, len(rows[0]) - 1)) + record(145)
    for at, row in enumerate(rows):
        sheet += record(0, struct.pack("<I13x", at))
        for place, value in enumerate(row):
            if isinstance(value, str):
                sheet += record(6, struct.pack("<I4x", place) + text(value))
            elif value is not None:
                sheet += record(5, struct.pack("<I4xd", place, value))
    listing = record(156, struct.pack("<II", 0, 1) + text("rId1") + text("loans"))
    link = '<Relationships><Relationship Id="rId1" Target="worksheets/sheet1.bin"/></Relationships>'
    parts = {
        "xl/workbook.bin": listing + record(144) + record(132),
        "xl/_rels/workbook.bin.rels": link,
        "xl/worksheets/sheet1.bin": sheet + record(146),
    }
    return zipped(**parts)


def test_workbooks_and_zips_give_the_same_table(read):  # noqa: F811
    book, old = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("loans")
    for at, row in enumerate(ROWS):
        for place, value in enumerate(row):
            sheet.write(at, place, value)
    book.save(old)
    books = [xlsx(loans=ROWS), old.getvalue(), ods(ROWS), xlsb(ROWS)]
    for content in (*books, zipped(a=CLEAN), zipped(a=books[0])):
        assert (read(content), read.notices) == (TABLE, [])
    with refused("several_files", "'a', 'b'"):
        read(zipped(a=CLEAN, b=CLEAN))
    with refused("damaged_file"):
        read(xlsx(loans=ROWS)[:-40])


def test_a_sheet_with_a_title_a_margin_dates_and_a_total(read):  # noqa: F811
    body = [
        [None, f"00{at}", 1.234 + at, date(2024, 3, 31), "#DIV/0!" if at else 5] for at in range(3)
    ]
    rows = [["Loan book"], [], [None, "id", "rate", "when", "ratio"], *body, [None, "Total", 6.702]]
    content = xlsx(notes=[["see next"]], loans=rows)
    assert read(content) == {
        "id": ["000", "001", "002"],
        "rate": [1.234, 2.234, 3.234],
        "when": [datetime(2024, 3, 31)] * 3,
        "ratio": [5, None, None],
    }
    assert codes(read.notices) == [
        "sheet_guessed",
        "skipped_header_rows",
        "skipped_footer_rows",
        "dropped_empty_columns",
    ]
    with refused("sheet_not_found", "'loans'"):
        read(content, sheet="x")


def test_public_sas_and_excel_files():
    text, sas, taiwan = map(data.portfolio, ("hmeq.csv", "hmeq.sas7bdat", "taiwan_default.xlsx"))
    assert sas.types == text.types
    for name in text.names:
        pd.testing.assert_series_equal(
            sas.values(name).to_pandas(), text.values(name).to_pandas(), rtol=1e-9
        )
    assert (taiwan.rows, taiwan.names[:2], set(taiwan.types.values())) == (
        30_000,
        ["ID", "LIMIT_BAL"],
        {"number"},
    )


def test_json_is_read_across_blocks(read, monkeypatch):  # noqa: F811
    monkeypatch.setattr(records, "_BLOCK", 7)
    for content in (json.dumps(RECORDS), "\n".join(map(json.dumps, RECORDS)), json.dumps(TABLE)):
        assert read(content) == TABLE
    with refused("malformed_json", "nested too deeply"):
        read("[" * 200_000)


words = st.text("abcőüXY ,;|\"'\n", min_size=1, max_size=8).map(lambda text: f"w{text}z")
amounts = st.integers(-(10**9), 10**9).map(lambda cents: cents / 100)


@settings(max_examples=120)
@given(
    rows=st.lists(
        st.tuples(
            words, amounts, st.none() | amounts, st.dates(date(1950, 1, 1), date(2050, 1, 1))
        ),
        min_size=2,
        max_size=12,
    ),
    delimiter=st.sampled_from(",;\t|"),
    marks=st.sampled_from([(".", ""), (",", ""), (".", ","), (",", "."), (",", " ")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    ending=st.sampled_from(["\n", "\r\n"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    blank=st.sampled_from(["", "NA", "#N/A", "."]),
    dates=st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%d%b%Y"]),
    title=st.booleans(),
    packed=st.booleans(),
)
def test_random_tables_in_random_dialects_read_back_equal(
    tmp_path, rows, delimiter, marks, encoding, ending, quoting, blank, dates, title, packed
):
    def number(value):
        return (
            blank
            if value is None
            else f"{value:,.2f}".translate({ord("."): marks[0], ord(","): marks[1]})
        )

    text = io.StringIO("", newline="")
    writer = csv.writer(text, delimiter=delimiter, lineterminator=ending, quoting=quoting)
    writer.writerows([["Loan book"]] * title + [["name", "amount", "fee", "when"]])
    writer.writerows(
        [name, number(amount), number(fee), when.strftime(dates)]
        for name, amount, fee, when in rows
    )
    content = text.getvalue().encode(encoding)
    (tmp_path / "file").write_bytes(gzip.compress(content) if packed else content)
    portfolio = Portfolio.read(tmp_path / "file")
    found = zip(
        *(portfolio.values(name).to_pylist() for name in ("name", "amount", "fee", "when")),
        strict=True,
    )
    assert [(*rest, when.date()) for *rest, when in found] == rows
