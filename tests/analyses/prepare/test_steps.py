import re

import pytest
from pydantic import ValidationError

from scorerisk.analyses.base import Context
from scorerisk.analyses.prepare import ANALYSIS
from scorerisk.formats.tables.options import Limits
from scorerisk.formats.tables.portfolio import Portfolio
from tests.support import data
from tests.support.checks import codes, detail, refused
from tests.support.preparing import Prepared, read

STACK = {"stack": {"portfolio_id": "b"}}


def kept(rows, **condition):
    return Prepared(rows, {"filter": {"keep": [condition]}})


def test_accepts_and_rejects_with_other_columns_and_types():
    accepts = "Age,grade,bad,owner,note\n30,1.10,0,true,\n40,2,1,false,\n"
    found = Prepared(accepts, STACK, b="age,grade,owner,note,reason\n25,A,1,late,thin file\n")
    assert found.table.to_pydict() == {
        "Age": [30, 40, 25],
        "grade": ["1.10", "2", "A"],
        "bad": [0, 1, None],
        "owner": [1, 0, 1],
        "note": [None, None, "late"],
        "source": ["part 1", "part 1", "part 2"],
        "reason": [None, None, "thin file"],
    }
    assert re.findall("'(.*?)'", detail(found.warnings, "columns_differ")) == ["bad", "reason"]
    assert re.findall("'(.*?)'", detail(found.warnings, "column_type_changed")) == [
        "grade",
        "owner",
    ]
    with refused("column_not_found", "no column in common"):
        Prepared(accepts, STACK, b="x,y\n1,2\n")


def test_a_stack_keeps_the_meaning_of_numbers_and_dates_that_become_text():
    ours = read("income;day\n1.234;01/02/2024\n2.500;13/02/2024\n", decimal=",")
    found = Prepared(ours, STACK, b={"income": ["950"], "day": ["unknown"]})
    assert found.portfolio.numbers("income").tolist() == [1234, 2500, 950]
    assert found["day"] == ["2024-02-01", "2024-02-13", "unknown"]
    assert Prepared("x,y\n12,1\n", STACK, b="x,y\n029,1\n").portfolio.is_padded("x")
    assert not Prepared("x,y\nab,1\n", STACK, b="x,y\n029,1\n").portfolio.is_padded("x")


def test_further_stacks_extend_the_column_of_sources():
    rows = {"x": [1]}
    assert Prepared(rows, STACK, STACK, b=rows)["source"] == ["part 1", "part 2", "part 3"]
    labelled = {"x": [1], "source": ["web"]}
    extend = {"stack": {"portfolio_id": "b", "labels": ["branch"]}}
    assert Prepared(labelled, extend, b=rows)["source"] == ["web", "branch"]
    found = Prepared(labelled, STACK, STACK, b=labelled)
    assert (found["source"], found["source_2"]) == (["web"] * 3, ["part 1", "part 2", "part 3"])


def test_the_taiwan_cards_become_a_panel():
    wide, months = data.portfolio("taiwan_default.xlsx"), range(6, 0, -1)
    columns = {
        "bill": [f"BILL_AMT{each}" for each in months],
        "default": [None] * 5 + [wide.names[-1]],
    }
    periods = [f"2005-{10 - each:02}" for each in months]
    found = Prepared(wide, {"wide_to_long": {"columns": columns, "periods": periods}}).portfolio
    assert found.rows == 180_000
    assert (found.numbers("bill")[5::6] == wide.numbers("BILL_AMT1")).all()
    assert found.values("default").null_count == 150_000
    assert found.values("period")[4:7].to_pylist() == ["2005-08", "2005-09", "2005-04"]
    with refused("uneven_periods", "'PAY'", "'0'"):
        Prepared(wide, {"wide_to_long": {"columns": ["BILL_AMT", "PAY"]}})


def test_the_endings_of_wide_columns_give_the_periods():
    step = {"wide_to_long": {"columns": ["bal"], "account": "card"}}
    found = Prepared({"bal_2024-01": [1, 3], "bal_2024-02": [2, 4], "balance": [0, 0]}, step)
    assert (found["period"], found.warnings) == (["2024-01", "2024-02"] * 2, [])
    assert (found["card"], found["bal"]) == ([1, 1, 2, 2], [1, 2, 3, 4])
    assert codes(Prepared({"bal1": [1], "bal2": [2]}, step).warnings) == ["period_order_assumed"]
    with refused("ambiguous_column", "end alike"):
        Prepared({"bal1": [1], "bal01": [2]}, step)
    with refused("column_name_taken", "'Period'"):
        Prepared({"bal1": [1], "Period": [2]}, step)


