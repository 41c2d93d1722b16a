"""Bootstrap imputation and the lending experiment, against the same loops on statsmodels."""

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy.special import expit

from benchmarks.support.hosting import running_service
from benchmarks.support.timing import heading, peak_memory, race, verdict
from scorerisk.book.samples import generated_loans

TRUTH, X = [-10, 0.87, -0.025], np.arange(1, 12)
TIMED_REPLICATIONS = 500


def plain_imputations(matrix, outcome, accepted):
    """Each fit starts from the one on the accepted, as ours do."""
    random, rows = np.random.default_rng(0), np.flatnonzero(accepted)
    start, estimates = sm.Logit(outcome[rows], matrix[rows]).fit(disp=0).params, []
    for _ in range(20):
        drawn = random.choice(rows, len(rows))
        coefficients = sm.Logit(outcome[drawn], matrix[drawn]).fit(start, disp=0).params
        completed = np.where(
            accepted, outcome, random.random(len(outcome)) < expit(matrix @ coefficients)
        )
        estimates.append(sm.Logit(completed, matrix).fit(start, disp=0).params)
    return np.mean(estimates, axis=0)


def plain_experiment():
    """On the 11 groups, not the 11,000 loans, which is statsmodels at its fastest."""
    random, pds = np.random.default_rng(0), expit(np.polynomial.polynomial.polyval(X, TRUTH))
    for defaults in random.binomial(1000, pds, (TIMED_REPLICATIONS, len(X))):
        for size in (2, 3):
            sm.GLM(
                np.column_stack([defaults, 1000 - defaults]),
                np.vander(X, size),
                sm.families.Binomial(),
            ).fit()


def main():
    frame = generated_loans(200_000).to_pandas()
    frame["ok"] = np.random.default_rng(0).random(len(frame)) < expit(2.5 - 0.05 * frame.duration)
    matrix = sm.add_constant(
        pd.get_dummies(frame.drop(columns=["default", "ok"]), drop_first=True).to_numpy(float)
    )
    with running_service() as (api, service, _):
        request = {
            "portfolio_id": api.upload(frame),
            "outcome": {"column": "default"},
            "accepted": {"column": "ok", "values": [True]},
            "methods": ["imputation_bootstrap"],
        }
        design = {
            "truth": {"coefficients": TRUTH},
            "designs": [{"name": "a", "x": X.tolist(), "loans": 1000}],
        }
        api.run("experiment", **design)
        heading("20 bootstrap imputations on 200,000 applicants x 49 terms")
        with peak_memory(*service.children()) as peak:
            contenders = {
                "whole job over HTTP": lambda: api.run("reject-inference", **request),
                "statsmodels Logit": lambda: plain_imputations(
                    matrix, frame.default.to_numpy(), frame.ok.to_numpy()
                ),
            }
            ours, theirs = race(contenders, rounds=1)[0].values()
        verdict("speed against statsmodels", theirs / ours, at_least=5)
        verdict("peak memory of the job's process, GB", peak(), at_most=2)

        heading("20,000 replications of the paper's experiment")
        contenders = {
            "whole job over HTTP": lambda: api.run("experiment", **design, replications=20_000),
            f"statsmodels GLM, {TIMED_REPLICATIONS} replications": plain_experiment,
        }
        ours, theirs = race(contenders)[0].values()
        verdict(
            "speed against statsmodels", theirs * 20_000 / TIMED_REPLICATIONS / ours, at_least=50
        )


if __name__ == "__main__":
    main()
