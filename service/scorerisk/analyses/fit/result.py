"""The result of `fit`."""

from scorerisk.fitting.cross_validation import CrossValidated
from scorerisk.fitting.logit import Coefficient
from scorerisk.formats.models.points.writing import PointsRow
from scorerisk.formats.schema import Shape
from scorerisk.quant.scoring.selection import VariableTest


class Holdout(Shape):
    observations: int
    """How many rows were used."""
    defaults: int
    """How many of the rows are defaults."""
    auc: float | None
    """The chance that a bad loan has a higher PD than a good one. 0.5 is no better than a coin."""
    gini: float | None
    """Twice the AUC, less 1."""
    ks: float | None
    """The widest gap between the shares of the bads and of the goods that any cutoff rejects."""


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
    shrunk_woe: float | None = None
    """The WOE with chance taken out. Where it is given, the points are made of it."""


class VariableBins(Shape):
    variable: str
    selected: bool
    information_value: float
    bins: list[BinnedRow]


class FitResult(Shape):
    model_id: str
    """The id of the model, which the job has stored."""
    variables: list[str]
    """The variables that are in the model."""
    observations: int
    """How many rows were used."""
    defaults: int
    """How many of the rows are defaults."""
    coefficients: list[Coefficient]
    """The model's terms. A categorical variable's reference level has no entry."""
    variable_tests: list[VariableTest]
    """For each variable as a whole, the test of whether it matters."""
    dropped: list[VariableTest]
    """What backward selection removed, in order, each with its test at that step."""
    log_likelihood: float
    """The log-likelihood of the fitted rows."""
    aic: float
    """Akaike's criterion. Of two models on the same rows, the one with the lower is better."""
    auc: float
    """The chance that a bad loan has a higher PD than a good one. 0.5 is no better than a coin."""
    gini: float
    """Twice the AUC, less 1."""
    ks: float
    """The widest gap between the shares of the bads and of the goods that any cutoff rejects."""
    holdout: Holdout | None
    """How the model ranks the rows that were kept out of the fit."""
    cross_validated: CrossValidated | None = None
    """What to expect on new loans. `auc`, `gini` and `ks` above flatter the model."""

    binning: list[VariableBins] | None = None
    """A scorecard's bins, with their weights of evidence and information values."""
    points: list[PointsRow] | None = None
    """A scorecard's points table. An application's points add up to its score."""

    accounts: int | None = None
    """How many accounts a hazard was fitted on."""
    as_of: int | str | None = None
    """The last period that a hazard's fit saw."""
    baseline: FittedBaseline | None = None
    """How a hazard depends on the account's age."""
