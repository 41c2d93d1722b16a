import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import roc_auc_score, roc_curve

from scorerisk.quant.validation.discrimination import discrimination


@given(st.integers(0, 1000), st.integers(0, 3))
def test_agrees_with_scikit_learn_under_ties_and_weights(seed, digits):
    random = np.random.default_rng(seed)
    outcome = (np.arange(80) % 3 == 0).astype(float)
    risk, weight = (random.normal(size=80) + outcome).round(digits), random.random(80)
    found = discrimination(risk, outcome, weight)
    false, true, _ = roc_curve(outcome, risk, sample_weight=weight)
    assert found.auc == pytest.approx(roc_auc_score(outcome, risk, sample_weight=weight))
    assert found.ks == pytest.approx(np.abs(true - false).max())


def test_one_class_has_none():
    assert discrimination(np.arange(4.0), np.zeros(4), np.ones(4)) is None
