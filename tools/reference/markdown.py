"""Where the manual is, and the pieces that generated pages are made of."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"
REFERENCE = DOCS / "reference"

_DO_NOT_EDIT = "<!-- Generated from the source by `make reference`. Do not edit. -->"


def written_pages() -> list[Path]:
    """The pages of the manual that are not generated."""
    return sorted(path for path in DOCS.rglob("*.md") if REFERENCE not in path.parents)


def page(title: str, *blocks: str) -> str:
    return "\n\n".join([_DO_NOT_EDIT, f"# {title}", *filter(None, blocks)]) + "\n"


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Empty if there are no rows."""
    lines = [_row(row) for row in rows]
    if not lines:
        return ""
    return "\n".join([_row(headings), "|" + "---|" * len(headings), *lines])


def _row(cells: Sequence[str]) -> str:
    return "| " + " | ".join(one_line(cell).replace("|", r"\|") for cell in cells) + " |"


def one_line(text: str) -> str:
    return " ".join(text.split())


def anchor(heading: str) -> str:
    """What follows `#` in a link to this heading, by GitHub's rule."""
    return re.sub(r"[^\w\- ]", "", heading.strip().lower()).replace(" ", "-")
