"""Whatever is sent as a points table gives a clear refusal or a sound model, and quickly.

To run it for longer: `python -m tests.fuzz.test_points SECONDS`.
"""

import itertools
import json
import random
import sys
import time
from collections import Counter

import pytest
from hypothesis import HealthCheck, example, given, seed, settings
from hypothesis import strategies as st

from scorerisk.errors import InputError, TooLargeError
from scorerisk.formats.models.points.writing import points_csv
from scorerisk.formats.models.specs import SPECS
from scorerisk.formats.models.understood import understood
from scorerisk.store.models import document_of
from tests.support.points import HEADERS, SCALING, as_csv, imported, random_card, table_of

PARTS = [
    *"[]()<>=-+~,;.%$€k m'\"|/&…∞≤≥\\\n\0x²٣",
    *["0", "1", "25", "40", "1,000", "1.000", "0,5", "1e308", "1e-999", "9" * 400, "inf", "low"],
    *["high", " to ", " or ", " and over", "under ", "up to ", " years", "%,%", ", ", "Missing"],
    *["Other", "Special", "_UNKNOWN_", "nan", "Jan", "2024-01-05", "True", "np.str_(", "\\u"],
    *["Length: 2", "<StringArray>", "Base points", "intercept", "range", "level", "code", "d800"],
]
TEXTS = st.lists(st.sampled_from(PARTS) | st.text(max_size=2), max_size=6).map("".join)
COLUMNS = ["from", "to", "kind", "points_per_unit", "average_points", "reason_code", "base_odds"]
COLUMNS += ["points_to_double", "exact_bin", "exact_variable", "bin", ""]
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "decimal": st.sampled_from(".,"),
        "closed": st.sampled_from(["left", "right"]),
        "constant": st.floats(-1e9, 1e9),
        "level_separator": st.sampled_from([",", "none", " ", "(", "a"]),
    },
) | st.sampled_from([{}, SCALING, {"categorical": "*"}, {"special_codes": ["x:-9,a;Missing:1"]}])
SEEN = Counter()


@st.composite
def damaged_cards(draw):
    text = random_card(random.Random(draw(st.integers(0, 10**6)))).content
    for _ in range(draw(st.integers(0, 3))):
        at = draw(st.integers(0, len(text)))
        text = text[:at] + draw(TEXTS) + text[at + draw(st.integers(0, 4)) :]
    return text.encode(draw(st.sampled_from(["utf-8", "utf-8", "utf-16", "cp1252"])), "replace")


@st.composite
def odd_tables(draw):
    more = draw(st.lists(st.sampled_from(COLUMNS), max_size=3))
    numbers = st.integers(-5, 99) | st.floats() | TEXTS
    cells = st.tuples(st.sampled_from(["x", "x", "x", "", "y"]) | TEXTS, TEXTS, numbers)
    rows = draw(st.lists(cells, min_size=1, max_size=4))
    if draw(st.integers(0, 5)) == 0:
        return json.dumps({name: {label: points} for name, label, points in rows})
    rows = [(*row, *(draw(numbers) for _ in more)) for row in rows]
    return as_csv([(*draw(st.sampled_from(HEADERS)), *more), *rows], draw(st.sampled_from(",;")))


CONTENTS = damaged_cards() | odd_tables() | st.lists(TEXTS, max_size=4).map(lambda e: table_of(*e))


def check(content, options):
    start = time.process_time()
    try:
        spec, notices = imported(content, **options)
    except (InputError, TooLargeError) as error:
        SEEN[error.code] += 1
        spec, details = None, [error.detail]
    else:
        SEEN["imported"] += 1
        details = [each.detail for each in notices]
    assert time.process_time() - start < 3
    assert all(10 < len(each.encode()) < 10_000 for each in details)
    if spec is not None and spec.type == "scorecard":
        stored = SPECS.validate_json(json.dumps(document_of(spec), allow_nan=False))
        if stored.variables and stored.link == "logit":
            again, _ = imported(points_csv(stored.to_model(), with_scaling=True))
            assert outline(again) == outline(stored)


def outline(spec):
    return [
        (each.name, each.type, [own.bin for own in each.bins if own.kind in ("level", "other")])
        for each in understood(spec).variables
    ]


@given(CONTENTS, OPTIONS)
@example('{"x": {"0\\u0000": 0}}', {})
def test_only_a_refusal_or_a_sound_model_comes_out(content, options):
    check(content, options)


@pytest.mark.parametrize(
    "label",
    [
        "1," * 50_000,
        "[" + "1 " * 50_000,
        "['" + "a' '" * 25_000,
        "<" + "a" * 100_000,
        "1" * 100_000,
    ],
    ids=["commas", "numbers", "quotes", "letters", "digits"],
)
def test_a_long_bin_takes_no_long_time(label):
    check(table_of(label, "< 5", "Other"), {})
    check(table_of(label, "Other"), {})


def main(seconds):
    end = time.monotonic() + seconds
    limits = settings(
        max_examples=500, database=None, deadline=None, suppress_health_check=HealthCheck
    )
    for number in itertools.takewhile(lambda _: time.monotonic() < end, itertools.count()):
        seed(number)(limits(given(CONTENTS, OPTIONS)(check)))()
    print(dict(SEEN))


if __name__ == "__main__":
    main(float(sys.argv[1]))
