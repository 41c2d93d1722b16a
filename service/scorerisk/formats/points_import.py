"""Importing a points table: a row for each bin, with its variable and its points."""

import math
import re
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import groupby

import numpy as np

from scorerisk.errors import InputError, Notice, listed, quoted
from scorerisk.formats.import_options import SCALING_FIELDS, ImportOptions, PointsScale
from scorerisk.formats.pieces import UNSEEN, Answer, Value, binned_variable, levels_variable
from scorerisk.formats.portfolio import Portfolio
from scorerisk.formats.scorecard_spec import ScorecardSpec, Variable
from scorerisk.quant.scoring.levels import fold

_HEADERS = {
    "variable": ("variable", "characteristic", "feature", "predictor", "name"),
    "bin": ("bin", "attribute", "range", "interval", "value", "category"),
    "points": ("points", "score", "scorecard points", "partial score"),
}
_CONSTANT = {"basepoints", "base points", "base", "intercept", "(intercept)", "constant"}
_MISSING = {"missing", "(missing)", "null", "nan", "_missing_"}
_OTHER = {"other", "else", "others", "all other", "_unknown_"}

_NUMBER = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|[-+]?inf(?:inity)?)"
_NAME = r"[^\W\d][\w .]*?"
Range = tuple[float, bool, float, bool]


def parse_range(text: str) -> Range | None:
    """Both ends, each with whether it is included."""
    text = (
        text.lower()
        .replace("≤", "<=")
        .replace("≥", ">=")
        .replace("∞", "inf")
        .replace("\u2212", "-")
        .strip()
    )
    if found := re.fullmatch(rf"([\[(\]])\s*{_NUMBER}\s*[,;]\s*{_NUMBER}\s*([\])\[])", text):
        return float(found[2]), found[1] == "[", float(found[3]), found[4] == "]"
    if found := re.fullmatch(rf"{_NUMBER}\s*<(=?)\s*{_NAME}\s*<(=?)\s*{_NUMBER}", text):
        return float(found[1]), bool(found[2]), float(found[4]), bool(found[3])
    if found := re.fullmatch(rf"(?:{_NAME})?\s*([<>])(=?)\s*{_NUMBER}", text):
        end, closed = float(found[3]), bool(found[2])
        return (
            (-math.inf, False, end, closed) if found[1] == "<" else (end, closed, math.inf, False)
        )
    if found := re.fullmatch(rf"{_NUMBER}\s*<(=?)\s*{_NAME}|{_NUMBER}\+", text):
        return float(found[1] or found[3]), bool(found[2] or found[3]), math.inf, False
    if found := re.fullmatch(rf"{_NUMBER}\s*(?:-|\u2013|to)\s*{_NUMBER}", text):
        return float(found[1]), True, float(found[2]), True
    if re.fullmatch(_NUMBER, text):
        return float(text), True, float(text), True
    return None


