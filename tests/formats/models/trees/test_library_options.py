"""Our PDs against XGBoost's and LightGBM's own, over their options.

The installed versions are tested as files and as estimators. `make model-libraries` runs this again
for other versions, and names in SCORERISK_TEST_SAVED_TREES what those have saved.
"""

import json
import os
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import scorerisk
from scorerisk.errors import InputError
from tests.support import tree_cases
from tests.support.tree_cases import CASES

SAVED = os.environ.get("SCORERISK_TEST_SAVED_TREES")
LIBRARIES = os.environ.get("SCORERISK_TEST_TREE_LIBRARY", "xgboost lightgbm").split()


def applies(library, name):
    if SAVED:
        return (Path(SAVED) / name).exists()
    return tree_cases.applies(library, CASES[library][name])


NAMES = [(it, name) for it in LIBRARIES for name in CASES[it] if applies(it, name)]


@cache
def fitted(library, name):
    return tree_cases.fitted(library, CASES[library][name])


def as_codes(rows, case, model):
    """Before 3.1 an XGBoost file has no names of levels, and says so."""
    trained, _ = tree_cases.training_rows(case, 10)
    coded = [each.name for each in model.variables if each.other == "codes"]
    assert bool(coded) == ("levels_as_codes" in {each.code for each in model.warnings})
    for name in set(coded) - set(case.coded):
        levels = trained[name].cat.categories
        rows[name] = rows[name].astype(object).map({it: at for at, it in enumerate(levels)})
    return rows


def agrees(model, rows, pds, name):
    np.testing.assert_allclose(scorerisk.score(rows, model).pd, pds, rtol=0, atol=1e-6)
    assert (np.ptp(pds) > 0.05) == (name != "no_splits")
    assert model.has_class_weights == (name == "weighted")


@pytest.mark.parametrize(("library", "name"), NAMES)
def test_a_file_gives_the_librarys_pds_or_is_refused_by_name(library, name, tmp_path):
    case, folder = CASES[library][name], Path(SAVED) / name if SAVED else tmp_path
    if not SAVED:
        tree_cases.save(library, case, fitted(library, name), folder)
    answers, files = json.loads((folder / "answers.json").read_text()), list(folder.glob("model.*"))
    options = dict(case.options)
    if library == "xgboost" and answers["version"] < [1, 4]:  # its files have no names
        options["inputs"] = case.columns
    assert files
    for file in files:
        if case.refused:
            with pytest.raises(InputError, match=case.refused):
                scorerisk.model(file, **options)
            continue
        model = scorerisk.model(file, **options)
        agrees(model, as_codes(pd.DataFrame(answers["rows"]), case, model), answers["pds"], name)


@pytest.mark.parametrize(("library", "name"), NAMES)
def test_an_estimator_does_so_with_its_data_or_with_the_options(library, name):
    if SAVED:
        pytest.skip("this version does not run beside scorerisk")
    case, estimator = CASES[library][name], fitted(library, name)
    options = {"data": tree_cases.training_rows(case)[0]}
    if case.kind == "Booster":  # which does not keep its missing code
        options |= case.options
    if case.refused and case.refused != "`categorical`":
        with pytest.raises(InputError, match=case.refused):
            scorerisk.model(estimator, **options)
        return
    rows = tree_cases.new_rows(case)
    theirs = tree_cases.their_pds(library, case, estimator, rows)
    model = scorerisk.model(estimator, **options)
    agrees(model, as_codes(rows.copy(), case, model), theirs, name)
    if not case.refused:
        model = scorerisk.model(estimator, **case.options | {"default_class": case.labels[1]})
        agrees(model, as_codes(rows, case, model), theirs, name)
