"""What a GeneralRegressionModel predicts. R, SPSS and KNIME write their logits as one."""

from collections import defaultdict
from xml.etree.ElementTree import Element

from scorerisk.errors import InputError, listed, quoted
from scorerisk.formats.models.piecewise import exact
from scorerisk.formats.models.pmml.fields import Fields
from scorerisk.formats.models.pmml.predictions import (
    Prediction,
    by_level,
    power,
    product,
    target_of,
)
from scorerisk.formats.models.pmml.sums import Curve, Quantity, Sum, total
from scorerisk.formats.models.pmml.terms import ONE, fixed
from scorerisk.formats.models.pmml.vocabulary import array_values, by_name, invalid, unsupported
from scorerisk.text.spellings import fold

_OTHER_LOGICAL = {"0": "1", "1": "0", "false": "true", "true": "false"}


def general_regression(model: Element, fields: Fields) -> Prediction:
    kind, link = model.get("modelType"), model.get("linkFunction")
    implied = {"multinomialLogistic": "logit", "generalizedLinear": link}.get(
        kind or "", "identity"
    )
    is_classifier = model.get("functionName") == "classification"
    if implied is None or link not in (None, implied) or (is_classifier and implied == "identity"):
        raise unsupported(f"the type {quoted(kind)} with the link {quoted(link)}")
    offset = Sum(exact(model.get("offsetValue", "0"), "The offset"), {})
    if model.get("offsetVariable"):
        if offset.constant:
            raise unsupported("both an offsetVariable and an offsetValue")
        offset = Sum.of(fields.quantity(model.get("offsetVariable", "")))
    if kind != "generalizedLinear" and (offset.constant or offset.weights):
        raise unsupported(f"an offset in the type {quoted(kind)}", "Evaluators differ on it.")
    cells = model.findall("ParamMatrix/PCell")
    classes = _classes(model, cells, fields) if is_classifier else ()
    if classes:
        cells = [each for each in cells if _is_for(each, classes[0])]
    elif len({each.get("targetCategory") for each in cells}) > 1:
        raise unsupported("parameters for more than one class")
    index = total([offset, *_terms(model, cells, classes, fields)])
    if implied == "identity":
        return Prediction(index)
    return Prediction(Curve(index, link="probit" if implied == "probit" else "logit"), classes)


def _is_for(cell: Element, label: str) -> bool:
    return fold(cell.get("targetCategory", label)) == fold(label)


def _classes(model: Element, cells: list[Element], fields: Fields) -> tuple[str, str]:
    """The class that the parameters are for, and the reference."""
    modelled = {cell.get("targetCategory") for cell in cells if exact(cell.get("beta"), "A beta")}
    reference = model.get("targetReferenceCategory")
    labels = [cell.get("targetCategory") for cell in cells] + [reference]
    first, second = _two_classes(model, [label for label in labels if label], fields)
    event = _event(modelled, reference)
    if event is not None:
        return (first, second) if fold(first) == event else (second, first)
    if reference is None and model.get("modelType") == "generalizedLinear":
        raise invalid("has no targetCategory or targetReferenceCategory to say what it predicts")
    return (second, first) if fold(first) == fold(reference or "") else (first, second)


def _two_classes(model: Element, named: list[str], fields: Fields) -> list[str]:
    """Those that the target declares, or else those that the model has `named`."""
    classes = _declared_classes(model, fields)
    if not classes:
        classes = list(dict.fromkeys(named))
        # R lists no values for a logical outcome.
        if len(classes) == 1 and fold(classes[0]) in _OTHER_LOGICAL:
            classes.append(_OTHER_LOGICAL[fold(classes[0])])
    if len(classes) != 2 or fold(classes[0]) == fold(classes[1]):
        raise InputError(
            "unsupported_model",
            f"Only two classes are supported, and the model has {listed(classes) or 'none'}.",
        )
    for label in named:
        if fold(label) not in map(fold, classes):
            raise invalid(f"names the class {quoted(label)}, but has {listed(classes)}")
    return classes


def _declared_classes(model: Element, fields: Fields) -> list[str]:
    target = fields.declared.get(target_of(model) or "", Element(""))
    return [
        value.get("value", "")
        for value in target.iterfind("Value")
        if value.get("property", "valid") == "valid"
    ]


def _event(modelled: set[str | None], reference: str | None) -> str | None:
    """The one class that has parameters other than 0, folded. None if they name no class."""
    if None in modelled and len(modelled) > 1:
        raise unsupported("some PCell with a targetCategory and some without")
    events = {fold(label) for label in modelled if label is not None}
    if len(events) > 1 or (reference is not None and fold(reference) in events):
        raise unsupported("parameters for more than one class, or for the reference class")
    return events.pop() if events else None


def _terms(
    model: Element, cells: list[Element], classes: tuple[str, ...], fields: Fields
) -> list[Sum]:
    parameters = by_name(model.iterfind("ParameterList/Parameter"))
    predictors = by_name(
        model.findall("FactorList/Predictor") + model.findall("CovariateList/Predictor")
    )
    factors = {each.get("name") for each in model.iterfind("FactorList/Predictor")}
    betas, uses = by_name(cells, "parameterName"), defaultdict(list)
    for each in model.iterfind("PPMatrix/PPCell"):
        if classes and not _is_for(each, classes[0]):
            raise unsupported("a PPCell whose targetCategory is the reference class")
        uses[each.get("parameterName", "")].append(each)
    if unknown := [name for name in (*betas, *uses) if parameters and name not in parameters]:
        raise invalid(f"uses the parameter {quoted(unknown[0])}, but does not declare it")

    def column(use: Element) -> Quantity:
        name = use.get("predictorName", "")
        if name not in predictors:
            raise invalid(f"lists {quoted(name)} neither as a factor nor as a covariate")
        if name in factors:
            return _contrast(predictors[name], use.get("value", ""), fields)
        if predictors[name].find("Matrix") is not None:
            raise unsupported(f"a Matrix for the covariate {quoted(name)}")
        return power(fields.quantity(name), use.get("value"), name)

    return [
        Sum.of(product([column(use) for use in uses[name]] or [fixed(ONE)])).line(
            exact(cell.get("beta"), "A beta")
        )
        for name, cell in betas.items()
    ]


def _contrast(predictor: Element, level: str, fields: Fields) -> Quantity:
    """A matrix has a row for each category, and `level` picks the column by its position."""
    name = predictor.get("name", "")
    source, rows = fields.field(name), predictor.findall("Matrix/Array")
    if not rows:
        if fold(kind := predictor.get("contrastMatrixType", "indicator")) != "indicator":
            raise unsupported(f"the contrastMatrixType {quoted(kind)} without its Matrix")
        return by_level(source, {source.constant(level): ONE}, None)
    categories = [
        source.constant(each.get("value"))
        for each in predictor.findall("Categories/Category")
        or fields.declared.get(name, Element("")).findall("Value")
        if each.get("property", "valid") == "valid"
    ]
    matrix = [array_values(each) for each in rows]
    at = categories.index(wanted) if (wanted := source.constant(level)) in categories else None
    if (
        at is None
        or {len(categories), len(set(categories))} != {len(matrix)}
        or min(map(len, matrix)) <= at
    ):
        raise invalid(f"has a contrast Matrix that does not fit the categories of {quoted(name)}")
    values = {
        key: exact(row[at], "A contrast") for key, row in zip(categories, matrix, strict=True)
    }
    return source.then(values.get, categories)
