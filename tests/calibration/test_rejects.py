"""Quick, seeded versions of the studies of reject inference, with room for their larger error."""

import numpy as np
import pytest

from calibration import rejects as study


@pytest.mark.parametrize("hard_cutoff", [True, False])
def test_parcelling_finds_rejects_whose_odds_are_truly_doubled(hard_cutoff):
    world = study.Applicants(hard_cutoff=hard_cutoff, odds_factor=2)
    slopes, rate = study.truth(world, rows=200_000)
    found = np.mean([study.inferred(world, slopes, "parcelling", s) for s in range(12)], axis=0)
    assert found[:2].mean() > 0.85
    assert found[2] == pytest.approx(rate, abs=0.04)


@pytest.mark.parametrize("shape", ["mixture", "normal", "skewed", "flag"])
def test_the_mixture_warns_only_where_its_assumption_fails(shape):
    found = study.inferred(study.Applicants(shape=shape), [0.8, 0.6], "mixture", 0)
    assert found[3] == (shape in ("skewed", "flag"))
