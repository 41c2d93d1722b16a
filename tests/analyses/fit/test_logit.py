import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.special import expit
from sklearn.metrics import roc_auc_score

from scorerisk.analyses import fit
from scorerisk.formats.tables.portfolio import Portfolio
from tests.support import data
from tests.support.checks import analyse, codes, detail, refused

BAD = {"column": "bad"}


@pytest.fixture
def frame():
    random = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "age": random.integers(18, 70, 600).astype(float),
            "income": random.lognormal(10, 0.5, 600),
            "home": random.choice(["own", "rent", "family"], 600),
        }
    )
    log_odds = 1 - 0.04 * frame.age - 2e-5 * frame.income + 0.8 * (frame.home == "rent")
    return frame.assign(bad=(random.random(600) < expit(log_odds)).astype(int))


def estimates(result, field="estimate"):
    return {each.term: getattr(each, field) for each in result.coefficients}


def pds(result, context, frame):
    model = context.models[result.model_id].to_model()
    return model.pds(Portfolio.from_frame(frame).columns_for(model.effects), len(frame))


def test_german_credit_with_all_variables():
    result, _ = analyse(fit, data.portfolio("german.data"), outcome=data.GERMAN_OUTCOME)
    assert len(result.coefficients) == 49
    assert result.log_likelihood == pytest.approx(-447.908893, abs=1e-6)


@pytest.mark.parametrize("test", ["wald", "likelihood_ratio"])
def test_german_credit_backward_selection(test):
    result, context = analyse(
        fit, data.portfolio("german.data"), outcome=data.GERMAN_OUTCOME, selection={"test": test}
    )
    assert result.variables == data.GERMAN_SELECTED
    assert (result.log_likelihood, result.auc, result.ks) == pytest.approx(
        (-460.473864, 0.823924, 0.508571), abs=1e-6
    )
    assert len(result.dropped) == 9
    assert max(each.p_value for each in result.variable_tests) <= 0.05
    assert codes(context.warnings) == ["overfit"]
    assert result.cross_validated.auc == pytest.approx(0.765, abs=0.01)


def test_inference_agrees_with_statsmodels(frame):
    result, context = analyse(fit, frame, outcome=BAD)
    theirs = smf.logit("bad ~ age + income + home", frame).fit(disp=0)
    names = {"Intercept": "intercept", "home[T.own]": "home=own", "home[T.rent]": "home=rent"}
    for field, values in (
        ("estimate", theirs.params),
        ("standard_error", theirs.bse),
        ("p_value", theirs.pvalues),
    ):
        assert estimates(result, field) == pytest.approx(values.rename(names).to_dict(), rel=1e-4)
    home = next(each for each in result.variable_tests if each.variable == "home")
    assert home.p_value == pytest.approx(
        theirs.wald_test_terms(scalar=True).table.pvalue["home"], rel=1e-4
    )
    assert result.aic == pytest.approx(theirs.aic)
    assert result.gini == pytest.approx(2 * roc_auc_score(frame.bad, theirs.predict()) - 1)
    np.testing.assert_allclose(pds(result, context, frame), theirs.predict(), rtol=1e-8)


def test_missing_values_get_their_own_coefficient(frame):
    frame.loc[::7, "age"] = np.nan
    frame.loc[::11, "home"] = None
    result, context = analyse(fit, frame, outcome=BAD)
    filled = frame.assign(
        gap=frame.age.isna() * 1, age=frame.age.fillna(0), home=frame.home.fillna("z")
    )
    theirs = smf.logit("bad ~ age + gap + income + home", filled).fit(disp=0)
    assert estimates(result)["age is missing"] == pytest.approx(theirs.params["gap"])
    assert estimates(result, "standard_error")["age is missing"] == pytest.approx(
        theirs.bse["gap"], rel=1e-4
    )
    np.testing.assert_allclose(pds(result, context, frame), theirs.predict(), rtol=1e-8)
    assert codes(context.warnings) == ["missing_values"]

    dropped, context = analyse(fit, frame, outcome=BAD, missing="drop")
    assert estimates(dropped) == pytest.approx(
        estimates(analyse(fit, frame.dropna(), outcome=BAD)[0])
    )
    assert codes(context.warnings) == ["dropped_rows"]
    with refused("missing_value", "'age' in row 1"):
        analyse(fit, frame, outcome=BAD, missing="error")


