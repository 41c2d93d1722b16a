import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def test_the_python_example_runs():
    names = {}
    exec(
        re.search(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)[1],
        names,
    )
    assert names["checked"].auc == pytest.approx(names["fitted"].auc)
    assert 0 < names["tail"].measures[0].var < names["tail"].exposure


def test_links_lead_to_files():
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    links = [
        page.parent / each
        for page in pages
        for each in re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    ]
    assert len(links) > 20
    assert [each for each in links if not each.exists()] == []
