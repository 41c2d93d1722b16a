from datetime import date

import pandas as pd
import pytest

from tests.support.checks import codes, detail, refused
from tests.support.preparing import Prepared, read

MONTHS = pd.date_range("2023-11-01", periods=6, freq="MS")
QUARTERS = "month,gdp\n2023Q3,3\n2023Q4,4\n2024Q1,1\n2024Q2,2\n"


def joined(ours, theirs, on=("id",), **options):
    return Prepared(ours, {"join": {"portfolio_id": "b", "on": list(on), **options}}, b=theirs)


def monthly(form, ends=False, months=MONTHS):
    dates = (months + pd.offsets.MonthEnd(0) if ends else months).strftime(form)
    return "month;x\n" + "".join(f"{each};{at}\n" for at, each in enumerate(dates))


def test_unmatched_rows_are_counted_and_a_blank_matches_nothing():
    ours, theirs = "id,x\n2,1\n,2\n3,3\n1,4\n2,5\n", "id,fico\n1,600\n2,700\n,800\n,810\n9,900\n"
    found = joined(ours, theirs)
    assert found["fico"] == [700, None, None, 600, 700]
    step = found.step
    assert (step.matched, step.unmatched, step.blank_keys, step.unused) == (3, 2, 1, 3)
    assert "2 of 5 rows, 1 of them for a blank key" in detail(found.warnings, "unmatched_rows")
    assert joined(ours, theirs, unmatched="drop")["x"] == [1, 4, 5]
    with refused("unmatched_rows", "Step 1 (join)", "Row 2"):
        joined(ours, theirs, unmatched="refuse")
    with refused("nothing_matched", "'2'", "'7'"):
        joined(ours, "id,fico\n7,600\n")


def test_a_key_that_would_multiply_rows_is_named():
    theirs = "id,fico\nA,600\nB,700\nB,700\n"
    with refused("key_not_unique", "'id' = 'B'", "rows 2 and 3", "multiply 2 rows"):
        joined("id,x\nB,1\nA,2\nB,3\n", theirs)
    assert joined("id,x\nA,1\n", theirs)["fico"] == [600]


def test_zeros_that_one_file_lost_are_neither_guessed_nor_missed():
    numbers, padded = "id,x\n7,1\n1200,2\n", "id,fico\n0007,600\n1200,700\n"
    for ours, theirs in ((numbers, padded), (padded, numbers)):
        with refused("ambiguous_key", "'7'", "'0007'", "loose"):
            joined(ours, theirs)
    loose, exact = ([{"column": "id", "compare": each}] for each in ("loose", "exact"))
    assert joined(numbers, padded, loose)["fico"] == [600, 700]
    assert joined(numbers, padded, exact)["fico"] == [None, 700]
    assert joined(padded, numbers, loose)["id"] == ["0007", "1200"]
    with refused("key_not_unique"):
        joined(numbers, padded + "007,800\n", loose)


def test_texts_that_differ_stay_apart():
    found = joined("id,x\n007,1\n07,2\nab,3\n", "id,fico\n07,600\nAB,700\n")
    assert found["fico"] == [None, 600, None]
    assert "2 rows would match" in detail(found.warnings, "keys_nearly_match")


def test_a_number_meets_text_as_its_file_wrote_it():
    theirs = "id,fico\n1.1,500\n1.10,600\n17,700\n100006457919,800\nX1,900\n"
    assert joined("id,x\n1.10,1\n1.1,2\n17.0,3\n", theirs)["fico"] == [600, 500, 700]
    assert joined({"id": [100006457919, 17]}, theirs)["fico"] == [800, 700]
    assert joined({"id": [0.0, 1.0]}, {"id": [True, False], "y": [5, 6]})["y"] == [6, 5]
    assert joined({"id": [-0.0]}, {"id": [0.0], "y": [5]})["y"] == [5]


def test_long_ids_never_merge():
    ids = [2**53, 2**53 + 1, 5]
    theirs = "id,fico\n" + "".join(f"{each},{at}\n" for at, each in enumerate(ids))
    assert joined({"id": ids[::-1]}, theirs)["fico"] == [2, 1, 0]
    assert joined({"id": [5]}, theirs)["fico"] == [2]
    with refused("key_lost_digits", "as text"):
        joined({"id": [float(each) for each in ids]}, theirs)


def test_clashing_names_overwrite_nothing():
    ours, theirs = "id,rate\n1,5\n", "loan,RATE,RATE_2,term\n1,6,7,8\n"
    on = [{"column": "ID", "other": "loan"}]
    found = joined(ours, theirs, on)
    assert found.table.to_pylist() == [{"id": 1, "rate": 5, "RATE_3": 6, "RATE_2": 7, "term": 8}]
    assert "'RATE_3'" in detail(found.warnings, "renamed_columns")
    found = joined(ours, theirs, on, columns=["rate"], prefix="first_")
    assert (found.result.columns, found.warnings) == (["id", "rate", "first_RATE"], [])


@pytest.mark.parametrize(
    ("form", "ends"),
    [
        ("%Y-%m", False),
        ("%Y%m", False),
        ("%YM%m", False),
        ("%b-%Y", False),
        ("%m/%d/%Y", True),
        ("%d%b%Y", True),
        ("%Y%m%d", True),
        ("%Y%m%d", False),
    ],
)
def test_months_match_however_they_are_written(form, ends):
    for plain in (monthly("%Y-%m-%d"), monthly("%Y%m")):
        for sides in ((plain, monthly(form, ends)), (monthly(form, ends), plain)):
            assert joined(*sides, ["month"], prefix="b_")["b_x"] == list(range(6))