@pytest.mark.parametrize("form", ["{}-{:02}-28", "{}{:02}", "{}{:02}28", "{}M{:02}"])
def test_bounds_on_time_take_a_month_or_a_quarter_in_full(form):
    rows = "t,x\n" + "".join(f"{form.format(2024, month)},{month}\n" for month in range(1, 8))
    assert kept(rows, column="t", above="2024-02", at_most="2024Q2")["x"] == [3, 4, 5, 6]
    assert kept(rows, column="t", at_least="2024Q2", below="2024-06-01")["x"] == [4, 5]
    assert kept(rows, column="t", one_of=["2024-07", "2024Q1"])["x"] == [1, 2, 3, 7]
    with refused("invalid_period", "01/02/2024"):
        kept(rows, column="t", above="01/02/2024")


def test_a_filter_says_what_it_could_not_compare_or_find():
    rows = read("fico,code\n700,01\n9999,03\n,09\n600,\n", special_codes="fico:9999")
    found = kept(rows, column="fico", at_least=650)
    assert found["fico"] == [700]
    assert "2 rows" in detail(found.warnings, "blanks_not_compared")
    found = kept(rows, column="code", one_of=[3, "", "06"])
    assert found["fico"] == [9999, 600]
    assert "holds '06'." in detail(found.warnings, "value_absent")
    with refused("no_rows_left"):
        kept(rows, column="fico", above=800)
    with refused("not_a_number", "'high'"):
        kept(rows, column="fico", above="high")


def test_a_constant_must_suit_its_column():
    rows = "n,t,d,b,none\n1,a,2024-01-31,true,\n,,,,\n2,b,2024-02-29,,\n".replace(
        ",,,,\n", ",,,true,\n"
    )
    values = {"n": "0", "t": 5, "d": "2024-03", "b": 0, "none": "x"}
    found = Prepared(rows, *({"fill": {"column": name, "value": v}} for name, v in values.items()))
    assert [found[name][1] for name in ("n", "t", "d", "none")] == [0, "5", "2024-03-01", "x"]
    assert found["b"] == [True, True, False]
    for name, value in (("n", "NA"), ("n", "low"), ("d", 3), ("b", 2), ("t", " ")):
        with refused("invalid_fill"):
            Prepared(rows, {"fill": {"column": name, "value": value}})


def test_a_fill_along_time_stays_within_an_account():
    rows = "id,t,upb\n1,202402,90\n1,202401,\n2,202401,\n"
    step = {"column": "upb", "direction": "backward", "time": "t"}
    with refused("account_required", "Rows 2 and 3"):
        Prepared(rows, {"fill": step})
    found = Prepared(rows, {"fill": step | {"account": "id"}})
    assert found["upb"] == [90, 90, None]
    assert codes(found.warnings) == ["blanks_remain", "filled_from_later"]


def test_spelling_and_special_codes_follow_their_column():
    ours = read("id,fico,grade\n1,9999,1.10\n2,900,None\n3,300,2.50\n", special_codes="fico:9999")
    found = Prepared(
        ours,
        {"join": {"portfolio_id": "b", "on": ["id"]}},
        {"filter": {"drop": [{"column": "id", "one_of": [2]}]}},
        {"stack": {"portfolio_id": "c"}},
        {"clip": {"column": "fico", "lower": 400, "upper": 850}},
        {"clip": {"column": "grade", "upper": 2}},
        {"rename": {"fico": "score"}},
        b=read("id,dti\n3,-1\n1,0.50\n", special_codes="dti:-1"),
        c="id,fico,grade\n4,9999,None\n",
    )
    assert found["score"] == [9999, 400, 9999]
    assert found.portfolio.special_codes == {"score": [9999], "dti": [-1]}
    assert found.written("grade") == ["1.10", "2", "None"]
    assert found.written("dti") == ["0.50", "-1", None]
    assert "9999" in detail(found.warnings, "special_codes_differ")
    with refused("invalid_clip", "special code"):
        Prepared(ours, {"clip": {"column": "fico", "upper": 9999}})


