"""Does a default scorecard rank unseen loans as well as optbinning's, on public data?"""

from functools import cache, partial

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from benchmarks.scorecard_fit import ours, theirs
from calibration.support.studies import replicate, run, show, show_mean
from tests.support import data

REPEATS = {"German": 20, "Thomas": 20, "HMEQ": 4, "Taiwan": 2}


@cache
def loans(name):
    if name == "German":
        frame = data.german_frame()
        frame["BAD"] = frame.pop("default") - 1
    elif name == "Taiwan":
        path = data.data_file("taiwan_default.xlsx")
        frame = pd.read_excel(path, header=1, engine="openpyxl").drop(columns="ID")
        frame["BAD"] = frame.pop(frame.columns[-1])
    else:
        file, separator = ("hmeq.csv", ",") if name == "HMEQ" else ("thomas_loan_data.csv", ";")
        frame = pd.read_csv(data.data_file(file), sep=separator).astype({"BAD": int})
    texts = [each for each in frame if not pd.api.types.is_numeric_dtype(frame[each])]
    return frame.astype(dict.fromkeys(texts, object))


def five_fold_aucs(name, seed):
    """Ours and optbinning's, on the same folds. A level or a blank that was not seen is average."""
    frame = loans(name)
    folds = np.random.default_rng([seed, 5]).permutation(len(frame)) % 5
    card = partial(ours, cross_validate=False, binning={"unseen_levels": "average"})
    found = []
    for fold in range(5):
        train, test = frame[folds != fold], frame[folds == fold]
        risks = (each(train)(test) for each in (card, partial(theirs, jobs=None)))
        found.append([roc_auc_score(test.BAD, np.nan_to_num(each)) for each in risks])
    return np.mean(found, axis=0)


def against_optbinning():
    """Held-out AUC less optbinning's, by repeated five-fold cross-validation"""
    if not data.FOLDER.is_dir():
        return print("  Skipped: it needs the public data in ../shared/data.")
    gains = []
    for name, count in REPEATS.items():
        loans(name)
        own, other = replicate(partial(five_fold_aucs, name), count).T
        show_mean(f"{name}, where ours is {own.mean():.3f}", own - other, low=-0.002, form=".4f")
        gains.append(np.mean(own - other))
    return show("on average", np.mean(gains), low=0, form=".4f")


if __name__ == "__main__":
    run(against_optbinning)
