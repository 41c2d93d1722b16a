"""What a Scorecard, a RegressionModel or a chain of such models predicts."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from xml.etree.ElementTree import Element

from scorerisk.errors import InputError, Notice, listed, quoted
from scorerisk.formats.models.piecewise import Value, exact
from scorerisk.formats.models.pmml.fields import Fields, in_declared_type
from scorerisk.formats.models.pmml.general_regression import general_regression
from scorerisk.formats.models.pmml.predictions import (
    Prediction,
    by_level,
    power,
    product,
    target_of,
)
from scorerisk.formats.models.pmml.sums import Curve, Part, Quantity, Sum, exponential, total
from scorerisk.formats.models.pmml.terms import (
    ONE,
    ZERO,
    Given,
    NoScoreError,
    Term,
    as_number,
    fixed,
    joined,
)
from scorerisk.formats.models.pmml.vocabulary import (
    MODELS,
    OTHER_MODELS,
    TRUE,
    by_name,
    check,
    invalid,
    parts,
    unsupported,
)
from scorerisk.text.messages import Message


@dataclass(frozen=True)
class Output:
    """An output field, and the fields among which it is read."""

    element: Element
    fields: Fields


def only_model(root: Element) -> Element:
    """Takes the models that are marked as not for scoring out of the document."""
    models = [each for each in root if each.tag in (*MODELS, *OTHER_MODELS)]
    unused = {each for each in models if each.get("isScorable") in ("false", "0")}
    usable = [each for each in models if each not in unused]
    root[:] = [each for each in root if each not in unused]
    if models and not usable:
        raise _not_scorable()
    if len(usable) != 1:
        names = listed(each.get("modelName", each.tag) for each in usable)
        raise InputError(
            "unsupported_model",
            f"The file must be PMML 4 with exactly one model, but has {names or 'none'}.",
        )
    if not has_trees(usable[0]):
        _check_kind(usable[0])
    return usable[0]


def has_trees(model: Element) -> bool:
    kinds = {each.tag for each in model.iter()}
    return kinds & OTHER_MODELS.keys() == {"TreeModel"} and "Node" in kinds


def _not_scorable() -> InputError:
    return InputError(
        "unsupported_model",
        Message(
            "The PMML sets `isScorable` to false, so its model is not meant for scoring. Export "
            "it again for scoring."
        ),
    )


def _check_kind(model: Element) -> None:
    members, kinds = [model], []
    for each in members:
        members += each.findall("Segmentation/Segment/*")
        kinds += [each.tag] if each.tag in OTHER_MODELS else []
    averaged = any(
        len(each.findall("Segment")) > 1 and each.get("multipleModelMethod") != "modelChain"
        for member in members
        for each in member.iterfind("Segmentation")
    )
    if model.tag in OTHER_MODELS:
        kind = f"{OTHER_MODELS[model.tag]} ({quoted(model.tag)})"
    elif kinds:
        member = "trees" if set(kinds) == {"TreeModel"} else "models"
        kind = f"an ensemble of {member} ('MiningModel' of {listed(dict.fromkeys(kinds))})"
    elif averaged:
        kind = "an ensemble of models, or a model for each segment ('MiningModel')"
    else:
        return
    kind += " without any Node" * (set(kinds) == {"TreeModel"})
    raise InputError(
        "unsupported_model",
        f"The PMML holds {kind}. From PMML only a logit, a probit, a scorecard or trees are read. "
        "Export a classifier as ONNX from the tool that built it, with skl2onnx or onnxmltools, "
        "and import that file.",
    )


def predicted(
    root: Element, model: Element, fields: Fields, notices: list[Notice]
) -> tuple[Prediction, dict[str, Output]]:
    """Also makes the model's output fields known to `fields`."""
    if model.get("isScorable", "true") not in TRUE:
        raise _not_scorable()
    outputs: dict[str, Output] = {}
    if model.tag == "Scorecard":
        prediction = _scorecard(model, fields)
    elif model.tag == "RegressionModel":
        prediction = _regression(model, fields, notices)
    elif model.tag == "GeneralRegressionModel":
        prediction = general_regression(model, fields)
    else:
        prediction, outputs = _chain(root, model, fields, notices)
    prediction = _rescaled(prediction, model, notices)
    for name, each in by_name(model.iterfind("Output/OutputField")).items():
        fields.results[name] = partial(_output, each, model, prediction, fields)
        outputs[name] = Output(each, fields)
    return prediction, outputs


