"""What a user can tell the import of a model."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from scorerisk.errors import InputError, Notice, listed, quoted
from scorerisk.formats.models.logit import ScalingSpec
from scorerisk.formats.schema import Name, Shape
from scorerisk.formats.values.numbers import Decimal
from scorerisk.text.messages import Message
from scorerisk.text.spellings import Spellings, fold

SCALING_FIELDS = ("base_score", "base_odds", "points_to_double")
READING_FIELDS = (
    "sheet",
    "columns",
    "delimiter",
    "encoding",
    "header_row",
    "footer_rows",
    "skip_lines",
)
"""Those that a portfolio's upload has too."""
POINTS_FIELDS = ("constant", "special_codes", "categorical", "closed", "level_separator")
"""They change what a points table means, and only LightGBM has a use for one of them."""


class ImportOptions(Shape):
    name: Name | None = None
    """A label for the model."""
    default_class: str | None = None
    """The label of the class that defaults."""
    base_score: float | None = None
    """The score at odds of `base_odds`. Points give no PD without their scaling."""
    base_odds: float | None = None
    """The odds of good to bad at `base_score`."""
    points_to_double: float | None = None
    """The points that double the odds of good to bad. Negative if more points mean more risk."""
    inputs: str | None = None
    """Comma-separated names for the inputs of an ONNX model or of trees, in order."""
    allow_missing: bool = False
    """Pass missing numbers to an ONNX model as NaN."""
    trees: Literal["best", "all"] | None = None
    """Which of XGBoost's trees count after early stopping. By default, up to the best round."""
    missing_value: Annotated[float, Field(ge=-1e30, le=1e30)] | None = None
    """The number that XGBoost was told stands for a missing value. Few files keep that."""
    sheet: str | None = None
    """Which sheet of a workbook holds the points table."""
    tolerance: Annotated[float, Field(gt=0, le=1)] = 1e-6
    """How far a test case's PD may be off. A score may be off by that share of itself."""
    constant: Annotated[float, Field(ge=-1e9, le=1e9)] | None = None
    """The points that everybody gets, for a points table that has no row for them."""
    special_codes: list[str] = Field(default_factory=list, max_length=1_000)
    """What a table's rows stand for: `-9,-8` for its Special rows, or `no file:-9;fico:9999`."""
    categorical: str | None = None
    """Comma-separated variables whose bins are text levels, whatever they look like, or `*`. For
    LightGBM, those that were pandas categories in training."""
    closed: Literal["left", "right"] | None = None
    """For bins such as 18-25 and 25-40: `left` puts 25 in the upper one."""
    level_separator: Annotated[str, Field(min_length=1, max_length=10)] | None = None
    """What parts the levels that share a bin, or `none`."""
    decimal: Decimal | None = None
    """The decimal mark, for edges and points that could be read either way, such as 1,234."""
    delimiter: str | None = None
    """What parts a table's columns: one character, or a name such as `semicolon`."""
    encoding: Annotated[str, Field(max_length=40)] | None = None
    """The encoding of a table's text, such as `utf-8` or `cp1252`."""
    columns: str | None = None
    """Comma-separated names for a table's columns. With `header_row`, they replace its own."""
    header_row: Annotated[int, Field(ge=1, le=200)] | None = None
    """The line with a table's column names, counted from 1."""
    footer_rows: Annotated[int, Field(ge=0, le=200)] | None = None
    """How many lines at the end of a table are not bins."""
    skip_lines: Annotated[str, Field(max_length=10_000)] | None = None
    """Lines of a table that are not bins, counted from 1, such as `12,40-42`."""

    def given(self, names: Sequence[str]) -> list[str]:
        return [name for name in names if getattr(self, name) not in (None, [])]

    def given_scaling(self) -> dict[str, Any]:
        return self.model_dump(include=set(SCALING_FIELDS), exclude_none=True)


def default_class(options: ImportOptions, classes: Sequence[str], notices: list[Notice]) -> str:
    if len(classes) != 2:
        raise InputError(
            "unsupported_model",
            f"Only two classes are supported, and the model has {listed(classes) or 'none'}.",
        )
    if options.default_class is not None:
        if (position := Spellings(classes).find(options.default_class)) is not None:
            return classes[position]
    elif sorted(map(fold, classes)) in (["0", "1"], ["false", "true"], ["bad", "good"]):
        chosen = next(each for each in classes if fold(each) in ("1", "true", "bad"))
        notices.append(
            Notice(
                "default_class_assumed",
                Message(
                    "The class {chosen} was taken as the default. `default_class` overrides this.",
                    chosen=quoted(chosen),
                ),
            )
        )
        return chosen
    raise InputError(
        "default_class_required",
        Message(
            "Say in `default_class` which of {classes} is the default.", classes=listed(classes)
        ),
    )


class PointsScale:
    """From points to log-odds, by the scaling of the request, or else that of the file."""

    def __init__(
        self, options: ImportOptions, in_file: dict[str, Any], *, rises_with_risk: bool = False
    ) -> None:
        given = in_file | options.given_scaling()
        self.spec = ScalingSpec(
            **{"points_to_double": -20 if rises_with_risk else 20}
            | given
            | {"assumed": len(given) < 3}
        )
        scaling = self.spec.to_scaling()
        self._unit, self._origin = (
            Fraction(scaling.points_per_log_odds),
            Fraction(float(scaling.score(np.zeros(1))[0])),
        )

    def change(self, points: Fraction) -> Fraction:
        return -points / self._unit

    def level(self, points: Fraction) -> float:
        return float(self.change(points - self._origin))
