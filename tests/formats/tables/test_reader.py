import gzip
import json
import struct
import uuid
from datetime import datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from scorerisk.errors import TooLargeError
from scorerisk.formats.tables import delimited
from scorerisk.formats.tables.options import Limits, ReadOptions
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.formats.tables.process import read_apart
from scorerisk.formats.values.numbers import parse_numbers, units_of
from tests.support import data
from tests.support.checks import codes, refused
from tests.support.processes import parquet

CLEAN = "city,age,income\nGyőr,31,1234.5\nMüller,45,\nPécs,28,980.25\nSzeged,52,15\n"
TABLE = {
    "city": ["Győr", "Müller", "Pécs", "Szeged"],
    "age": [31, 45, 28, 52],
    "income": [1234.5, None, 980.25, 15],
}
RECORDS = [dict(zip(TABLE, row, strict=True)) for row in zip(*TABLE.values(), strict=True)]


@pytest.fixture(params=["by Python", "scanned"])
def read(tmp_path, request, monkeypatch):
    if request.param == "scanned":
        monkeypatch.setattr(delimited, "_WORTH_SCANNING_BYTES", 0)

    def read(content, **options):
        path = tmp_path / "file"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        portfolio = Portfolio.read(path, **options)
        read.notices = portfolio.notices
        return {name: portfolio.values(name).to_pylist() for name in portfolio.names}

    return read


FORMS = {
    "comma": CLEAN,
    "semicolon": CLEAN.replace(",", ";").replace(".", ","),
    "tab": CLEAN.replace(",", "\t"),
    "pipe": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",\n", ",NA\n").replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "sep line": "sep=;\r\n" + CLEAN.replace(",", ";"),
    "quoted": "\n".join('"' + line.replace(",", '", "') + '"' for line in CLEAN.splitlines()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.strip(),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "some trailing separators": CLEAN.replace("15\n", "15,,\n"),
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "windows-1250": CLEAN.encode("cp1250"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),  # its bytes are in a test id
    "json": json.dumps(RECORDS, indent=1),
    "json lines": "\n".join(map(json.dumps, RECORDS)),
    "json columns": json.dumps(TABLE),
    "parquet": parquet(TABLE),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_table(read, form):
    assert read(FORMS[form]) == TABLE


@pytest.mark.parametrize(
    ("content", "code"),
    [
        ("Loan book, March\nExported by finance\n\n" + CLEAN, "skipped_header_rows"),
        ("Loan book,,\n,,\n" + CLEAN, "skipped_header_rows"),
        ("X1,X2,X3\n" + CLEAN, "skipped_header_rows"),
        (CLEAN.replace("income\n", "income\n,years,EUR\n"), "skipped_header_rows"),
        (CLEAN.replace("Pécs", "\n,,\nPécs"), "skipped_empty_rows"),
        (CLEAN + "Total,156,2229.75\n", "skipped_footer_rows"),
        (CLEAN + "\n4 rows selected.\n\n", "skipped_footer_rows"),
    ],
)
def test_what_is_not_data_is_skipped_and_reported(read, content, code):
    assert read(content) == TABLE
    assert codes(read.notices) == [code]


def test_an_unlabelled_total_is_found_by_its_sum(read):
    content = "name,amount\n" + "".join(f"n{row},{row}\n" for row in range(10)) + ",45\n"
    assert read(content)["amount"] == list(range(10))
    assert codes(read.notices) == ["skipped_footer_rows"]
    assert read(content, footer_rows=0)["amount"][-1] == 45


@pytest.mark.parametrize("page", ["cp1250", "cp1252"])
def test_code_pages_are_told_apart(read, page):
    words = {
        "cp1250": ["Győr", "Łódź", "Dvořák", "Hódmezővásárhely", "Plzeň", "Müller"],
        "cp1252": ["São", "España", "crème", "København", "Simões", "Müller", "città"],
    }
    for word in words[page]:
        assert read(f"city,x\n{word},1\n".encode(page))["city"] == [word]
        assert codes(read.notices) == ["encoding_guessed"]


def test_another_script_needs_its_encoding(read):
    content = "city,x\nЩицы,1\n".encode("cp1251")
    with refused("ambiguous_encoding", "`encoding`"):
        read(content)
    assert read(content, encoding="cp1251")["city"] == ["Щицы"]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1.234,56", 1234.56),
        ("1 234,56", 1234.56),
        ("1\u00a0234,56", 1234.56),
        ("1,234.56", 1234.56),
        ("1'234.56", 1234.56),
        ("1,234,567", 1234567),
        (".00", 0),
        ("(120)", -120),
        ("120-", -120),
        ("13.5%", 0.135),
        ("€ 1200", 1200),
        ("-$5.50", -5.5),
        ("1200 Ft", 1200),
        ("1E-3", 0.001),
        *((mark, None) for mark in ("", "NA", "N/A", "NULL", "?", ".", "#N/A", "#DIV/0!", "nan")),
    ],
)
def test_numbers(read, text, value):
    assert read(f"a;b\n{text};x\n7;y\n")["a"] == [value, 7]


