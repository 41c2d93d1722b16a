"""The generalized Pareto fit against scipy, on the loss curve of 1,000,000 loans."""

import numpy as np
from scipy.stats import genpareto

from benchmarks.support.timing import heading, race, verdict
from scorerisk.analyses import tail_risk
from scorerisk.book.samples import generated_loans
from scorerisk.quant.tail.pareto import fit_pareto
from tests.support.checks import analyse


def log_likelihood(excesses, shape, scale):
    """In extended precision, since two good fits agree to more digits than a float holds."""
    shape, scale = np.longdouble(shape), np.longdouble(scale)
    return -np.sum(np.log(scale) + (1 + 1 / shape) * np.log1p(shape * excesses / scale))


def compare(title, excesses):
    heading(f"{title}: {len(excesses):,} exceedances")
    seconds, results = race(
        {
            "scorerisk": lambda: fit_pareto(np.sort(excesses)).pareto,
            "scipy genpareto.fit": lambda: genpareto.fit(excesses, floc=0),
        }
    )
    ours, (shape, _, scale) = results.values()
    gain = log_likelihood(excesses, ours.shape, ours.scale) - log_likelihood(excesses, shape, scale)
    verdict(
        "speed against scipy", seconds["scipy genpareto.fit"] / seconds["scorerisk"], at_least=10
    )
    verdict("log-likelihood above scipy's", float(gain), at_least=0)


def main():
    request = {"outcome": {"column": "default"}, "exposure": "credit_amount", "fit": {}}
    _, context = analyse(tail_risk, generated_loans(1_000_000), **request)
    losses = context.tables["cutoffs"]["loss"].to_numpy()
    threshold = np.quantile(losses, 0.65)  # the share that the paper keeps
    compare("Tail of a loss curve", losses[losses > threshold] - threshold)
    compare("Pareto sample of shape 0.3", genpareto.rvs(0.3, size=350_000, random_state=0))


if __name__ == "__main__":
    main()
