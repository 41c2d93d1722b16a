"""The console refuses in the words of its forms."""

import html
import json
import re

import pytest

from scorerisk.book.samples import generated_loans
from scorerisk.console.forms import fields_of
from scorerisk.console.markup import with_labels
from scorerisk.text.messages import Message
from tests.support.processes import KEY, Api

MODEL = {"type": "logit", "intercept": -1.2, "coefficients": {"age": -0.015}}


@pytest.fixture
def refusal(api):
    """Posts a form about a stored portfolio or model, and gives the page that refuses it."""
    portfolio = f"/console/portfolios/{api.upload(generated_loans(200))}"
    with Api(api.base_url, None, follow_redirects=True) as browser:
        browser.post("/console/sign-in", data={"key": KEY})
        token = {"token": re.search(r'name="token" value="(\w+)"', browser.get(portfolio).text)[1]}
        spec = {"model_file": ("mine.json", json.dumps(MODEL))}
        model = browser.post("/console/models", files=spec, data=token).url.path

        def post(path, form, **options):
            chosen = {"model_id": model.rpartition("/")[2]} if "fit" not in path else {}
            url = path.format(portfolio=portfolio, model=model)
            answer = browser.post(url, data=token | chosen | form, **options)
            assert answer.status_code == 422
            return html.unescape(answer.text)

        yield post


@pytest.mark.parametrize("button", ["review", "tail-risk"])
def test_a_model_with_a_column_of_pds_is_refused(refusal, button):
    form = {"outcome": "default", "exposure": "credit_amount", "pd": "age"}
    page = refusal("{portfolio}/" + button, form)
    assert "“Model”" in page
    assert "“Column of PDs”" in page


def test_a_refusal_names_the_field_as_its_form_does(refusal):
    outcome = {"outcome.column": "default"}
    for path, form, told in [
        ("review", {"outcome": "default", "cutoff": "abc"}, "“Highest PD that you accept”: 'abc'"),
        ("new/review", outcome | {"stability.radii": "age=abc"}, "“Stability: radii”: 'abc'"),
        ("new/review", outcome | {"rules.slope": "1"}, "“Rules: slope”: Input should be a list"),
        ("new/experiment", outcome, "“Cutoff” is missing"),
        ("new/fit", outcome | {"type": "hazard"}, "fit together: a hazard needs “Panel: account”"),
    ]:
        assert told in refusal("{portfolio}/" + path, form)
    file = {"file": ("a.csv", "age,bad\n30,1\n40,0\n")}
    assert "Leave “Columns” empty" in refusal("/console/portfolios", {"columns": "a,b"}, files=file)


def test_a_trial_speaks_of_one_application_and_of_no_upload(refusal):
    page = refusal("{model}", {"v0": "abc"})
    assert "'age' in the application is 'abc'" in page
    assert "upload's" not in page


def test_finished_text_in_a_refusal_is_not_reworded():
    text = "The group is null, in `a_b`, code 1e+05"
    assert with_labels(text, {}) == text
    assert with_labels(Message("`lgd`: ") + text, {}) == f"The LGD: {text}"


def test_a_label_keeps_the_capitals_of_an_abbreviation():
    labels = {field.label for kind in ("review", "validation") for field in fields_of(kind, {}, {})}
    assert {"Initial AUC", "Rules: leak AUC", "LGD"} <= labels
