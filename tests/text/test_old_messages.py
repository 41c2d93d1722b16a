"""Messages that earlier releases stored have only prose, and still read well."""

import gzip
import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scorerisk.errors import Notice, quoted
from scorerisk.reports.wording import plain_notice
from scorerisk.text.old_messages import read_old_message
from scorerisk.text.wording import plain
from tests.support import snapshots


def notices_in(document):
    if isinstance(document, dict):
        if {"code", "detail"} <= document.keys():
            yield Notice.from_json(document)
        document = list(document.values())
    if isinstance(document, list):
        for part in document:
            yield from notices_in(part)


def test_every_stored_warning_is_read_whole_and_worded_plainly():
    stored = {
        notice
        for path in snapshots.FOLDER.glob("*.json.gz")
        for notice in notices_in(json.loads(gzip.decompress(path.read_bytes()))["answers"])
    }
    assert sum("`" in notice.detail for notice in stored) > 5
    for notice in stored:
        assert read_old_message(notice.detail, notice.code) == notice.detail
        shown = plain_notice(notice).detail
        assert not re.search(r"`|\de[-+]\d|\bnull\b|(?i:\b(the|an?) the\b)", shown), shown


@pytest.mark.parametrize(
    ("stored", "shown"),
    [
        (
            "The shocks go around the `as_of` values or the VAR's forecast.",
            "The shocks go around the reporting date values or the VAR's forecast.",
        ),
        (
            "Choose other `dates`, or a shorter `horizon`.",
            "Choose other dates, or a shorter horizon.",
        ),
        (
            "Give a lower `threshold`, or supply more data.",
            "Give a lower threshold, or supply more data.",
        ),
        ("Choose another `as_of`.", "Choose another reporting date."),
        (
            "Every live account's `exposure` or `lgd` is zero, so nothing can be lost.",
            "Every live account's exposure or the LGD is zero, so nothing can be lost.",
        ),
        (
            "The model has no `covariance`, so estimation risk is null, and `combined` leaves it "
            "out.",
            "The model has no covariance, so estimation risk is not given, and the combined "
            "figures leave it out.",
        ),
        (
            "'month' was read as YYMM. `panel.time_format` sets another reading.",
            "'month' was read as YYMM. If that is wrong, say how it is written.",
        ),
        (
            "'is null `behavioural` is empty' was scored by the `other` rule in 2 rows.",
            "'is null `behavioural` is empty' was scored by the model's rule for other levels in "
            "2 rows.",
        ),
    ],
)
def test_old_sentences_read_well(stored, shown):
    assert plain(stored) == shown


def test_some_old_warnings_are_known_by_their_code():
    failures = Notice("bootstrap_failures", "3 of 200 resamples gave no tail fit (losses_tied: 3).")
    assert plain_notice(failures).detail.endswith("(losses tied: 3).")
    closures = Notice("closures_in_back_test", "It expects 29,412,345 and not 933,210.")
    assert plain_notice(closures).detail == "It expects 29.4 million and not 933,210."


@given(st.text("`{}'\"\\_.a 1e-05"))
def test_any_prose_is_read_whole_and_what_it_quotes_is_kept(text):
    assert read_old_message(text) == text
    assert plain(f"{quoted(text)} lacks `as_of`.") == f"{quoted(text)} lacks the reporting date."