@pytest.mark.parametrize(
    "series",
    [
        QUARTERS,
        "month,gdp\n2023-07-01,3\n2023-10-01,4\n2024-01-01,1\n2024-04-01,2\n",
        "month,gdp\n20230929,3\n20231229,4\n20240329,1\n20240628,2\n",
    ],
)
def test_a_quarter_counts_only_once_it_is_over(series):
    ours, by_date = monthly("%Y-%m"), {"column": "month"}
    found = joined(ours, series, ["month"])
    assert found["gdp"] == joined(ours, series, [], by_date=by_date)["gdp"] == [3, 4, 4, 4, 1, 1]
    assert "the last quarter that was over" in detail(found.warnings, "periods_differ")
    ahead, late = by_date | {"look_ahead": True}, by_date | {"lag": 1}
    assert joined(ours, series, [], by_date=ahead)["gdp"] == [4, 4, 1, 1, 1, 2]
    assert joined(ours, series, [], by_date=late)["gdp"] == [3, 3, 4, 4, 4, 1]
    assert joined(series, QUARTERS, ["month"])["gdp_2"] == [3, 4, 1, 2]


def test_days_against_months_and_months_against_days():
    days = {"month": [date(2024, 1, 15), date(2024, 1, 31), date(2024, 2, 1), None]}
    assert joined(days, monthly("%Y-%m"), ["month"])["x"] == [1, 2, 2, None]
    weekdays = pd.bdate_range("2023-10-01", "2024-04-10")
    rates = {"month": weekdays, "rate": weekdays.day}
    assert joined(monthly("%Y%m"), rates, ["month"])["rate"] == [30, 29, 31, 29, 29, 10]
    as_days = {"column": "month", "period": "day"}
    assert joined(monthly("%Y-%m"), rates, [], by_date=as_days)["rate"] == [1, 1, 1, 1, 1, 1]
    sunday = {"month": [date(2024, 1, 14), date(2024, 1, 15), date(2024, 5, 20)]}
    assert joined(sunday, rates, ["month"])["rate"] == [None, 15, None]
    assert joined(sunday, rates, [], by_date={"column": "month"})["rate"] == [12, 15, None]


def test_a_gap_in_a_series_is_bridged_only_on_request():
    ours, series = {"t": [1, 2, 3, 4, 9]}, {"t": [2, 1], "gdp": [20, 10]}
    assert joined(ours, series, [], by_date={"column": "t"})["gdp"] == [10, 20, None, None, None]
    by_date = {"column": "t", "carry": 1, "lag": 1}
    assert joined(ours, series, [], by_date=by_date)["gdp"] == [None, 10, 20, 20, None]
    years, by_date = {"year": [2022, 2023], "gdp": [2, 3]}, {"column": "month", "other": "year"}
    assert joined(monthly("%Y-%m"), years, [], by_date=by_date)["gdp"] == [2, 3, 3, 3, 3, 3]
    with refused("key_types_differ", "'t'"):
        joined(monthly("%Y-%m"), series, [], by_date={"column": "month", "other": "t"})


def test_an_accounts_events_are_not_taken_for_a_quarterly_series():
    ours = {"id": [1] * 6, "month": MONTHS}
    events = read("id,month,fee\n1,2023-09,5\n1,2023-12,6\n1,2024-03,7\n")
    with refused("ambiguous_key", "by the quarter", "`by_date`"):
        joined(ours, events, ["id", "month"])
    found = joined(ours, events, ["id", {"column": "month", "compare": "exact"}])
    assert found["fee"] == [None, 6, None, None, 7, None]
    assert codes(found.warnings) == ["unmatched_rows"]


@pytest.mark.parametrize("form", ["%m%Y", "%b-%y", "%y%m", "%m%y"])
def test_months_in_short_forms_match_dates(form):
    for sides in ((monthly("%Y-%m"), monthly(form)), (monthly(form), monthly("%Y-%m"))):
        assert joined(*sides, ["month"])["x_2"] == list(range(6))


def test_a_time_that_reads_in_two_ways_needs_its_format():
    ours, series = {"month": [date(2006, 12, 1)]}, {"month": [2005, 2006, 2007], "gdp": [5, 6, 7]}
    with refused("ambiguous_period", "by_date.other_format"):
        joined(ours, series, [], by_date={"column": "month"})
    assert joined(ours, series, [], by_date={"column": "month", "other_format": "YYYY"})["gdp"] == [
        6
    ]


@pytest.mark.parametrize("start", [1, 1001, 2001, 2401, 12001, 45001, 200101])
def test_ids_that_look_like_times_stay_ids(start):
    theirs = {"id": [start + at for at in range(4)], "x": range(4)}
    for kind in (int, str):
        with refused("nothing_matched"):
            joined({"id": [kind(start + 4), kind(start + 5)]}, theirs)
        assert joined({"id": [kind(start + 1), kind(start + 4)]}, theirs)["x"] == [1, None]


def test_the_first_and_last_day_of_one_month_are_two_days():
    days = [date(2024, 1, 1), date(2024, 1, 31), date(2024, 2, 1)]
    assert joined({"id": days[1:]}, {"id": days, "x": range(3)})["x"] == [1, 2]


def test_a_mark_for_a_missing_key_matches_only_as_a_level_and_with_a_warning():
    assert joined("id,x\n01,1\nNULL,2\n", "id,y\n01,5\nNULL,6\n")["y"] == [5, None]
    found = joined("id,x\nZA,1\nNA,2\n", "id,y\nZA,5\nNA,6\n")
    assert (found["y"], codes(found.warnings)) == ([5, 6], ["missing_mark_as_key"])
