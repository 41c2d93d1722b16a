"""Which of a file's results is the PD and which the score.

An Output can cap, round or recalibrate what the model predicts. So each final number in it must be
the prediction, or else a PD or a score that the imported model can be made to give.
"""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from xml.etree.ElementTree import Element

from scorerisk.errors import InputError, Notice, listed, quoted
from scorerisk.formats.models.import_options import ImportOptions, PointsScale, default_class
from scorerisk.formats.models.logit import ScalingSpec
from scorerisk.formats.models.pmml.functions import COMPARISONS
from scorerisk.formats.models.pmml.models import Output
from scorerisk.formats.models.pmml.predictions import Prediction
from scorerisk.formats.models.pmml.sums import Curve, Sum
from scorerisk.formats.models.pmml.terms import ONE, ZERO, Term
from scorerisk.formats.models.pmml.vocabulary import column_name, parts, table_rows, unsupported
from scorerisk.quant.scoring.model import Link
from scorerisk.text.messages import Message

_BESIDE_THE_SCORE = frozenset(
    {"predictedDisplayValue", "entityId", "residual", "standardError", "standardDeviation"}
    | {"reasonCode", "warning", "confidence", "confidenceIntervalLower", "confidenceIntervalUpper"}
)
_LABEL = re.compile(r"-?\d{1,2}(\.0*)?|[^\W\d].*")
"""A word, or a whole number too small to be a score."""
_REMEDY = "Remove that OutputField if the model's own prediction is what you want."

Results = dict[str, Sum | Curve]


@dataclass(frozen=True)
class Meaning:
    log_odds: Sum
    """Of default."""
    link: Link
    scaling: ScalingSpec


def final_results(
    outputs: dict[str, Output], prediction: Prediction, notices: list[Notice]
) -> Results:
    """The numbers that the Output makes from the prediction."""
    results, unused, labels = {}, [], set[str]()
    for name, each in outputs.items():
        element, feature = each.element, each.element.get("feature", "predictedValue")
        formula = next((one for one in parts(element) if one.tag != "Value"), None)
        is_final = element.get("isFinalResult", "true") not in ("false", "0")
        if formula is None and feature == "predictedValue" and prediction.classes:
            labels.add(name)
        elif formula is not None and _is_label(element, formula, labels):
            labels.add(name)
            unused += [name] if is_final else []
        elif is_final and (formula is not None or not _is_beside_the_score(element, prediction)):
            try:
                found = each.fields.quantity(name)
            except InputError as error:
                detail = Message(
                    "{cause} The OutputField {name} needs it. {remedy}",
                    cause=error.detail,
                    name=quoted(name),
                    remedy=_REMEDY,
                )
                raise InputError(error.code, detail) from error
            if isinstance(found, Term):
                unused.append(name)
            else:
                results[name] = found
    if unused:
        detail = Message(
            "The import gives the PD and the score, but not the output {unused}.",
            unused=listed(unused),
        )
        notices.append(Notice("output_not_used", detail))
    return results


def _is_label(element: Element, formula: Element, labels: set[str]) -> bool:
    """Such as a decision or a grade, which may be written as a whole number."""
    return (
        element.get("dataType") in ("string", "boolean")
        or (element.get("feature") == "decision" and "dataType" not in element.attrib)
        or _picks_a_label(formula, labels)
    )


def _picks_a_label(formula: Element, labels: set[str]) -> bool:
    texts = [formula.get("defaultValue"), formula.get("mapMissingTo")]
    match formula.tag, formula.get("function"):
        case "FieldRef", _:
            return formula.get("field") in labels
        case "Apply", "if":
            return all(_picks_a_label(each, labels) for each in parts(formula)[1:])
        case "Apply", function:
            return function in (*COMPARISONS, "threshold", "and", "or", "not")
        case "Constant", _:
            texts.append(formula.text)
        case "Discretize", _:
            texts += [each.get("binValue") for each in formula.iterfind("DiscretizeBin")]
        case "MapValues", _:
            column = column_name(formula.get("outputColumn", ""))
            texts += [row.get(column) for row in table_rows(formula)]
        case tag, _:
            return tag == "NormDiscrete"
    return all(_LABEL.fullmatch(each.strip()) for each in texts if each)


