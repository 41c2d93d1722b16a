"""Each step beside pandas, on generated tables that lie in several chunks."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from scorerisk.formats.tables import assembled
from tests.support.checks import refused
from tests.support.preparing import Prepared, in_parts


@pytest.fixture(params=range(12))
def random(request, monkeypatch):
    """With blocks of a few rows, so that every step meets their edges."""
    monkeypatch.setattr(assembled, "HEAD_ROWS", 7)
    monkeypatch.setattr(assembled, "_BLOCK_ROWS", 23)
    return np.random.default_rng(request.param)


def with_blanks(random, values, share=0.2):
    return pd.Series(values).mask(random.random(len(values)) < share)


def loans(random, rows):
    return pd.DataFrame(
        {
            "id": with_blanks(random, random.integers(15, size=rows), 0.1),
            "region": with_blanks(random, random.choice(["north", "south", "east"], rows), 0.1),
            "amount": with_blanks(random, random.normal(size=rows).round(1), 0.4),
            "opened": np.datetime64("2020-01-01", "us") + random.permutation(rows).astype("m8[D]"),
        }
    )


def stored(frame, random):
    return in_parts(pa.Table.from_pandas(frame, preserve_index=False), int(random.integers(9, 40)))


def assert_same(prepared, expected):
    pd.testing.assert_frame_equal(
        prepared.table.to_pandas(),
        expected.reset_index(drop=True),
        check_dtype=False,
        check_exact=True,
    )
    assert prepared.result.rows == len(expected)


def test_join(random):
    on = [["id"], ["region"], ["id", "region"]][random.integers(3)]
    ours, theirs = loans(random, 80), loans(random, 30)
    theirs = theirs[on].assign(fico=random.integers(500, 800, 30), seller=theirs.opened.astype(str))
    unmatched, repeated = random.choice(["keep", "drop"]), random.choice(["first", "last"])
    step = {"portfolio_id": "b", "on": on, "unmatched": unmatched}
    data = {"b": stored(theirs, random)}
    keyed = theirs.dropna(subset=on)  # pandas would match a blank with a blank
    if len(ours.merge(keyed, "left", on=on)) > len(ours):
        with refused("key_not_unique"):
            Prepared(ours, {"join": step}, **data)
    found = Prepared(stored(ours, random), {"join": step | {"repeated": repeated}}, **data)
    expected = ours.merge(keyed.drop_duplicates(on, keep=repeated), "left", on=on)
    assert_same(found, expected if unmatched == "keep" else expected.dropna(subset="fico"))
    assert found.step.unmatched == expected.fico.isna().sum()
    assert found.step.blank_keys == ours[on].isna().any(axis=1).sum()
    assert found.step.unused == 30 - expected.seller.nunique()


@pytest.mark.parametrize("frequency", ["D", "M", "Q", "Y"])
def test_join_by_date(random, frequency):
    periods = pd.period_range("2015-01-01", "2022-12-31", freq=frequency)
    series = pd.MultiIndex.from_product([["north", "south"], periods], names=["region", "period"])
    series = series.to_frame(index=False).sample(frac=0.8, random_state=random)
    series["gdp"] = np.arange(len(series))
    series["known"] = series.period.dt.end_time.dt.normalize().dt.as_unit("us")
    stamp = series.known if random.integers(2) else series.period.dt.start_time
    ours = loans(random, 60).dropna(subset="region")
    ours["opened"] += pd.to_timedelta(random.integers(900, size=len(ours)), "D")
    lag, carry = int(random.integers(4)), int(random.integers(3))
    by_date = {"column": "opened", "other": "date", "lag": lag, "carry": carry}
    found = Prepared(
        stored(ours, random),
        {"join": {"portfolio_id": "b", "on": ["region"], "by_date": by_date}},
        b=series[["region", "gdp"]].assign(date=stamp),
    )
    moved = ours.opened - pd.DateOffset(months=lag)
    moved = moved.mask(ours.opened.dt.is_month_end, moved + pd.offsets.MonthEnd(0))
    asked = ours.assign(asked=moved.dt.as_unit("us"), row=range(len(ours))).sort_values("asked")
    both = pd.merge_asof(
        asked, series.sort_values("known"), left_on="asked", right_on="known", by="region"
    ).sort_values("row")
    last_over = (both.asked + pd.Timedelta(days=1)).dt.to_period(frequency) - 1
    assert_same(
        found, both[list(ours)].assign(gdp=both.gdp.where(both.period >= last_over - carry))
    )


def test_stack(random):
    ours, theirs = loans(random, 50).drop(columns="opened"), loans(random, 40).drop(columns="id")
    step = {"portfolio_id": "b", "source_column": "accepted", "labels": [1, 0]}
    found = Prepared(stored(ours, random), {"stack": step}, b=stored(theirs, random))
    assert_same(found, pd.concat([ours.assign(accepted=1), theirs.assign(accepted=0)]))


def test_wide_to_long(random):
    wide = loans(random, 45).assign(id=range(45))
    for month in random.permutation(int(random.integers(1, 13))) + 1:
        wide[f"bill{month}"] = with_blanks(random, random.integers(900, size=45))
        wide[f"state{month}"] = with_blanks(random, random.choice(["paid", "late"], 45))
    found = Prepared(stored(wide, random), {"wide_to_long": {"columns": ["bill", "state"]}})
    expected = pd.wide_to_long(wide, ["bill", "state"], "id", "period").sort_index().reset_index()
    assert_same(found, expected[["id", "region", "amount", "opened", "period", "bill", "state"]])


def test_filter(random):
    ours, low = loans(random, 150), round(random.normal(-0.5, 0.3), 1)
    conditions = [
        {"column": "amount", "at_least": low, "below": 1},
        {"column": "region", "one_of": ["north", "EAST"]},
        {"column": "opened", "at_most": "2020-04"},
        {"column": "id", "missing": False},
    ]
    meets = (ours.amount >= low) & (ours.amount < 1) & ours.region.isin(["north", "east"])
    meets &= (ours.opened < "2020-05-01") & ours.id.notna()
    for verb, kept in (("keep", meets), ("drop", ~meets)):
        assert_same(Prepared(stored(ours, random), {"filter": {verb: conditions}}), ours[kept])


@pytest.mark.parametrize("column", ["amount", "region"])
def test_fill_within_an_account(random, column):
    ours, direction = loans(random, 90), random.choice(["forward", "backward"])
    step = {"column": column, "direction": direction, "account": "id", "time": "opened"}
    found = Prepared(stored(ours, random), {"fill": step})
    groups = ours.sort_values("opened").groupby("id")[column]
    filled = ours[column].fillna(groups.ffill() if direction == "forward" else groups.bfill())
    assert_same(found, ours.assign(**{column: filled}))
    assert found.step.still_missing == filled.isna().sum()
    assert found.step.changed == ours[column].isna().sum() - filled.isna().sum()


def test_a_chain_of_steps(random):
    ours, more = loans(random, 70), loans(random, 30)
    limits = pd.DataFrame(
        {"id": range(12), "limit1": random.random(12), "limit2": random.random(12)}
    )
    found = Prepared(
        stored(ours, random),
        {"stack": {"portfolio_id": "more", "source_column": None}},
        {"fill": {"column": "region", "value": "none"}},
        {"join": {"portfolio_id": "limits", "on": ["id"], "unmatched": "drop"}},
        {"wide_to_long": {"columns": ["limit"], "periods": [2, 1]}},
        {"filter": {"drop": [{"column": "limit", "above": 0.7}]}},
        {"fill": {"column": "amount", "from_column": "limit"}},
        {"clip": {"column": "amount", "lower": -0.5, "upper": 0.5}},
        {"rename": {"amount": "id", "id": "amount"}},
        {"drop": ["opened"]},
        {"select": ["period", "id", "region", "amount"]},
        more=stored(more, random),
        limits=stored(limits, random),
    )
    both = pd.concat([ours, more]).fillna({"region": "none"}).merge(limits, on="id")
    halves = both.assign(period=2, limit=both.limit1), both.assign(period=1, limit=both.limit2)
    long = pd.concat(halves).sort_index(kind="stable").query("limit <= 0.7").reset_index()
    long = long.assign(id=long.amount.fillna(long.limit).clip(-0.5, 0.5), amount=long.id)
    assert_same(found, long[["period", "id", "region", "amount"]])
