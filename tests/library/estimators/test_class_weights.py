"""The warning comes exactly when reweighting has moved the mean PD off the default rate."""

import lightgbm
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import xgboost
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.linear_model import LogisticRegression, LogisticRegressionCV
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import scorerisk

pytestmark = pytest.mark.filterwarnings("ignore")

RANDOM = np.random.default_rng(0)
LOANS = pd.DataFrame({"debt": RANDOM.normal(size=1_500)})
BAD = (RANDOM.logistic(size=1_500) < LOANS.debt - 2).astype(int)


def searched(regression):
    grid = {"logisticregression__class_weight": ["balanced"]}
    return GridSearchCV(make_pipeline(StandardScaler(), regression), grid, cv=2)


def light(**options):
    return lightgbm.LGBMClassifier(n_estimators=30, num_leaves=3, n_jobs=1, verbose=-1, **options)


def extreme(**options):
    return xgboost.XGBClassifier(n_estimators=15, max_depth=2, n_jobs=1, **options)


def card(weight=None, **binning):
    from optbinning import BinningProcess, Scorecard

    process = BinningProcess(["debt"], max_n_prebins=4, binning_fit_params={"debt": binning})
    return Scorecard(process, LogisticRegression(class_weight=weight))


UNEVEN = {"neg_bagging_fraction": 0.2}


def warns(model):
    return "class_weights" in [each.code for each in model.warnings]


def check(fitted, is_weighted):
    model = scorerisk.model(fitted)
    scores = scorerisk.score(LOANS, model)
    is_off = abs(scores.pd.mean() - BAD.mean()) > 0.03
    assert (warns(model), warns(scores), is_off) == (is_weighted,) * 3


@pytest.mark.parametrize(
    ("make", "is_weighted"),
    [
        (LogisticRegression, False),
        (lambda: LogisticRegression(class_weight="balanced"), True),
        (lambda: LogisticRegression(class_weight={0: 3}), True),
        (lambda: LogisticRegression(class_weight={0: 2, 1: 2}), False),
        (lambda: LogisticRegressionCV(Cs=[1], cv=2, class_weight="balanced"), True),
        (lambda: searched(LogisticRegression()), True),
        (lambda: HistGradientBoostingClassifier(max_iter=9, class_weight="balanced"), True),
        (lambda: make_pipeline(extreme(scale_pos_weight=4)), True),
        (lambda: extreme(class_weight="balanced"), False),  # XGBoost ignores it
        (lambda: light(is_unbalance=True), True),
        (lambda: light(scale_pos_weight=4), True),
        (lambda: make_pipeline(light(class_weight="balanced")), True),
        (lambda: light(class_weight={0: 1, 1: 1}), False),
        (lambda: light(**UNEVEN, bagging_freq=1), True),
        (lambda: light(**UNEVEN), False),
        (lambda: light(**UNEVEN, pos_bagging_fraction=0.2, bagging_freq=1), False),
        (lambda: card("balanced"), True),
        (lambda: card(class_weight="balanced"), False),
    ],
)
def test_an_estimators_class_weights(make, is_weighted):
    check(make().fit(LOANS, BAD), is_weighted)


@pytest.mark.parametrize("kind", ["freq_weights", "var_weights"])
def test_a_glm_that_gives_defaults_more_weight(kind):
    def fitted(weights, rows=slice(None), outcome=BAD):
        family, exog = sm.families.Binomial(), sm.add_constant(LOANS[rows])
        return sm.GLM(outcome[rows], exog, family, **{kind: weights[rows]}).fit()

    check(fitted(1 + 4 * BAD), True)
    check(fitted(1 + LOANS.index % 3), False)
    check(fitted(3 - 2 * BAD, (BAD == 1) | (LOANS.index % 3 == 0)), False)  # a sample of the goods
    assert warns(scorerisk.model(fitted(1 + 4 * BAD, outcome=1 - BAD), default_class=0))


def test_the_service_keeps_the_warning(api):
    model = scorerisk.model(LogisticRegression(class_weight="balanced").fit(LOANS, BAD))
    text = light(**UNEVEN, bagging_freq=1).fit(LOANS, BAD).booster_.model_to_string()
    for content in (model.export(), text):
        stored = api.created("/v1/models/import", content=content)
        body = {"applications": [{"debt": 0}]}
        (scored,) = api.created(f"/v1/models/{stored['id']}/score", 200, json=body)["items"]
        for answer in (stored, scored):
            assert "class_weights" in [each["code"] for each in answer["warnings"]]
