"""Marks that stand for a missing number, but that among words can be a level like any other."""

from string import ascii_lowercase

import pyarrow as pa
import pyarrow.compute as pc

SAS_MARKS = frozenset(f".{letter}" for letter in ascii_lowercase + "_")
"""SAS's special missing values, which are Stata's too."""

DASHES = frozenset({"-", "--", "---", "\u2013", "\u2014", "\u2212"})
"""A spreadsheet also shows zero as one, so a dash is missing only where that can be reported."""

_NUMBER_MARKS = SAS_MARKS | {
    *("n.a.", "n.a", "n. a.", "n/d", "n.d.", "k.a.", "k. a.", "..", "...", ":"),
    *("missing", "(missing)", "undefined", "(blank)", "(empty)", "(null)", "[null]", "<null>"),
    *("-nan", "nan%", "1.#ind", "-1.#ind", "1.#qnan", "-1.#qnan", "#na", "#n/a n/a"),
    *("#nv", "#wert!", "#zahl!", "#bezug!", "#valeur!", "#¡valor!", "#n/d", "#n/b"),
    *("#spill!", "#calc!"),
}
"""In lower case. They add to `MISSING_MARKS`, which need no report."""

MARKS_AND_DASHES = _NUMBER_MARKS | DASHES


def are_marks(texts: pa.Array, marks: frozenset[str]) -> pa.Array:
    """Whether each is one of the marks, whatever its letter case and its outer spaces."""
    return pc.is_in(pc.utf8_lower(pc.utf8_trim_whitespace(texts)), pa.array(marks, texts.type))


def without_marks(texts: pa.Array, marks: frozenset[str]) -> pa.Array:
    return pc.if_else(are_marks(texts, marks), None, texts)
