"""A whole validation of 1,000,000 rows, beside scikit-learn's AUC alone."""

import numpy as np
from sklearn.metrics import roc_auc_score

from benchmarks.support.timing import heading, race, verdict
from scorerisk.analyses import validation
from tests.support.checks import analyse


def main():
    random = np.random.default_rng(0)
    pds = random.beta(1, 20, 1_000_000)
    data = {"pd": pds, "y": (random.random(len(pds)) < pds).astype(float)}
    heading("Validation of 1,000,000 rows")
    contenders = {
        "validation": lambda: analyse(validation, data, outcome={"column": "y"}, pd="pd")[0].auc,
        "roc_auc_score": lambda: roc_auc_score(data["y"], pds),
    }
    seconds, aucs = race(contenders, rounds=5)
    verdict(
        "time against roc_auc_score", seconds["validation"] / seconds["roc_auc_score"], at_most=2
    )
    verdict("difference in AUC", abs(aucs["validation"] - aucs["roc_auc_score"]), at_most=1e-12)


if __name__ == "__main__":
    main()