@pytest.mark.parametrize(
    "unit",
    [
        *"€$£¥₹%",
        *[
            "US$",
            "R$",
            "EUR",
            "USD",
            "GBP",
            "CHF",
            "HUF",
            "PLN",
            "CZK",
            "SEK",
            "NOK",
            "DKK",
            "JPY",
            "DM",
            "Ft",
            "zł",
            "Kč",
            "kr",
            "kr.",
        ],
    ],
)
def test_every_unit_is_noticed_beside_plain_numbers(unit):
    texts = pa.array(["1.5e-05", f"12 {unit}", "NA"])
    assert units_of(texts, parse_numbers(texts, ".")) == {"", unit.rstrip(".")}


def test_a_unit_on_both_sides_is_one_unit(read):
    assert (read("id,amount\n1,$5 USD\n2,$7.5 USD\n")["amount"], read.notices) == ([5, 7.5], [])


def test_the_odd_row_is_blamed_and_not_the_many():
    portfolio = Portfolio.from_frame({"x": ["1.5"] * 9 + [None, "1,25", "2,75"]})
    with refused("not_a_number", "row 11", "'1,25'"):
        portfolio.numbers("x")


def test_a_lone_thousands_comma_is_ambiguous_until_something_settles_it(read):
    with refused("ambiguous_number", "'1,234'", "decimal="):
        read("a;b\n1,234;x\n5;y\n")
    with refused("ambiguous_number", "'kr.1.500'"):
        read("a;b\nkr.50;x\nkr.1.500;y\n")
    assert read("a;b\n1,234;x\n", decimal=",")["a"] == [1.234]
    assert read("a;b\n1,234;0,5\n")["a"] == [1.234]
    assert read("a;b\n1.234;0,5\n")["a"] == [1234]
    assert read("a;b\n1,234;0.5\n")["a"] == [1234]
    assert read("a,b\n1.234,x\n")["a"] == [1.234]
    assert read("loss\n1,5\n2,25\n") == {"loss": [1.5, 2.25]}


def test_text_keeps_its_identity(read):
    table = read(
        "zip,account,state\n00202,1234567890123456789,NA\n202,1234567890123456788,None\n1,5,CA\n"
    )
    assert table["zip"] == ["00202", "202", "1"]
    assert table["account"][:2] == ["1234567890123456789", "1234567890123456788"]
    assert table["state"] == ["NA", "None", "CA"]
    assert read(parquet({"id": [2**62 + 1, 2**62]}))["id"] == [str(2**62 + 1), str(2**62)]
    assert read("a,b\n1234567890123456,x\n1e20,y\n")["a"] == [1234567890123456, 1e20]
    assert read("a,b\n1.50,2\n", text_columns="A") == {"a": ["1.50"], "b": [2]}


@pytest.mark.parametrize(
    "text",
    [
        "2024-03",
        "2024-03-31",
        "31.03.2024",
        "03/31/2024",
        "31/03/2024",
        "Mar-2024",
        "31MAR2024",
        "31MAR2024:10:00:00",
    ],
)
def test_dates_give_the_same_month(read, text):
    (moment,) = read(f"when,x\n{text},1\n")["when"]
    assert (moment.year, moment.month) == (2024, 3)


def test_day_and_month_that_could_swap_are_ambiguous(read):
    content = "when,x\n01/02/2024,1\n03/02/2024,1\n"
    with refused("ambiguous_date", "date_format=%d/%m/%Y"):
        read(content)
    assert read(content, date_format="%m/%d/%Y")["when"][0] == datetime(2024, 1, 2)
    assert read(content, date_format="%d/%m/%Y")["when"][0] == datetime(2024, 2, 1)
    assert read(content + "03/25/2024,1\n")["when"][0] == datetime(2024, 1, 2)


def test_a_late_value_changes_the_reading_of_earlier_blocks(read, monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 256)
    table = read("a;b;c\n" + "1.250;1.50;true\n" * 1500 + "2,5;12O0;FALSE\n")
    assert table == {
        "a": [1250] * 1500 + [2.5],
        "b": ["1.50"] * 1500 + ["12O0"],
        "c": [True] * 1500 + [False],
    }
    assert "row 1501 has '12O0'" in read.notices[0].detail