def _output(element: Element, model: Element, prediction: Prediction, fields: Fields) -> Quantity:
    feature, name = check(element).get("feature", "predictedValue"), quoted(element.get("name"))
    if element.get("targetField") not in (None, target_of(model)) and target_of(model):
        raise invalid(f"has the OutputField {name} for a field that the model does not predict")
    if feature in ("transformedValue", "decision"):
        return fields.body(element)
    if any(each.tag != "Value" for each in parts(element)):
        raise invalid(
            Message(
                "has an expression in the OutputField {name}, but not its ``feature``", name=name
            )
        )
    if feature == "predictedValue" and not prediction.classes:
        return in_declared_type(prediction.value, element)
    if feature == "probability" and prediction.classes and "value" in element.attrib:
        return in_declared_type(prediction.probability_of(element.get("value", "")), element)
    raise unsupported(f"a number made from the OutputField {name}, the predicted class")


def _rescaled(prediction: Prediction, model: Element, notices: list[Notice]) -> Prediction:
    target = model.find("Targets/Target")
    if target is None:
        return prediction
    if target.get("field") not in (None, target_of(model)) and target_of(model):
        raise invalid(f"has a Target for {quoted(target.get('field'))}, which it does not predict")
    if any({"priorProbability", "defaultValue"} & set(each.attrib) for each in parts(target)):
        detail = (
            "The file gives a fixed result to a row that the model cannot score, such as one with "
            "a missing value. Here such a row is refused."
        )
        notices.append(Notice("fallback_not_used", detail))
    factor = exact(target.get("rescaleFactor", "1"), Message("`rescaleFactor`"))
    shift = exact(target.get("rescaleConstant", "0"), Message("`rescaleConstant`"))
    low, high = (
        exact(target.get(name), Message("A Target's ``{name}``", name=name))
        if name in target.attrib
        else end
        for name, end in (("min", -math.inf), ("max", math.inf))
    )
    value, result = prediction.value, prediction.value.line(factor, shift)
    if (factor, shift) != (ONE, ZERO):
        if not isinstance(value, Sum):
            raise unsupported("a Target with a rescaleFactor or rescaleConstant for a probability")
        if target.get("field") != target_of(model):
            raise invalid("rescales a Target that its MiningSchema does not list as the target")
    if (low, high) != (-math.inf, math.inf) and not (
        value.stays_within(low, high)
        if isinstance(value, Sum)
        else value.probability_index() and low <= 0 and high >= 1
    ):
        raise unsupported("a Target whose 'min' or 'max' can change the result")
    if "castInteger" in target.attrib and not (isinstance(result, Sum) and result.is_whole):
        raise unsupported("a Target whose 'castInteger' can change the result")
    return replace(prediction, value=result)


def _chain(
    root: Element, model: Element, fields: Fields, notices: list[Notice]
) -> tuple[Prediction, dict[str, Output]]:
    """Each segment may use the outputs of those before it, and the last one gives the result."""
    method = model.findall("Segmentation")[0].get("multipleModelMethod")
    for segment in model.iterfind("Segmentation/Segment"):
        if segment.find("True") is None:
            raise unsupported("a Segment that applies only to some rows")
        if exact(segment.get("weight", "1"), "A Segment's weight") != 1:
            raise unsupported(f"the weight {quoted(segment.get('weight'))} in a Segment")
        inner = next(each for each in segment if each.tag in MODELS)
        own = Fields(root, inner, fields)
        prediction, outputs = predicted(root, inner, own, notices)
        for name in own.results:
            if name in fields.results:
                raise invalid(f"has two output fields called {quoted(name)}")
            fields.results[name] = partial(own.quantity, name)
    is_classifier = model.get("functionName") == "classification"
    if is_classifier != bool(prediction.classes) or (is_classifier and method == "sum"):
        raise invalid("has a MiningModel whose functionName does not fit its segments")
    return prediction, outputs


def _scorecard(model: Element, fields: Fields) -> Prediction:
    if model.get("functionName") == "classification":
        raise unsupported("the functionName 'classification' in Scorecard")
    sums = [Sum(exact(model.get("initialScore", "0"), Message("`initialScore`")), {})]
    for each in model.iterfind("Characteristics/Characteristic"):
        part = _characteristic(each, model, fields)
        sums.append(Sum(ZERO, {part: ONE}) if part.term.inputs else Sum.of(part.term))
    return Prediction(total(sums), scorecard=model)


