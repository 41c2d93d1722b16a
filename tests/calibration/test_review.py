"""One book for each of the review's studies."""

import pytest

from calibration import review as study


@pytest.mark.parametrize("given", ["model", "scorecard", "pd", "neither"])
def test_a_sound_model_is_green(given):
    assert study.reviewed(study.PLAIN, None, given, 1).findings == []


@pytest.mark.parametrize("defect", study.DEFECTS)
def test_a_planted_defect_is_named(defect):
    assert study.named(study.PLAIN, defect, "model", 1)[0]


def test_a_column_of_pds_is_red_if_it_has_learnt_a_leak():
    first = study.reviewed(study.PLAIN, "leak", "pd", 1).findings
    (leak,) = (each for each in first if each.code == "leakage")
    assert (leak.severity, leak.variables) == ("red", ["arrears"])
