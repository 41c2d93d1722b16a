"""What the OpenAPI document says beyond what FastAPI reads from the routes."""

import json
import re
from copy import deepcopy
from typing import Any

from scorerisk.api.examples import EXAMPLES
from scorerisk.api.problems import MEDIA_TYPE, Problem
from scorerisk.api.routing import scope_for
from scorerisk.checks.policy import Policy

Json = dict[str, Any]

_REFERENCE = re.compile(r'"#/components/schemas/([^"]+)"')

INTRODUCTION = """\
Start with three requests.

1. `POST /v1/portfolios` stores a table of loans, and gives its `id`.
2. `POST /v1/analyses/tail-risk`, or another kind of analysis, queues a job on it.
3. `GET /v1/jobs/{job_id}?wait=60` gives the result, and `GET /v1/jobs/{job_id}/report` a page
   to print.

Send your key as `Authorization: Bearer KEY`. A PD is a probability of default. Probabilities and
shares are fractions, so 45% is 0.45. Read the `warnings` of every answer. A refusal has a `code`
for programs, and a `detail` that names the cause and the remedy.

In the examples, a word in capitals such as `LOANS_ID` stands for the id of something that you have
stored."""

TAGS = {
    "portfolios": "Tables of loans or applicants. A portfolio never changes once it is stored.",
    "models": "Scoring models, which you register, import or fit. They never change either.",
    "aliases": "Names such as `champion`, which you can move from one model to the next.",
    "checks": "Whether one applicant's PD is stable, answered at once.",
    "jobs": "Analyses of a whole portfolio. They run in the background.",
    "reports": "Results as pages for people.",
    "keys": "Who may do what.",
    "audit": "Who did what.",
    "health": "For monitoring. These need no key.",
}

_IN_A_PATH = {
    "portfolio_id": "The portfolio's id.",
    "model_id": "The model's id, or an alias of it.",
    "job_id": "The job's id.",
    "check_id": "The check's id.",
    "key_id": "The key's id, which is not the key itself.",
    "alias": "A name such as `champion`, in lower case.",
    "name": "The table's name, as `GET /v1/jobs/{job_id}/tables` lists it.",
}
_FILTERS = {
    "model_id": "Only those of the model with this id or alias.",
    "portfolio_id": "Only those that used this portfolio.",
    "kind": "Only jobs of this kind, such as `tail-risk`.",
    "status": "Only jobs with this status.",
    "reference": "Only checks that were sent with this `reference`.",
    "unstable": "Only the unstable checks if true, and only the stable ones if false.",
    "caller": "Only what this caller did, such as `admin` or `key:ID`.",
    "action": "Only this action, such as `job.submitted`.",
    "subject": "Only what was done to the thing with this id.",
}
_NOTICE = {
    "code": "Names the cause. It is stable, so programs can act on it.",
    "detail": "The cause and the remedy, for people.",
}
_IDEMPOTENCY_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "description": "Any text that is new for each request. A retry that has it creates nothing.",
    "schema": {"type": "string", "maxLength": 255},
}

_FROM_THE_POLICY = dict.fromkeys(Policy.model_fields, "the stored policy's, or else")
_BY_THE_METHOD = {
    "systematic": "true under the full method, or else",
    "closures": "true under the full method, or else",
    "process": '"pooled" under the full method, or else',
    "simulations": "what `precision` needs under the full method, or else",
}
_ABSENT_MEANS = {
    "StressRequest": _BY_THE_METHOD,
    "BackTestRequest": _BY_THE_METHOD,
    "CheckRequest": _FROM_THE_POLICY,
    "MapRequest": _FROM_THE_POLICY,
    "FitRequest": {"missing": '"drop" for a hazard, or else'},
}
"""Fields whose absence is not the same as one value, so that they have no `x-default`."""


def shapes_in(part: Any, schemas: Json) -> set[str]:
    """The names of the schemas that a part of the document leads to."""
    names, waiting = set[str](), [part]
    while waiting:
        new = set(_REFERENCE.findall(json.dumps(waiting.pop()))) - names
        names |= new
        waiting += [schemas[name] for name in new]
    return names


def _defaults_in_words(document: Json) -> None:
    """openapi-typescript takes a field with a `default` as required, and openapi-python-client
    sends it unasked. So a body's fields say theirs in words, and in `x-default`."""
    schemas = document["components"]["schemas"]
    operations = [operation for path in document["paths"].values() for operation in path.values()]
    bodies = [operation.get("requestBody") for operation in operations]
    for shape in shapes_in(bodies, schemas):
        for name, field in schemas[shape].get("properties", {}).items():
            if "default" not in field:
                continue
            default = field.pop("default")
            meaning = _ABSENT_MEANS.get(shape, {}).get(name, "")
            if not meaning:
                field["x-default"] = default
            absent = " ".join(filter(None, ("If left out,", meaning, json.dumps(default))))
            field["description"] = f"{field.get('description', '')} {absent}.".strip()


def _teach(operation: Json) -> None:
    name = operation["operationId"]
    for parameter in operation.get("parameters", ()):
        shared = _IN_A_PATH if parameter["in"] == "path" else _FILTERS
        if parameter["name"] in shared:
            parameter.setdefault("description", shared[parameter["name"]])
    if name in EXAMPLES:
        body = next(iter(operation["requestBody"]["content"].values()))
        body["examples"] = {
            title.lower().replace(" ", "_"): {"summary": title, "value": deepcopy(value)}
            for title, value in EXAMPLES[name].items()
        }


def with_conventions(document: Json) -> Json:
    components = document["components"]
    schemas = components["schemas"]
    _defaults_in_words(document)
    components["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    schemas["Problem"] = Problem.model_json_schema()
    for unused in ("HTTPValidationError", "ValidationError"):
        schemas.pop(unused, None)
    for name, text in _NOTICE.items():  # a plain dataclass, whose docstrings pydantic does not read
        schemas["Notice"]["properties"][name]["description"] = text
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            _teach(operation)
            if method == "post":
                operation.setdefault("parameters", []).append(_IDEMPOTENCY_KEY)
            operation["responses"].pop("422", None)
            operation["responses"]["4XX"] = {"description": "Refused", "content": content}
            operation["responses"]["503"] = {"description": "Try again", "content": content}
            if path.startswith("/v1"):
                operation["security"] = [{"key": []}]
                if method == "get":
                    operation["responses"]["304"] = {"description": "As `If-None-Match` has it"}
                operation["x-scope"] = scope_for(method, operation)
    return document
