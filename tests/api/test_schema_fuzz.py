"""Generated requests get no 500, and no answer that the OpenAPI document does not describe."""

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from schemathesis import checks

from scorerisk.api.app import create_app
from tests.support.processes import KEY, Api, serve

SCHEMA = schemathesis.openapi.from_dict(create_app(None).openapi())
OPERATIONS = [each.ok() for each in SCHEMA.get_all_operations()]
CHECKS = [
    checks.not_a_server_error,
    checks.status_code_conformance,
    checks.response_schema_conformance,
]


@pytest.fixture(scope="module")
def target(new_database):
    """A service of its own, with real ids so that requests get past the first look-up."""
    with serve(new_database(), workers=0) as process, Api(process.url()) as api:
        ids = {
            "portfolio_id": api.upload({"x": list(range(99))}),
            "model_id": api.register({"type": "logit", "intercept": 0, "coefficients": {"x": 1}}),
        }
        ids["job_id"] = api.submit("score", **ids)
        yield process.url(), ids


@pytest.mark.parametrize("operation", OPERATIONS, ids=lambda each: each.label)
def test_generated_requests(target, operation):
    url, ids = target

    @settings(max_examples=8, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
    @given(operation.as_strategy())
    def send(case):
        for part in (case.path_parameters, case.body):
            if isinstance(part, dict) and operation.method != "delete":
                part.update({name: ids[name] for name in ids if name in part})
        (case.query or {}).pop("wait", None)
        headers = {"Authorization": f"Bearer {KEY}"}
        case.call_and_validate(base_url=url, headers=headers, checks=CHECKS)

    send()
