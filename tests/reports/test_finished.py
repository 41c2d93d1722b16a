"""Jobs of a later release, which have fields that this one does not know."""

from copy import deepcopy
from dataclasses import is_dataclass

import pytest
from pydantic import BaseModel

from scorerisk.analyses.registry import ANALYSES
from scorerisk.reports.finished import Finished
from tests.reports.test_sections import SNAPSHOTS, stored_jobs


def add_a_field(document, typed):
    """To every record, at any depth. The keys of a mapping are the user's."""
    if isinstance(document, list):
        for entry, typed_entry in zip(document, typed, strict=False):
            add_a_field(entry, typed_entry)
    elif isinstance(document, dict):
        is_record = isinstance(typed, BaseModel) or is_dataclass(typed)
        fields = vars(typed) if is_record else typed
        for name in document.keys() & fields.keys():
            add_a_field(document[name], fields[name])
        if is_record:
            document["added_later"] = 1


@pytest.mark.parametrize("job", stored_jobs(SNAPSHOTS[-1]), ids=lambda job: job["kind"])
def test_unknown_fields_change_nothing(job):
    analysis, later = ANALYSES[job["kind"]], deepcopy(job)
    request = analysis.request.model_validate(job["request"])
    result = analysis.result.model_validate(job["result"])
    add_a_field(later["request"], request)
    add_a_field(later["result"], result)
    finished = Finished.of_job(later)
    assert later != job
    assert (finished.request, finished.result) == (request, result)