def test_parquet_as_other_tools_write_it(read):
    berlin = pd.to_datetime(["2045-07-01", "2024-01-01"]).tz_localize("Europe/Berlin")
    table = {
        "single": pa.array([0.35, 0.1], pa.float32()),
        "id": pa.array([uuid.UUID(int=1).bytes, None], pa.uuid()),
        "flag": pa.array([1, 0], pa.int8()).view(pa.bool8()),
        "zoned": pa.array(berlin),
    }
    assert read(parquet(table)) == {
        "single": [0.35, 0.1],
        "id": [str(uuid.UUID(int=1)), None],
        "flag": [True, False],
        "zoned": [datetime(2045, 7, 1), datetime(2024, 1, 1)],
    }
    ends = {"until": [datetime(9999, 12, 31), datetime(1, 1, 1)]}
    assert read(parquet(ends, use_deprecated_int96_timestamps=True)) == ends
    with refused("unsupported_column"):
        read(parquet({"t": pa.array([2**63 - 1], pa.timestamp("ms"))}))
    summed = parquet({"x": [1000.0]}, compression="none", write_page_checksum=True)
    with refused("damaged_file"):
        read(summed.replace(struct.pack("<d", 1000), struct.pack("<d", 2000)))
    levels = pa.array(["a", "b"], pa.string_view()).dictionary_encode()  # as from Polars
    assert Portfolio.from_frame({"x": levels}).values("x").to_pylist() == ["a", "b"]


def test_a_small_file_that_describes_a_vast_table_is_stopped(tmp_path):
    codes = pa.array(np.zeros(100_000, np.int32))
    vast = pa.DictionaryArray.from_arrays(codes, ["x" * 20_000])
    (path := tmp_path / "file").write_bytes(parquet({"a": vast}, store_schema=False))
    for limits, setting in (
        (Limits(memory_bytes=400 << 20), "SCORERISK_MAX_READER_BYTES"),
        (Limits(seconds=0.1), "SCORERISK_MAX_JOB_SECONDS"),
    ):
        with pytest.raises(TooLargeError, match=setting), read_apart(path, ReadOptions(), limits):
            pass


def test_names_are_made_unique(read):
    assert list(read("a,a,,a_2, b.c \n1,2,3,4,5\n")) == ["a", "a_3", "column_3", "a_2", "b.c"]
    assert codes(read.notices) == ["renamed_columns"]


def test_quotes_and_line_breaks_stay_in_their_value(read):
    assert read('a,b\n"x, ""y""\nz",1\nw,2\n')["a"] == ['x, "y"\nz', "w"]