def _characteristic(element: Element, model: Element, fields: Fields) -> Part:
    attributes, constants = [], []
    for each in element.iterfind("Attribute"):
        test = next(child for child in parts(each) if child.tag != "ComplexPartialScore")
        formula = each.find("ComplexPartialScore")
        if formula is None:
            constants.append(exact(each.get("partialScore"), Message("`partialScore`")))
            points = fixed(constants[-1])
        else:
            points = as_number(fields.expression(parts(formula)[0]))
        reason = each.get("reasonCode") or element.get("reasonCode")
        attributes.append((fields.predicate(test), points, reason))

    def first(value: Given) -> tuple[Term, str | None]:
        for test, points, reason in attributes:
            if test.at(value):
                return points, reason
        raise NoScoreError

    terms = [term for test, points, _ in attributes for term in (test, points)]
    baseline = element.get("baselineScore") or model.get("baselineScore")
    return Part(
        joined(terms, lambda x: first(x)[0].at(x)),
        lambda value: first(value)[1],
        None if baseline is None else exact(baseline, Message("`baselineScore`")),
        tuple(constants) if len(constants) == len(attributes) else (),
    )


def _regression(model: Element, fields: Fields, notices: list[Notice]) -> Prediction:
    tables, method = model.findall("RegressionTable"), model.get("normalizationMethod", "none")
    if model.get("functionName") == "regression":
        if len(tables) > 1:
            raise invalid("has several RegressionTable, but its functionName is 'regression'")
        return Prediction(_normalised(_table(tables[0], fields), method))
    classes = tuple(each.get("targetCategory", "") for each in tables)
    if len(classes) != 2 or len(set(classes)) != 2:
        raise InputError(
            "unsupported_model",
            f"Only two classes are supported, and the model has {listed(classes)}.",
        )
    first, second = (_table(each, fields) for each in tables)
    if method == "softmax":
        return Prediction(Curve(total([Sum.of(first), Sum.of(second).line(-ONE)])), classes)
    if _coefficients(tables[1], -1) not in ({}, _coefficients(tables[0], 1)):
        raise unsupported(
            f"predictors in the second RegressionTable under {quoted(method)}",
            "Evaluators differ on whether they count. Leave that table empty, or use 'softmax'.",
        )
    if not _coefficients(tables[1], 1) and Sum.of(second).constant:
        detail = (
            "The last RegressionTable has an intercept, which PMML does not use with this link."
        )
        notices.append(Notice("intercept_not_used", detail))
    probability = _normalised(first, method)
    if isinstance(probability, Sum) or probability.probability_index() is None:
        raise unsupported(f"the normalizationMethod {quoted(method)}")
    return Prediction(probability, classes)


def _coefficients(table: Element, sign: int) -> dict[tuple[str | None, ...], Fraction]:
    return {
        (each.tag, each.get("name"), each.get("value"), each.get("exponent", "1")): sign * number
        for each in parts(table)
        if (number := exact(each.get("coefficient"), "A coefficient"))
    }


def _normalised(value: Sum | Curve, method: str) -> Sum | Curve:
    if method == "none":
        return value
    if method == "exp":
        return exponential(Sum.of(value))
    return Curve(Sum.of(value), link="probit" if method == "probit" else "logit")


def _table(table: Element, fields: Fields) -> Sum | Curve:
    intercept = exact(table.get("intercept", "0"), "The intercept")
    levels: dict[str, dict[Value, Fraction]] = defaultdict(dict)
    for each in table.iterfind("CategoricalPredictor"):
        name = each.get("name", "")
        if (level := fields.field(name).constant(each.get("value"))) in levels[name]:
            raise invalid(f"has two coefficients for {quoted(each.get('value'))} of {quoted(name)}")
        levels[name][level] = exact(each.get("coefficient"), "A coefficient")
    sums, predictors = [Sum(intercept, {})], parts(table)
    for each in predictors:
        name, coefficient = each.get("name", ""), exact(each.get("coefficient"), "A coefficient")
        if each.tag == "CategoricalPredictor":
            if name in levels:
                sums.append(Sum.of(by_level(fields.field(name), levels.pop(name), ZERO)))
            continue
        if each.tag == "PredictorTerm":
            value = product([fields.expression(factor) for factor in parts(each)])
        else:
            value = power(fields.quantity(name), each.get("exponent", "1"), name)
        if isinstance(value, Curve) and len(predictors) == 1:
            return value.line(coefficient, intercept)
        sums.append(Sum.of(value).line(coefficient))
    return total(sums)
