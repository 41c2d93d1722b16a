"""A run's `Context`, as programs written against a release make it."""

from dataclasses import replace

from scorerisk.analyses.base import Context

RELEASED = ["portfolio", "model", "reference", "policy", "rows", "max_work", "progress"]
RELEASED += ["new_id", "warnings", "lasting", "tables", "models"]


def test_the_released_arguments_keep_their_names_and_their_order():
    context = Context(*RELEASED)
    assert [getattr(context, name) for name in RELEASED] == RELEASED
    assert context == Context(**{name: name for name in RELEASED})


def test_a_copy_with_other_inputs_reports_to_the_same_outputs():
    context = Context(rows=10, max_work=5)
    part = replace(context, rows=3, fitted_to={"model": "bad"})
    part.warn("few_rows", "Three.")
    assert (part.rows, part.max_work, context.fitted_to) == (3, 5, {})
    assert [notice.code for notice in context.warnings] == ["few_rows"]
