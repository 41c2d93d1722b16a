import pytest

from scorerisk.book.samples import generated_loans
from tests.support.checks import codes
from tests.support.processes import problem

CARD = {
    "type": "scorecard",
    "intercept": -1.2,
    "variables": [
        {
            "name": "age",
            "edges": [25, 40],
            "closed": "left",
            "log_odds": [0.5, 0, -0.3],
            "missing": 0.1,
            "special": {"-9": 0.2},
        },
        {"name": "housing", "levels": {"own": 0, "rent": 0.4}, "other": 0.1},
    ],
}
APPLICATION = {"age": 25, "housing": "rent"}


@pytest.mark.parametrize("housing", ["x\0", "x\\u0000"])
def test_a_nul_in_an_application_does_not_break_the_list(api, housing):
    variables = [CARD["variables"][0], CARD["variables"][1] | {"other": 2}]
    model_id, body = api.register(CARD | {"variables": variables}), {"radii": {"age": 3}}
    body["application"] = {"age": 50, "housing": housing}
    check = api.created(f"/v1/models/{model_id}/check", 200, json=body)
    assert housing in [reason["value"] for reason in check["reasons"]]
    listed = api.get("/v1/checks", params={"model_id": model_id, "unstable": False}).json()
    assert [each["id"] for each in listed["items"]] == [check["id"]]


def test_a_check_is_stored_with_its_input_and_the_policy_that_it_used(api):
    path = f"/v1/models/{api.register(CARD)}"
    problem(api.post(f"{path}/check", json={"application": APPLICATION}), 422, "radii_required")
    problem(api.get(f"{path}/stability-policy"), 404, "policy_not_found")
    assert (
        api.put(f"{path}/stability-policy", json={"radii": {"age": 3}, "cutoff": 0.35}).json()[
            "suggested"
        ]
        is False
    )

    first = api.created(
        f"{path}/check", 200, json={"application": APPLICATION, "reference": "A-1 ő'"}
    )
    assert (first["unstable"], first["outlier_share"], first["decision_flip_share"]) == (
        True,
        0.5,
        0.5,
    )
    (scored,) = api.created(f"{path}/score", 200, json={"applications": [APPLICATION]})["items"]
    assert scored.items() <= first.items()
    again = api.created(
        f"{path}/check", 200, json={"application": APPLICATION, "reference": "A-1 ő'"}
    )
    assert again | {"id": first["id"]} == first != again
    lenient = api.created(
        f"{path}/check", 200, json={"application": APPLICATION, "max_difference": 0.2}
    )
    assert (lenient["unstable"], lenient["decision_flip_share"]) == (False, 0.5)

    api.put(f"{path}/stability-policy", json={"radii": {"age": 3}, "integer": ["age"]})
    assert api.created(f"{path}/check", 200, json={"application": APPLICATION})[
        "outlier_share"
    ] == pytest.approx(2.5 / 6)
    stored = api.get(f"/v1/checks/{first['id']}").json()
    assert first.items() <= stored.items()
    assert (stored["application"], stored["policy"]["cutoff"], stored["policy"]["integer"]) == (
        APPLICATION,
        0.35,
        [],
    )
    assert [
        each["id"] for each in api.get("/v1/checks", params={"reference": "A-1 ő'"}).json()["items"]
    ] == [again["id"], first["id"]]


def test_a_retried_check_is_stored_once_and_a_refused_one_never(api, sql):
    path = f"/v1/models/{api.register(CARD)}/check"
    body, before = (
        {"application": APPLICATION, "radii": {"age": 3}},
        sql("SELECT count(*) FROM checks"),
    )
    first, second = (
        api.post(path, json=body, headers={"Idempotency-Key": path}).json() for _ in range(2)
    )
    assert first == second
    problem(api.post(path, json=body | {"application": {"age": "x"}}), 422, "not_a_number")
    problem(api.post(path, json=body | {"radii": {"agee": 1}}), 422, "not_a_variable", "'agee'")
    problem(api.post("/v1/models/none/check", json=body), 404, "model_not_found")
    assert sql("SELECT count(*) FROM checks") == before + 1


@pytest.mark.parametrize("kind", ["logit", "scorecard"])
def test_a_fitted_model_suggests_radii_and_knows_its_data(api, kind):
    loans = generated_loans(3000)
    common = {"portfolio_id": api.upload(loans)}
    model_id = api.run("fit", **common, type=kind, outcome={"column": "default"})["result"][
        "model_id"
    ]
    path = f"/v1/models/{model_id}"
    policy = api.get(f"{path}/stability-policy").json()
    assert (policy["suggested"], policy["radii"]) == (
        True,
        api.get(path).json()["suggested_policy"]["radii"],
    )
    application = loans.to_pylist()[0] | {"duration": 500}
    answer = api.created(f"{path}/check", 200, json={"application": application})
    assert codes(answer["warnings"])[:2] == ["suggested_radii", "outside_fitted_data"]
    assert answer["pd_interval"][0] < answer["pd"] < answer["pd_interval"][1]

    mapped = api.run("instability-map", **common, model_id=model_id, exposure="credit_amount")
    assert (mapped["result"]["points"], mapped["request"]["radii"]) == (3000, policy["radii"])
    assert codes(mapped["warnings"]) == ["suggested_radii"]
    scores = api.run("score", **common, model_id=model_id)
    assert len(api.get(f"/v1/jobs/{scores['id']}/tables/scores.csv").text.splitlines()) == 3001


def test_too_large_a_grid_is_refused_at_submission(api):
    grid = {"age": {"min": 0, "max": 1e6, "step": 1e-4}, "housing": "own"}
    request = {"model_id": api.register(CARD), "grid": grid, "radii": {"age": 3}}
    problem(
        api.post("/v1/analyses/instability-map", json=request),
        422,
        "grid_too_large",
        "10,000,000,001",
    )


@pytest.mark.parametrize(
    ("change", "fragment"),
    [
        ({"edges": [40, 25]}, "rise"),
        ({"log_odds": [0, 0]}, "3 bins"),
        ({"special": {"NA": 0}}, "'NA'"),
        ({"name": "housing"}, "same name"),
    ],
)
def test_an_unsound_scorecard_is_refused(api, change, fragment):
    spec = CARD | {"variables": [CARD["variables"][0] | change, CARD["variables"][1]]}
    problem(api.post("/v1/models", json=spec), 422, "invalid_request", fragment)
