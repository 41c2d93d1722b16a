"""Frames as people have them, and what is read from each."""

from datetime import UTC, date, datetime
from decimal import Decimal
from enum import Enum

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import scorerisk
from scorerisk import InputError

LOGIT = {"type": "logit", "intercept": -1.0, "coefficients": {"age": -0.02}}
LOANS = scorerisk.example_loans(400)[["age", "duration", "default"]]
MARCH = datetime(2024, 3, 1)
Grade = Enum("Grade", ["A", "B"])


def pds(ages):
    return 1 / (1 + np.exp(1 + 0.02 * ages))


@pytest.mark.parametrize(
    ("values", "read"),
    [
        (pd.array([1, None], "Int64"), [1.0, None]),
        (pd.array([0.35, None], "Float32"), [0.35, None]),
        (np.array([0.35, np.nan], np.float16), [0.35, None]),
        (pd.array([True, None], "boolean"), [True, None]),
        (pd.array(["a", None], "string"), ["a", None]),
        (pd.array([3, None], "int64[pyarrow]"), [3.0, None]),
        (pd.arrays.SparseArray([0, 2]), [0.0, 2.0]),
        (pd.Categorical(["b", None], ["a", "b"], ordered=True), ["b", None]),
        (pd.Categorical([2, None]), [2.0, None]),
        (pd.Categorical([None, None]), [None, None]),
        (pd.Categorical([1, "other"]), ["1", "other"]),
        (pd.cut([20, 99], [18, 25, 40]), ["(18, 25]", None]),
        (pd.PeriodIndex(["2024-03", None], freq="M"), [MARCH, None]),
        (pd.Categorical(pd.PeriodIndex(["2024-03", None], freq="M")), [MARCH, None]),
        (pd.DatetimeIndex([MARCH, None], tz="Asia/Tokyo"), [MARCH, None]),
        ([pd.Period("2024-03"), pd.NaT], [MARCH, None]),
        ([date(2024, 3, 1), datetime(2024, 3, 1, 9)], [MARCH, datetime(2024, 3, 1, 9)]),
        ([date(9999, 12, 31), None], [datetime(9999, 12, 31), None]),
        ([1, 2.5], [1.0, 2.5]),
        ([np.int8(1), 300], [1.0, 300.0]),
        ([Decimal("1.10"), 2], [1.1, 2.0]),
        ([1, pd.NA], [1.0, None]),
        ([True, np.nan], [True, None]),
        ([2.5, True], ["2.5", "true"]),
        ([1.0, "n/a"], ["1", "n/a"]),
        (["007", "010"], ["007", "010"]),
        ([10**30, 1], [str(10**30), "1"]),
        ([Grade.A, None], ["Grade.A", None]),
        ([None, None], [None, None]),
    ],
)
def test_a_pandas_column_is_read_as_what_it_holds(values, read):
    column = pd.Series(values, dtype=object if isinstance(values, list) else None)
    assert scorerisk.read(column.to_frame("x")).to_arrow()["x"].to_pylist() == read


def test_polars_arrow_and_dicts_are_read_like_pandas():
    columns = {
        "n": [1.5, None],
        "level": ["a", None],
        "day": [date(2024, 3, 1), None],
        "at": [datetime(2024, 3, 1, tzinfo=UTC), None],
        "flag": [True, None],
    }
    expected = scorerisk.read(pd.DataFrame(columns)).to_arrow()
    polars = pl.DataFrame(columns)
    for frame in (
        columns,
        pa.table(columns),
        pa.record_batch(columns),
        polars,
        polars.lazy(),
        polars.cast({"level": pl.Categorical, "n": pl.Decimal(9, 2)}),
        polars.cast({"level": pl.Enum(["a"])}).with_columns(pl.col("n").fill_null(np.nan)),
        polars.with_columns(pl.Series("level", ["a", None], pl.Object)),
    ):
        assert scorerisk.read(frame).to_arrow() == expected
    periods = pa.table(pd.DataFrame({"x": pd.period_range("2024-03", periods=1, freq="M")}))
    assert scorerisk.read(periods).to_arrow()["x"].to_pylist() == [MARCH]


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (LOANS[["age", "age"]], "several columns called 'age'"),
        (pd.DataFrame([[1, 2]], columns=[1, "1"]), "several columns called '1'"),
        (LOANS[:0], "no rows"),
        (LOANS[[]], "no columns"),
        (LOANS.assign(age=np.inf), "'age' holds inf"),
        (LOANS.assign(wait=pd.Timedelta(days=3)), "'wait' has the type duration"),
        (LOANS.assign(z=1j), "'z' holds values of the type complex"),
        (pd.DataFrame({"tags": [[1], [2]]}), "'tags' holds values of the type list"),
        (pl.DataFrame({"tags": [[1], [2]]}), "'tags' has the type"),
        ({"a": [1], "b": [1, 2]}, "differ in length"),
        ({"name": ["caf\udce9"]}, "'name' holds text that was not decoded"),
        ({"age": 25}, "'age' is not a list"),
        (LOANS.to_numpy(), "ndarray. Give a pandas or Polars frame"),
        (LOANS.age, "Series. Give a pandas or Polars frame"),
        ("absent.csv", "Cannot read absent.csv"),
        (".", "Is a directory"),
    ],
)
def test_bad_data_is_refused_by_name(frame, message):
    with pytest.raises(InputError, match=message):
        scorerisk.score(frame, LOGIT)


