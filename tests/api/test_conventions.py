import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.processes import Api, problem

MODEL = {"type": "logit", "intercept": -1, "coefficients": {"x": 0.5}}


@pytest.mark.parametrize(("key", "code"), [(None, "key_required"), ("wrong", "invalid_key")])
def test_every_v1_route_needs_the_key(api, key, code):
    paths = api.get("/openapi.json").json()["paths"]
    routes = [(method, path) for path in paths for method in paths[path] if path.startswith("/v1")]
    assert len(routes) > 12
    with Api(api.base_url, key) as stranger:
        for method, path in routes:
            response = stranger.request(method, re.sub(r"\{\w+\}", "x", path), content=b"{")
            problem(response, 401, code)
            assert response.headers["www-authenticate"] == "Bearer"
        assert stranger.get("/healthz").status_code == stranger.get("/readyz").status_code == 200


@pytest.mark.parametrize(
    ("body", "code", "fragment"),
    [
        (b"{", "malformed_json", "line 1"),
        (b"", "malformed_json", "JSON"),
        (b'{"intercept": NaN}', "malformed_json", "JSON"),
        (b'{"name": "\\ud800"}', "malformed_json", "JSON"),
        (b"[" * 100_000, "malformed_json", "recursion"),
        (b"[]", "invalid_request", "The body"),
        (
            b'{"type": "logit", "intercept": 1e999, "coefficients": {}}',
            "invalid_request",
            "`intercept`",
        ),
        (
            b'{"type": "logit", "intercept": 0, "coefficients": {}, "nme": 1}',
            "invalid_request",
            "`nme`",
        ),
        (
            b'{"type": "logit", "intercept": 0, "coefficients": {}, "name": "\\u0000"}',
            "invalid_request",
            "`name`",
        ),
        (
            b'{"type": "logit", "intercept": 0, "coefficients": {"a": {"b": "c"}}}',
            "invalid_request",
            "`coefficients.a.b`",
        ),
    ],
)
def test_a_bad_body_is_a_problem(api, body, code, fragment):
    problem(api.post("/v1/models", content=body), 422, code, fragment)


def test_unknown_routes_ids_and_parameters_are_problems(api):
    problem(api.get("/v1/nothing"), 404, "not_found")
    problem(api.put("/v1/jobs"), 405, "method_not_allowed")
    problem(api.get("/v1/jobs?limt=3"), 422, "invalid_request", "'limt'")
    problem(api.get("/v1/jobs?cursor=x"), 422, "invalid_cursor")
    problem(api.get("/v1/jobs/x?wait=61"), 422, "invalid_request", "`wait`")
    for noun in ("portfolio", "model", "job"):
        problem(api.get(f"/v1/{noun}s/no%00such"), 404, f"{noun}_not_found")
    problem(
        api.post("/v1/models", content=b" " * (33 << 20)), 413, "body_too_large", "MAX_JSON_BYTES"
    )


def test_pages_give_each_item_once_newest_first(api):
    made = [api.register(MODEL) for _ in range(5)]
    first = api.get("/v1/models?limit=3").json()
    second = api.get("/v1/models", params={"limit": 2, "cursor": first["next"]}).json()
    assert [item["id"] for item in first["items"] + second["items"]] == made[::-1]
    assert re.fullmatch(r"\d{4}-\d\d-\d\dT[\d:]{8}\.\d{6}Z", first["items"][0]["created_at"])


def test_a_retry_creates_nothing_new(api, sql):
    portfolio_id = api.upload("x,y\n" + "".join(f"{row},{row % 2}\n" for row in range(60)))
    for table, path, body in (
        ("portfolios", "/v1/portfolios", {"content": "x\n1\n"}),
        ("models", "/v1/models", {"json": MODEL}),
        ("jobs", "/v1/analyses/tail-risk", {"json": {"portfolio_id": portfolio_id, "losses": "x"}}),
    ):
        before = sql(f"SELECT count(*) FROM {table}")
        with ThreadPoolExecutor(6) as pool:
            sends = [
                pool.submit(api.post, path, headers={"Idempotency-Key": path}, **body)
                for _ in range(6)
            ]
        assert len({(each.result().status_code, each.result().json()["id"]) for each in sends}) == 1
        assert sql(f"SELECT count(*) FROM {table}") == before + 1
    other = api.post(
        "/v1/models", json=MODEL | {"intercept": 2}, headers={"Idempotency-Key": "/v1/models"}
    )
    problem(other, 422, "idempotency_key_reused")


def test_each_kind_has_typed_schemas(api):
    schemas = api.get("/openapi.json").json()["components"]["schemas"]
    assert "threshold" in schemas["TailRiskRequest"]["properties"]
    assert "TailRiskResult" in str(schemas["TailRiskJob"]["properties"]["result"])
