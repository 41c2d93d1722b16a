"""A code that a user can get is named by a test, which should provoke it."""

import re
from pathlib import Path

from tests.support.data import ROOT
from tools.reference.scanner import codes_in_the_source

NEVER_SEEN = {
    "abandoned": "It ends a request whose client has left, so nobody gets the answer.",
}


def named_by_tests():
    """In quotes, or as the command prints it. The helpers in `support` do not count."""
    paths = set((ROOT / "tests").rglob("test_*.py")) - {Path(__file__).resolve()}
    text = "\n".join(path.read_text() for path in paths)
    return set(re.findall(r'(?:"|error \()([a-z_]+)(?=["\)])', text))


def test_every_code_in_the_source_is_named_by_a_test():
    codes = {code for code, _ in codes_in_the_source()}
    assert len(codes) > 300
    assert codes - named_by_tests() == set(NEVER_SEEN)