def test_weights_equal_repeated_rows_with_missing_values_too(frame):
    frame.loc[::7, "age"] = np.nan
    weight = np.arange(600) % 4
    weighted, _ = analyse(fit, frame.assign(w=weight), outcome=BAD, weight="w")
    repeated, _ = analyse(fit, frame.loc[frame.index.repeat(weight)], outcome=BAD)
    for field in ("estimate", "standard_error"):
        assert estimates(weighted, field) == pytest.approx(estimates(repeated, field), rel=1e-5)
    assert (weighted.auc, weighted.ks) == pytest.approx((repeated.auc, repeated.ks))


@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_units_and_offsets_do_not_matter(frame, unit):
    plain, _ = analyse(fit, frame, outcome=BAD)
    moved, context = analyse(
        fit, frame.assign(income=frame.income * unit, age=frame.age + 2e7), outcome=BAD
    )
    assert moved.log_likelihood == pytest.approx(plain.log_likelihood, abs=1e-8)
    assert estimates(moved)["income"] * unit == pytest.approx(estimates(plain)["income"])
    assert context.warnings == []


@pytest.mark.parametrize("huge", [1e9, 1e15])
def test_one_huge_value_is_not_taken_for_separation(frame, huge):
    row = frame.index[frame.bad == 0][0]
    without, _ = analyse(fit, frame.drop(row), outcome=BAD)
    frame.loc[row, "income"] = huge
    result, context = analyse(fit, frame, outcome=BAD)
    assert estimates(result) == pytest.approx(estimates(without), rel=1e-5)
    assert context.warnings == []


@pytest.mark.parametrize(
    ("change", "term"),
    [
        (lambda f: f.assign(leak=f.bad), "'leak'"),
        (lambda f: f.assign(leak=f.bad * 90 + f.age), "'leak'"),
        (lambda f: f.assign(leak=f.bad * (f.index % 5 == 0)), "'leak'"),
        (
            lambda f: f.assign(home=f.home.mask((f.bad == 0) & (f.index < 20), "barge")),
            "'home=barge'",
        ),
        (lambda f: f.assign(age=f.age.mask((f.bad == 1) & (f.index < 40))), "'age is missing'"),
    ],
)
def test_separation_is_named_and_held_finite(frame, change, term):
    result, context = analyse(fit, change(frame), outcome=BAD)
    assert term in detail(context.warnings, "separation")
    assert max(map(abs, estimates(result).values())) < 30
    assert estimates(result, "p_value")[term.strip("'")] is None


def test_collinear_and_constant_columns_are_named_and_change_nothing(frame):
    plain, _ = analyse(fit, frame, outcome=BAD)
    extra = frame.assign(born=2024 - frame.age, flat=0.1, blank=np.nan, tenure=frame.home, bank="x")
    result, context = analyse(fit, extra, outcome=BAD)
    assert estimates(result) == pytest.approx(estimates(plain))
    assert result.variables == plain.variables
    assert "'born' is collinear with 'age'" in detail(context.warnings, "collinear")
    assert "'tenure=own' is collinear with 'home=own'" in detail(context.warnings, "collinear")
    assert codes(context.warnings).count("constant_variable") == 3


def test_real_collinearity_matches_the_rank():
    table = pd.read_csv(data.data_file("amex_greene.csv")).drop(
        columns=["DEFAULT", "EXP_INC", "EXPRATIO"]
    )
    result, context = analyse(fit, table, outcome={"column": "CARDHLDR"})
    variables = table.drop(columns="CARDHLDR")
    rank = np.linalg.matrix_rank(
        ((variables - variables.mean()) / variables.std()).to_numpy(), 1e-3
    )
    assert len(result.coefficients) == rank + 1
    assert codes(context.warnings).count("collinear") == variables.shape[1] - rank > 0


def test_identifiers_are_left_out_or_refused(frame):
    frame = frame.assign(account=[f"A{row}" for row in frame.index], id=frame.index * 3)
    result, context = analyse(fit, frame, outcome=BAD)
    assert result.variables == ["age", "income", "home"]
    assert codes(context.warnings) == ["variable_left_out"] * 2
    with refused("unusable_variable", "'account' has 600 levels"):
        analyse(fit, frame, outcome=BAD, variables=["account"])
    assert codes(analyse(fit, frame, outcome=BAD, variables=["id"])[1].warnings) == [
        "identifier_as_variable"
    ]


