"""Small helpers for assertions."""

import time
from contextlib import contextmanager

import pytest

from scorerisk.analyses.base import Context
from scorerisk.errors import ScoreriskError
from scorerisk.formats.tables.portfolio import Portfolio


@contextmanager
def refused(code, *fragments):
    """Expect our own error with this code, whose detail holds every fragment."""
    with pytest.raises(ScoreriskError) as caught:
        yield
    assert caught.value.code == code, caught.value.detail
    for fragment in fragments:
        assert fragment in caught.value.detail


def codes(notices):
    return [each["code"] if isinstance(each, dict) else each.code for each in notices]


def detail(notices, code):
    return " ".join(each.detail for each in notices if each.code == code)


def analyse(module, data, model=None, **options):
    """Run an analysis as a library, and return its result and its context."""
    if data is not None and not isinstance(data, Portfolio):
        data = Portfolio.from_frame(data)
    context = Context(data, model)
    ids = {"portfolio_id": "unused"} if data is not None else {}
    ids |= {"model_id": "unused"} if model is not None else {}
    request = module.ANALYSIS.request.model_validate(ids | options)
    # As the queue stores it, so that every option here is one that a worker can be given.
    stored = module.ANALYSIS.request.model_validate(request.model_dump(mode="json"))
    return module.ANALYSIS.run(stored, context), context


def eventually(condition, seconds=60):
    """Wait for a true value, and return it."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.03)
    return value
