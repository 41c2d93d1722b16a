"""A scorecard against optbinning's: speed on 1,000,000 rows x 20 variables, and held-out AUC."""

import numpy as np
import pandas as pd
from optbinning import BinningProcess, Scorecard
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

from benchmarks.support.timing import heading, race, verdict
from scorerisk.analyses import fit
from scorerisk.formats.tables.portfolio import Portfolio
from tests.support.checks import analyse


def applicants(rows, seed):
    """16 numeric variables, with slopes, bends, steps, zeros and gaps, and 4 categorical ones."""
    random, columns, log_odds = np.random.default_rng(seed), {}, -3.0
    shapes = (lambda x: x, lambda x: np.abs(x) - 0.8, lambda x: 1.5 * (x > 0.5), np.tanh)
    for at in range(16):
        values = random.normal(size=rows)
        values = np.maximum(values, 0) if at % 5 == 4 else values
        log_odds += shapes[at % 4](values) * 0.5 / (1 + at / 4)
        columns[f"x{at}"] = np.where(
            (random.random(rows) < 0.05) & (at % 3 == 0), np.nan, np.exp(values / 2)
        )
    for at, levels in enumerate((3, 6, 12, 25)):
        codes = random.integers(levels, size=rows)
        log_odds += 0.3 * np.sin(np.arange(levels) * 2.0)[codes]
        columns[f"c{at}"] = np.array([f"level {code}" for code in range(levels)], object)[codes]
    return pd.DataFrame(columns | {"BAD": (random.random(rows) < expit(log_odds)) * 1})


def ours(train, **options):
    result, context = analyse(fit, train, type="scorecard", outcome={"column": "BAD"}, **options)
    model = context.models[result.model_id].to_model()
    return lambda test: model.unchecked_log_odds(
        Portfolio.from_frame(test).columns_for(model.effects), len(test)
    )


def theirs(train, jobs=2):
    """With its defaults, on both cores, and with each missing bin's own WOE, as ours has."""
    variables = train.drop(columns="BAD")
    text = [name for name in variables if not pd.api.types.is_numeric_dtype(variables[name])]
    process = BinningProcess(list(variables), categorical_variables=text, n_jobs=jobs)
    card = Scorecard(process, LogisticRegression(max_iter=1_000)).fit(
        variables, train.BAD, metric_missing="empirical"
    )
    return lambda test: card.predict_proba(test.drop(columns="BAD"))[:, 1]


def main():
    train, test = applicants(1_000_000, 0), applicants(300_000, 1)
    ours(train.head(5_000))
    heading("Scorecard: 1,000,000 rows x 20 variables from a pandas frame, with cross-validation")
    seconds, models = race({"scorerisk": lambda: ours(train), "optbinning": lambda: theirs(train)})
    verdict("speed against optbinning", seconds["optbinning"] / seconds["scorerisk"], at_least=5)
    one, other = (roc_auc_score(test.BAD, each(test)) for each in models.values())
    verdict(f"held-out AUC {one:.4f}, less optbinning's", one - other, at_least=-0.002)


if __name__ == "__main__":
    main()
