import re
from pathlib import Path

import pytest

import scorerisk
from scorerisk.analyses.registry import ANALYSES
from scorerisk.checks.policy import Policy
from scorerisk.formats.models.specs import SPECS
from scorerisk.settings import Settings
from tests.support.codes import codes_in_the_source
from tests.support.data import data_file
from tests.support.processes import KEY

ROOT = Path(__file__).parents[1]


def test_the_python_examples_run(api, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NO_PROXY", "*")
    names = {"url": str(api.base_url), "key": KEY}
    page = (ROOT / "docs/using/python.md").read_text()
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
    text = "".join(page.read_text() for page in ROOT.glob("docs/**/*.md"))
    examples = re.findall(r"```json (\S+)\n(.*?)```", text, re.DOTALL)
    assert {kind for kind, _ in examples} == set(checks)
    for kind, example in examples:
        checks[kind](example)


def test_every_setting_is_documented():
    text = "".join(page.read_text() for page in ROOT.glob("docs/**/*.md"))
    names = [name.upper().removeprefix("OIDC_") for name in Settings.model_fields]
    assert [name for name in names if not re.search(rf"[`_]{name}`", text)] == []


def test_the_index_has_every_code_and_no_other():
    warnings, errors = (
        (ROOT / "docs/reference/codes.md").read_text().split("## Warnings")[1].split("## Errors")
    )
    composed = {f"{noun}_not_found" for noun in ("model", "job", "check", "key")} | {
        "ambiguous_date"
    }
    for text, are_warnings in ((warnings, True), (errors, False)):
        listed = set(re.findall(r"`([a-z_]+)`", text)) - composed
        assert (
            listed
            == {code for code, kind in codes_in_the_source() if kind == are_warnings} - composed
        )


def test_the_tutorial_shows_real_output():
    page = (ROOT / "docs/tutorial.md").read_text()
    review = scorerisk.review(data_file("hmeq.csv"), outcome="BAD", exposure="LOAN")
    assert re.findall(r"```text\n(.*?)```", page, re.DOTALL)[0] in review.summary(88)


def test_links_lead_to_files():
    pages = [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]
    links = [
        page.parent / each
        for page in pages
        for each in re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    ]
    assert len(links) > 20
    assert [each for each in links if not each.exists()] == []