@dataclass
class _Rules:
    answers: dict[str, Answer] = field(default_factory=dict)
    kinds: set[str] = field(default_factory=set)
    missing: Answer | None = None
    other: Answer | None = None

    def add(self, name: str, label: str, kind: str, answer: Answer, notices: list[Notice]) -> None:
        self.kinds.add(kind)
        listing = (
            None
            if kind
            else re.fullmatch(
                r"(?:<\w+>\s*)?\[\s*(['\"].*)\](?:\s*(?:Length|Categories).*)?", label, re.DOTALL
            )
        )
        if listing:  # optbinning prints a NumPy or pandas array
            self.kinds.add("level")
            labels, kind = (
                [
                    a or b
                    for a, b in re.findall(
                        r"'([^']*)'|\"([^\"]*)\"", listing[1].split("]\nCategories")[0]
                    )
                ],
                "level",
            )
        elif not kind and re.fullmatch(r"\[[-\d.\s]+\]", label):  # or one of numbers
            self.kinds.add("level")
            labels, kind = [each.rstrip(".") for each in label[1:-1].split()], "level"
        else:
            labels = [label] if kind else label.split("%,%")  # scorecardpy's joint
        for each in labels:
            if kind == "missing" or (not kind and fold(each) in _MISSING):
                self.missing = answer
            elif kind == "other":
                self.other = answer
            elif not kind and fold(each) == "special":
                notices.append(
                    Notice(
                        "special_row_skipped",
                        "The rows called Special name no codes, so were skipped. Give each code "
                        "its own row.",
                    )
                )
            elif each in self.answers or not each:
                raise InputError(
                    "invalid_model",
                    f"{quoted(name)} has the bin {quoted(each)} twice, or a blank one.",
                )
            else:
                self.answers[each] = answer
                if not kind and fold(each) in _OTHER and len(labels) == 1:
                    self.other = answer

    def variable(self, name: str, notices: list[Notice]) -> Variable:
        ranges = {label: parse_range(label) for label in self.answers}
        spans = {label: span for label, span in ranges.items() if span}
        # 0, 1-2 and 3+ could be a text column's levels, but brackets and comparisons could not.
        is_numeric = "level" not in self.kinds and any(
            span[0] != span[2] for span in spans.values()
        )
        if is_numeric and (
            strays := [
                label for label in ranges if label not in spans and fold(label) not in _OTHER
            ]
        ):
            if any(re.match(r"[\[(<>]", label) for label in spans):
                raise InputError(
                    "invalid_model",
                    f"{quoted(name)} has numeric bins, but {listed(strays)} is not one.",
                )
            is_numeric = False
        if not is_numeric:
            return levels_variable(
                name,
                lambda value: (
                    self.missing
                    if value is None
                    else self.other
                    if value == UNSEEN
                    else self.answers[str(value)]
                ),
                self.answers,
            )

        def rule(value: Value) -> Answer | None:
            if not isinstance(value, Fraction):
                return self.missing
            holding = [
                label
                for label, (low, has_low, high, has_high) in spans.items()
                if (low <= value if has_low else low < value)
                and (value <= high if has_high else value < high)
            ]
            holding = [label for label in holding if spans[label][0] == spans[label][2]] or holding
            if len(holding) > 1:
                raise InputError(
                    "bins_overlap",
                    f"The bins {listed(holding)} of {quoted(name)} both hold {float(value):g}. "
                    "Write them as [25, 40).",
                )
            answer = self.answers[holding[0]] if holding else self.other
            return answer and Answer(answer.log_odds + answer.slope * value, answer.reason)

        return binned_variable(
            name, rule, [end for span in spans.values() for end in span[::2]], notices
        )


def read_points(table: Portfolio, options: ImportOptions, notices: list[Notice]) -> ScorecardSpec:
    headers = {fold(name).replace("_", " "): name for name in table.names}

    def column(role: str) -> str | None:
        return next(
            (
                headers[each]
                for each in _HEADERS.get(role, [role.replace("_", " ")])
                if each in headers
            ),
            None,
        )

    def texts(role: str) -> list[str]:
        name = column(role)
        values = table.values(name).to_pylist() if name else [None] * table.rows
        # Our own export puts an apostrophe before what a spreadsheet would take for a formula.
        return [re.sub(r"^'(?=\s*[=+\-@])", "", each or "") for each in values]

    def numbers(role: str) -> list[float]:
        return (
            list(table.numbers(name).tolist())
            if (name := column(role))
            else [math.nan] * table.rows
        )

    if absent := [role for role in _HEADERS if column(role) is None]:
        raise InputError(
            "unknown_format",
            "The file is not PMML or ONNX, and as a points table it lacks the column "
            f"{listed(absent)}. It has {listed(table.names)}.",
        )
    scale = PointsScale(
        options,
        {name: value for name in SCALING_FIELDS if not math.isnan(value := numbers(name)[0])},
    )
    names, points = texts("variable"), numbers("points")
    if np.isnan(points).any() or not names[0]:
        raise InputError(
            "invalid_model",
            f"Row {int(np.isnan(points).argmax()) + 1} of the points table lacks its variable or "
            "its points.",
        )
    spellings: dict[str, str] = {}
    for row, name in enumerate(names):  # a merged cell names its variable only once
        names[row] = spellings.setdefault(fold(name), name) if name else names[row - 1]
    rows = zip(
        names,
        texts("bin"),
        texts("kind"),
        points,
        np.nan_to_num(numbers("points_per_unit")),
        texts("reason_code"),
        numbers("average_points"),
        strict=True,
    )
    constant, variables = Fraction(0), []
    for name, group in groupby(
        sorted(rows, key=lambda row: names.index(row[0])), lambda row: row[0]
    ):
        own, rules = list(group), _Rules()
        if fold(name) in _CONSTANT and len(own) == 1 and not own[0][2]:
            constant += Fraction(own[0][3])
            continue
        for _, label, kind, value, slope, reason, _ in own:
            rules.add(
                name,
                label,
                kind,
                Answer(
                    scale.change(Fraction(value)), reason or None, scale.change(Fraction(slope))
                ),
                notices,
            )
        average = None if math.isnan(own[0][6]) else float(scale.change(Fraction(own[0][6])))
        variables.append(rules.variable(name, notices).model_copy(update={"average": average}))
    return ScorecardSpec(
        type="scorecard", intercept=scale.level(constant), variables=variables, scaling=scale.spec
    )