def test_a_clip_reads_padded_numbers_and_refuses_words():
    clip = {"clip": {"column": "x", "upper": 30}}
    assert Prepared("x,y\n029,1\n045,1\n", clip)["x"] == [29, 30]
    with refused("not_a_number", "row 2", "12O0"):
        Prepared("x,y\n29,1\n12O0,1\n", clip)


@pytest.mark.parametrize(
    ("step", "code"),
    [
        ({"select": ["z"]}, "column_not_found"),
        ({"drop": ["x", "y"]}, "no_columns"),
        ({"rename": {"x": "Y"}}, "column_name_taken"),
        ({"rename": {"x": "a", "X": "b"}}, "ambiguous_column"),
        ({"rename": {"x": "\x1f"}}, "invalid_column_name"),
        ({"join": {"portfolio_id": "absent", "on": ["x"]}}, "portfolio_not_found"),
    ],
)
def test_names_are_checked_before_any_row_is_read(step, code):
    context = Context(Portfolio({"x": "number", "y": "text"}, 5, None))
    steps = [{"fill": {"column": "y", "value": "a"}}, {"clip": {"column": "x", "lower": 0}}, step]
    with refused(code, "Step 3"):
        ANALYSIS.check(ANALYSIS.request(portfolio_id="a", steps=steps), context)


@pytest.mark.parametrize(
    "step",
    [
        {},
        {"select": ["x"], "drop": ["y"]},
        {"join": {"portfolio_id": "b"}},
        {"filter": {"keep": [{"column": "x"}]}},
        {"filter": {"keep": [{"column": "x", "missing": True, "above": 1}]}},
        {"fill": {"column": "x", "direction": "forward"}},
        {"fill": {"column": "x", "value": 0, "account": "id"}},
        {"clip": {"column": "x", "lower": 2, "upper": 1}},
    ],
)
def test_a_step_that_is_incomplete_or_contradicts_itself(step):
    with pytest.raises(ValidationError):
        ANALYSIS.request(portfolio_id="a", steps=[step])


def test_the_limits_on_rows_and_columns_hold():
    rows = Portfolio.from_frame({"x1": [1, 2], "x2": [3, 4]})
    for step, code in (
        (STACK, "too_many_rows"),
        ({"wide_to_long": {"columns": ["x"]}}, "too_many_rows"),
        ({"join": {"portfolio_id": "b", "on": ["x1"]}}, "too_many_columns"),
    ):
        context = Context(rows, others={"b": rows}, limits=Limits(rows=3, columns=2))
        with refused(code, "SCORERISK_MAX_"):
            ANALYSIS.run(ANALYSIS.request(portfolio_id="a", steps=[step]), context)


def test_months_in_digits_stack_below_dates_as_dates():
    found = Prepared("t,x\n2024-01,1\n", STACK, b="t,x\n202402,2\n,3\n")
    assert (found["t"], found.warnings) == (["2024-01-01", "2024-02-01", None], [])


def test_na_is_a_blank_among_padded_numbers_and_a_level_among_words():
    fill = {"fill": {"column": "x", "value": 0}}
    found = Prepared("x,y\n029,1\nNA,2\n", fill)
    assert (found["x"], found.portfolio.is_padded("x")) == (["029", "0"], True)
    assert kept("x,y\n029,1\nNA,2\n", column="x", missing=True)["y"] == [2]
    found = Prepared("x,y\nown,1\nNA,2\n,3\n", fill)
    assert (found["x"], codes(found.warnings)) == (["own", "NA", "0"], ["marks_not_filled"])


def test_months_written_month_first_are_filled_and_bounded_in_time():
    rows = "id,t,x\n1,122023,5\n1,012024,\n1,112023,4\n1,022024,7\n"
    fill = {"column": "x", "direction": "forward", "account": "id", "time": "t"}
    assert Prepared(rows, {"fill": fill})["x"] == [5, 5, 4, 7]
    assert kept(rows, column="t", at_least="2023-12", at_most="Jan-24")["x"] == [5, None]


def test_the_longest_chain_of_steps_can_be_read():
    steps = [{"fill": {"column": "x", "from_column": "y"}}, {"stack": {"portfolio_id": "b"}}] * 50
    found = Prepared({"x": [1.0], "y": [2]}, *steps, b={"x": [None], "y": [3]})
    assert found["x"] == [1, *[3] * 49, None]
