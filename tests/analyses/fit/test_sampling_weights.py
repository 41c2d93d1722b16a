"""A sampling weight says whom a row stands for, and is no more evidence than that row."""

import numpy as np
import pytest
import statsmodels.api as sm

import scorerisk
from scorerisk.errors import InputError

LOANS = scorerisk.example_loans(2_000)[["default", "age", "duration"]].dropna()
SAMPLED = {"outcome": "default", "weight": "w", "weight_is": "sampling"}


def errors(fitted):
    return np.array([row.standard_error for row in fitted.coefficients])


@pytest.mark.parametrize("type", ["logit", "scorecard"])
def test_equal_sampling_weights_are_no_weights(type):
    plain = scorerisk.fit(LOANS, outcome="default", type=type)
    weighted = scorerisk.fit(LOANS.assign(w=20), **SAMPLED, type=type)
    assert weighted.model == plain.model
    assert weighted.cross_validated == plain.cross_validated


def test_a_weight_still_counts_copies_by_default():
    plain = scorerisk.fit(LOANS, outcome="default")
    copied = scorerisk.fit(LOANS.assign(w=16), outcome="default", weight="w")
    assert errors(copied) == pytest.approx(errors(plain) / 4, rel=1e-5)


def test_oversampled_defaults_give_the_population_s_logit_and_bins():
    sample = LOANS[(LOANS.default == 1) | (LOANS.index % 4 == 0)]
    sample = sample.assign(w=np.where(sample.default == 1, 1, 4))
    design = sm.add_constant(sample[["age", "duration"]].astype(float))
    family = sm.families.Binomial()
    theirs = sm.GLM(sample.default.astype(float), design, family, var_weights=sample.w)
    theirs = theirs.fit(cov_type="HC0")
    ours = scorerisk.fit(sample, **SAMPLED)
    assert [row.estimate for row in ours.coefficients] == pytest.approx(list(theirs.params), 1e-5)
    assert errors(ours) == pytest.approx(theirs.bse.to_numpy(), rel=1e-4)
    bins = scorerisk.fit(sample, **SAMPLED, type="scorecard").binning[0].bins
    assert sum(row.goods + row.bads for row in bins) == pytest.approx(sample.w.sum())


def test_weight_is_needs_a_weight():
    with pytest.raises(InputError, match="needs `weight`"):
        scorerisk.fit(LOANS, outcome="default", weight_is="sampling")


def test_a_scorecard_warns_where_the_sample_was_drawn_by_a_variable():
    def codes(weight):
        fitted = scorerisk.fit(LOANS.assign(w=weight), **SAMPLED, type="scorecard")
        return {warning.code for warning in fitted.warnings}

    assert "uneven_sampling" in codes(np.where(LOANS.age > 35, 10, 1))
    assert "uneven_sampling" not in codes(np.where(LOANS.default == 1, 1, 10))
