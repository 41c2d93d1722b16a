"""Odd files, and files past a limit, through the service."""

import gzip
import io

import pytest
import xlsxwriter

from scorerisk.formats.tables import delimited
from scorerisk.formats.tables.options import Limits, ReadOptions
from scorerisk.formats.tables.reader import read_into
from tests.formats.models.points.test_uploads import scored, send
from tests.formats.values.test_one_meaning import pds_of, uploaded, warnings_of
from tests.support.checks import refused
from tests.support.processes import problem


def rows_of(api, stored):
    return api.get(f"/v1/portfolios/{stored['id']}/rows").json()["items"]


def test_an_ordinal_sign_stays_western(api):
    stored = uploaded(api, "branch,age\nNº 12,30\nCentro,41\n".encode("cp1252"))
    assert (stored["detected"]["encoding"], rows_of(api, stored)[0]["branch"]) == (
        "cp1252",
        "Nº 12",
    )


def test_sas_marks_are_missing_in_a_file_and_in_an_application(api):
    content = "income,y\n" + "".join(
        f"{income},{int(at < bads)}\n"
        for income, bads in ((".A", 6), (100, 3), (200, 1))
        for at in range(10)
    )
    stored = uploaded(api, content)
    assert (stored["columns"][0]["type"], stored["columns"][0]["missing"]) == ("number", 10)
    assert warnings_of(stored) == {"missing_marks": "Read as missing: '.A' in 'income' (10 rows)."}
    job = api.run("fit", portfolio_id=stored["id"], outcome={"column": "y"})
    model_id = job["result"]["model_id"]
    assert pds_of(api, model_id, "income", [".A", None, 100]) == pytest.approx([0.6, 0.6, 0.3])
    body = {"applications": [{"income": "-"}]}
    problem(api.post(f"/v1/models/{model_id}/score", json=body), 422, "not_a_number")
    declared = uploaded(api, content.replace(".A", "ND5"), missing_values="income:ND5")
    assert declared["columns"] == stored["columns"]


def test_a_line_break_in_a_name_is_reported(api):
    stored = uploaded(api, '"net\r\nincome", age \n1,2\n')
    assert rows_of(api, stored) == [{"net income": 1, "age": 2}]
    assert warnings_of(stored)["renamed_columns"].endswith("now called 'net income'.")


def test_a_points_table_with_units_and_a_total(api):
    content = "variable,bin,points\n,,pts\nage,<25,500\nage,25+,540\nTotal,,1040\n"
    assert scored(api, content, "age", [20, 30]) == pytest.approx([500, 540])
    assert "'Total 1040'" in send(api, content).text


def test_a_flood_of_blank_lines_is_refused(api):
    content = gzip.compress(b"a,b\n1,2\n") + gzip.compress(b"\n" * (1 << 24)) * 16
    response = api.post("/v1/portfolios", content=content)
    problem(
        response, 413, "too_many_rows", "200,000,000 lines that are blank", "SCORERISK_MAX_ROWS"
    )


@pytest.mark.parametrize("line", ["\n", "\r\n", "\r", ",\n", " \t\n", "a,b\n"])
@pytest.mark.parametrize("scanned_from", [0, 1 << 22])
def test_every_kind_of_skipped_line_counts(tmp_path, monkeypatch, line, scanned_from):
    monkeypatch.setattr(delimited, "_WORTH_SCANNING_BYTES", scanned_from)
    path = tmp_path / "file"
    path.write_bytes(("a,b\n" + "1,2\n" * 500 + line * 600 + "3,4\n").encode())
    assert read_into(tmp_path, path, ReadOptions(), Limits(rows=610)).rows == 501
    with refused("too_many_rows", "blank or no data"):
        read_into(tmp_path, path, ReadOptions(), Limits(rows=590))


def test_a_long_first_line_names_its_limit(api):
    header = ",".join(f"c{at}" for at in range(1_000_000))
    for title in ("", "A title\n"):
        response = api.post("/v1/portfolios", content=f"{title}{header}\n{'1,' * 999_999}1\n")
        problem(response, 413, "too_many_columns", "5,000", "SCORERISK_MAX_COLUMNS")
    problem(api.post("/v1/portfolios", content="a" * 5_000_000), 413, "line_too_long", "4 MiB")
    response = api.post("/v1/portfolios", content="\n" * 500 + "a,b\n1,2\n")
    problem(response, 422, "no_header", "blank lines")


@pytest.mark.parametrize(
    ("cells", "code", "fragment"),
    [
        (["A1", "XFD1048576"], "too_many_cells", "100,000,000"),
        (["XFD1048576"], "too_many_cells", "17,179,869,184"),
        (["A1", "XFD2"], "too_many_columns", "SCORERISK_MAX_COLUMNS"),
    ],
)
def test_a_stray_cell_names_its_limit(api, cells, code, fragment):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        for cell in cells:
            sheet.write(cell, "x")
    response = api.post("/v1/portfolios", content=content.getvalue())
    problem(response, 413, code, fragment, "stray cell")


