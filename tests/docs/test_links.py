"""Every link in a Markdown file leads to a file, and to a heading if it names one."""

import re
from collections import Counter
from functools import cache

from tools.reference.markdown import DOCS, ROOT, anchor

FOLDERS = [path for path in ROOT.iterdir() if path.is_dir() and not path.name.startswith(".")]
PAGES = [*ROOT.glob("*.md"), *(page for folder in FOLDERS for page in folder.rglob("*.md"))]


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)


@cache
def anchors(page):
    """A heading that comes again gets a number."""
    counts = Counter(map(anchor, re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)))
    repeats = {f"{name}-{number}" for name, count in counts.items() for number in range(1, count)}
    return set(counts) | repeats


def links(page):
    """Each link's file and anchor."""
    for target in re.findall(r"\]\((?!https?://)([^)\s]+)\)", prose(page)):
        path, _, heading = target.partition("#")
        yield (page.parent / path).resolve() if path else page, heading


def test_links_lead_to_files_and_headings():
    found = [(page, path, heading) for page in PAGES for path, heading in links(page)]
    assert len(found) > 100
    broken = [
        f"{page.relative_to(ROOT)}: {path.name}#{heading}"
        for page, path, heading in found
        if not path.exists() or (heading and heading not in anchors(path))
    ]
    assert broken == []


def test_every_page_is_linked_from_another():
    linked = {path for page in PAGES for path, _ in links(page) if path != page}
    assert set(DOCS.rglob("*.md")) - linked == set()