def test_scores_keep_the_index_of_the_frame(client):
    shuffled = LOANS.sample(frac=0.5, random_state=0)
    before = shuffled.copy()
    for on in (scorerisk, client):
        scored = shuffled.assign(pd=on.score(shuffled, LOGIT).pd)
        np.testing.assert_allclose(scored.pd, pds(scored.age))
    pd.testing.assert_frame_equal(shuffled, before)


def test_a_named_index_is_a_column_but_no_variable_unless_it_is_asked_for():
    indexed = LOANS.set_index("age")
    np.testing.assert_allclose(scorerisk.score(indexed, LOGIT).pd, pds(LOANS.age))
    assert scorerisk.fit(indexed, outcome="default").variables == ["duration"]
    read = scorerisk.fit(scorerisk.read(indexed), outcome="default")
    assert (read.variables, read.warnings[0].code) == (["age", "duration"], "index_as_column")
    asked = scorerisk.fit(indexed, outcome="default", variables=["age"])
    assert asked.model == scorerisk.fit(LOANS, outcome="default", variables=["age"]).model
    assert list(scorerisk.read(LOANS.set_index("age", drop=False)).columns) == list(LOANS)
    through_arrow = pa.table(LOANS.sample(frac=1, random_state=0))
    assert list(scorerisk.read(through_arrow).columns) == list(LOANS)


def test_names_that_are_not_text():
    numbered = LOANS.set_axis([0, 1, 2], axis=1)
    named = scorerisk.fit(LOANS, outcome="default", variables=["age"])
    assert scorerisk.fit(numbered, outcome="2", variables=["0"]).auc == named.auc
    grouped = LOANS.groupby("duration").agg({"age": ["min", "max"]}).reset_index()
    assert list(scorerisk.read(grouped).columns) == ["duration", "age_min", "age_max"]


def test_a_file_is_read_with_overrides_and_its_doubts_reach_the_result(client, tmp_path):
    text = "Book of 2024\n" + LOANS.to_csv(index=False, sep=";").replace("\n", "\n;;\n", 2)
    (path := tmp_path / "loans.csv").write_text(text)
    data = scorerisk.read(path, text_columns=["duration"], special_codes={"age": [-9]})
    assert (data.name, data.rows, data.columns["duration"]) == ("loans.csv", 400, "text")
    assert data.warnings
    here, there = (on.score(data, LOGIT) for on in (scorerisk, client))
    assert here.warnings == there.warnings
    assert set(data.warnings) <= set(here.warnings)
    stored = client.get_portfolio(there.job["request"]["portfolio_id"])
    assert stored["columns"][0]["special_codes"] == [-9]
    compared = scorerisk.validation(LOANS, LOGIT, outcome="default", reference=path)
    assert any(each.detail.startswith("In `reference` (loans.csv): ") for each in compared.warnings)
    path.write_text(text + "30;12;0\n")
    with pytest.raises(InputError, match="has changed since"):
        client.score(data, LOGIT)


def test_prepared_data_goes_into_any_function_and_into_a_file(client, tmp_path):
    steps = [{"filter": {"keep": [{"column": "age", "at_least": np.int64(40)}]}}]
    older = LOANS[LOANS.age >= 40]
    here, there = (on.prepare(LOANS, steps=steps) for on in (scorerisk, client))
    for on, made in ((scorerisk, here), (client, here.data), (client, there)):
        np.testing.assert_allclose(on.score(made, LOGIT).pd, pds(older.age))
    for made in (here, there):
        assert pd.read_csv(made.data.save(tmp_path / "a.csv")).equals(
            older.reset_index(drop=True).astype(int)
        )
    with pytest.raises(InputError, match="is stored on a server"):
        scorerisk.score(there, LOGIT)
