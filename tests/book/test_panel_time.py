"""A panel's time is understood or refused, however it was written."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

from scorerisk.analyses import fit, stress, validation
from scorerisk.analyses.base import Context
from scorerisk.book.outcomes import Outcome
from scorerisk.book.panel import Panel, PanelColumns
from scorerisk.errors import InputError
from scorerisk.formats.models.specs import SPECS
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.formats.values.periods import read_periods
from tests.support.checks import analyse, codes, detail, refused
from tests.support.processes import problem

PANEL = {"account": "id", "time": "t"}
HAZARD = {"type": "hazard", "outcome": "bad", "variables": ["x"], "baseline": {"type": "constant"}}
LAGGED = HAZARD | {"lags": {"x": 1}}


def text(form):
    return lambda days: days.strftime(form)


def number(form):
    return lambda days: pd.to_numeric(days.strftime(form))


def since(origin, unit="D"):
    return lambda days: (days - pd.Timestamp(origin)) // pd.Timedelta(1, unit)


def quarters(form):
    return lambda days: [form.format(y=day.year, s=day.year % 100, q=day.quarter) for day in days]


IN_DIGITS = (
    "%Y%m",
    "%m%Y",
    "%Y%m%d",
    "%d%m%Y",
    "%m%d%Y",
    "%y%m",
    "%m%y",
    "%y%m%d",
    "%d%m%y",
    "%Y%j",
)
IN_WORDS = ("%b-%y", "%y-%b", "%B %Y", "%Y %b", "%b. %Y", "%b'%y", "%YM%m", "%d%b%Y", "%m/%y")
WITH_DAYS = ("%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%Y-%m-%dT%H:%M:%SZ", "%m/%d/%Y %I:%M %p")
BY_MONTH = {
    **{form: text(form) for form in (*IN_DIGITS, *IN_WORDS, *WITH_DAYS, "%Y.%m")},
    **{f"number {form}": number(form) for form in (*IN_DIGITS, "%Y.%m")},
    "dates": lambda days: days,
    "unpadded": lambda days: [f"{day.year}.{day.month}" for day in days],
    "decimal": lambda days: np.round(days.year + (days.month - 1) / 12, 3),
    "excel": since("1899-12-30"),
    "sas": since("1960-01-01"),
    "unix": since("1970-01-01", "s"),
    "IBM": lambda days: (days.year - 1900) * 100 + days.month,
    "IBM days": lambda days: (days.year - 1900) * 10_000 + days.month * 100 + days.day,
    "unix ms": since("1970-01-01", "ms"),
}
BY_QUARTER = {
    form: quarters(form)
    for form in (
        "{y}{q}",
        "{y}Q{q}",
        "Q{q} {y}",
        "{q}Q{s:02}",
        "{y}.{q}",
        "{q}{y}",
        "{y}-q{q}",
        "{y}0{q}",
    )
}


def histories(seed, accounts=60, periods=18):
    random, rows = np.random.default_rng(seed), []
    for account in range(accounts):
        opened = random.integers(-8, periods // 2)
        for period in range(max(opened, 0), periods):
            x = random.normal()
            rows.append((account, period, opened, x, int(random.random() < expit(x - 3))))
            if rows[-1][-1]:
                break
    return pd.DataFrame(rows, columns=["id", "n", "first", "x", "bad"])


def days_of(periods, start="2022-08", months=1, how="start"):
    ordinals = pd.Period(start).ordinal + months * np.asarray(periods)
    return pd.PeriodIndex.from_ordinals(ordinals, freq="M").to_timestamp(how=how).normalize()


def written(table, write, **calendar):
    return table.assign(
        t=write(days_of(table.n, **calendar)), opened=write(days_of(table["first"], **calendar))
    )


def read(table, as_of=None, **panel):
    context = Context(table if isinstance(table, Portfolio) else Portfolio.from_frame(table))
    return Panel(context, PanelColumns(**PANEL | panel), Outcome(column="bad"), as_of, {}), context


def accounts_at(*times, accounts=3):
    rows = [(account, time) for account in range(accounts) for time in times]
    return pd.DataFrame(rows, columns=["id", "t"]).assign(bad=0)


@pytest.fixture(scope="module")
def table():
    return histories(0)


@pytest.mark.parametrize(
    ("notation", "months"), [*((each, 1) for each in BY_MONTH), *((each, 3) for each in BY_QUARTER)]
)
def test_each_notation_gives_the_same_periods_and_ages(table, notation, months):
    write = (BY_MONTH | BY_QUARTER)[notation]
    for how in ("start", "end"):
        dated = written(table, write, start="2021-09", months=months, how=how)
        panel, context = read(dated.sample(frac=1, random_state=0).sort_index(), opened="opened")
        assert (panel.label(), panel.step) == ("2023-02" if months == 1 else "2025-12", months)
        assert list(panel.past.period) == list(table.n - 17)
        ages = panel.durations(context, np.arange(len(table)))
        assert list(ages) == list(table.n - table["first"])
        own = dated.t[table.n == 7].tolist()[0]
        earlier, _ = read(dated, str(own) if notation == "dates" else own)
        assert earlier.label() == panel.label(-10)


@settings(max_examples=15)
@given(
    seed=st.integers(0, 2**16),
    start=st.dates(pd.Timestamp("1995").date(), pd.Timestamp("2026").date()),
    periods=st.integers(3, 30),
    months=st.sampled_from([1, 1, 3]),
    how=st.sampled_from(["start", "end"]),
    kept=st.sampled_from([1, 0.9]),
)
def test_a_panel_gives_the_same_fit_in_any_notation_or_is_refused(
    seed, start, periods, months, how, kept
):
    table = histories(seed, 1_500 // periods, periods).sample(frac=kept, random_state=seed)
    options = LAGGED | {
        "baseline": {"size": 4, "smoothing": 1},
        "panel": PANEL | {"opened": "opened"},
    }
    plain, _ = analyse(fit, table.assign(t=table.n, opened=table["first"]), **options)
    notations = BY_MONTH | (BY_QUARTER if months == 3 else {})
    calendar = {"start": f"{start:%Y-%m}", "months": months, "how": how}
    refusals = []
    for notation in np.random.default_rng(seed).choice(list(notations), 6, replace=False):
        try:
            result, _ = analyse(fit, written(table, notations[notation], **calendar), **options)
        except InputError as error:
            refusals.append(error)
        else:
            assert (result.coefficients, result.baseline) == (plain.coefficients, plain.baseline)
    assert len(refusals) < 6
    assert all("_format`" in error.detail for error in refusals)


def test_months_before_their_year_are_not_sorted_as_numbers(api, table):
    dated = written(table, text("%m%Y"))[["id", "t", "x", "bad"]]
    lagged = table.assign(x=table.groupby("id").x.shift())
    theirs = smf.logit("bad ~ x", lagged).fit(disp=0)
    for each in (dated, dated.assign(t=dated.t.astype(int)), written(table, text("%b-%y"))):
        job = api.run(
            "fit", portfolio_id=api.upload(each.to_csv(index=False)), **LAGGED, panel=PANEL
        )
        result = job["result"]
        assert (result["observations"], result["as_of"]) == (theirs.nobs, "2024-01")
        estimates = [each["estimate"] for each in result["coefficients"]]
        assert estimates == pytest.approx(list(theirs.params))
        assert job["warnings"][0]["code"] == "time_read_as"
        assert "from 2022-08 to 2024-01, and a period is 1 month" in job["warnings"][0]["detail"]


def test_submission_leaves_to_the_whole_panel_what_its_first_rows_cannot_settle(api):
    table = histories(1, 1_500, 8).assign(first=0).sort_values("n")
    dated = written(table, text("%d%m%Y"), start="2023-08")
    assert dated.t[:1_000].isin(["01082023", "01092023", "01102023"]).all()
    request = HAZARD | {"portfolio_id": api.upload(dated.to_csv(index=False)), "panel": PANEL}
    result = api.run("fit", **request, as_of="2024-02")["result"]
    assert (result["observations"], result["as_of"]) == ((table.n <= 6).sum(), "2024-02")
    for change, fragment in (
        ({"as_of": "soon"}, "`as_of`"),
        ({"panel": PANEL | {"time_format": "YYMM"}}, "row 1 is '01082023'"),
    ):
        problem(
            api.post("/v1/analyses/fit", json=request | change), 422, "invalid_period", fragment
        )


@pytest.mark.parametrize(
    ("times", "code", "stated", "last"),
    [
        (["08/01/2007", "09/01/2007", "10/01/2007"], "ambiguous_period", "MMDDYYYY", "2007-10"),
        ([2024.1, 2024.2, 2024.3], "ambiguous_period", "YYYYQ", "2024-09"),
        ([240101, 240201, 240301], "ambiguous_period", "YYMMDD", "2024-03"),
        ([0, 31, 59, 90, 120], "irregular_periods", "count", 120),
        ([22311, 22312, 22401, 22402], "irregular_periods", "count", 22402),
        ([202301, 202303, 202308, 202312], "irregular_periods", "YYYYMM", "2023-12"),
        ([11, 12, 1, 2], "invalid_period", "count", 12),
        ([*range(7, 13), *range(1, 7)], "invalid_period", "count", 12),
    ],
)
def test_a_doubtful_time_is_refused_with_the_option_that_settles_it(times, code, stated, last):
    with refused(code, "`panel.time_format`", f'"{stated}"'):
        read(accounts_at(*times))
    assert read(accounts_at(*times), time_format=stated)[0].label() == last


@pytest.mark.parametrize(
    ("times", "fragment"),
    [
        (["November", "December", "January"], "row 1 is 'November'"),
        ([1.5, 2.5], "row 1 is '1.5'"),
        ([202311, 202312, 202313, 202401, 202402], "row 3 is '202313'"),
        (
            [0, *(10_000 * month + year for year in (2021, 2022, 2023) for month in range(1, 13))],
            "row 1 is '0'",
        ),
        ([2024.1, 2024.2, 2024.9, 2024.11], "October"),
        (["Aug-22", "2209", "2022Q4"], "row 2 is '2209'"),
    ],
)
def test_what_is_no_time_is_named(times, fragment):
    with refused("invalid_period", fragment):
        read(accounts_at(*times))


@pytest.mark.parametrize(
    "times",
    [
        range(1, 61),
        range(-5, 5),
        range(95, 215),
        range(2001, 2013),
        range(2015, 2025),
        range(720, 760),
        [1, 2, 3, 50, 51, 52],
    ],
)
def test_a_count_stays_a_count(times):
    panel, context = read(accounts_at(*times))
    assert (panel.label(), panel.step) == (max(times), 1)
    assert set(codes(context.warnings)) <= {"panel_gaps", "outcome_value_absent"}


def test_a_sample_of_a_panels_rows_is_read_with_a_warning():
    sample = histories(2, 400, 30).sample(frac=0.25, random_state=0)
    for write, last in ((lambda days: sample.n.to_numpy(), 29), (number("%m%Y"), "2025-01")):
        panel, context = read(written(sample, write))
        assert (panel.label(), panel.step) == (last, 1)
        assert "mostly_gaps" in codes(context.warnings)


def test_openings_and_as_of_settle_what_one_year_leaves_open():
    year = accounts_at(2401, 2402, 2403)
    assert read(year)[0].label() == 2403
    assert read(year, "2024-02")[0].label() == "2024-02"
    panel, context = read(year.assign(opened=2310 + year.id), opened="opened")
    assert list(panel.durations(context, np.arange(9))) == [3, 4, 5, 2, 3, 4, 1, 2, 3]


def test_openings_and_closings_may_have_notations_of_their_own():
    table = accounts_at(202311, 202312, 202401, 202402)
    table["opened"] = table.id.map({0: 45_200, 1: 45_230, 2: 44_900})  # in October, and a December
    for closed in (["122023", None, "022024"], ["Dec-23", "", "Feb-24"], [20231215, 99991231, 0]):
        table["closed"] = [closed[account] for account in table.id]
        panel, context = read(table, opened="opened", closed="closed")
        assert list(np.bincount(panel.past.account)[1:]) == [2, 4, 4]
        assert list(panel.durations(context, np.array([0, 2, 6]))) == [1, 1, 11]
    table["opened"] = "03/04/2021"
    panel, context = read(table, opened="opened")
    with refused("ambiguous_period", "`panel.opened_format`"):
        panel.durations(context, np.array([0]))
    panel, context = read(table, opened="opened", opened_format="DDMMYYYY")
    assert list(panel.durations(context, np.array([0]))) == [31]


def test_an_upload_that_took_months_for_days_or_quarters_for_months_is_put_right(tmp_path, table):
    path = tmp_path / "panel.csv"
    written(table, text("%m/%d/%Y")).to_csv(path, index=False)
    swapped = Portfolio.read(path, date_format="%d/%m/%Y")
    written(table, quarters("{y}-{q}"), months=3).to_csv(path, index=False)
    for portfolio, last in ((swapped, "2024-01"), (Portfolio.read(path), "2026-12")):
        assert portfolio.types["t"] == "date"
        panel, context = read(portfolio, opened="opened")
        ages = panel.durations(context, np.arange(len(table)))
        assert (panel.label(), list(ages)) == (last, list(table.n - table["first"]))
        assert "time_read_as" in codes(context.warnings)


def test_spelling_tells_october_from_january_and_one_account_from_another(tmp_path):
    rows = [f"{id},2024.{month},0" for id in ("7.1", "7.10") for month in range(1, 13)]
    (path := tmp_path / "panel.csv").write_text("\n".join(["id,t,bad", *rows]))
    panel, _ = read(Portfolio.read(path))
    assert list(panel.past.period) == 2 * list(range(-11, 1))


@pytest.mark.parametrize(
    ("days", "write"),
    [
        (1, lambda days: days),
        (7, lambda days: days),
        (7, since("1899-12-30")),
        (7, number("%G%V")),
        (14, number("%Y%m%d")),
    ],
)
def test_a_period_can_be_days_or_weeks(table, days, write):
    def dates(periods):
        return write(pd.Timestamp("2023-12-21") + pd.to_timedelta(days * periods.to_numpy(), "D"))

    dated = table.assign(t=dates(table.n), opened=dates(table["first"]))
    options = LAGGED | {"baseline": None, "panel": PANEL | {"opened": "opened"}}
    plain, _ = analyse(fit, table.assign(t=table.n, opened=table["first"]), **options)
    result, context = analyse(fit, dated, **options)
    assert (result.coefficients, result.baseline) == (plain.coefficients, plain.baseline)
    assert result.as_of == str(np.datetime64("2023-12-21") + np.timedelta64(17 * days, "D"))
    assert f"a period is {days} day" in detail(context.warnings, "time_read_as")
    last_of_the_year = np.datetime64("2023-12-21") + np.timedelta64(10 // days * days, "D")
    assert read(dated, "2023-12")[0].label() == str(last_of_the_year)

    own = context.models[result.model_id]
    monthly = own.model_copy(update={"period_months": 1, "fitted_through": "2024-01"})
    forecast = {"outcome": "bad", "panel": PANEL, "simulations": 400}
    for data, model in ((dated, monthly), (written(table, text("%Y%m")), own)):
        with refused("period_mismatch"):
            analyse(stress, data, model, **forecast)


def test_rows_that_keep_a_longer_rhythm_make_that_the_period(table):
    staggered = table.assign(t=days_of(3 * table.n + table.id % 3))
    for each, period in ((staggered, "3 months"), (table.assign(t=30 * table.n), "30")):
        panel, context = read(each.assign(age=3 * table.n), duration="age")
        assert list(panel.past.period) == list(table.n - 17)
        assert f"a period is {period}." in detail(context.warnings, "time_read_as")
        panel.durations(context, np.array([0]))
        assert "changes by 3" in detail(context.warnings, "duration_not_in_periods")


def test_a_stress_loss_does_not_depend_on_the_notation(table):
    model = SPECS.validate_python({"type": "hazard", "intercept": -3, "coefficients": {"x": 1}})
    options = {"outcome": "bad", "panel": PANEL, "behavioural": ["x"], "simulations": 400}
    iso, digits = (
        analyse(stress, written(table, write), model, **options, as_of=as_of)[0]
        for write, as_of in ((lambda days: days, "2023-06"), (number("%m%Y"), 62023))
    )
    assert iso == digits


def test_a_series_without_accounts_is_read_by_month():
    days = days_of(np.arange(30))
    for notation in ("number %m%Y", "%y%m", "%m/%d/%Y", "%b-%y", "sas", "number %Y.%m", "unix"):
        periods = read_periods(Portfolio.from_frame({"t": list(BY_MONTH[notation](days))}), "t")
        assert list(periods.values) == list(12 * days.year + days.month - 1), notation
    amounts = Portfolio.from_frame({"t": np.arange(30_000, 45_000, 37)})
    assert not read_periods(amounts, "t").calendar


def test_validation_splits_days_by_month_in_the_order_of_time(api):
    random = np.random.default_rng(3)
    days = pd.Timestamp("2023-11-01") + pd.to_timedelta(random.integers(0, 121, 1_500), "D")
    table = pd.DataFrame({"pd": random.uniform(0.1, 0.5, 1_500), "t": number("%Y%m%d")(days)})
    table["bad"] = (random.random(1_500) < table.pd) * 1
    expected = list(days.strftime("%Y-%m").value_counts().sort_index().items())
    options = {"outcome": "bad", "pd": "pd", "period": "t"}
    periods = api.run("validation", portfolio_id=api.upload(table), **options)["result"]["periods"]
    assert [(name, each["count"]) for name, each in periods.items()] == expected

    def split(times, **more):
        result, _ = analyse(validation, table.assign(t=times), **options, **more)
        return [(name, each.count) for name, each in result.periods.items()]

    for notation in ("number %d%m%Y", "%m%Y", "%b-%y", "number %y%m", "excel", "sas", "unix"):
        assert split(BY_MONTH[notation](days)) == expected, notation
    assert [name for name, _ in split(number("%Y%m")(days))][:2] == ["202311", "202312"]
    assert [name for name, _ in split(quarters("Q{q} {y}")(days))] == ["Q4 2023", "Q1 2024"]
    assert [name for name, _ in split(np.where(table.bad, "late", "early"))] == ["early", "late"]
    with refused("ambiguous_period", "`period_format`"):
        split("03/04/2021")
    assert split("03/04/2021", period_format="MMDDYYYY") == [("2021-03", 1_500)]
