"""Boosted trees as estimators: inside wrappers, and held to their own predictions."""

import lightgbm
import numpy as np
import pytest
import xgboost
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import scorerisk
from scorerisk import InputError
from tests.support import tree_cases
from tests.support.trees import applicants, trained

pytestmark = pytest.mark.filterwarnings("ignore:.*booster=.* is deprecated")

FRAME, BAD = applicants(600, 0)
NEW = applicants(100, 1)[0]
KINDS = {
    xgboost.XGBClassifier: {"n_estimators": 4, "enable_categorical": True, "n_jobs": 1},
    lightgbm.LGBMClassifier: {"n_estimators": 4, "verbose": -1, "n_jobs": 1},
    HistGradientBoostingClassifier: {"max_iter": 4},
}


def searched(estimator, prefix=""):
    return GridSearchCV(estimator, {f"{prefix}max_depth": [1, 3]}, cv=2, scoring="neg_log_loss")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "wrap",
    [
        searched,
        make_pipeline,
        lambda it: make_pipeline("passthrough", searched(it)),
        lambda it: searched(make_pipeline(it), f"{type(it).__name__.lower()}__"),
    ],
)
def test_trees_inside_a_search_or_a_pipeline(kind, wrap):
    fitted = wrap(kind(**KINDS[kind])).fit(FRAME, BAD)
    pds = scorerisk.score(NEW, scorerisk.model(fitted, data=FRAME)).pd
    np.testing.assert_allclose(pds, fitted.predict_proba(NEW)[:, 1], atol=1e-6)


def test_the_service_stores_a_search_and_an_ordered_category(client):
    search = searched(xgboost.XGBClassifier(**KINDS[xgboost.XGBClassifier])).fit(FRAME, BAD)
    case = tree_cases.Case(columns=("age", "grade", "job"))
    for fitted, data in (
        (search, FRAME),
        (tree_cases.fitted("lightgbm", case), tree_cases.training_rows(case)[0]),
    ):
        stored = client.model(scorerisk.model(fitted, data=data))
        pds = client.score(data[:50], stored).pd
        np.testing.assert_allclose(pds, fitted.predict_proba(data[:50])[:, 1], atol=1e-6)


def test_a_step_before_the_trees_is_refused_by_name():
    fitted = make_pipeline(StandardScaler(), xgboost.XGBClassifier(n_estimators=2))
    with pytest.raises(InputError, match="StandardScaler before the XGBClassifier"):
        scorerisk.model(fitted.fit(FRAME[["age"]], BAD))
    with pytest.raises(InputError, match="not fitted"):
        scorerisk.model(make_pipeline(xgboost.XGBClassifier()))


@pytest.mark.parametrize("kind", KINDS)
def test_an_estimator_that_is_more_than_its_trees_is_refused(kind):
    fitted = kind(**KINDS[kind]).fit(FRAME, BAD)
    own = fitted.predict_proba
    for changed in (
        lambda rows: own(rows) * [1, 1.001],
        lambda rows: own(rows.assign(debt=rows.debt.fillna(0), income=rows.income.fillna(0))),
    ):
        fitted.predict_proba = changed
        with pytest.raises(InputError, match="where the sum of its trees gives") as refusal:
            scorerisk.model(fitted)
        assert refusal.value.code == "conversion_differs"


def test_options_are_proved_as_they_are_given():
    stopped = trained("xgboost", stops_early=True)
    booster = stopped.get_booster()
    for source, options, theirs in (
        (stopped, {"trees": "all"}, booster.inplace_predict(NEW)),
        (booster, {"trees": "best"}, stopped.predict_proba(NEW)[:, 1]),
        (stopped, {"default_class": 0}, stopped.predict_proba(NEW)[:, 0]),
    ):
        pds = scorerisk.score(NEW, scorerisk.model(source, **options)).pd
        np.testing.assert_allclose(pds, theirs, atol=1e-6)
    other = scorerisk.model(trained("lightgbm", trees=2), missing_value=-999)
    assert "option_not_used" in [warning.code for warning in other.warnings]


@pytest.mark.parametrize("library", ["xgboost", "lightgbm"])
def test_data_needs_only_the_numeric_columns(library):
    fitted, numbers = trained(library, trees=3), FRAME.select_dtypes("number")
    assert len(numbers.columns) < len(FRAME.columns)
    assert scorerisk.model(fitted, data=numbers) == scorerisk.model(fitted, data=FRAME)
    with pytest.raises(InputError, match=f"lacks the estimator's '{numbers.columns[0]}'"):
        scorerisk.model(fitted, data=numbers.iloc[:, 1:])


@pytest.mark.parametrize("kind", KINDS)
def test_an_estimator_that_was_fitted_on_an_array(kind):
    numbers = FRAME.select_dtypes("number")
    fitted = kind(**KINDS[kind]).fit(numbers.to_numpy(), BAD)
    ours = scorerisk.score(FRAME, scorerisk.model(fitted, data=numbers)).pd
    np.testing.assert_allclose(ours, fitted.predict_proba(numbers.to_numpy())[:, 1], atol=1e-6)


def test_an_estimator_that_was_loaded_from_its_file(tmp_path):
    original, loaded = trained("xgboost", booster="dart", trees=4), xgboost.XGBClassifier()
    original.save_model(tmp_path / "m.json")
    loaded.load_model(tmp_path / "m.json")
    pds = scorerisk.score(NEW, loaded).pd
    np.testing.assert_allclose(pds, original.predict_proba(NEW)[:, 1], atol=1e-6)