def _is_beside_the_score(element: Element, prediction: Prediction) -> bool:
    feature = element.get("feature", "predictedValue")
    if feature == "probability":  # with no value, it is that of whichever class is predicted
        return "value" not in element.attrib or not prediction.classes
    return feature in _BESIDE_THE_SCORE or (
        feature == "predictedValue" and element.get("dataType") == "string"
    )


def meaning_of(
    prediction: Prediction,
    results: Results,
    options: ImportOptions,
    in_file: dict[str, float],
    notices: list[Notice],
) -> Meaning:
    """`in_file` is the scaling that the file states."""
    value = prediction.value
    chances, scores = _sorted(results, value.index if isinstance(value, Curve) else value)
    if prediction.scorecard is not None and isinstance(value, Sum):
        rises = prediction.scorecard.get("reasonCodeAlgorithm") == "pointsAbove"
        points = _only({name: each for name, each in scores.items() if each != value}, notices)
        return _of_points(points or value, chances, options, in_file, rises, notices)
    if prediction.classes:
        value = prediction.probability_of(
            default_class(options, sorted(prediction.classes), notices)
        )
    elif isinstance(value, Sum) or value.probability_index() is None:
        if not chances:
            raise unsupported(
                "a regression whose prediction is not a probability",
                "Its normalizationMethod or linkFunction must be 'logit' or 'probit'.",
            )
        name = min(chances, key=lambda each: _says_default(each) is not True)
        value = chances[name].complement() if _says_default(name) is False else chances[name]
    if not prediction.classes:
        if options.default_class not in (None, "1"):
            raise unsupported(
                Message("no classes, so that its prediction is the PD, beside a `default_class`")
            )
        detail = "The model names no classes. Its prediction was taken as the PD."
        notices.append(Notice("default_class_assumed", detail))
    assert isinstance(value, Curve)
    for name, each in chances.items() if options.default_class is None else ():
        if name.lower() == "pd" and _line(_index(each), _index(value))[0] < 0:
            if prediction.classes:
                raise InputError(
                    "default_class_required",
                    Message(
                        "The output {name} is for the class that is usually the good one. Say in "
                        "`default_class` which of {classes} is the default.",
                        name=quoted(name),
                        classes=listed(prediction.classes),
                    ),
                )
            value = value.complement()
            notices.append(
                Notice(
                    "output_used", Message("The PD follows the output {name}.", name=quoted(name))
                )
            )
    return _of_probability(value, chances, scores, options, in_file, notices)


def _sorted(results: Results, index: Sum) -> tuple[dict[str, Curve], dict[str, Sum]]:
    """Into probabilities and scores. The odds are neither, and say nothing new."""
    chances, scores = {}, {}
    for name, each in results.items():
        line = (each.index if isinstance(each, Curve) else each).in_terms_of(index)
        if isinstance(each, Sum):
            if line:
                scores[name] = each
                continue
        elif line:
            shares = [each, each.line(Fraction(1, 100))]
            if found := [one for one in shares if one.probability_index()]:
                chances[name] = found[0]
                continue
            if (odds := each.logarithm()) and _is_same(odds, index):
                continue
        raise unsupported(
            f"the OutputField {quoted(name)}, a change of the prediction that leaves no logit or "
            "scorecard",
            _REMEDY,
        )
    return chances, scores


def _is_same(one: Sum, other: Sum) -> bool:
    """But for the sign, which says only which class it is about."""
    factor, shift = one.in_terms_of(other) or (0, 0)
    return math.isclose(abs(factor), 1, rel_tol=1e-9) and abs(shift) < 1e-9


def _only(candidates: dict[str, Sum], notices: list[Notice], what: str = "score") -> Sum | None:
    if not candidates:
        return None
    name, first = next(iter(candidates.items()))
    for each in candidates.values():
        if not _is_same(each, first) or (what == "score" and each != first):
            raise unsupported(
                f"more than one {what} in its Output ({listed(candidates)})",
                "Keep one, or set isFinalResult to false on the others.",
            )
    notices.append(
        Notice(
            "output_used",
            Message("The {what} follows the output {name}.", what=what, name=quoted(name)),
        )
    )
    return first


def _index(chance: Curve) -> Sum:
    index = chance.probability_index()
    assert index is not None
    return index


def _line(one: Sum, other: Sum) -> tuple[float, float]:
    if (line := one.in_terms_of(other)) is None:
        raise unsupported("an output that does not follow from the prediction")
    return line


