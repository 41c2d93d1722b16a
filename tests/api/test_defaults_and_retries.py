"""What a client sends without being asked: the schema's defaults, and retries."""

import json
import re
from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import pytest
from pydantic import ValidationError

from scorerisk.analyses.registry import ANALYSES
from scorerisk.api.checks import CheckRequest
from scorerisk.formats.models.specs import SPECS
from tests.support.checks import codes
from tests.support.data import ROOT
from tests.support.processes import problem

MODEL = {"type": "logit", "intercept": 0, "coefficients": {"x": 1, "y": 1}}
# A quarter of the box is this far from the centre's PD, but only 18% of the disc within it.
POLICY = {"radii": {"x": 1, "y": 1}, "shape": "box", "max_difference": 0.2311}
POLICY |= {"neighbours": 50, "min_outliers": 11}
APPLICATION = {"x": 0, "y": 0}
CHECK = "/v1/models/{model_id}/check"


@pytest.fixture(scope="module")
def document(api):
    return api.get("/openapi.json").json()


@pytest.fixture(scope="module")
def model_id(api):
    model_id = api.register(MODEL)
    assert api.put(f"/v1/models/{model_id}/stability-policy", json=POLICY).status_code == 200
    return model_id


def body_schema(document, path):
    return document["paths"][path]["post"]["requestBody"]["content"]["application/json"]["schema"]


def fields_of(document, schema, value):
    """Of the object that `value` is, among those that the schema allows."""
    if "$ref" in schema:
        schema = document["components"]["schemas"][schema["$ref"].split("/")[-1]]
    if options := schema.get("anyOf") or schema.get("oneOf"):
        return next(filter(None, (fields_of(document, each, value) for each in options)), {})
    fields = schema.get("properties", {})
    fits = all(
        name in fields and fields[name].get("const", each) == each for name, each in value.items()
    )
    return fields if fits else {}


def with_defaults(document, schema, value):
    """As a client sends it that fills in every default of the document."""
    if not isinstance(value, dict) or not (fields := fields_of(document, schema, value)):
        return value
    offered = {name: each["x-default"] for name, each in fields.items() if "x-default" in each}
    return offered | {name: with_defaults(document, fields[name], value[name]) for name in value}


def variants(document, schema, example):
    """With each choice of each field, since a default may depend on another field."""
    fields = fields_of(document, schema, example)
    bare = {name: each for name, each in example.items() if "x-default" not in fields[name]}
    yield from (example, bare)
    for name, field in fields.items():
        yield from (
            each | {name: choice} for each in (example, bare) for choice in field.get("enum", ())
        )


def test_sending_the_schemas_defaults_changes_no_request(document):
    routes = {
        kind: (f"/v1/analyses/{kind}", each.request.model_validate)
        for kind, each in ANALYSES.items()
    }
    routes |= {
        "model": ("/v1/models", SPECS.validate_python),
        "policy": (CHECK, CheckRequest.model_validate),
    }
    manual = "".join(page.read_text() for page in ROOT.glob("docs/**/*.md"))
    compared = set()
    for kind, text in re.findall(r"```json (\S+)\n(.*?)```", manual, re.DOTALL):
        path, validate = routes[kind]
        schema = body_schema(document, path)
        example = json.loads(text) | ({"application": {}} if kind == "policy" else {})
        for body in variants(document, schema, example):
            try:
                meant = validate(body)
            except ValidationError:
                continue
            sent = validate(with_defaults(document, schema, body))
            assert sent.model_dump() == meant.model_dump(), body
            if hasattr(meant, "given"):
                assert sent.given() == meant.given(), body
            compared.add(kind)
    assert compared == set(routes)


def test_only_a_policy_asks_which_fields_were_sent():
    """Any other request that does must join the test above, and offer no default for them."""
    package = ROOT / "service/scorerisk"
    asking = [
        path.name
        for layer in ("api", "analyses", "book", "checks", "fitting", "jobs")
        for path in (package / layer).rglob("*.py")
        if re.search("model_fields_set|exclude_unset", path.read_text())
    ]
    assert sorted(asking) == ["checks.py", "policy.py"]


def test_the_stored_policy_holds_for_a_client_that_sends_defaults(api, document, model_id):
    path, body = CHECK.format(model_id=model_id), {"application": APPLICATION}
    answer = api.created(
        path, 200, json=with_defaults(document, body_schema(document, CHECK), body)
    )
    assert (answer["unstable"], answer["warnings"]) == (True, [])
    assert answer["outlier_share"] == pytest.approx(0.25, abs=0.005)
    assert not api.created(path, 200, json=body | {"shape": "ellipsoid"})["unstable"]
    earlier = {"shape": "ellipsoid", "max_difference": 0.05, "neighbours": 10, "min_outliers": 5}
    assert codes(api.created(path, 200, json=body | earlier)["warnings"]) == ["policy_overridden"]


