"""Seeded applicants, and trees that each library has trained on them."""

import lightgbm
import numpy as np
import pandas as pd
import xgboost
from scipy.special import expit
from sklearn.ensemble import HistGradientBoostingClassifier

JOBS = ["clerk", "shop owner", "driver", "nurse", "retired", "student"]


def applicants(rows, seed, categories=True):
    """With two decimals, so that values fall on thresholds. `age` is never blank."""
    random = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "age": random.integers(18, 70, rows).astype(float),
            "debt": random.gamma(2, 0.2, rows).round(2),
            "job": pd.Categorical(random.choice([*JOBS, None], rows), JOBS),
            "income": random.normal(30, 8, rows).round(2),
            "arrears": random.poisson(0.8, rows).astype(float),
            "branch": pd.Categorical(random.choice([10, 20, 35], rows), [10, 20, 35]),
        }
    )
    risk = -1 + 2 * frame.debt * (frame.age < 40) - 0.06 * (frame.income - 30) + 0.4 * frame.arrears
    risk += frame.job.isin(JOBS[1:3]) - 0.7 * (frame.branch == 20) + 0.5 * frame.job.isna()
    for name in ("debt", "income"):
        frame.loc[random.random(rows) < 0.1, name] = np.nan
    bad = (random.random(rows) < expit(risk - 0.5)).astype(int)
    return frame if categories else frame.drop(columns=["job", "branch"]), bad


def trained(library, seed=0, trees=40, depth=4, stops_early=False, categories=True, **more):
    frame, bad = applicants(2_000, seed, categories)
    held = [applicants(300, seed + 100, categories)]
    if library == "sklearn":
        options = {"max_iter": trees, "max_depth": depth, "early_stopping": stops_early}
        return HistGradientBoostingClassifier(**options, random_state=seed, **more).fit(frame, bad)
    options = {"n_estimators": trees, "max_depth": depth, "n_jobs": 1, "learning_rate": 0.3} | more
    if library == "xgboost":
        options |= {
            "enable_categorical": categories,
            "early_stopping_rounds": 5 if stops_early else None,
        }
        return xgboost.XGBClassifier(**options).fit(frame, bad, eval_set=held, verbose=False)
    model = lightgbm.LGBMClassifier(
        **options, verbose=-1, min_data_per_group=10, max_cat_to_onehot=3
    )
    stopping = [lightgbm.early_stopping(5, verbose=False)] * stops_early
    return model.fit(frame, bad, eval_X=held[0][0], eval_y=held[0][1], callbacks=stopping)
