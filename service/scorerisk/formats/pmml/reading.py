"""Importing a Scorecard, RegressionModel or GeneralRegressionModel."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from scorerisk.errors import InputError, Notice, listed, quoted
from scorerisk.formats.import_options import (
    SCALING_FIELDS,
    ImportOptions,
    PointsScale,
    default_class,
)
from scorerisk.formats.logit_spec import LogitSpec, ScalingSpec
from scorerisk.formats.pieces import Answer, Value, exact
from scorerisk.formats.pmml.fields import Fields, Term, joined, parts, unsupported
from scorerisk.formats.scorecard_spec import BinnedVariable, ScorecardSpec, Variable

Weighted = list[tuple[Fraction, Term]]
_NOT_MODELS = {"Header", "MiningBuildTask", "DataDictionary", "TransformationDictionary"}


def read_pmml(
    content: bytes, options: ImportOptions, notices: list[Notice]
) -> LogitSpec | ScorecardSpec:
    try:
        root = ElementTree.fromstring(content, forbid_dtd=True)
    except DefusedXmlException as error:
        raise unsupported("a DTD or XML entities") from error
    except (ParseError, LookupError, ValueError) as error:
        raise InputError("invalid_model", f"The file is not well-formed XML: {error}.") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    models = [each for each in parts(root) if each.tag not in _NOT_MODELS]
    if root.tag != "PMML" or not root.get("version", "").startswith("4") or len(models) != 1:
        raise InputError("unsupported_model", "The file must be PMML 4 with exactly one model.")
    (model,) = models
    if model.tag not in ("Scorecard", "RegressionModel", "GeneralRegressionModel"):
        raise unsupported(f"a {quoted(model.tag)}. Export such a model as ONNX")
    if any(set(each.attrib) - {"field", "optype"} for each in model.iterfind("Targets/Target")):
        raise unsupported("a Target that rescales or bounds the result")
    own = {
        each.get("name"): each.get("value")
        for each in model.iterfind("Extension")
        if each.get("extender") == "scorerisk"
    }
    scaling = {name: float(exact(own[name], name)) for name in SCALING_FIELDS if name in own}
    try:
        if model.tag == "Scorecard":
            return _scorecard(Fields(root, model), model, options, scaling, notices)
        if options.default_class is None:
            options = options.model_copy(update={"default_class": own.get("default_class")})
        read = _regression if model.tag == "RegressionModel" else _general_regression
        fields = Fields(root, model)
        return _linear(
            fields,
            *read(fields, root, model, options, notices),
            ScalingSpec(**scaling | options.given_scaling()),
            notices,
        )
    except (
        IndexError,
        KeyError,
        StopIteration,
        RecursionError,
        ZeroDivisionError,
        OverflowError,
    ) as error:
        raise InputError(
            "invalid_model", f"The {model.tag} lacks a required part, or refers to itself."
        ) from error


def _scorecard(
    fields: Fields,
    model: Element,
    options: ImportOptions,
    scaling: dict[str, Any],
    notices: list[Notice],
) -> ScorecardSpec:
    scale = PointsScale(
        options, scaling, rises_with_risk=model.get("reasonCodeAlgorithm") == "pointsAbove"
    )

    def variable(characteristic: Element) -> Variable:
        attributes = []
        for each in characteristic.iterfind("Attribute"):
            formula = each.find("ComplexPartialScore")
            if formula is None:
                formula = Element("")
                formula.append(Element("Constant"))
                formula[0].text = each.get("partialScore")
            reason = each.get("reasonCode") or characteristic.get("reasonCode")
            attributes.append(
                (
                    fields.predicate(parts(each)[0]),
                    fields.number(fields.expression(parts(formula)[0])),
                    reason,
                )
            )

        def rule(value: Value) -> Answer | None:
            """The first attribute that holds counts."""
            for test, points, reason in attributes:
                if test.at(value):
                    found = points.at(value)
                    return (
                        Answer(scale.change(found), reason) if isinstance(found, Fraction) else None
                    )
            return None

        whole = joined([term for *terms, _ in attributes for term in terms], lambda _: None)
        name = next(iter(whole.inputs))
        baseline = characteristic.get("baselineScore") or model.get("baselineScore")
        average = (
            None if baseline is None else float(scale.change(exact(baseline, "`baselineScore`")))
        )
        return fields.variable(name, rule, whole.marks, notices).model_copy(
            update={"average": average}
        )

    variables = [variable(each) for each in model.iterfind("Characteristics/Characteristic")]
    codes = [code for each in variables for code in set(each.reason_codes.values())]
    if shared := sorted({code for code in codes if codes.count(code) > 1}):
        notices.append(
            Notice(
                "shared_reason_codes",
                f"Several characteristics share {listed(shared)}. Each is ranked on its own, not "
                "summed.",
            )
        )
    intercept = scale.level(exact(model.get("initialScore", "0"), "`initialScore`"))
    return ScorecardSpec(
        type="scorecard", intercept=intercept, variables=variables, scaling=scale.spec
    )


def _one(_: Value) -> Value:
    return Fraction(1)


def _level(fields: Fields, name: str | None, text: str | None, absent: Value) -> Term:
    source = fields.field(name)
    level = source.constant(text)
    return source.then(lambda value: absent if value is None else Fraction(value == level), [level])


def _take_as_pd(options: ImportOptions, notices: list[Notice]) -> None:
    if options.default_class not in (None, "1"):
        raise unsupported("no classes, so that its prediction is the PD, beside a `default_class`")
    detail = "The model names no classes. Its prediction was taken as the PD."
    notices.append(Notice("default_class_assumed", detail))


def _regression(
    fields: Fields, _: Element, model: Element, options: ImportOptions, notices: list[Notice]
) -> tuple[Weighted, str]:
    tables, link = model.findall("RegressionTable"), model.get("normalizationMethod", "none")
    if link not in ("logit", "probit", "softmax"):
        raise unsupported(f"the normalizationMethod {quoted(link)}")
    if model.get("functionName") == "regression" and len(tables) == 1:
        _take_as_pd(options, notices)
        signs = [1]
    else:
        classes = [each.get("targetCategory", "") for each in tables]
        sign = 1 if default_class(options, classes, notices) == classes[0] else -1
        signs = (
            [sign, -sign] if link == "softmax" else [sign]
        )  # the other links ignore the second table
    terms: Weighted = []
    for sign, table in zip(signs, tables, strict=False):
        terms.append((sign * exact(table.get("intercept", "0"), "The intercept"), Term(_one)))
        for each in parts(table):
            if (
                each.tag == "NumericPredictor"
                and exact(each.get("exponent", "1"), "An exponent") == 1
            ):
                term = fields.number(fields.field(each.get("name")))
            elif each.tag == "CategoricalPredictor":
                term = _level(fields, each.get("name"), each.get("value"), Fraction(0))
            else:
                raise unsupported(f"an interaction or a power ({each.tag} {each.get('name', '')})")
            terms.append((sign * exact(each.get("coefficient"), "A coefficient"), term))
    return terms, "probit" if link == "probit" else "logit"


def _general_regression(
    fields: Fields, root: Element, model: Element, options: ImportOptions, notices: list[Notice]
) -> tuple[Weighted, str]:
    kind = model.get("modelType")
    link = (
        "logit"
        if kind == "multinomialLogistic"
        else model.get("linkFunction")
        if kind == "generalizedLinear"
        else None
    )
    if (
        link not in ("logit", "probit")
        or model.get("offsetVariable")
        or model.find("FactorList/Predictor/Matrix") is not None
    ):
        raise unsupported(
            f"the type {quoted(kind)} with the link {quoted(model.get('linkFunction'))}, an offset "
            "or a contrast matrix"
        )
    cells, sign = model.findall("ParamMatrix/PCell"), 1
    modelled = {
        each.get("targetCategory") for each in cells if exact(each.get("beta"), "A beta")
    } - {None}
    target = next(
        (
            each.get("name")
            for each in model.iterfind("MiningSchema/MiningField")
            if each.get("usageType") in ("target", "predicted")
        ),
        None,
    )
    classes = [
        value.get("value", "")
        for each in root.iterfind("DataDictionary/DataField")
        if each.get("name") == target
        for value in each.iterfind("Value")
    ]
    if model.get("functionName") == "classification":
        classes = classes or [
            str(each) for each in (*modelled, model.get("targetReferenceCategory")) if each
        ]
        modelled = modelled or {
            each for each in classes if each != model.get("targetReferenceCategory", classes[-1])
        }
        if len(modelled) != 1:
            raise unsupported("parameters for more than one class")
        sign = 1 if default_class(options, classes, notices) in modelled else -1
    else:
        _take_as_pd(options, notices)
    factors = {each.get("name") for each in model.iterfind("FactorList/Predictor")}
    terms: Weighted = [(sign * exact(model.get("offsetValue", "0"), "The offset"), Term(_one))]
    for cell in cells:
        uses = [
            each
            for each in model.iterfind("PPMatrix/PPCell")
            if each.get("parameterName") == cell.get("parameterName")
        ]
        names, term = [each.get("predictorName") for each in uses], Term(_one)
        if len(uses) > 1 or (
            uses and names[0] not in factors and exact(uses[0].get("value"), "An exponent") != 1
        ):
            raise unsupported(f"an interaction or a power of {listed(names)}")
        if uses:
            term = (
                _level(fields, names[0], uses[0].get("value"), None)
                if names[0] in factors
                else fields.number(fields.field(names[0]))
            )
        terms.append((sign * exact(cell.get("beta"), "A beta"), term))
    return terms, str(link)


def _sum(terms: Sequence[tuple[Fraction, Term]], value: Value) -> Answer | None:
    total = Fraction(0)
    for coefficient, term in terms:
        if not isinstance(found := term.at(value), Fraction):
            return None
        total += coefficient * found
    return Answer(total)


def _linear(
    fields: Fields, terms: Weighted, link: str, scaling: ScalingSpec, notices: list[Notice]
) -> LogitSpec | ScorecardSpec:
    """A logit if every variable is a plain slope or has levels, and else a scorecard."""
    by_input: dict[str | None, Weighted] = defaultdict(list)
    for coefficient, term in terms:
        by_input[min(term.inputs, default=None)].append((coefficient, term))
    constant = _sum(by_input.pop(None), None)
    intercept = float(constant.log_odds) if constant else 0.0

    def variable(name: str, own: Weighted) -> Variable:
        marks = joined([term for _, term in own], _one).marks
        return fields.variable(name, lambda value: _sum(own, value), marks, notices)

    variables = [variable(str(name), own) for name, own in by_input.items()]
    shared: dict[str, Any] = {"link": link, "scaling": scaling}
    if any(
        isinstance(each, BinnedVariable) and (each.edges or each.special or each.valid)
        for each in variables
    ):
        return ScorecardSpec(type="scorecard", intercept=intercept, variables=variables, **shared)
    rules: dict[str, dict[str, Any]] = {"coefficients": {}, "missing": {}, "other": {}}
    for each in variables:
        offset = each.log_odds[0] if isinstance(each, BinnedVariable) else 0.0
        intercept += offset
        rules["coefficients"][each.name] = (
            (each.slopes or [0.0])[0] if isinstance(each, BinnedVariable) else each.levels
        )
        if each.missing is not None:
            rules["missing"][each.name] = each.missing - offset
        if not isinstance(each, BinnedVariable) and each.other is not None:
            rules["other"][each.name] = each.other
    return LogitSpec(type="logit", intercept=intercept, **rules, **shared)
