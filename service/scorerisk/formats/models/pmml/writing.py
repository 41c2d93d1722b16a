"""Exporting a scorecard as a PMML Scorecard, and a logit as a RegressionModel."""

import re
from collections.abc import Iterator
from dataclasses import replace
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from scorerisk.errors import InputError
from scorerisk.formats.models.import_options import SCALING_FIELDS
from scorerisk.formats.models.rules import Slot, slots_of
from scorerisk.quant.scoring.effects import Categorical, Effect
from scorerisk.quant.scoring.model import Model
from scorerisk.quant.scoring.reasons import MOST_REASONS


def _add(parent: Element, tag: str, text: object = None, /, **attributes: object) -> Element:
    element = SubElement(
        parent, tag, {name: str(each) for name, each in attributes.items() if each is not None}
    )
    element.text = None if text is None else str(text)
    return element


def write_pmml(model: Model, *, as_scorecard: bool, with_scaling: bool) -> bytes:
    as_scorecard &= model.link == "logit"  # a probit's points do not add up
    names = {effect.name for effect in model.effects}

    def unused(name: str) -> str:
        return unused(f"{name}_") if name in names else name

    root = Element("PMML", xmlns="http://www.dmg.org/PMML-4_4", version="4.4")
    _add(_add(root, "Header"), "Application", name="scorerisk")
    dictionary, target = (
        _add(root, "DataDictionary"),
        unused("score" if as_scorecard else "default"),
    )
    if as_scorecard:
        algorithm = "pointsBelow" if model.scaling.points_to_double > 0 else "pointsAbove"
        has_reasons = not np.isnan(model.baselines).any()
        element = _add(
            root,
            "Scorecard",
            functionName="regression",
            initialScore=model.score(np.array([model.intercept]))[0],
            useReasonCodes=str(has_reasons).lower(),
            reasonCodeAlgorithm=algorithm,
        )
    else:
        element = _add(
            root, "RegressionModel", functionName="classification", normalizationMethod=model.link
        )
        _add(element, "Extension", extender="scorerisk", name="default_class", value=1)
    for name in SCALING_FIELDS if with_scaling else ():
        _add(
            element,
            "Extension",
            extender="scorerisk",
            name=name,
            value=getattr(model.scaling, name),
        )
    schema, output = _add(element, "MiningSchema"), _add(element, "Output")
    for effect in model.effects:
        is_text = isinstance(effect, Categorical)
        _add(
            dictionary,
            "DataField",
            name=effect.name,
            optype="categorical" if is_text else "continuous",
            dataType="string" if is_text else "double",
        )
        _add(schema, "MiningField", name=effect.name)
    _add(schema, "MiningField", name=target, usageType="target")
    if as_scorecard:
        _add(dictionary, "DataField", name=target, optype="continuous", dataType="double")
        number = {"optype": "continuous", "dataType": "double"}
        _add(output, "OutputField", name=unused("points"), feature="predictedValue", **number)
        if with_scaling:
            pd = _add(
                output, "OutputField", name=unused("pd"), feature="transformedValue", **number
            )
            _pd_of_points(pd, unused("points"), model)
        for rank in range(1, min(MOST_REASONS, len(names)) + 1) if has_reasons else ():
            _add(
                output,
                "OutputField",
                name=unused(f"reason_{rank}"),
                feature="reasonCode",
                rank=rank,
                optype="categorical",
                dataType="string",
            )
        _characteristics(_add(element, "Characteristics"), model)
    else:
        classes = _add(
            dictionary, "DataField", name=target, optype="categorical", dataType="string"
        )
        _add(
            output,
            "OutputField",
            name=unused("pd"),
            feature="probability",
            value=1,
            dataType="double",
        )
        derived = _add(element, "LocalTransformations")
        table = _add(element, "RegressionTable", intercept=model.intercept, targetCategory=1)
        for at, effect in enumerate(model.effects, 1):
            name = unused(f"term_{at}")
            _formula(
                _add(derived, "DerivedField", name=name, optype="continuous", dataType="double"),
                effect,
            )
            _add(table, "NumericPredictor", name=name, coefficient=1)
        _add(element, "RegressionTable", intercept=0, targetCategory=0)
        for value in (1, 0):
            _add(classes, "Value", value=value)
    indent(root)
    text = tostring(root, "unicode")
    if re.search("[\x00-\x08\x0b\x0c\x0e-\x1f]", text):
        raise InputError(
            "unsupported_export", "A name or level holds a control character, which XML cannot."
        )
    return b'<?xml version="1.0" encoding="UTF-8"?>\n' + text.encode()


def _line(
    parent: Element, name: str, level: float, slope: float, missing: float | None = None
) -> None:
    total = _add(parent, "Apply", function="+", mapMissingTo=missing)
    _add(total, "Constant", level, dataType="double")
    product = _add(total, "Apply", function="*")
    _add(product, "Constant", slope, dataType="double")
    _add(product, "FieldRef", field=name)


