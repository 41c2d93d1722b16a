"""One calibration slope, wherever it is shown."""

import pytest
import statsmodels.api as sm
from scipy.special import logit

import scorerisk
from calibration.review import World, case


def test_defaults_with_a_pd_of_zero_leave_one_slope():
    loans, spec, _ = case(World(3_000), None, 3)
    loans["pd"] = scorerisk.score(loans, scorerisk.model(spec.model_dump(mode="json"))).pd
    loans.loc[loans.index[loans.bad == 1][:5], "pd"] = 0
    review = scorerisk.review(loans, outcome="bad", pd="pd")
    rest = loans[loans.pd > 0]
    theirs = sm.Logit(rest.bad, sm.add_constant(logit(rest.pd))).fit(disp=0)
    assert review.overfitting.slope == review.comparison.calibration.slope
    assert review.overfitting.slope == pytest.approx(theirs.params.iloc[1], rel=1e-5)
