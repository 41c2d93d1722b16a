"""`scorerisk.model`, which loads the readers only for what is not a model yet."""

from collections.abc import Sequence
from typing import Any, Literal

from scorerisk.library.keywords import DEFAULT, Json, Options, given, with_hints
from scorerisk.library.models import Model
from scorerisk.library.results import Result

Names = Sequence[str]


@with_hints
def model(
    source: Any,
    *,
    name: str | None = DEFAULT,
    default_class: str | float | None = DEFAULT,
    inputs: Names | None = DEFAULT,
    data: Any = DEFAULT,
    tests: Sequence[Options] | None = DEFAULT,
    tolerance: float = DEFAULT,
    base_score: float | None = DEFAULT,
    base_odds: float | None = DEFAULT,
    points_to_double: float | None = DEFAULT,
    allow_missing: bool = DEFAULT,
    trees: Literal["best", "all"] | None = DEFAULT,
    missing_value: float | None = DEFAULT,
    constant: float | None = DEFAULT,
    special_codes: Sequence[str | float] = DEFAULT,
    categorical: Names | None = DEFAULT,
    closed: Literal["left", "right"] | None = DEFAULT,
    level_separator: str | None = DEFAULT,
    sheet: str | None = DEFAULT,
    decimal: Literal[".", ","] | None = DEFAULT,
    delimiter: str | None = DEFAULT,
    encoding: str | None = DEFAULT,
    columns: Names | None = DEFAULT,
    header_row: int | None = DEFAULT,
    footer_rows: int | None = DEFAULT,
    skip_lines: str | Sequence[int] | None = DEFAULT,
) -> Model:
    """A model from a spec, a model file's path, or a fitted estimator.

    The estimator may be scikit-learn's logistic regression, also in a pipeline, a logit or probit
    of statsmodels, a scorecard of optbinning, or boosted trees of XGBoost, LightGBM or
    scikit-learn's histogram boosting.
    `default_class` says which of its classes defaults, and `inputs` names the columns
    that it was fitted on, if it does not know them. `data` is the pandas frame that it was fitted
    on, which gives the average applicant for reasons and the suggested radii for checks.

    `tests` are cases to prove. The other keywords are those of a model file's import.
    """
    options = {name: each for name, each in given(locals()).items() if each is not None}
    return model_of(options.pop("source"), options)


def model_of(source: Any, options: Json) -> Model:
    if isinstance(source, Result):
        source = source.only_model()
    if isinstance(source, Model) and not options:
        return source
    from scorerisk.library.importing import read_model

    return read_model(source, options)
