"""The data that the kinds' example requests are written for, and those requests made runnable."""

import json
import re
from importlib.util import find_spec

import numpy as np
import pyarrow as pa
from scipy.special import expit

from scorerisk.analyses.references import refs_of
from scorerisk.analyses.registry import KINDS

_WORD_FOR_AN_ID = re.compile(r"\b[A-Z]+_ID\b")


def example_loans(rows=1_500):
    """What `LOANS_ID` stands for."""
    random = np.random.default_rng(0)
    age, duration = random.integers(19, 70, rows), random.integers(6, 61, rows)
    rents = random.random(rows) < 0.4
    log_odds = -1.4 - 0.015 * age + 0.03 * duration + 0.4 * rents
    bad = random.random(rows) < expit(log_odds)
    columns = {
        "account": [f"A-{number}" for number in range(rows)],
        "age": age,
        "duration": duration,
        "housing": np.where(rents, "rent", "own"),
        "amount": np.round(random.lognormal(8, 0.6, rows)),
        "default": bad.astype(int),
        "status": np.where(bad, "written off", "repaid"),
        "approved": np.where(log_odds + random.normal(0, 0.5, rows) < 0, "yes", "no"),
    }
    return pa.table(columns)


def with_ids(text, ids):
    return _WORD_FOR_AN_ID.sub(lambda word: ids[word[0]], text)


def _first_example(kind):
    return next(iter(KINDS[kind].requests.values()))


def example_request(kind, ids):
    """A kind's first example. `ids` has what its words in capitals stand for."""
    return json.loads(with_ids(json.dumps(_first_example(kind)), ids))


def example_keywords(kind, things):
    """The same for its Python function. `things` has the frames and models themselves."""
    keywords = dict(_first_example(kind))
    for field, ref in refs_of(KINDS[kind].analysis.request).items():
        if field in keywords:
            keywords[ref.role] = things[keywords.pop(field)]
    return keywords


def has_charts(kind):
    """Every report that is written by hand has."""
    return find_spec(f"scorerisk.reports.kinds.{KINDS[kind].folder}") is not None
