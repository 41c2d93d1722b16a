"""Do a fit's intervals and tests hold on a sample with sampling weights?"""

from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit

import scorerisk
from calibration.support.studies import replicate, run, show_mean

SLOPE = 0.8
SAMPLED = {"outcome": "bad", "weight": "w", "weight_is": "sampling", "cross_validate": False}
DESIGNS = {
    "all defaults, one good in 20": lambda bad, x: np.where(bad, 1, 20),
    "one loan in 20": lambda bad, x: np.full(len(bad), 20),
    "all defaults, safe goods thinned more": lambda bad, x: np.where(
        bad, 1, np.where(x < 0, 40, 5)
    ),
    "all defaults, risky goods thinned more": lambda bad, x: np.where(
        bad, 1, np.where(x < 0, 5, 40)
    ),
}
"""Each gives the weight of a loan, which is drawn with a chance of one in that many."""


def sample(design, seed):
    random = np.random.default_rng([seed, 24])
    x, noise = random.normal(size=(2, 40_000))
    bad = random.random(len(x)) < expit(-3.5 + SLOPE * x)
    weight = DESIGNS[design](bad, x)
    frame = pd.DataFrame({"bad": bad, "x": x, "noise": noise, "w": weight})
    return frame[random.random(len(x)) < 1 / weight].reset_index(drop=True)


def one_sample(design, seed):
    """Whether the slope's interval covers, and whether each type of fit takes noise for real."""
    loans = sample(design, seed)
    terms = {row.term: row for row in scorerisk.fit(loans, **SAMPLED).coefficients}
    card = scorerisk.fit(loans, **SAMPLED, type="scorecard")
    p_values = {test.variable: test.p_value for test in card.variable_tests}
    return (
        abs(terms["x"].estimate - SLOPE) < 1.96 * terms["x"].standard_error,
        terms["noise"].p_value < 0.05,
        p_values.get("noise", 1) < 0.05,
    )


def sampled_fits(count=600):
    """Fits to a sample of 40,000 loans, with `weight_is` "sampling" """
    for design in DESIGNS:
        covered, in_logit, in_scorecard = replicate(partial(one_sample, design), count).T
        print(f" {design}")
        show_mean("the 95% interval of a slope covers", covered, low=0.92)
        show_mean("a logit takes noise for real at 5%", in_logit, high=0.08)
        show_mean("a scorecard takes noise for real at 5%", in_scorecard, high=0.08)


if __name__ == "__main__":
    run(sampled_fits)
