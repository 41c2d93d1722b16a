"""Rows, levels and keys that resemble something else, and must keep their own meaning."""

import io
import json
import sqlite3
from contextlib import closing

import pandas as pd
import pyarrow as pa
import pytest
from scipy.special import expit

from scorerisk.formats.models.specs import SPECS
from scorerisk.formats.models.sql import sql_expression
from scorerisk.formats.models.understood import understood
from scorerisk.formats.tables.portfolio import Portfolio
from tests.formats.tables.test_workbooks import xlsx
from tests.support.checks import detail, refused
from tests.support.points import imported, scores, table_of

LOANS = "id,amount,kind\n" + "".join(f"{at},{at}.5,own\n" for at in range(1, 9))
CARD = {"type": "scorecard", "intercept": 0}


@pytest.fixture
def read(tmp_path):
    def portfolio(content, **options):
        (path := tmp_path / "table").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        return Portfolio.read(path, **options)

    return portfolio


def table(api, path):
    return pd.read_csv(io.StringIO(api.get(path).text))


@pytest.mark.parametrize(
    ("line", "is_data"),
    [
        ("Total Energies,5,rent", True),
        ("Total North,40,", False),
        ("Total,40,own", False),
        ("North,,", False),
    ],
)
def test_a_stated_footer_keeps_every_line_that_could_be_data(read, line, is_data):
    content = f"{LOANS}{line}\n9,1,own\n10,2,own\n"
    assert read(content).rows == 10 + is_data
    assert read(content, footer_rows=0).rows == 11


def test_a_row_of_words_that_equals_the_header_can_be_kept(read):
    content = "good,bad\nbad,good\ngood,bad\ngood,good\n"
    assert (read(content).rows, read(content, footer_rows=0).rows) == (2, 3)
    assert read(LOANS + LOANS, footer_rows=0).rows == 16


def as_json(cells):
    return json.dumps([{"x": each, "id": at} for at, each in enumerate(cells)]).encode()


def as_workbook(cells):
    return xlsx(rows=[["x", "id"], *([each, at] for at, each in enumerate(cells))])


@pytest.mark.parametrize("write", [as_json, as_workbook])
def test_a_number_with_three_decimals_is_the_level_that_it_spells(api, read, write):
    levels = {"name": "x", "levels": {"1.234": -1, "own": -2}, "other": 0}
    model_id = api.register(CARD | {"variables": [levels]})
    for cells in ([1.234, "own"], [1.234]):
        job = api.run("score", portfolio_id=api.upload(write(cells)), model_id=model_id)
        pds = table(api, f"/v1/jobs/{job['id']}/tables/scores.csv")["pd"]
        assert pds.tolist() == pytest.approx(expit([-1, -2])[: len(cells)])
    assert read(write([1.234, 2.5]), text_columns="x").numbers("x").tolist() == [1.234, 2.5]
    with refused("not_a_number"):  # and never 1234
        read(write([1.234, "1,5", "2,5"])).numbers("x")


def test_a_workbooks_bin_with_three_decimals_is_that_level():
    rows = [["variable", "bin", "points"], ["x", 1.234, 1.125], ["x", "own", 2], ["x", "Other", 3]]
    assert scores(imported(xlsx(card=rows))[0], [{"x": 1.234}]) == pytest.approx([1.125])


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("x;id\n012;1\n1.234;2\n", {}),
        ("x,id\n12,1\n1.234,2\n", {"decimal": ",", "text_columns": "x"}),
    ],
)
def test_thousands_in_a_column_of_text_are_not_taken_for_decimals(read, content, options):
    with refused("ambiguous_number", "'1.234'", "point"):
        read(content, **options).numbers("x")
    assert read(content, **options | {"decimal": "."}).numbers("x").tolist() == [12, 1.234]


def test_a_column_of_dates_without_rows_has_no_levels():
    empty = Portfolio.from_frame({"day": pa.array([], pa.timestamp("us"))})
    assert (empty.levels("day").names, len(empty.levels("day"))) == ((), 0)


@pytest.mark.parametrize("closed", ["left", "right"])
@pytest.mark.parametrize("valid", [(15, 25), (10, 30), (20, 20), (None, 5), (35, None)])
def test_exported_bins_hold_only_the_valid_values(closed, valid):
    bins = {"name": "x", "edges": [10, 20, 30], "log_odds": [-4, -3, -2, -1]}
    variable = bins | {"closed": closed, "valid": valid}
    spec = SPECS.validate_python(CARD | {"variables": [variable]})
    query = f"SELECT {sql_expression(spec.to_model())} FROM (SELECT ? AS x)"
    low, high = valid[0] or 0, valid[1] or 40
    with closing(sqlite3.connect(":memory:")) as database:
        for x in range(0, 45, 5):
            passed = sum(x >= edge if closed == "left" else x > edge for edge in bins["edges"])
            expected = pytest.approx(expit(passed - 4)) if low <= x <= high else None
            assert database.execute(query, [x]).fetchone()[0] == expected
    for shown in understood(spec).variables[0].bins:
        assert low <= (shown.low or 0) <= (shown.high or 40) <= high


@pytest.mark.parametrize(
    ("bins", "values"),
    [
        (("1st lien", "2nd lien"), ["1st lien", "2nd lien"]),
        (("1 - Low", "2 - High"), ["1 - Low", "2 - High"]),
        (("Blank", "Filled"), ["Blank", "Filled"]),
        (("True", "False", "Other"), [1, 0]),
        (("AAA to A", "BBB to B"), ["AAA to A", "BBB to B"]),
    ],
)
def test_levels_that_only_resemble_a_rule_are_levels(bins, values):
    spec, _ = imported(table_of(*bins))
    assert scores(spec, [{"x": each} for each in values]) == pytest.approx([1, 2])


@pytest.mark.parametrize(
    "bins",
    [
        ("AAA to A-", "BBB"),
        ("Aaa-A3", "Baa1"),
        ("BB or worse", "A"),
        ("Jan-Mar", "Apr"),
        ("10xxx", "20xxx"),
        ("All except own", "own"),
        ("<> own", "own"),
        ("positive", "zero", "negative"),
    ],
)
def test_a_bin_for_values_that_it_does_not_name_is_never_left_to_other(bins):
    with refused("ambiguous_bin", repr(bins[0]), "`categorical`"):
        imported(table_of(*bins, "Other"))
    spec, _ = imported(table_of(*bins, "Other"), categorical="x")
    assert scores(spec, [{"x": bins[0]}]) == pytest.approx([1])


def test_a_join_keeps_the_accounts_seven_point_one_and_seven_point_ten_apart(api):
    other = api.upload("id,limit\n7.10,100\n8,200\n")
    made = api.run(
        "prepare",
        portfolio_id=api.upload("id,row\n7.1,1\n7.10,2\n8.0,3\n"),
        steps=[{"join": {"portfolio_id": other, "on": ["id"]}}],
    )["result"]
    limits = table(api, f"/v1/portfolios/{made['portfolio_id']}/rows.csv")["limit"]
    assert limits.fillna(0).tolist() == [0, 100, 200]


def test_bins_in_years_say_how_to_keep_them_as_texts():
    content = table_of("< 1 year", "1 year", "2+ years")
    spec, notices = imported(content)
    assert scores(spec, [{"x": 7}]) == pytest.approx([3])
    assert "`categorical`" in detail(notices, "edges_in_units")
    spec, notices = imported(content, categorical="x")
    assert scores(spec, [{"x": "2+ years"}]) == pytest.approx([3])
    assert not detail(notices, "edges_in_units")
