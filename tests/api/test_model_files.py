import gzip
import json

import numpy as np
import pytest

from tests.api.test_checks import APPLICATION, CARD
from tests.formats.models.test_files import loans
from tests.support.processes import Api, problem, serve


@pytest.mark.parametrize("form", ["json", "points", "pmml"])
def test_an_export_imports_with_its_test_cases(api, form):
    path = f"/v1/models/{api.register(CARD)}"
    (scored,) = api.created(f"{path}/score", 200, json={"applications": [APPLICATION]})["items"]
    exported = api.get(f"{path}/export", params={"format": form}).content

    def send(pd):
        tests = json.dumps([{"application": APPLICATION, "pd": pd}])
        return api.post(
            "/v1/models/import?name=again", files={"tests": (None, tests), "file": exported}
        )

    assert (send(scored["pd"]).status_code, send(scored["pd"]).json()["name"]) == (201, "again")
    problem(send(scored["pd"] + 0.001), 422, "test_case_failed")
    problem(api.get(f"{path}/export?format=onnx"), 422, "unsupported_export")


@pytest.mark.filterwarnings("ignore")
def test_tail_risk_check_and_map_work_on_a_black_box(api):
    from skl2onnx import to_onnx
    from sklearn.ensemble import GradientBoostingClassifier

    frame = loans().dropna().assign(job=lambda f: (f.job == "c") * 1.0, amount=100)
    inputs = frame[["age", "job"]].to_numpy(np.float32)
    theirs = GradientBoostingClassifier(n_estimators=30, random_state=0).fit(inputs, frame.bad)
    content = to_onnx(theirs, inputs[:1]).SerializeToString()
    problem(
        api.post("/v1/models/import", content=content), 422, "inputs_required", "2 input columns"
    )
    ids = {
        "model_id": api.created("/v1/models/import?inputs=age,job", content=content)["id"],
        "portfolio_id": api.upload(frame),
    }
    policy = {"radii": {"age": 6}, "max_difference": 0.03}
    answer = api.created(
        f"/v1/models/{ids['model_id']}/check",
        200,
        json={"application": {"age": 30, "job": 1}} | policy,
    )
    pds = theirs.predict_proba(np.column_stack([np.linspace(24, 36, 5001), np.ones(5001)]))[:, 1]
    assert (answer["pd_range_kind"], answer["drivers"][0]["variable"]) == ("sample", "age")
    assert answer["outlier_share"] == pytest.approx(
        np.mean(np.abs(pds - pds[2500]) > 0.03), abs=0.005
    )
    assert api.run("instability-map", **ids, **policy)["result"]["unstable_points"] > 0
    assert (
        api.run("tail-risk", **ids, outcome={"column": "bad"}, exposure="amount", threshold=0)[
            "result"
        ]["model"]["auc"]
        > 0.7
    )


def test_each_limit_refuses_with_its_setting(new_database):
    limits = {
        "max_upload_bytes": 5000,
        "max_unpacked_bytes": 9000,
        "max_rows": 50,
        "max_columns": 3,
        "max_batch": 2,
        "max_work": 1e6,
    }
    with serve(new_database(), workers=0, **limits) as process, Api(process.url()) as api:
        for content, setting in (
            (b"x\n" * 3000, "UPLOAD_BYTES"),
            (gzip.compress(b"x\n" * 9000), "UNPACKED_BYTES"),
            (b"x\n" + b"1\n" * 51, "ROWS"),
            (b"a,b,c,d\n1,2,3,4\n", "COLUMNS"),
        ):
            response = api.post("/v1/portfolios", content=content)
            problem(response, 413, response.json()["code"], f"SCORERISK_MAX_{setting}")
        assert api.get("/v1/portfolios").json()["items"] == []
        problem(
            api.post(
                f"/v1/models/{api.register(CARD)}/score", json={"applications": [APPLICATION] * 3}
            ),
            413,
            "batch_too_large",
        )
        problem(
            api.post("/v1/models", content=b"[" * 40 + b"]" * 40), 422, "malformed_json", "32 deep"
        )
        request = {"portfolio_id": api.upload("x\n" + "1\n" * 50), "losses": "x", "bootstrap": {}}
        problem(
            api.post("/v1/analyses/tail-risk", json=request), 422, "too_much_work", "`replications`"
        )