def keyed():
    return {"Idempotency-Key": str(uuid4())}


def promote(api, alias, model_id):
    assert api.put(f"/v1/aliases/{alias}", json={"model_id": model_id}).status_code == 200


def test_a_retried_check_gets_its_first_answer_whatever_has_changed(api):
    alias, own = f"live-{uuid4().hex[:8]}", api.register(MODEL)
    promote(api, alias, own)
    path, policy = CHECK.format(model_id=alias), f"/v1/models/{own}/stability-policy"
    assert api.put(policy, json=POLICY).status_code == 200
    body = {"application": APPLICATION, "reference": alias, "min_outliers": 20}
    request = {"json": body, "headers": keyed()}
    first = api.created(path, 200, **request)

    for changed in (POLICY | {"max_difference": 0.01}, {"radii": {"x": 1}}):
        assert api.put(policy, json=changed).status_code == 200
        assert api.created(path, 200, **request) == first
    problem(api.post(path, json=body, headers=keyed()), 422, "invalid_request", "`min_outliers`")
    promote(api, alias, other := api.register(MODEL | {"coefficients": {"x": 1, "z": 1}}))
    api.put(f"/v1/models/{other}/stability-policy", json=POLICY | {"radii": {"x": 1}})
    problem(api.post(path, json=body, headers=keyed()), 422, "missing_value", "'z'")
    assert api.created(path, 200, **request) == first
    for application in ({"x": 1}, {"x": 1, "z": 1}):
        amended = request | {"json": body | {"application": application}}
        problem(api.post(path, **amended), 422, "idempotency_key_reused")
    stored = api.get("/v1/checks", params={"reference": alias}).json()["items"]
    assert [each["id"] for each in stored] == [first["id"]]

    promote(api, alias, own)
    assert api.put(policy, json=POLICY).status_code == 200
    assert api.delete("/v1/checks", params={"reference": alias}).json() == {"count": 1}
    assert api.created(path, 200, **request)["id"] != first["id"]


def test_twins_with_one_key_store_one_check(api, model_id):
    reference, path = str(uuid4()), CHECK.format(model_id=model_id)
    request = {"json": {"application": APPLICATION, "reference": reference}, "headers": keyed()}
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda _: api.created(path, 200, **request), range(16)))
    (stored,) = api.get("/v1/checks", params={"reference": reference}).json()["items"]
    assert answers == [answers[0]] * 16
    assert (stored["id"], stored["application"]) == (answers[0]["id"], APPLICATION)


def test_a_retried_job_is_the_first_although_its_inputs_have_gone(api):
    alias, portfolio_id = f"live-{uuid4().hex[:8]}", api.upload("x,y\n1,2\n")
    promote(api, alias, api.register(MODEL))
    request = {"json": {"portfolio_id": portfolio_id, "model_id": alias}, "headers": keyed()}
    first = api.finished(api.created("/v1/analyses/score", 202, **request)["id"])
    again = {"headers": keyed()}
    replay = api.finished(api.created(f"/v1/jobs/{first['id']}/replay", 202, **again)["id"])
    promote(api, alias, api.register(MODEL | {"coefficients": {"z": 1}}))
    assert api.created("/v1/analyses/score", 202, **request) == first
    assert api.delete(f"/v1/portfolios/{portfolio_id}").status_code == 204
    assert api.created("/v1/analyses/score", 202, **request) == first
    assert api.created(f"/v1/jobs/{first['id']}/replay", 202, **again) == replay


def test_no_two_shapes_share_a_name(document):
    """A generated client would drop one of them, and every shape that holds it."""
    titles = [each["title"] for each in document["components"]["schemas"].values()]
    assert [each for each in titles if titles.count(each) > 1] == []


def test_a_retried_score_is_of_the_first_model(api):
    alias = f"live-{uuid4().hex[:8]}"
    promote(api, alias, api.register(MODEL))
    path, body = f"/v1/models/{alias}/score", {"applications": [APPLICATION]}
    request = {"json": body, "headers": keyed()}
    first = api.created(path, 200, **request)
    promote(api, alias, api.register(MODEL | {"coefficients": {"z": 1}}))
    problem(api.post(path, json=body, headers=keyed()), 422, "missing_value", "'z'")
    assert api.created(path, 200, **request) == first
    other = request | {"json": {"applications": [{"z": 1}]}}
    problem(api.post(path, **other), 422, "idempotency_key_reused")


def test_an_import_looks_its_key_up_before_it_reads_the_file(api, model_id):
    pmml = api.get(f"/v1/models/{model_id}/export", params={"format": "pmml"}).content
    key = keyed()
    first = api.created("/v1/models/import", content=pmml, headers=key)
    assert api.created("/v1/models/import", content=pmml, headers=key) == first
    problem(api.post("/v1/models/import", content=b"<", headers=key), 422, "idempotency_key_reused")