def _of_probability(
    pd: Curve,
    chances: dict[str, Curve],
    scores: dict[str, Sum],
    options: ImportOptions,
    in_file: dict[str, float],
    notices: list[Notice],
) -> Meaning:
    raw = log_odds = _index(pd)
    if other := [name for name, each in chances.items() if each.link != pd.link]:
        raise unsupported(f"the OutputField {quoted(other[0])}, with a link of its own", _REMEDY)
    changed = {name: _index(c) for name, c in chances.items() if not _is_same(_index(c), raw)}
    if calibrated := _only(changed, notices, "PD"):
        log_odds = calibrated.line(ONE if _line(calibrated, raw)[0] > 0 else -ONE)
    points = {name: each for name, each in scores.items() if not _is_same(each, raw)}
    if points and pd.link == "probit":
        raise unsupported(f"the OutputField {listed(points)}, points for a probit", _REMEDY)
    if len(options.given_scaling()) < 3 and (score := _only(points, notices)):
        in_file = _scaling(score, log_odds, options)
    elif points:
        notices.append(_overruled(points))
    given: dict[str, float] = in_file | options.given_scaling()
    return Meaning(log_odds, pd.link, ScalingSpec.model_validate(given))


def _scaling(points: Sum, log_odds: Sum, options: ImportOptions) -> dict[str, float]:
    """points = shift + factor * log_odds, stated at the base that the request gives."""
    factor, shift = _line(points, log_odds)
    odds = options.base_odds if options.base_odds and options.base_odds > 0 else 50.0
    if options.base_odds is None and options.base_score is not None:
        odds = math.exp((shift - options.base_score) / factor)
    return {
        "base_score": shift - factor * math.log(odds),
        "base_odds": odds,
        "points_to_double": -factor * math.log(2),
    }


def _overruled(names: Iterable[str]) -> Notice:
    detail = Message(
        "The request's scaling was used, and not that of the output {names}. Leave out "
        "`base_score`, `base_odds` and `points_to_double` to follow the file.",
        plain="The request's scaling was used, and not that of the output {names}. Leave out its "
        "base score, its base odds and the points that double the odds to follow the file.",
        names=listed(names),
    )
    return Notice("output_not_used", detail)


def _says_default(name: str) -> bool | None:
    """Whether an output's name says that it is the chance of default, or of its opposite."""
    words = set(re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower()))
    if words & {"good", "non", "no", "not"}:
        return False
    return True if words & {"pd", "bad", "default"} else None


def _of_points(
    points: Sum,
    chances: dict[str, Curve],
    options: ImportOptions,
    in_file: dict[str, float],
    rises_with_risk: bool,
    notices: list[Notice],
) -> Meaning:
    stated = PointsScale(options, in_file, rises_with_risk=rises_with_risk)
    if chances and len(options.given_scaling()) < 3:
        if other := [name for name, each in chances.items() if each.link != "logit"]:
            raise unsupported(f"the OutputField {quoted(other[0])}, a probit of points", _REMEDY)
        own = PointsScale(ImportOptions(), in_file, rises_with_risk=rises_with_risk)
        indices = {name: _index(each) for name, each in chances.items()}
        if own.spec.assumed or not all(
            _is_same(e, _log_odds(points, own)) for e in indices.values()
        ):
            index = _only(indices, notices, "PD") or points
            rises = _line(index, points)[0] > 0
            is_pd = _says_default(next(iter(chances)))
            if options.points_to_double is not None or rises_with_risk:
                is_pd = rises == (stated.spec.points_to_double < 0)
            elif is_pd is None and rises:
                raise unsupported(
                    f"the output {listed(chances)}, which could be the PD or its complement",
                    Message("Give `points_to_double`, negative if more points mean more risk."),
                )
            found = _scaling(points, index.line(-ONE if is_pd is False else ONE), options)
            stated = PointsScale(options, found)
    elif not all(_is_same(_index(each), _log_odds(points, stated)) for each in chances.values()):
        notices.append(_overruled(chances))
    return Meaning(_log_odds(points, stated), "logit", stated.spec)


def _log_odds(points: Sum, scale: PointsScale) -> Sum:
    unit = scale.change(ONE)
    varying = Sum(ZERO, points.weights).line(unit)
    return Sum(Fraction(scale.level(points.constant)), varying.weights)
