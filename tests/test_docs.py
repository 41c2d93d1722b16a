import re
from pathlib import Path

import pytest

from scorerisk.analyses.inputs.policy import Policy
from scorerisk.analyses.registry import ANALYSES
from scorerisk.formats.models.specs import SPECS
from scorerisk.settings import Settings

ROOT = Path(__file__).parents[1]


def test_the_python_example_runs():
    names = {}
    exec(
        re.search(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)[1],
        names,
    )
    assert names["checked"].auc == pytest.approx(names["fitted"].auc)
    assert 0 < names["tail"].measures[0].var < names["tail"].exposure


def test_every_example_of_a_request_or_a_model_is_valid():
    """The word after `json` in a fence says what the example is."""
    checks = {kind: each.request.model_validate_json for kind, each in ANALYSES.items()}
    checks |= {"model": SPECS.validate_json, "policy": Policy.model_validate_json}
    text = "".join(page.read_text() for page in ROOT.glob("docs/*.md"))
    examples = re.findall(r"```json (\S+)\n(.*?)```", text, re.DOTALL)
    assert {kind for kind, _ in examples} == set(checks)
    for kind, example in examples:
        checks[kind](example)


def test_every_setting_is_documented():
    text = "".join(page.read_text() for page in ROOT.glob("docs/*.md"))
    names = [name.upper().removeprefix("OIDC_") for name in Settings.model_fields]
    assert [name for name in names if not re.search(rf"[`_]{name}`", text)] == []


def test_links_lead_to_files():
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    links = [
        page.parent / each
        for page in pages
        for each in re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    ]
    assert len(links) > 20
    assert [each for each in links if not each.exists()] == []
