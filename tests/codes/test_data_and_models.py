"""The warnings and refusals that come of reading data and models, and of checking applications."""

import numpy as np
import pandas as pd
import pytest

import scorerisk
from scorerisk.analyses import fit
from tests.codes.books import LOGIT, loans
from tests.codes.notices import assert_warns
from tests.support import onnx
from tests.support.checks import analyse, refused

LOANS = loans(50)


@pytest.fixture
def file(tmp_path):
    def written(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return written


def test_a_file_that_is_not_there(tmp_path):
    with refused("unreadable", "absent.csv", "No such file"):
        scorerisk.read(tmp_path / "absent.csv")


def test_a_folder_that_is_not_there(tmp_path):
    with refused("unwritable", "model.json", "No such file"):
        scorerisk.model(LOGIT).save(tmp_path / "absent" / "model.json")


def test_a_file_that_is_not_in_the_stated_encoding(file):
    with refused("wrong_encoding", "not valid ascii text"):
        scorerisk.read(file("towns.csv", "town,loans\nKöln,3\n"), encoding="ascii")


def test_skipped_lines_are_counted(file):
    data = scorerisk.read(file("loans.csv", "a,b\n1,2\n3,4\n5,6\n7,8\n"), skip_lines=[3, 4])
    assert_warns(data, "skipped_lines", "Skipped 2 lines")
    assert data.rows == 2


def test_a_join_that_takes_the_first_of_several_rows():
    rates = pd.DataFrame({"housing": ["own", "own", "rent"], "rate": [0.05, 0.06, 0.08]})
    join = {"data": rates, "on": ["housing"], "repeated": "first"}
    assert_warns(scorerisk.prepare(LOANS, steps=[{"join": join}]), "repeated_keys", "the first")


def test_a_time_whose_notation_is_a_guess():
    panel = pd.DataFrame({"month": [2311, 2312, 2401, 2402], "limit": [1, None, None, 2]})
    fill = {"column": "limit", "direction": "forward", "time": "month"}
    result = scorerisk.prepare(panel, steps=[{"fill": fill}])
    assert_warns(result, "time_format_assumed", "'month' was read as")


def test_a_result_that_holds_no_model():
    scored = scorerisk.score(LOANS, LOGIT)
    with refused("model_required", "score job made no model"):
        scorerisk.score(LOANS, scored)


def test_a_model_without_averages():
    assert_warns(scorerisk.model(LOGIT), "no_average_applicant", "no average for 'x', 'z'")


def test_an_application_with_two_spellings_of_a_variable():
    model = {"type": "logit", "intercept": -1, "coefficients": {"age": 0.01}}
    with refused("ambiguous_variable", "'AGE', 'Age'", "could be 'age'"):
        scorerisk.check(model, {"AGE": 30, "Age": 40}, radii={"age": 1})


def test_an_application_outside_its_bounds():
    check = scorerisk.check(LOGIT, {"x": 3, "z": 0}, radii={"x": 1}, bounds={"x": [0, 2]})
    assert_warns(check, "outside_bounds", "'x' is outside its `bounds`")


@pytest.fixture(scope="module")
def black_box(tmp_path_factory):
    """A small neural network in ONNX, and the estimator that it was made of."""
    from sklearn.neural_network import MLPClassifier

    estimator, content = onnx.on_numbers(
        MLPClassifier((2,), "tanh", solver="lbfgs", tol=0.01, random_state=0)
    )
    path = tmp_path_factory.mktemp("onnx") / "model.onnx"
    path.write_bytes(content)
    return scorerisk.model(path, inputs=["x"], default_class=1), estimator


def test_a_black_box_gives_no_reasons(black_box):
    assert_warns(black_box[0], "no_reasons", "black-box")


def test_a_black_box_that_gives_no_number(tmp_path):
    """Single precision takes both values for infinity, and their difference is NaN."""
    from skl2onnx.common.data_types import FloatTensorType
    from sklearn.neural_network import MLPClassifier

    network = MLPClassifier((3,), "identity", solver="lbfgs", tol=0.01, random_state=0)
    network.fit(LOANS[["x", "z"]].to_numpy(), LOANS.bad)
    (tmp_path / "model.onnx").write_bytes(
        onnx.exported(network, [("x", FloatTensorType([None, 2]))])
    )
    model = scorerisk.model(tmp_path / "model.onnx", inputs=["x", "z"], default_class=1)
    with refused("model_failed", "gives NaN"):
        scorerisk.score(pd.DataFrame({"x": [1e39, 1e39], "z": [1e39, -1e39]}), model)


def test_a_sampled_share_of_outliers_that_lies_at_its_limit(black_box):
    """The difference is such that half of the neighbourhood exceeds it."""
    model, estimator = black_box
    pds = estimator.predict_proba(np.linspace(0.5, 2.5, 2_001)[:, None])[:, 1]
    difference = np.median(np.abs(pds - pds[1_000]))
    check = scorerisk.check(model, {"x": 1.5}, radii={"x": 1}, max_difference=difference)
    assert_warns(check, "borderline", "could go either way")


def test_trees_that_were_trained_without_names(tmp_path):
    import lightgbm

    options = {"objective": "binary", "verbose": -1, "min_data_in_leaf": 5, "num_threads": 1}
    booster = lightgbm.train(options, lightgbm.Dataset(LOANS[["x", "z"]].to_numpy(), LOANS.bad), 2)
    booster.save_model(tmp_path / "trees.txt")
    assert_warns(scorerisk.model(tmp_path / "trees.txt"), "inputs_unnamed", "'Column_0'")


def test_an_analysis_that_a_program_runs_without_a_portfolio():
    with refused("portfolio_required", "needs `portfolio_id`"):
        analyse(fit, None, portfolio_id="loans", outcome="bad")
