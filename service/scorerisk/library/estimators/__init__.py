"""Other libraries' fitted estimators as specs. No library is imported: its objects are asked."""

from collections.abc import Sequence
from typing import Any

from scorerisk.errors import InputError, Notice
from scorerisk.formats.models.import_options import ImportOptions
from scorerisk.library.estimators import of_optbinning, of_sklearn, of_statsmodels
from scorerisk.library.estimators.conversion import spec_of
from scorerisk.library.estimators.outline import asking
from scorerisk.library.keywords import Json, is_from

_OUTLINERS = {
    "optbinning": of_optbinning.outline,  # first, since its classes derive from scikit-learn's
    "sklearn": of_sklearn.outline,
    "statsmodels": of_statsmodels.outline,
}


def convert(
    estimator: Any,
    options: ImportOptions,
    inputs: Sequence[str] | None,
    data: Any,
    notices: list[Notice],
) -> Json:
    name = type(estimator).__name__
    library = next((each for each in _OUTLINERS if is_from(estimator, each)), None)
    if library is None:
        raise InputError(
            "unsupported_model",
            f"A {name} is not a model. Give a spec, a model file's path, or a fitted logistic "
            "regression of scikit-learn, logit or probit of statsmodels, Scorecard of "
            "optbinning, or boosted trees. Another estimator can be saved as ONNX.",
        )
    with asking(name):
        return spec_of(_OUTLINERS[library](estimator, inputs), options, data, notices)