def test_a_points_table_names_its_own_limits(api):
    long = "variable,bin,points\n" + "".join(f"x,a{at},1\n" for at in range(20_001))
    wide = ",".join(f"c{at}" for at in range(101)) + "\n" + "1," * 100 + "1\n"
    for content, code, most in ((long, "rows", "20,000"), (wide, "columns", "100")):
        response = send(api, content)
        problem(response, 413, f"too_many_{code}", f"points table may have up to {most} {code}")
        assert "SCORERISK" not in response.text
    padded = "variable,bin,points\nx,a,500\nx,b,540\n" + ",,\n" * 30_000
    assert scored(api, padded, "x", ["b"]) == pytest.approx([540])


@pytest.mark.parametrize("mark", [".A", "-"])
def test_a_marked_outcome_is_unknown_and_not_good(api, mark):
    rows = [f"{at % 7},{mark if at < 20 else int(at % 4 == 0)}\n" for at in range(60)]
    results = [
        api.run("fit", portfolio_id=api.upload("x,y\n" + "".join(own)), outcome={"column": "y"})
        for own in (rows, rows[20:])
    ]
    marked, known = (pds_of(api, each["result"]["model_id"], "x", [3]) for each in results)
    assert marked == pytest.approx(known)


def test_a_dash_in_an_outcome_without_a_zero_is_good(api):
    rows = "".join(f"0.2,{late}\n" for late in ["-"] * 70 + [30] * 10 + [90] * 20)
    request = {"outcome": {"column": "late", "bad": [90]}, "pd": "pd"}
    job = api.run("validation", portfolio_id=api.upload("pd,late\n" + rows), **request)
    assert (job["result"]["loans"], job["result"]["defaults"]) == (100, 20)


def test_a_mark_that_nothing_reported_is_never_scored_as_missing(api):
    bins = "variable,bin,points\nx,<5,500\nx,5+,540\nx,Missing,480\n"
    model_id = send(api, bins).json()["id"]
    for mark in ("undefined", "#WERT!", "-"):
        answer = api.post(f"/v1/models/{model_id}/score", json={"applications": [{"x": mark}]})
        problem(answer, 422, "not_a_number")
    typed = {"x": ["5", ".A", "12"]}
    request = {"portfolio_id": api.upload(typed), "model_id": model_id}
    problem(api.post("/v1/analyses/score", json=request), 422, "not_a_number", "`missing_values`")
    request["portfolio_id"] = api.upload(typed, missing_values=".A")
    assert api.run("score", **request)["result"]["scored"] == 3


def test_a_mark_among_levels_is_another_level_if_there_is_no_rule_for_blanks(api):
    bins = "variable,bin,points\nplan,1,500\nplan,2,540\nplan,Other,480\n"
    scores = scored(api, bins, "plan", ["-", ".A", 1], categorical="plan")
    assert scores == pytest.approx([480, 480, 500])


def test_a_job_repeats_which_marks_were_read_as_missing(api):
    rows = ["good"] * 60 + ["bad"] * 20 + [".A"] * 20
    content = "pd,x,status\n" + "".join(
        f"0.2,{at % 2 or '-'},{row}\n" for at, row in enumerate(rows)
    )
    request = {"outcome": {"column": "status", "bad": ["bad"]}, "pd": "pd"}
    job = api.run("validation", portfolio_id=api.upload(content), **request)
    assert job["result"]["default_rate"] == 0.25
    assert "Read as missing" in api.get(f"/v1/jobs/{job['id']}/report").text


def test_a_point_that_may_mark_thousands_is_reported_in_an_application(api):
    model_id = api.register({"type": "logit", "intercept": -3, "coefficients": {"amount": 0.001}})
    for value, is_doubtful in (
        ("1.200", True),
        ("1.200,00", False),
        ("0.125", False),
        (1.2, False),
    ):
        application = {"amount": value, "note": "1.200"}
        check = {"application": application, "radii": {"amount": 1}}
        answers = [
            api.created(f"/v1/models/{model_id}/check", 200, json=check),
            *api.created(f"/v1/models/{model_id}/score", 200, json={"applications": [application]})[
                "items"
            ],
        ]
        assert [("decimal_guessed" in warnings_of(it)) for it in answers] == [is_doubtful] * 2


@pytest.mark.parametrize(
    ("word", "page"),
    [
        ("Garðabær", "cp1252"),
        ("Þórshöfn", "cp1252"),
        ("Suðuroy", "cp1252"),
        ("Međimurje", "cp1250"),
    ],
)
def test_an_eth_is_told_from_a_d_with_a_stroke(api, word, page):
    stored = uploaded(api, f"branch,age\n{word},30\n".encode(page))
    assert rows_of(api, stored)[0]["branch"] == word
