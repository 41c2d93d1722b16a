"""Every kind is a function with its request's keywords, and gives the same here and on a server."""

import inspect
import json
import re
from typing import Literal, get_args, get_origin

import numpy as np
import pandas as pd
import pytest

import scorerisk
from scorerisk.analyses.registry import ANALYSES, KINDS
from scorerisk.api.checks import CheckRequest
from scorerisk.api.portfolios import UploadOptions
from scorerisk.book import samples
from scorerisk.checks.policy import Policy
from scorerisk.formats.models.import_options import ImportOptions
from scorerisk.library.keywords import ARGUMENTS, DEFAULT
from tests.support.examples import example_keywords, example_loans

LOANS = scorerisk.example_loans(600)[["age", "duration", "credit_amount", "default"]].assign(
    accepted=np.arange(600) % 5 > 0, branch=np.array(["a", "b", None])[np.arange(600) % 3]
)
CARDS = samples.generated_cards(400, 18)
RATES = pd.DataFrame({"duration": [6, 12, 24], "rate": [0.09, 0.08, 0.07]})
LOGIT = {"type": "logit", "intercept": -1.0, "coefficients": {"age": -0.02, "duration": 0.03}}
KNOWN = {"outcome": "default"}
CHOSEN = KNOWN | {"accepted": {"column": "accepted", "values": [True]}}
PANEL = KNOWN | {"panel": samples.CARD_PANEL}
FORECAST = PANEL | {"behavioural": samples.CARD_BEHAVIOUR, "precision": 0.05, "horizon": 3}


def hazard(on):
    return on.fit(CARDS, **PANEL, type="hazard", variables=list(samples.CARD_COEFFICIENTS)).model


CALLS = {
    "fit": lambda on: on.fit(LOANS, **KNOWN, type="scorecard", holdout=0.2),
    "score": lambda on: on.score(LOANS, LOGIT, keep=["branch"]),
    "validation": lambda on: on.validation(LOANS, LOGIT, **KNOWN, reference=LOANS[:300]),
    "comparison": lambda on: on.comparison(
        LOANS, LOGIT, on.fit(LOANS, **KNOWN, holdout=0.2), **KNOWN
    ),
    "review": lambda on: on.review(LOANS, **KNOWN, exposure="credit_amount"),
    "conservatism": lambda on: on.conservatism(LOANS, LOGIT, **KNOWN, exposure="credit_amount"),
    "tail-risk": lambda on: on.tail_risk(
        LOANS,
        **KNOWN,
        fit={"variables": ["age", "duration"]},
        exposure="credit_amount",
        bootstrap={"replications": 20},
    ),
    "instability-map": lambda on: on.instability_map(LOANS, LOGIT, radii={"duration": 12}),
    "reject-inference": lambda on: on.reject_inference(
        LOANS,
        **CHOSEN,
        variables=["age", "duration"],
        methods=["accepts_only", "fuzzy"],
        replications=20,
    ),
    "experiment": lambda on: on.experiment(LOANS, LOGIT, **CHOSEN, cutoff=0.3, replications=100),
    "stress": lambda on: on.stress(CARDS, hazard(on), **FORECAST, method="full", as_of=15),
    "back-test": lambda on: on.back_test(CARDS, hazard(on), **FORECAST, dates=[12, 15]),
    "prepare": lambda on: on.prepare(
        LOANS,
        steps=[
            {"stack": {"portfolio_id": LOANS[:50]}},
            {"join": {"data": RATES, "on": ["duration"]}},
            {"fill": {"column": "rate", "value": 0.1}},
        ],
    ),
}


def called(kind, on):
    """A kind that has no call here runs its first example."""
    if kind in CALLS:
        return CALLS[kind](on)
    things = {"LOANS_ID": example_loans(600), "MODEL_ID": LOGIT, "PANEL_ID": CARDS}
    things["CHALLENGER_ID"] = LOGIT | {"intercept": -0.5}
    if KINDS[kind].takes_hazard:
        things["HAZARD_ID"] = hazard(on)
    return getattr(on, KINDS[kind].function)(**example_keywords(kind, things))


