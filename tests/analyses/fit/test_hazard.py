import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from scorerisk.analyses import fit
from scorerisk.book import samples
from tests.support import data
from tests.support.checks import analyse, codes, detail, refused

CARDS = {"type": "hazard", "outcome": {"column": "default"}, "panel": samples.CARD_PANEL}
FLAT = CARDS | {"baseline": {"type": "constant"}, "variables": ["drawn", "age"]}


@pytest.fixture
def cards():
    return samples.generated_cards(1500, 24).to_pandas()


def estimates(result):
    return {each.term: each.estimate for each in result.coefficients}


def dcr(**options):
    return analyse(
        fit,
        data.portfolio("dcr.csv.gz"),
        type="hazard",
        variables=data.DCR_VARIABLES,
        **data.DCR,
        **options,
    )[0]


def test_dcr_with_a_constant_baseline():
    result = dcr(baseline={"type": "constant"})
    assert (result.observations, result.defaults) == (41_939, 1_147)
    assert result.log_likelihood == pytest.approx(-4911.7726, abs=1e-4)
    expected = [
        (-3.804208, 0.419929),
        (-0.00337165, 0.00048756),
        (0.01204686, 0.00133629),
        (0.1966462, 0.0177410),
        (-0.1402246, 0.0140064),
    ]
    np.testing.assert_allclose(
        [(each.estimate, each.standard_error) for each in result.coefficients], expected, rtol=5e-6
    )


def test_dcr_with_a_spline_agrees_with_mgcv():
    result = dcr()
    for ours, theirs in zip(
        result.coefficients[1:], (-0.003302, 0.008712, 0.21885, -0.14724), strict=True
    ):
        assert abs(ours.estimate - theirs) < 0.05 * ours.standard_error
    assert result.log_likelihood == pytest.approx(-4867.8, abs=0.15)


def test_recovers_a_generated_panels_parameters():
    cards = samples.generated_cards(12_000).to_pandas()
    result, context = analyse(fit, cards, **CARDS, variables=list(samples.CARD_COEFFICIENTS))
    truth = samples.CARD_COEFFICIENTS | {
        f"employment={k}": v for k, v in samples.CARD_COEFFICIENTS["employment"].items()
    }
    misses = [
        (each.estimate - truth[each.term]) / each.standard_error for each in result.coefficients[1:]
    ]
    assert len(misses) == 10
    assert np.abs(misses).max() < 3
    centre = samples.card_baseline(cards.month - cards.opened).mean()
    curve = result.baseline.curve
    misses = [
        (each.log_odds + centre - samples.card_baseline(each.duration)) / each.standard_error
        for each in curve
    ]
    assert np.mean(np.square(misses)) < 2
    level = result.coefficients[0].estimate - centre
    assert level == pytest.approx(
        samples.CARD_INTERCEPT, abs=3 * result.coefficients[0].standard_error
    )
    assert len(context.models[result.model_id].covariance.terms) == 11 + 12


def test_lags_and_interactions_agree_with_statsmodels(cards):
    cards = cards.drop(cards.index[(cards.month == 9) & (cards.account % 3 == 0)])
    options = {
        "variables": ["drawn", "age", "employment"],
        "lags": {"drawn": 2},
        "interactions": [["drawn", "age"], ["employment", "drawn"]],
    }
    result, context = analyse(fit, cards, **FLAT | options)
    by_account = cards.groupby("account")
    lagged = cards.assign(drawn=by_account.drawn.shift(2).where(by_account.month.diff(2) == 2))
    theirs = smf.logit("default ~ drawn * age + employment * drawn", lagged).fit(disp=0)
    assert (result.observations, result.log_likelihood) == (theirs.nobs, pytest.approx(theirs.llf))
    assert estimates(result)["employment=student*drawn"] == pytest.approx(
        theirs.params["employment[T.student]:drawn"]
    )
    assert {"panel_gaps", "rows_without_lag"} <= set(codes(context.warnings))


def test_a_messy_panel_gives_the_same_fit(cards):
    clean, _ = analyse(fit, cards, **FLAT)
    ghosts = cards[cards.default == 1].head(7).assign(month=lambda f: f.month + 1, default=0)
    messy = pd.concat([cards, cards.head(5), ghosts]).sample(frac=1, random_state=0)
    result, context = analyse(fit, messy, **FLAT)
    assert estimates(result) == estimates(clean)
    assert "5 repeated rows" in detail(context.warnings, "duplicate_rows")
    assert "7 rows" in detail(context.warnings, "rows_after_default")
    with refused("conflicting_rows", "Rows 1 and", "'drawn'"):
        analyse(fit, pd.concat([cards, cards.head(1).assign(drawn=9)]), **FLAT)


@pytest.mark.parametrize(
    ("write", "as_of"),
    [
        (lambda n: pd.PeriodIndex.from_ordinals(600 + n, freq="M").to_timestamp(), "2021-09-30"),
        (lambda n: (2020 + n // 12) * 100 + n % 12 + 1, 202109),
        (lambda n: [f"{2020 + each // 4}Q{each % 4 + 1}" for each in n], "2025Q1"),
    ],
)
def test_time_may_be_written_as_months_or_quarters(cards, write, as_of):
    options = CARDS | {"variables": ["drawn"], "lags": {"drawn": 1}}
    plain, _ = analyse(fit, cards, **options, as_of=20)
    dated, _ = analyse(
        fit,
        cards.assign(month=write(cards.month), opened=write(cards.opened)),
        **options,
        as_of=as_of,
    )
    assert (estimates(dated), dated.baseline) == (estimates(plain), plain.baseline)


def test_selection_and_holdout_work_by_account(cards):
    cards["noise"] = np.random.default_rng(0).normal(size=len(cards))
    result, _ = analyse(
        fit, cards, **CARDS, variables=["noise", "drawn"], selection={}, holdout=0.4
    )
    assert (result.variables, [each.variable for each in result.dropped]) == (["drawn"], ["noise"])
    assert result.accounts == pytest.approx(900, abs=1)
    assert result.holdout.auc == pytest.approx(result.auc, abs=0.06)
