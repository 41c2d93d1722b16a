"""The manual's examples run, and give the answers that it shows."""

import re

import pytest

import scorerisk
from scorerisk.analyses.registry import ANALYSES
from scorerisk.checks.policy import Policy
from scorerisk.formats.models.specs import SPECS
from tests.support.data import data_file
from tests.support.processes import KEY
from tools.reference.answers import Examples, pages_with_answers
from tools.reference.markdown import DOCS, written_pages


def test_the_python_examples_run(api, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NO_PROXY", "*")
    names = {"url": str(api.base_url), "key": KEY}
    page = (DOCS / "using/python.md").read_text()
    for example in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(example, names)
    assert names["checked"].auc == pytest.approx(names["fitted"].auc)
    assert 0 < names["tail"].measures[0].var < names["tail"].exposure
    assert names["tail"].job["id"]
    assert "rate" in names["joined"].columns
    assert scorerisk.model("challenger.json") == names["logit"]
    assert [name for name in scorerisk.__all__ if not re.search(rf"[`.]{name}[`(]", page)] == []


def test_every_example_of_a_request_or_a_model_is_valid():
    """The word after `json` in a fence says what the example is."""
    checks = {kind: each.request.model_validate_json for kind, each in ANALYSES.items()}
    checks |= {"model": SPECS.validate_json, "policy": Policy.model_validate_json}
    text = "".join(page.read_text() for page in written_pages())
    examples = re.findall(r"```json (\S+)\n(.*?)```", text, re.DOTALL)
    assert {kind for kind, _ in examples} == set(checks)
    for kind, example in examples:
        checks[kind](example)


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    return Examples(tmp_path_factory.mktemp("examples"), data_file)


@pytest.mark.parametrize("page", pages_with_answers(), ids=lambda page: page.stem)
def test_a_page_shows_the_answers_of_a_real_run(page, examples):
    assert page.read_text() == examples.refreshed(page), "run `make reference`"


def test_every_analysis_shows_an_answer():
    text = "".join(page.read_text() for page in pages_with_answers())
    answered = re.findall(r"```json (\S+)\n[^`]*```\n[^`]*<!-- answer -->", text)
    assert set(answered) == set(ANALYSES)


def test_a_wrong_answer_is_put_right(examples, tmp_path):
    page = tmp_path / "page.md"
    request = '```json score\n{"portfolio_id": "LOANS", "model_id": "LOGIT"}\n```\n'
    page.write_text(request + '<!-- answer -->\n```json\n{"rows": 1, "mean_pd": 0.9}\n```\n')
    assert re.search(r'{"rows": 5000, "mean_pd": 0\.3\d\d?}', examples.refreshed(page))
