"""Finding and replacing what a request names."""

import pytest

from scorerisk.analyses.prepare.request import PrepareRequest
from scorerisk.analyses.references import all_refs_of, references_in, refs_of, with_values
from scorerisk.analyses.registry import ANALYSES
from scorerisk.library.generated import REFERENCES

PREPARE = {
    "steps": [
        {"stack": {"portfolio_id": "later"}},
        {"rename": {"portfolio_id": "a column"}},
        {"join": {"portfolio_id": "macro", "on": ["month"]}},
    ],
    "portfolio_id": "first",
}


@pytest.mark.parametrize("kind", ANALYSES)
def test_every_id_in_a_request_is_declared_and_known_to_a_client(kind):
    request = ANALYSES[kind].request
    assert set(refs_of(request)) >= {name for name in request.model_fields if name.endswith("_id")}
    assert REFERENCES[kind] == all_refs_of(request)


def test_references_are_listed_from_the_top_and_then_step_by_step():
    references = references_in(PrepareRequest(**PREPARE))
    assert [(reference.field, reference.role, reference.id) for reference in references] == [
        ("portfolio_id", "data", "first"),
        ("steps[0].stack.portfolio_id", None, "later"),
        ("steps[2].join.portfolio_id", None, "macro"),
    ]


def test_ids_are_replaced_in_a_copy_and_a_column_of_the_same_name_is_not():
    references = references_in(PrepareRequest(**PREPARE))
    new_ids = {reference.path: reference.id.upper() for reference in references}
    replaced = with_values(PREPARE, new_ids)
    assert replaced == {
        "steps": [
            {"stack": {"portfolio_id": "LATER"}},
            {"rename": {"portfolio_id": "a column"}},
            {"join": {"portfolio_id": "MACRO", "on": ["month"]}},
        ],
        "portfolio_id": "FIRST",
    }
    assert PREPARE["steps"][0] == {"stack": {"portfolio_id": "later"}}