def test_a_slip_among_numbers_is_refused_with_its_row(frame):
    income = frame.income.round().astype(str).mask(frame.index == 41, "12O0")
    with refused("not_a_number", "'income' in row 42 is '12O0'"):
        analyse(fit, frame.assign(income=income), outcome=BAD)


def test_codes_can_be_categorical(frame):
    frame["kids"] = np.array(["0", "1", "2", "3+"])[frame.index % 4]
    frame["branch"] = frame.index % 3
    result, _ = analyse(
        fit, frame, outcome=BAD, variables=[" KIDS ", "branch"], categorical=["branch"]
    )
    assert list(estimates(result)) == [
        "intercept",
        "kids=1",
        "kids=2",
        "kids=3+",
        "branch=1",
        "branch=2",
    ]


def test_holdout_rows_are_not_fitted(frame):
    noise = pd.DataFrame(np.random.default_rng(1).normal(size=(600, 60))).add_prefix("x")
    result, _ = analyse(fit, noise.assign(bad=frame.bad), outcome=BAD, holdout=0.5)
    assert result.holdout.observations + result.observations == 600
    assert abs(result.holdout.defaults - result.defaults) <= 1
    assert result.auc > 0.72 > 0.6 > result.holdout.auc


def test_outcomes_are_matched_exactly_and_blanks_are_unknown(frame):
    plain, _ = analyse(fit, frame[100:], outcome=BAD)
    words = frame.bad.map({1: "bad", 0: "not bad"})
    for unknown, outcome in (
        (None, {"bad": ["Bad"]}),
        ("grey", {"bad": ["bad"], "good": ["not bad"]}),
    ):
        result, context = analyse(
            fit, frame.assign(bad=words.mask(frame.index < 100, unknown)), outcome=BAD | outcome
        )
        assert estimates(result) == pytest.approx(estimates(plain))
        assert "100 rows" in detail(context.warnings, "unknown_outcomes")
    accepted = {"column": "taken", "values": [True]}
    result, _ = analyse(fit, frame.assign(taken=frame.index >= 100), outcome=BAD, accepted=accepted)
    assert estimates(result) == pytest.approx(estimates(plain))
    with refused("outcome_values_required", "'bad', 'not bad'"):
        analyse(fit, frame.assign(bad=words), outcome=BAD)
    with refused("one_class", "no row counts as bad"):
        analyse(fit, frame.assign(bad=0), outcome=BAD)


def test_selection_keeps_a_rare_flag_that_separates(frame):
    flag = (frame.bad == 1) & (frame.bad.cumsum() <= 12)
    fits = [
        analyse(fit, frame.assign(flag=each), outcome=BAD, selection={})
        for each in (flag * 1, flag.map({True: "yes", False: "no"}))
    ]
    assert estimates(fits[0][0])["flag"] == pytest.approx(estimates(fits[1][0])["flag=yes"])
    assert "'flag'" in detail(fits[0][1].warnings, "separation")


def test_a_collinear_variable_returns_when_its_partner_is_dropped():
    branch = np.repeat(np.arange(20), 30)
    table = {
        "branch": [f"b{each}" for each in branch],
        "region": np.where(branch < 10, "east", "west"),
        "bad": np.arange(600) % 30 < np.where(branch < 10, 9, 5),
    }
    result, context = analyse(fit, table, outcome=BAD, selection={})
    assert (result.variables, context.warnings) == (["region"], [])


def test_doubtful_codes_and_values_are_named(frame):
    kids = (frame.index % 5).astype(str).where(frame.index % 60 > 0, "-")
    outcome = BAD | {"bad": [True, "writen off"]}
    _, context = analyse(fit, frame.assign(kids=kids), outcome=outcome, variables=["kids"])
    assert "'-'" in detail(context.warnings, "numbers_as_levels")
    assert "'writen off'" in detail(context.warnings, "outcome_value_absent")
    with refused("nobody_accepted", "`accepted.values`"):
        analyse(fit, frame, outcome=BAD, accepted={"column": "home", "values": ["yes"]})