def without_ids(value):
    return re.sub(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", "ID", json.dumps(value))


@pytest.mark.parametrize("kind", ANALYSES)
def test_the_function_and_the_client_give_equal_results(client, kind, tmp_path):
    here, there = called(kind, scorerisk), called(kind, client)
    assert here.kind == there.kind == kind
    assert without_ids(here.to_dict()) == without_ids(there.to_dict())
    assert here.warnings == there.warnings
    assert here.models == there.models
    assert repr(here) == repr(there)
    assert len(repr(here)) < 150
    # Only a server stores what a job made, so only its summary ends with lines of ids.
    stored = re.sub(r"(\n+[A-Z][a-z ]+ [0-9a-f-]{36})+\n$", "\n", there.summary(80))
    assert here.summary(80) == stored
    hashes = (
        {name: each for name, each in result.job["provenance"].items() if "prepared" not in name}
        for result in (here, there)
    )
    assert next(hashes) == next(hashes)
    assert list(here.tables) == list(there.tables)
    for name, table in here.tables.items():
        ids = [column for column in table if column.endswith("_id")]
        pd.testing.assert_frame_equal(
            table.drop(columns=ids), there.tables[name].drop(columns=ids), check_exact=True
        )
    stored = client.get(f"/v1/jobs/{there.job['id']}/tables")["items"]
    assert {each["name"] for each in stored} | {"warnings"} == {*here.tables, "warnings"}
    if kind == "prepare":
        pd.testing.assert_frame_equal(here.data.to_pandas(), there.data.to_pandas())
        assert (here.data.name, here.data.rows) == (there.data.name, 650)


def test_a_check_is_equal_too(client):
    options = {"radii": {"age": 3, "duration": 20}, "cutoff": 0.3, "reference": "A-1"}
    here, there = (on.check(LOGIT, LOANS.iloc[2], **options) for on in (scorerisk, client))
    age, duration = LOANS.loc[2, ["age", "duration"]]
    assert here.pd == pytest.approx(1 / (1 + np.exp(1 + 0.02 * age - 0.03 * duration)))
    assert (here.to_dict(), here.drivers) == (there.to_dict(), there.drivers)
    assert (here.summary(), here.warnings) == (there.summary(), there.warnings)
    assert client.get(f"/v1/checks/{there.id}")["reference"] == "A-1"


def parameters(function):
    return inspect.signature(function).parameters


def choices(annotation):
    """The words of a field that is one of several."""
    if get_origin(annotation) is Literal:
        return set(get_args(annotation))
    return set().union(*map(choices, get_args(annotation)))


@pytest.mark.parametrize("kind", ANALYSES)
def test_the_keywords_are_the_fields_of_the_request(kind):
    fields = {
        ARGUMENTS.get(name, name): field
        for name, field in ANALYSES[kind].request.model_fields.items()
        if name not in KINDS[kind].refused_fields
    }
    name = kind.replace("-", "_")
    own = parameters(getattr(scorerisk, name))
    assert name in scorerisk.__all__
    assert own.keys() == fields.keys(), "Run `make generated`."
    assert list(parameters(getattr(scorerisk.Client, name))) == ["self", *own]
    for keyword, field in fields.items():
        if keyword in ("data", "model", "challenger"):
            continue
        assert own[keyword].default is (inspect.Parameter.empty if field.is_required() else DEFAULT)
        if "Notation" not in own[keyword].annotation:
            assert set(re.findall(r"'(.*?)'", own[keyword].annotation)) == choices(field.annotation)


def test_the_other_functions_have_the_keywords_of_their_routes():
    assert parameters(scorerisk.check).keys() == {"model", *CheckRequest.model_fields}
    assert Policy.model_fields.keys() < parameters(scorerisk.check).keys()
    assert parameters(scorerisk.read).keys() == {"data", *UploadOptions.model_fields}
    own = {"source", "data", "tests"}
    assert parameters(scorerisk.model).keys() == own | ImportOptions.model_fields.keys()
