"""The logit fit with its covariance, against glum and statsmodels, on 1,000,000 rows x 49 terms."""

import numpy as np
import pandas as pd
import statsmodels.api as sm
from glum import GeneralizedLinearRegressor
from scipy.special import expit

from benchmarks.support.timing import heading, race, verdict
from scorerisk.book.samples import generated_loans
from scorerisk.fitting.logit import FittedLogit
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.quant.scoring.terms import build_terms

ROWS = 1_000_000


def compare(title, frame, outcome):
    """Each contender starts from the data in memory, in the form that suits it best."""
    portfolio, weight = Portfolio.from_frame(frame), np.ones(ROWS)
    columns = {
        name: portfolio.levels(name) if kind == "text" else portfolio.numbers(name)
        for name, kind in portfolio.types.items()
    }
    dense = pd.get_dummies(frame, drop_first=True).to_numpy(float)
    with_constant = sm.add_constant(dense)

    def ours():
        fitted = FittedLogit.on(build_terms(columns, weight), outcome, weight, None)
        fitted.model()
        return fitted.estimate.solution.log_likelihood

    def glum(data):
        return GeneralizedLinearRegressor(family="binomial", alpha=0, drop_first=True).fit(
            data, outcome
        )

    ours()
    heading(title)
    seconds, results = race(
        {
            "scorerisk": ours,
            "glum, from the frame": lambda: glum(frame),
            "glum, from a dense matrix": lambda: glum(dense),
            "statsmodels Logit": lambda: sm.Logit(outcome, with_constant).fit(disp=0),
        }
    )
    best_glum = min(each for name, each in seconds.items() if name.startswith("glum"))
    verdict("speed against the faster glum", best_glum / seconds["scorerisk"], at_least=1)
    verdict(
        "speed against statsmodels", seconds["statsmodels Logit"] / seconds["scorerisk"], at_least=4
    )
    gap = abs(results["scorerisk"] - results["statsmodels Logit"].llf)
    verdict("log-likelihood, distance from statsmodels", gap, at_most=1e-5)


def main():
    loans = generated_loans(ROWS).to_pandas(strings_to_categorical=True)
    outcome = loans.pop("default").to_numpy(float)
    compare("Logit: 7 numeric and 13 categorical variables", loans, outcome)

    random = np.random.default_rng(0)
    numbers = random.normal(size=(ROWS, 48))
    outcome = random.random(ROWS) < expit(numbers @ random.normal(0, 0.2, 48) - 2)
    compare("Logit: 48 numeric variables", pd.DataFrame(numbers).add_prefix("x"), outcome * 1.0)


if __name__ == "__main__":
    main()
