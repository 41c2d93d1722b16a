import math

import pytest

from tests.support.checks import codes
from tests.support.processes import problem

SPEC = {
    "type": "logit",
    "intercept": -3.1,
    "coefficients": {"age": -0.02, "housing": {"own": 0, "rent": 0.4}},
}


def score(api, model_id, *applications):
    return api.post(f"/v1/models/{model_id}/score", json={"applications": list(applications)})


def test_a_spec_comes_back_as_it_was_sent_and_scores_by_hand(api):
    stored = api.created("/v1/models", json=SPEC)
    assert api.get(f"/v1/models/{stored['id']}").json()["spec"] == SPEC
    (item,) = score(api, stored["id"], {"age": 30, "housing": "rent", "unused": 1}).json()["items"]
    assert item["pd"] == pytest.approx(1 / (1 + math.exp(3.3)))
    assert item["score"] == pytest.approx(600 + 20 * math.log2(math.exp(3.3) / 50))
    assert item["warnings"] == []


def test_spelling_and_batching_do_not_change_a_score(api):
    flags = {"flag": {"false": 0, "true": 1}, "kids": {"0": 0, "1": 0.2, "2": 0.3}, "phone": 0.7}
    model_id = api.register(SPEC | {"coefficients": SPEC["coefficients"] | flags})
    twins = [
        {"age": 1200, "housing": "own", "flag": False, "kids": 1, "phone": 1},
        {" Age ": "1200", "HOUSING": "Own ", "flag": "False", "kids": "1", "phone": True},
        {"age": "1 200,0", "housing": "own", "flag": 0, "kids": 1.0, "phone": "TRUE"},
    ]
    alone = [score(api, model_id, twin).json()["items"][0] for twin in twins]
    assert alone == score(api, model_id, *twins).json()["items"]
    assert len({item["pd"] for item in alone}) == 1


@pytest.mark.parametrize(
    ("application", "code", "fragment"),
    [
        ({"age": 30, "housing": "tent"}, "unseen_level", "'housing' in applications[1] is 'tent'"),
        ({"age": None, "housing": "own"}, "missing_value", "'age' in applications[1]"),
        ({"age": 30}, "missing_value", "'housing'"),
        ({"age": "3O", "housing": "own"}, "not_a_number", "'3O'"),
        ({"age": "1,234", "housing": "own"}, "ambiguous_number", "'1,234'"),
        ({"age": 1e308, "housing": "own"}, "value_out_of_range", "'age'"),
        ({"age": [1], "housing": "own"}, "invalid_request", "applications[1].age"),
    ],
)
def test_what_the_model_has_no_rule_for_is_refused(api, application, code, fragment):
    problem(
        score(api, api.register(SPEC), {"age": 1, "housing": "own"}, application),
        422,
        code,
        fragment,
    )


def test_stated_rules_apply_with_a_warning(api):
    rules = {
        "missing": {"age": 0.5},
        "other": {"housing": 0.1},
        "averages": {"age": -0.7, "housing": 0.2},
    }
    (item,) = score(api, api.register(SPEC | rules), {"housing": "tent"}).json()["items"]
    assert item["pd"] == pytest.approx(1 / (1 + math.exp(2.5)))
    assert codes(item["warnings"]) == ["variable_absent", "unseen_level"]
    assert item["reasons"] == [
        {
            "variable": "age",
            "code": "age",
            "value": None,
            "points": pytest.approx(1.2 * 20 / math.log(2)),
        }
    ]


@pytest.mark.parametrize(
    ("change", "fragment"),
    [
        ({"missing": {"agee": 1}}, "'agee'"),
        ({"other": {"age": 1}}, "categorical"),
        ({"coefficients": {"intercept": 1}}, "two terms"),
        ({"covariance": {"terms": ["x"], "matrix": [[1]]}}, "'x'"),
        (
            {"covariance": {"terms": ["intercept", "age"], "matrix": [[1, 2], [2, 1]]}},
            "semi-definite",
        ),
        ({"covariance": {"terms": ["intercept", "age"], "matrix": [[1, 0]]}}, "2 by 2"),
    ],
)
def test_an_unsound_spec_is_refused(api, change, fragment):
    problem(api.post("/v1/models", json=SPEC | change), 422, "invalid_request", fragment)
