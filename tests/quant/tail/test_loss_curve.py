import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from scorerisk.quant.tail.loss_curve import Loans, loss_curve

seeds = st.integers(0, 10_000)


def random_loans(seed, digits=2):
    random = np.random.default_rng(seed)
    rows = random.integers(1, 60)
    pd = random.random(rows).round(digits)
    exposure = random.lognormal(7, 1, rows) * (random.random(rows) < 0.9)
    return Loans(pd, random.random(rows) < pd, exposure, random.random(rows), random.random(rows))


def rearranged(loans, rows):
    return Loans(*(values[rows] for values in vars(loans).values()))


@given(seeds, st.integers(0, 4), st.sampled_from(["expected", "realised"]))
def test_equals_brute_force_with_and_without_ties(seed, digits, weighting):
    loans = random_loans(seed, digits)
    curve = loss_curve(loans, weighting)
    assert curve.cutoffs.tolist() == sorted(set(loans.pd))
    for point, cutoff in enumerate([-1, *curve.cutoffs]):
        loss = bads = goods = 0
        for pd, bad, exposure, lgd, margin in zip(*vars(loans).values(), strict=True):
            factor = exposure * (pd if weighting == "expected" else 1)
            if pd <= cutoff:
                bads, goods = bads + bad, goods + (not bad)
                loss += lgd * factor * bad
            else:
                loss += margin * factor * (not bad)
        np.testing.assert_allclose(curve.losses[point], loss, rtol=1e-12)
        assert (curve.accepted_bads[point], curve.accepted_goods[point]) == (bads, goods)
        assert curve.point_at(cutoff) == point


@given(seeds)
def test_row_order_does_not_matter(seed):
    loans = random_loans(seed, digits=1)
    shuffled = rearranged(loans, np.random.default_rng(seed).permutation(len(loans.pd)))
    np.testing.assert_allclose(
        loss_curve(shuffled, "expected").losses, loss_curve(loans, "expected").losses, rtol=1e-12
    )


@given(seeds)
def test_repeats_equal_repeated_rows(seed):
    loans = random_loans(seed)
    rows = np.random.default_rng(seed).integers(len(loans.pd), size=len(loans.pd))
    weighted = loss_curve(loans, "expected", np.bincount(rows, minlength=len(rows)))
    repeated = loss_curve(rearranged(loans, rows), "expected")
    np.testing.assert_allclose(weighted.losses, repeated.losses, rtol=1e-12)
    assert weighted.accepted_bads.tolist() == repeated.accepted_bads.tolist()
