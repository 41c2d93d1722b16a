"""The page of codes."""

import re
import tomllib
from collections import defaultdict
from pathlib import Path

from tools.reference.markdown import DOCS, one_line, page, table, written_pages
from tools.reference.scanner import GAP, Role, codes_in_the_source

_MOST_MESSAGES = 3
_GAPS = re.compile(rf"{GAP}|\{{\w+\}}")

MEANINGS: dict[str, str] = tomllib.loads(Path(__file__).with_name("meanings.toml").read_text())


def _pages_by_word() -> dict[str, list[str]]:
    """Links to the written pages, by each word that they have in backticks."""
    links = defaultdict(list)
    for path in written_pages():
        text = path.read_text()
        title = text.partition("\n")[0].removeprefix("# ")
        for word in set(re.findall(r"`([a-z_]+)`", text)):
            links[word].append(f"[{title}](../{path.relative_to(DOCS).as_posix()})")
    return links


def _most_complete_first(message: str) -> tuple[float, int, str]:
    return len(_GAPS.findall(message)) / len(message), -len(message), message


def _reads_by_itself(message: str) -> bool:
    """Not the end of a sentence, and not mostly gaps."""
    words = len(re.findall(r"[A-Za-z]{2,}", _GAPS.sub("", message)))
    return not message[:1].islower() and words >= max(4, 2 * len(_GAPS.findall(message)))


def meaning(code: str, role: Role) -> str:
    """Its entry in meanings.toml, or else its most complete messages. Empty if it has neither."""
    if code in MEANINGS:
        return MEANINGS[code]
    messages = {
        re.sub(rf"{GAP}( ?{GAP})+", GAP, one_line(message))
        for message in codes_in_the_source()[code, role].messages
        if _reads_by_itself(message)
    }
    ordered = sorted(messages, key=_most_complete_first)
    if len(ordered) > _MOST_MESSAGES:
        ordered[_MOST_MESSAGES:] = ["*There are more messages with this code.*"]
    return "<br>".join(ordered)


def _table(role: Role, links: dict[str, list[str]]) -> str:
    codes = sorted(code for code, its_role in codes_in_the_source() if its_role == role)
    rows = [(f"`{code}`", meaning(code, role), ", ".join(links.get(code, []))) for code in codes]
    return table(("Code", "Its message, or what it means", "Named in"), rows)


def pages() -> dict[str, str]:
    links = _pages_by_word()
    text = page(
        "Codes",
        "Every warning and error has a `code` for programs, and a `detail` for people. Below, "
        f"{GAP} and names in braces stand for what the detail fills in, such as a column or a row.",
        "## Findings",
        "The faults that a review can find, each with its titles. "
        "[Review](../analyses/review.md#the-findings) says when each is found.",
        _table("finding", links),
        "## Warnings",
        "The answer stands, but read the warning before you rely on it.",
        _table("warning", links),
        "## Errors",
        "The request was refused or the job failed, and nothing was stored. "
        "[API](../using/api.md#errors) lists the HTTP statuses.",
        _table("error", links),
    )
    return {"codes.md": text}
