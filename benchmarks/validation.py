"""Validation, its search, comparison and conservatism on 1,000,000 loans, beside scikit-learn."""

from dataclasses import replace

import numpy as np
from scipy.special import expit, logit
from sklearn.metrics import roc_auc_score
from sklearn.tree import DecisionTreeRegressor

from benchmarks.support.hosting import running_service
from benchmarks.support.timing import heading, peak_memory, race, verdict
from calibration.support.histories import Book
from scorerisk.analyses import validation
from tests.support.checks import analyse

BOOK = Book(1_000_000, variables=20, segment_odds=3, segment="corner")
VARIABLES = [f"x{at}" for at in range(20)]


def plain():
    frame = replace(BOOK, variables=4).draw(0)[["pd", "bad"]]
    heading("Validation of 1,000,000 PDs")
    contenders = {
        "validation": lambda: analyse(validation, frame, outcome="bad", pd="pd")[0].auc,
        "roc_auc_score": lambda: roc_auc_score(frame.bad, frame.pd),
    }
    seconds, aucs = race(contenders, rounds=5)
    ratio = seconds["validation"] / seconds["roc_auc_score"]
    verdict("time against roc_auc_score", ratio, at_most=2)
    verdict("difference in AUC", abs(aucs["validation"] - aucs["roc_auc_score"]), at_most=1e-12)


def search(frame):
    heading("The same with the search for weak segments in 20 variables")
    request, tree = (
        {"outcome": "bad", "pd": "pd", "variables": VARIABLES},
        DecisionTreeRegressor(max_depth=4),
    )
    values, misses = frame[VARIABLES].to_numpy(np.float32), frame.bad - frame.pd
    contenders = {
        "validation": lambda: analyse(validation, frame, **request)[0].weak_segments,
        "one decision tree of depth 4": lambda: tree.fit(values, misses),
    }
    seconds, found = race(contenders, rounds=1)
    print(f"  found: {'; '.join(each.rule for each in found['validation'])}")
    verdict("time against the tree", np.divide(*seconds.values()), at_most=1)


def jobs(frame):
    frame = frame.assign(
        other=expit(logit(frame.pd) + 0.3 * frame.x5),
        year=2015 + np.arange(len(frame)) % 8,
        who=np.arange(len(frame)) // 2,
    )
    coefficients = dict.fromkeys(VARIABLES, 0.001) | {"x0": 0.9, "x1": 0.6}
    requests = {
        "validation": {"period": "year", "obligor": "who", "group": "region", "cutoff": 0.1},
        "comparison": {"challenger_pd": "other"},
        "conservatism": {"period": "year"},
    }
    heading("Whole jobs over HTTP, with a model of 20 variables")
    with running_service() as (api, service, _):
        shared = {"portfolio_id": api.upload(frame), "outcome": "bad", "exposure": "amount"}
        shared["model_id"] = api.register(
            {"type": "logit", "intercept": -3.4, "coefficients": coefficients}
        )
        for kind, request in requests.items():
            with peak_memory(*service.children()) as peak:
                race(
                    {kind: lambda kind=kind, request=request: api.run(kind, **shared, **request)}, 2
                )
            verdict(f"{kind}: memory in GB", peak(), at_most=2)


if __name__ == "__main__":
    plain()
    search(loans := BOOK.draw(0))
    jobs(loans)