@pytest.mark.parametrize(
    ("content", "options", "code", "fragment"),
    [
        ("", {}, "empty_file", "empty"),
        (" \n\n", {}, "empty_file", "empty"),
        ("a,b\n", {}, "empty_file", "no rows"),
        ("[]", {}, "empty_file", "no rows"),
        ("x 1 2\ny 3 4\n", {}, "no_header", "columns="),
        (CLEAN, {"columns": "a,b,c"}, "unexpected_header", "header_row"),
        ("1,2,3\n4,5,6\n", {"columns": "a,b"}, "ragged_row", "Line 1 has 3 values"),
        (CLEAN + "Eger,3", {}, "ragged_row", "Line 6"),
        (CLEAN.replace("45,", "45,1,2"), {}, "ragged_row", "Line 3"),
        ('a,b\n1,x\n2,"y\n3,z\n4,w\n', {}, "malformed_csv", "line 3"),
        ('[{"a": 1}', {}, "malformed_json", "JSON"),
        ('[{"a": {"b": 1}}]', {}, "nested_json", "'a' in row 1"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", {}, "unknown_format", "format"),
        (FORMS["parquet"][:-20], {}, "damaged_file", "Parquet"),
        (FORMS["gzip"][:-10], {}, "damaged_file", "gzip"),
        (parquet({"a": pa.array([[1], [2]])}), {}, "unsupported_column", "'a'"),
        (CLEAN, {"encoding": "rot13"}, "unknown_encoding", "rot13"),
        (CLEAN, {"delimiter": "ab"}, "invalid_delimiter", "'ab'"),
    ],
)
def test_a_broken_file_is_refused_with_its_cause(read, content, options, code, fragment):
    with refused(code, fragment):
        read(content, **options)


@pytest.mark.parametrize(
    "name",
    [
        "danish.csv",
        "dcr.csv.gz",
        "amex_greene.csv",
        "school.csv",
        "hmeq.csv",
        "thomas_loan_data.csv",
    ],
)
def test_public_files_read_as_in_pandas(name):
    ours = data.portfolio(name)
    theirs = pd.read_csv(data.data_file(name), sep=";" if "thomas" in name else ",")
    coded = ["likely_special_codes"] if "amex" in name else []  # an income of 99999, an age of 0
    assert (ours.names, [each.code for each in ours.notices]) == (list(theirs), coded)
    for column in theirs.select_dtypes("number"):
        assert pd.Series(ours.numbers(column)).equals(theirs[column].astype(float))


@pytest.mark.parametrize(
    ("content", "code"),
    [
        ("id\tamount\n1\t1.200\n2\t950\n", "decimal_guessed"),
        ("id,amount\n1,1.200 €\n2,950 €\n", "decimal_guessed"),
        ('[{"amount": "1.200"}]', "decimal_guessed"),
        ("id,amount\n1,€ 1200\n2,$1200\n", "mixed_units"),
        ("id,rate\n1,5%\n2,5\n", "mixed_units"),
        ("id,born\n1,31.03.65\n", "century_guessed"),
        ("id,age,income\nA,-,-\nB,1,2\n" + "C,3,4\n" * 9, "missing_marks"),
        ("id,age,income\nA,x,x\nB,1,2\n" + "C,3,4\n" * 9, "not_all_numbers"),
        *(
            ("id,loss,pd\n" + "a,7,0.1\n" * 9 + f"{label},63,0.1\n", "skipped_footer_rows")
            for label in ("Portfolio total", "Suma", "")
        ),
    ],
)
def test_a_guess_is_reported(read, content, code):
    read(content)
    assert set(codes(read.notices)) == {code}


def test_typed_numbers_and_stated_formats_need_no_guess(read):
    assert read('[{"a": 1.234, "b": "1.200", "c": "3,5"}]') == {
        "a": [1.234],
        "b": [1200],
        "c": [3.5],
    }
    assert read.notices == []
    assert read("m,x\n202403,20243\n", date_format="%Y%m") == {
        "m": [datetime(2024, 3, 1)],
        "x": [20243],
    }
    assert read("t,x\n2024-04-01T00:00:00+02:00,1\n")["t"] == [datetime(2024, 4, 1)]
    read(CLEAN, date_format="dd/mm/yyyy")
    assert codes(read.notices) == ["date_format_unused"]


TOP, BOTTOM = "id,amount,kind\n1,10.5,own\n2,20,rent\n", "3,30,own\n4,40,own\n"


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("id,amount,kind", "skipped_repeated_headers"),
        ('\ufeff"ID", "Amount", "Kind"', "skipped_repeated_headers"),
        ("North", "skipped_section_lines"),
        ("Region 2,,", "skipped_section_lines"),
        ("----------", "skipped_section_lines"),
        ("Subtotal,30.5,", "skipped_section_lines"),
    ],
)
def test_lines_between_the_rows_are_skipped_and_reported(read, line, code):
    expected = read(TOP + BOTTOM)
    assert read(f"{TOP}{line}\n{BOTTOM}") == expected
    assert [each.code for each in read.notices] == [code]


def test_a_page_break_repeats_the_title_too(read):
    title = "Loans at the year's end,,\n"
    assert read(title + TOP + title + "id,amount,kind\n" + BOTTOM) == read(TOP + BOTTOM)


def test_a_line_that_could_be_data_is_never_skipped_unasked(read):
    assert read("name,a,b\nAnn,1,2\nNorth,,\nBob,3,4\n")["name"] == ["Ann", "North", "Bob"]
    assert read("x\nown\nx\nrent\n")["x"] == ["own", "x", "rent"]
    with refused("ragged_row", "Line 4"):
        read(f"{TOP}17\n{BOTTOM}")
    with refused("header_changes", "another order"):
        read(f"{TOP}amount,id,kind\n{BOTTOM}")
    assert read(f"{TOP}17\n18\n{BOTTOM}", skip_lines="4-5") == read(TOP + BOTTOM)
    with refused("invalid_request", "5 lines"):
        read(TOP + BOTTOM, skip_lines="9")


@pytest.mark.parametrize("form", ["%m/%d/%Y", "%d/%m/%Y"])
def test_the_firsts_of_months_over_two_years_settle_the_order_of_day_and_month(read, form):
    months = list(pd.date_range("2007-10-01", periods=6, freq="MS"))
    assert read("period\n" + "\n".join(each.strftime(form) for each in months))["period"] == months
    assert [each.code for each in read.notices] == ["date_order_guessed"]
    with refused("ambiguous_date", "date_format"):
        read("period\n" + "\n".join(each.strftime(form) for each in months[3:]))
