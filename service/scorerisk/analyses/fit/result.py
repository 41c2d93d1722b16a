"""The result of `fit`."""

from scorerisk.analyses.inputs.fitted_logit import Coefficient
from scorerisk.formats.models.points.writing import PointsRow
from scorerisk.formats.schema import Shape
from scorerisk.quant.scoring.selection import VariableTest


class Holdout(Shape):
    observations: int
    defaults: int
    auc: float | None
    gini: float | None
    ks: float | None


class BaselinePoint(Shape):
    duration: int
    log_odds: float
    standard_error: float


class FittedBaseline(Shape):
    """It averages zero over the fitted rows."""

    smoothing: float
    degrees_of_freedom: float
    curve: list[BaselinePoint]


class BinnedRow(Shape):
    bin: str
    rows: int
    goods: float
    bads: float
    share: float
    default_rate: float | None
    woe: float
    """The log of the bin's share of the goods over its share of the bads."""
    information_value: float
    smoothed: bool


class VariableBins(Shape):
    variable: str
    selected: bool
    information_value: float
    bins: list[BinnedRow]


class FitResult(Shape):
    model_id: str
    variables: list[str]
    observations: int
    defaults: int
    coefficients: list[Coefficient]
    """A categorical variable's reference level has no entry."""
    variable_tests: list[VariableTest]
    dropped: list[VariableTest]
    """What backward selection removed, in order, each with its test at that step."""
    log_likelihood: float
    aic: float
    auc: float
    gini: float
    ks: float
    holdout: Holdout | None

    binning: list[VariableBins] | None = None
    points: list[PointsRow] | None = None

    accounts: int | None = None
    as_of: int | str | None = None
    baseline: FittedBaseline | None = None
