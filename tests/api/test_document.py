"""The OpenAPI document teaches: everything is described, and every example works."""

import json
import re

import numpy as np
import pytest

from scorerisk.api.document import shapes_in
from scorerisk.api.examples import EXAMPLES
from scorerisk.book.samples import generated_cards
from tests.support.examples import example_loans, with_ids

# Beside the bodies that callers send and the top of each analysis's result.
DECIDED_ON = [
    "Alias",
    "BackTest",
    "Basel",
    "Check",
    "Coefficient",
    "ColumnInfo",
    "CutoffPoint",
    "DatedForecast",
    "Drift",
    "Driver",
    "Grade",
    "Holdout",
    "JobSummary",
    "Measure",
    "NewKey",
    "Notice",
    "Problem",
    "Reason",
    "Replay",
    "Score",
    "SourceFigures",
    "StoredCheck",
    "StoredModel",
    "StoredPortfolio",
    "StressMeasure",
]


@pytest.fixture(scope="module")
def document(api):
    return api.get("/openapi.json").json()


def operations(document):
    return {
        each["operationId"]: (method, path, each)
        for path, methods in document["paths"].items()
        for method, each in methods.items()
    }


def is_described(part):
    own = re.sub(r"If left out, .*", "", part.get("description", ""), flags=re.DOTALL).strip()
    return len(own.split()) >= 2 and own.endswith((".", "?"))


def test_every_operation_and_parameter_is_described(document):
    parts = {name: each for name, (_, _, each) in operations(document).items()}
    parts |= {
        f"{name}.{parameter['name']}": parameter
        for name, each in parts.items()
        for parameter in each.get("parameters", ())
    }
    assert [name for name, each in parts.items() if not is_described(each)] == []


def test_every_field_that_a_caller_sends_or_decides_on_is_described(document):
    schemas = document["components"]["schemas"]
    bodies = [each.get("requestBody") for _, _, each in operations(document).values()]
    jobs = [name for name in schemas if name.endswith("Job")]
    results = {
        schemas[name]["properties"]["result"]["anyOf"][0]["$ref"].split("/")[-1] for name in jobs
    }
    sent = shapes_in(bodies, schemas)
    assert {"PanelColumns", "RowCondition", "BinnedVariable"} < sent
    silent = [
        f"{shape}.{name}"
        for shape in sorted({*sent, *jobs, *results, *DECIDED_ON})
        for name, field in schemas[shape].get("properties", {}).items()
        if not is_described(field) and "const" not in field  # which leaves nothing to choose
    ]
    assert silent == []


def test_every_request_body_has_an_example(document):
    assert {name for name, (*_, each) in operations(document).items() if "requestBody" in each} == (
        set(EXAMPLES)
    )


@pytest.fixture(scope="module")
def stored(api):
    """What the examples' words in capitals stand for."""
    table = example_loans()
    ids = {
        "LOANS_ID": api.upload(table),
        "BUREAU_ID": api.upload({"account": table["account"], "score": np.arange(len(table))}),
        "SAMPLE_ID": api.upload("age,duration,housing,pd\n30,12,own,0.1\n"),
        "PANEL_ID": api.upload(generated_cards(600, 24)),
        "MODEL_ID": api.register(EXAMPLES["register_model"]["A logit"]),
        "CHALLENGER_ID": api.register(EXAMPLES["register_model"]["A scorecard"]),
    }
    fit = EXAMPLES["submit_fit"]["A hazard model"] | {"portfolio_id": ids["PANEL_ID"]}
    return ids | {"HAZARD_ID": api.run("fit", **fit)["result"]["model_id"]}


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_examples_work(api, document, stored, name):
    method, path, operation = operations(document)[name]
    media, content = next(iter(operation["requestBody"]["content"].items()))
    assert len(content["examples"]) == len(EXAMPLES[name])
    for example in content["examples"].values():
        body = json.dumps(example["value"]) if media == "application/json" else example["value"]
        answer = api.request(
            method,
            path.format(model_id=stored["MODEL_ID"], alias="example"),
            content=with_ids(body, stored),
            headers={"Content-Type": media},
        )
        assert str(answer.status_code) in operation["responses"], answer.text
        assert answer.is_success, answer.text
        if answer.status_code == 202:
            job = api.finished(answer.json()["id"])
            assert job["status"] == "succeeded", job["error"]


def test_no_two_shapes_share_a_name(document):
    """Both would get their module's path in it, which renames a class of generated clients."""
    assert [name for name in document["components"]["schemas"] if "scorerisk__" in name] == []
