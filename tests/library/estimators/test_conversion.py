"""Other libraries' estimators, held to their own predictions on rows that the probes never saw."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from sklearn.compose import ColumnTransformer, make_column_selector, make_column_transformer
from sklearn.ensemble import RandomForestClassifier
from sklearn.feature_selection import SelectKBest
from sklearn.impute import KNNImputer, SimpleImputer
from sklearn.linear_model import LogisticRegression, LogisticRegressionCV
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import (
    FunctionTransformer,
    MinMaxScaler,
    OneHotEncoder,
    OrdinalEncoder,
    PolynomialFeatures,
    RobustScaler,
    StandardScaler,
)
from statsmodels import formula

import scorerisk
from scorerisk import InputError

NUMBERS, LEVELS = ["age", "income"], ["job", "grade", "owner"]


def book(rows, seed):
    random = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "age": random.integers(18, 80, rows),
            "income": np.round(random.lognormal(10, 0.6, rows)),
            "job": random.choice(
                [" clerk", "self", "None", "pilot", "diver"], rows, p=[0.5, 0.3, 0.16, 0.02, 0.02]
            ),
            "grade": random.integers(1, 5, rows),
            "owner": random.random(rows) < 0.4,
        }
    )
    index = 1 - 0.04 * frame.age - 1e-5 * frame.income + 0.3 * frame.grade + (frame.job == "self")
    return frame.assign(bad=(random.logistic(size=rows) < index - 0.5 * frame.owner).astype(int))


def with_blanks(frame, *names):
    return frame.assign(
        **{name: frame[name].mask(frame.index % 9 == at) for at, name in enumerate(names)}
    )


TRAIN, FRESH = book(1_200, 0), book(300, 1)
GAPPY = with_blanks(TRAIN, "income", "job")
STRANGE = with_blanks(FRESH, "income", "job", "age", "grade")
STRANGE.loc[STRANGE.index % 9 == 5, ["job", "grade"]] = ["astronaut", 9]


@pytest.fixture(autouse=True)
def _without_their_warnings():
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="sklearn|statsmodels|optbinning|formulaic|patsy")
        yield


def agrees(model, rows, pds):
    np.testing.assert_allclose(scorerisk.score(rows, model).pd, pds, rtol=1e-9)


def pipeline(numbers, levels, frame=GAPPY, **options):
    columns = ColumnTransformer([("n", numbers, NUMBERS), ("c", levels, LEVELS)], **options)
    return make_pipeline(columns, LogisticRegression()).fit(frame.drop(columns="bad"), frame.bad)


def test_a_bare_regression_keeps_its_coefficients_exactly():
    fitted = LogisticRegression().fit(TRAIN[NUMBERS], TRAIN.bad)
    model = scorerisk.model(fitted)
    assert model.coefficients == dict(zip(NUMBERS, fitted.coef_[0], strict=True))
    assert model.intercept == fitted.intercept_[0]
    assert "default_class_assumed" in [each.code for each in model.warnings]
    with pytest.raises(InputError, match="income"):  # as the estimator would
        scorerisk.score(with_blanks(FRESH, "income"), model)


@pytest.mark.parametrize(
    ("numbers", "levels"),
    [
        (
            make_pipeline(SimpleImputer(), StandardScaler()),
            OneHotEncoder(handle_unknown="ignore"),
        ),
        (
            make_pipeline(SimpleImputer(strategy="median", add_indicator=True), RobustScaler()),
            OneHotEncoder(drop="first", handle_unknown="ignore", sparse_output=False),
        ),
        (
            make_pipeline(MinMaxScaler(), SimpleImputer(strategy="constant", fill_value=-1)),
            make_pipeline(
                SimpleImputer(strategy="most_frequent", add_indicator=True),
                OneHotEncoder(
                    min_frequency=60, handle_unknown="infrequent_if_exist", drop="if_binary"
                ),
            ),
        ),
        (
            make_pipeline(SimpleImputer(add_indicator=True), StandardScaler(), SelectKBest(k=2)),
            OneHotEncoder(max_categories=3, handle_unknown="infrequent_if_exist", drop="first"),
        ),
        (
            make_pipeline(SimpleImputer(), StandardScaler()),
            OrdinalEncoder(
                handle_unknown="use_encoded_value", unknown_value=-1, encoded_missing_value=-2
            ),
        ),
    ],
)
def test_a_pipeline_is_reproduced_with_blanks_and_new_levels(numbers, levels):
    fitted = pipeline(numbers, levels)
    agrees(fitted, STRANGE, fitted.predict_proba(STRANGE.drop(columns="bad"))[:, 1])


def test_a_level_that_the_encoder_refuses_is_refused():
    fitted = pipeline(StandardScaler(), OneHotEncoder(), TRAIN)
    agrees(fitted, FRESH, fitted.predict_proba(FRESH)[:, 1])
    jobs = scorerisk.model(fitted).coefficients["job"]
    assert list(jobs.values()) == list(fitted[-1].coef_[0, 2:7])
    with pytest.raises(InputError, match="astronaut"):
        scorerisk.score(FRESH.assign(job="astronaut"), fitted)


def test_columns_chosen_in_any_way_and_dropped_ones():
    frame = TRAIN.assign(note="free text", code=np.where(TRAIN.index % 7, TRAIN.age, -9))
    inputs = frame.drop(columns="bad")
    columns = make_column_transformer(
        (StandardScaler(), slice(0, 2)),
        (OneHotEncoder(), make_column_selector("^job")),
        ("passthrough", [3]),
        (SimpleImputer(missing_values=-9, add_indicator=True), inputs.columns == "code"),
        (StandardScaler(), []),
    ).set_output(transform="default")
    search = GridSearchCV(
        make_pipeline(columns, "passthrough", LogisticRegression()),
        {"logisticregression__C": [0.1, 1]},
        cv=2,
    ).fit(inputs, frame.bad)
    model = scorerisk.model(search)
    assert list(model.coefficients) == ["age", "income", "job", "grade", "code"]
    assert list(model.special["code"]) == ["-9"]
    agrees(model, frame, search.predict_proba(inputs)[:, 1])


def test_an_estimator_without_names_needs_them():
    fitted = make_pipeline(StandardScaler(), LogisticRegressionCV(Cs=2, cv=2))
    fitted.fit(TRAIN[NUMBERS].to_numpy(), TRAIN.bad)
    with pytest.raises(InputError, match="without its columns' names"):
        scorerisk.model(fitted)
    with pytest.raises(InputError, match="has 2 columns"):
        scorerisk.model(fitted, inputs=["age"])
    model = scorerisk.model(fitted, inputs=NUMBERS)
    agrees(model, FRESH, fitted.predict_proba(FRESH[NUMBERS].to_numpy())[:, 1])


@pytest.mark.parametrize(
    ("good", "bad", "stated"),
    [
        ("good", "bad", None),
        (False, True, None),
        (1, 2, 2),
        (1, 0, 0),
        ("paid", "default", "default"),
    ],
)
def test_the_pd_is_that_of_the_class_that_defaults(good, bad, stated):
    fitted = LogisticRegression().fit(TRAIN[["age"]], np.where(TRAIN.bad, bad, good))
    pds = fitted.predict_proba(FRESH[["age"]])[:, list(fitted.classes_).index(bad)]
    model = scorerisk.model(fitted, default_class=stated)
    agrees(model, FRESH, pds)
    assert model.coefficients["age"] < 0
    if stated:
        with pytest.raises(InputError, match="Say in `default_class` which of"):
            scorerisk.model(fitted)


def test_the_training_data_gives_averages_and_radii():
    fitted = pipeline(SimpleImputer(), OneHotEncoder())
    model = scorerisk.model(fitted, data=GAPPY, default_class=1)
    assert model.warnings == []
    average = model.intercept + sum(model.averages.values())
    assert average == pytest.approx(fitted.decision_function(GAPPY).mean())
    assert (model.fitted_on["age"].minimum, model.fitted_on["age"].maximum) == (18, 79)
    assert scorerisk.check(model, GAPPY.iloc[0]).drivers[0].variable in NUMBERS


def test_a_pipeline_that_was_fitted_on_polars_or_on_intervals():
    for frame in (pl.from_pandas(GAPPY), GAPPY.assign(job=pd.cut(GAPPY.age, [20, 40, 60]))):
        columns = make_column_transformer((OneHotEncoder(), ["job"]))
        fitted = make_pipeline(columns, LogisticRegression()).fit(frame, GAPPY.bad)
        agrees(scorerisk.model(fitted, data=frame), frame, fitted.predict_proba(frame)[:, 1])


class Floored(LogisticRegression):
    def predict_proba(self, rows):
        pds = np.maximum(super().predict_proba(rows)[:, 1], 0.0003)
        return np.column_stack([1 - pds, pds])


class Capped(StandardScaler):
    def transform(self, rows):
        return np.minimum(super().transform(rows), 10)


def numeric(*steps, outcome=TRAIN.bad):
    return make_pipeline(*steps).fit(TRAIN[NUMBERS], outcome)


def two_kinds_of_blank():
    jobs = GAPPY.job.astype(object).mask(GAPPY.index % 9 == 4, None)
    return pipeline(SimpleImputer(), OneHotEncoder(), GAPPY.assign(job=jobs))


def both_number_and_level():
    columns = make_column_transformer(
        ("passthrough", ["grade"]), (OneHotEncoder(handle_unknown="ignore"), ["grade", "job"])
    )
    return make_pipeline(columns, LogisticRegression()).fit(TRAIN, TRAIN.bad)


def glm(family, **options):
    return smf.glm("bad ~ age", TRAIN, family=family, **options).fit()


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: numeric(RandomForestClassifier(2)), "RandomForestClassifier"),
        (
            lambda: numeric(PolynomialFeatures(), LogisticRegression()),
            "PolynomialFeatures on 'age'",
        ),
        (lambda: numeric(FunctionTransformer(np.log), LogisticRegression()), "FunctionTransformer"),
        (lambda: numeric(KNNImputer(), LogisticRegression()), "KNNImputer"),
        (lambda: numeric(MinMaxScaler(clip=True), LogisticRegression()), "clip=True"),
        (lambda: numeric(LogisticRegression(), outcome=TRAIN.grade), "4 classes"),
        (lambda: numeric(Floored()), "it gives the PD 0.0003 where"),
        (lambda: numeric(Capped(), LogisticRegression()), "where a sum of its variables' effects"),
        (both_number_and_level, "where a sum of its variables' effects"),
        (two_kinds_of_blank, "The blanks of 'job'"),
        (LogisticRegression, "not fitted"),
        (lambda: smf.logit("bad ~ age", TRAIN), "not fitted"),
        (lambda: smf.ols("bad ~ age", TRAIN).fit(), "OLS"),
        (lambda: glm(sm.families.Poisson()), "Poisson"),
        (lambda: glm(sm.families.Binomial(sm.families.links.CLogLog())), "CLogLog"),
        (lambda: glm(sm.families.Binomial(), offset=TRAIN.grade / 9), "offset"),
        (lambda: smf.logit("bad ~ age * C(grade)", TRAIN).fit(disp=0), r"'age:C\(grade\)'"),
        (lambda: smf.logit("bad ~ np.log(income)", TRAIN).fit(disp=0), r"'np.log\(income\)'"),
        (lambda: smf.logit("bad ~ I(age > 30)", TRAIN).fit(disp=0), r"'I\(age > 30\)'"),
        (lambda: TRAIN, "A DataFrame is not a model"),
    ],
)
def test_what_cannot_be_reproduced_is_refused_by_name(make, named):
    estimator = make()
    with pytest.raises(InputError, match=named):
        scorerisk.model(estimator)


FORMULA = "bad ~ center(age) + I(income / 1000) + C(job, Treatment('self')) + C(grade, Sum) + owner"


@pytest.mark.parametrize("engine", ["patsy", "formulaic"])
@pytest.mark.parametrize(
    "make",
    [
        lambda: smf.logit(FORMULA, GAPPY).fit(disp=0),
        lambda: smf.probit("bad ~ 0 + job + Q('age')", TRAIN).fit(disp=0, cov_type="HC1"),
        lambda: glm(sm.families.Binomial(sm.families.links.Probit())),
    ],
)
def test_a_formula_keeps_its_pds_and_their_intervals(make, engine, monkeypatch):
    if hasattr(formula, "options"):
        monkeypatch.setattr(formula.options, "formula_engine", engine)
    elif engine != "patsy":
        pytest.skip("statsmodels has a choice of engine from 0.15 on")
    fitted = make()
    model = scorerisk.model(fitted)
    agrees(model, FRESH, fitted.predict(FRESH))
    for row in (0, 1, 2):
        interval = fitted.get_prediction(FRESH[row : row + 1]).conf_int()[0]
        ours = scorerisk.check(model, FRESH.iloc[row], radii={"age": 1}).pd_interval
        assert ours == pytest.approx(interval, rel=1e-7)


def test_a_glm_of_booleans_models_false_and_is_turned_round():
    fitted = smf.glm("bad ~ age", TRAIN.astype({"bad": bool}), family=sm.families.Binomial()).fit()
    assert fitted.params["age"] > 0
    agrees(fitted, FRESH, glm(sm.families.Binomial()).predict(FRESH))


def test_arrays_keep_their_covariance():
    exog = sm.add_constant(TRAIN[NUMBERS], prepend=False)
    for fitted, inputs in (
        (sm.Logit(TRAIN.bad, exog).fit(disp=0), None),
        (sm.GLM(TRAIN.bad.to_numpy(), exog.to_numpy(), sm.families.Binomial()).fit(), NUMBERS),
    ):
        model = scorerisk.model(fitted, inputs=inputs)
        agrees(model, TRAIN, fitted.predict())
        assert model.covariance.terms == ["intercept", *NUMBERS]
        theirs = np.asarray(fitted.cov_params())[np.ix_([2, 0, 1], [2, 0, 1])]
        np.testing.assert_allclose(model.covariance.matrix, theirs, rtol=1e-9)


def test_a_penalised_fit_says_that_it_has_no_covariance():
    fitted = smf.glm("bad ~ age", TRAIN, family=sm.families.Binomial()).fit_regularized(alpha=0.01)
    model = scorerisk.model(fitted)
    assert model.covariance is None
    assert "no_covariance" in [each.code for each in model.warnings]
    agrees(model, FRESH, fitted.predict(FRESH))


PDO = {
    "scaling_method": "pdo_odds",
    "scaling_method_params": {"pdo": 40, "odds": 20, "scorecard_points": 500},
}
MIN_MAX = {"scaling_method": "min_max", "scaling_method_params": {"min": 300, "max": 850}}


@pytest.mark.parametrize(
    ("options", "codes", "metric"),
    [
        ({}, [-9, -8], 0),
        (PDO, {"no file": -9, "thin": [-8, -7]}, "empirical"),
        (MIN_MAX | {"reverse_scorecard": True, "intercept_based": True}, None, "empirical"),
        (PDO | {"rounding": True}, [-9], "empirical"),
    ],
)
def test_a_scorecard_keeps_its_pds_and_its_points(options, codes, metric):
    from optbinning import BinningProcess, Scorecard

    def coded(frame):
        ages = np.select([frame.index % 11 == 0, frame.index % 11 == 1], [-9, -8], frame.age)
        return frame.assign(age=ages, noise=frame.index % 2).astype({"job": object})

    process = BinningProcess(
        [*NUMBERS, "job", "grade", "noise"],
        max_n_prebins=6,
        categorical_variables=["job", "grade"],
        special_codes=codes,
        selection_criteria={"iv": {"strategy": "highest", "top": 4}},
        binning_fit_params={"job": {"cat_cutoff": 0.05}},
    )
    card = Scorecard(process, LogisticRegression(), **options)
    card.fit(coded(GAPPY), GAPPY.bad, metric_special=metric, metric_missing=metric)
    model, rows = scorerisk.model(card), coded(STRANGE)
    edges = card.binning_process_.get_binned_variable("income").splits
    rows.loc[rows.index[-len(edges) :], "income"] = edges
    assert [each.name for each in model.variables] == [*NUMBERS, "job", "grade"]
    agrees(model, rows, card.predict_proba(rows)[:, 1])
    average = model.intercept + sum(each.average for each in model.variables)
    assert average == pytest.approx(card.decision_function(coded(GAPPY)).mean())
    if not options:  # its points are then each bin's log-odds
        points = card.table().query("Variable == 'income'").Points[: len(edges) + 1]
        assert model.variables[1].log_odds == pytest.approx(list(points))
    differs = "scores_differ" in [each.code for each in model.warnings]
    if options:
        known = coded(with_blanks(FRESH, "income", "job"))
        gap = np.abs(scorerisk.score(known, model).scores.score - card.score(known)).max()
        assert gap < (2 if "rounding" in options else 1e-6)
    assert differs == ("rounding" in options)