def _formula(parent: Element, effect: Effect) -> None:
    slots = [each for each in slots_of(effect) if each.kind not in ("missing", "other")]
    if isinstance(effect, Categorical):
        lookup = _add(
            parent,
            "MapValues",
            outputColumn="out",
            dataType="double",
            defaultValue=effect.other,
            mapMissingTo=effect.missing,
        )
        _add(lookup, "FieldColumnPair", field=effect.name, column="level")
        table = _add(lookup, "InlineTable")
        for slot in slots:
            row = _add(table, "row")
            _add(row, "level", slot.label)
            _add(row, "out", slot.log_odds)
    elif len(slots) == 1 and slots[0].low is None and slots[0].high is None:
        _line(parent, effect.name, slots[0].log_odds, slots[0].slope, effect.missing)
    elif any(slot.slope for slot in slots):
        total = _add(parent, "Apply", function="+", mapMissingTo=effect.missing)
        _bins(total, effect.name, [(each, each.log_odds) for each in _apart(slots)])
        product = _add(total, "Apply", function="*")
        _bins(product, effect.name, [(each, each.slope) for each in _apart(slots)])
        _add(product, "FieldRef", field=effect.name)
    else:
        _bins(
            parent, effect.name, [(each, each.log_odds) for each in _apart(slots)], effect.missing
        )


def _apart(slots: list[Slot]) -> Iterator[Slot]:
    """With the special codes cut out of the ranges, since PMML's bins may not overlap."""
    codes = sorted(each.low for each in slots if each.kind == "code" and each.low is not None)
    for slot in slots:
        rest = slot
        for code in codes if slot.kind == "range" else ():
            if code == rest.low:
                rest = replace(rest, includes=(False, rest.includes[1]))
            elif code == rest.high:
                rest = replace(rest, includes=(rest.includes[0], False))
            elif (rest.low is None or rest.low < code) and (rest.high is None or code < rest.high):
                yield replace(rest, high=code, includes=(rest.includes[0], False))
                rest = replace(rest, low=code, includes=(False, rest.includes[1]))
        yield rest


def _bins(
    parent: Element, name: str, values: list[tuple[Slot, float]], missing: float | None = None
) -> None:
    bins = _add(parent, "Discretize", field=name, mapMissingTo=missing, dataType="double")
    for slot, value in values:
        closure = ("closed" if slot.includes[0] else "open") + (
            "Closed" if slot.includes[1] else "Open"
        )
        _add(
            _add(bins, "DiscretizeBin", binValue=value),
            "Interval",
            closure=closure,
            leftMargin=slot.low,
            rightMargin=slot.high,
        )


def _pd_of_points(parent: Element, points: str, model: Model) -> None:
    """1 / (1 + exp((points - points at even odds) / points per unit of log-odds))"""
    ratio = _add(parent, "Apply", function="/")
    _add(ratio, "Constant", 1, dataType="double")
    total = _add(ratio, "Apply", function="+")
    _add(total, "Constant", 1, dataType="double")
    scaled = _add(_add(total, "Apply", function="exp"), "Apply", function="/")
    difference = _add(scaled, "Apply", function="-")
    _add(difference, "FieldRef", field=points)
    _add(difference, "Constant", model.score(np.zeros(1))[0], dataType="double")
    _add(scaled, "Constant", model.scaling.points_per_log_odds, dataType="double")


def _characteristics(parent: Element, model: Model) -> None:
    unit = -model.scaling.points_per_log_odds
    for effect, baseline in zip(model.effects, model.baselines, strict=True):
        average = None if np.isnan(baseline) else unit * baseline
        characteristic = _add(
            parent,
            "Characteristic",
            name=effect.name,
            reasonCode=effect.name,
            baselineScore=average,
        )
        for slot in slots_of(effect):
            code = model.reason_codes.get((effect.name, slot.label))
            attribute = _add(
                characteristic,
                "Attribute",
                partialScore=None if slot.slope else unit * slot.log_odds,
                reasonCode=code,
            )
            _predicate(attribute, effect.name, slot)
            if slot.slope:
                _line(
                    _add(attribute, "ComplexPartialScore"),
                    effect.name,
                    unit * slot.log_odds,
                    unit * slot.slope,
                )


def _predicate(parent: Element, name: str, slot: Slot) -> None:
    tests: list[tuple[str, object]] = [("isMissing", None)]
    if slot.kind in ("level", "code"):
        tests = [("equal", slot.label)]
    elif slot.kind != "missing":
        ends = zip((slot.low, slot.high), ("greater", "less"), slot.includes, strict=True)
        tests = [
            (side + ("OrEqual" if closed else "Than"), end)
            for end, side, closed in ends
            if end is not None
        ]
    if len(tests) > 1:
        parent = _add(parent, "CompoundPredicate", booleanOperator="and")
    for operator, value in tests or [("isNotMissing", None)]:
        _add(parent, "SimplePredicate", field=name, operator=operator, value=value)
