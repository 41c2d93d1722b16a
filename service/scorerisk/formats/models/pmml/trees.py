"""Importing boosted trees, a random forest or a single tree from PMML."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from xml.etree.ElementTree import Element

from scorerisk.errors import InputError, Notice, listed, quoted
from scorerisk.formats.models.import_options import ImportOptions, default_class
from scorerisk.formats.models.pmml.tree_nodes import TreeReader
from scorerisk.formats.models.pmml.tree_predicates import TreeFields, number
from scorerisk.formats.models.pmml.vocabulary import (
    TRUE,
    check,
    column_name,
    invalid,
    parts,
    table_rows,
    unsupported,
)
from scorerisk.formats.models.trees.building import Json, Trees, spec_of
from scorerisk.formats.models.trees.spec import TreesSpec
from scorerisk.formats.values.applications import application_columns
from scorerisk.quant.scoring.model import row_number
from scorerisk.text.messages import Message

_MOST_CASES = 1_000


def read_pmml_trees(
    root: Element, model: Element, options: ImportOptions, notices: list[Notice]
) -> TreesSpec:
    fields, trees = TreeFields.of(check(root), model), Trees("PMML")
    if model.get("functionName") != "classification":
        raise unsupported("trees that do not classify", "Only a classifier gives a PD.")
    chained = model.find("Segmentation[@multipleModelMethod='modelChain']")
    members = [each for _, each in _segments(chained)] if chained is not None else []
    made: Json = {"intercept": 0.0, "sum_is": "pd"}
    if len(members) == 2 and members[1].tag == "RegressionModel":
        classes, factor, shift = _logit_of(*members)
        scale, constant = _rescaling(members[0])
        made = {"intercept": shift + factor * constant}
        parts_of = _members(members[0], factor * scale, made)
        value_of: Callable[[Element], float] = _score
    else:
        classes = _classes(model)
        parts_of, value_of = _members(model, 1, made), partial(_chance, classes)
    is_alone = len(list(model.iter("TreeModel"))) == 1
    for weight, tree in parts_of:
        reader = TreeReader(fields, tree, partial(_weighted, weight, value_of), is_alone)
        trees.add(reader.root(), reader.read)
        if reader.dead_ends == [0]:
            raise invalid("has a tree that gives no applicant a prediction")
        trees.trees[-1]["no_prediction"] = reader.dead_ends
    if any(tree["no_prediction"] for tree in trees.trees):
        detail = (
            "Some values or blanks meet no branch and have no PD. Such a "
            "row is refused, and such a neighbour never counts as an outlier."
        )
        notices.append(Notice("branches_incomplete", detail))
    chances = _outputs([model, *members[1:]])
    if not any("recordCount" in each.attrib for each in model.iter("Node")):
        detail = "The trees count no training rows, so reasons take all leaves as equally common."
        notices.append(Notice("no_average_applicant", detail))
    made["variables"] = [each.variable() for each in fields.inputs]
    limited = [it for it in fields.inputs if it.levels is None and math.isfinite(it.valid[0])]
    made["fitted_on"] = {
        it.name: {"minimum": it.valid[0], "maximum": it.valid[1]} for it in limited
    }
    if names := [
        it.name
        for it in limited
        if it.mining.get("invalidValueTreatment", "returnInvalid") == "returnInvalid"
    ]:
        detail = Message(
            "A value outside the Interval of {names} is scored, and a check warns of it.",
            names=listed(names),
        )
        notices.append(Notice("interval_ignored", detail))
    spec = spec_of(made, trees, classes, options, notices)
    _verify(model, spec, chances, default_class(options, classes, []), options.tolerance)
    return spec


def _segments(segmentation: Element) -> Iterator[tuple[float, Element]]:
    for segment in segmentation.iterfind("Segment"):
        condition, member = sorted(parts(segment), key=lambda each: each.tag.endswith("Model"))
        if condition.tag != "True" or member.get("isScorable", "true") not in TRUE:
            raise unsupported("trees that apply only to some applicants")
        yield number(segment.get("weight", "1")), member


def _rescaling(model: Element) -> tuple[float, float]:
    if (target := model.find("Targets/Target")) is None:
        return 1, 0
    if limits := {"min", "max", "castInteger"} & set(target.attrib):
        raise unsupported(Message("trees whose Target has ``{attribute}``", attribute=min(limits)))
    return number(target.get("rescaleFactor", "1")), number(target.get("rescaleConstant", "0"))


def _members(model: Element, weight: float, made: Json) -> Iterator[tuple[float, Element]]:
    """Each tree with its weight. The constants of inner models are added to `made`."""
    if model.tag == "TreeModel":
        yield weight, model
        return
    segmentation = model.find("Segmentation")
    method = model.tag if segmentation is None else segmentation.get("multipleModelMethod", "")
    allowed = ("average", "weightedAverage", *(() if "sum_is" in made else ("sum", "weightedSum")))
    if segmentation is None or method not in allowed:
        raise unsupported(f"trees that are combined by {quoted(method)}")
    members = [
        (own if method.startswith("weighted") else 1, each) for own, each in _segments(segmentation)
    ]
    total = sum(own for own, _ in members) if method.endswith("verage") else 1
    for own, member in members:
        if member.get("functionName") != model.get("functionName"):
            raise unsupported("trees of which some classify and some do not")
        scale, constant = _rescaling(member)
        made["intercept"] += weight * own / total * constant
        yield from _members(member, weight * own / total * scale, made)


def _weighted(weight: float, value_of: Callable[[Element], float], node: Element) -> float:
    return weight * value_of(node)


def _score(node: Element) -> float:
    if "score" not in node.attrib:
        raise invalid("has a leaf without a score")
    return number(node.get("score"))


def _classes(model: Element) -> list[str]:
    classes = sorted({each.get("value", "") for each in model.iter("ScoreDistribution")})
    if not classes:
        raise unsupported(
            "trees that only vote, with no ScoreDistribution", "Export their probabilities."
        )
    return classes


def _chance(classes: list[str], node: Element) -> float:
    shares = {each.get("value"): each for each in node.iterfind("ScoreDistribution")}
    field = (
        "probability"
        if all("probability" in each.attrib for each in shares.values())
        else "recordCount"
    )
    sizes = {name: number(each.get(field)) for name, each in shares.items()}
    if min(sizes.values(), default=-1) < 0 or not sum(sizes.values()):
        raise invalid("has a leaf without a usable ScoreDistribution")
    return sizes.get(classes[-1], 0) / sum(sizes.values())


def _logit_of(trees: Element, last: Element) -> tuple[list[str], float, float]:
    """The classes, and the log-odds of the second as a factor and a shift of the trees' sum."""
    names = set()
    for each in trees.iterfind("Output/OutputField"):
        is_copy = [(it.tag, it.get("field") in names) for it in parts(each)] == [("FieldRef", True)]
        if is_copy or (
            each.get("feature", "predictedValue") == "predictedValue" and not parts(each)
        ):
            names.add(each.get("name"))
    tables, method = last.findall("RegressionTable"), last.get("normalizationMethod")
    if (
        trees.get("functionName") != "regression"
        or len(tables) != 2
        or method not in ("logit", "softmax")
    ):
        raise unsupported("trees that are not followed by a logit of two classes")
    lines = []
    for table in tables:
        for term in parts(table):
            if (
                term.tag != "NumericPredictor"
                or term.get("name") not in names
                or term.get("exponent", "1") != "1"
            ):
                raise unsupported(
                    f"a logit that takes {quoted(term.get('name'))} beside the trees' sum"
                )
        lines.append(
            (
                sum(number(it.get("coefficient")) for it in parts(table)),
                number(table.get("intercept", "0")),
            )
        )
    if method == "logit" and lines[1] != (0, 0):
        raise unsupported("a logit with terms for both classes")
    classes = [each.get("targetCategory", "") for each in reversed(tables)]
    return classes, lines[0][0] - lines[1][0], lines[0][1] - lines[1][1]


def _outputs(models: list[Element]) -> dict[str, str]:
    """The class of each probability. A formula could change the PD, so is refused."""
    chances = {}
    for each in (it for model in models for it in model.iterfind("Output/OutputField")):
        name = each.get("name", "")
        if (
            any(it.tag != "Value" for it in parts(each))
            and each.get("isFinalResult", "true") in TRUE
        ):
            raise unsupported(
                f"the OutputField {quoted(name)} on trees",
                "Remove it if the trees' own PD is what you want.",
            )
        if each.get("feature") == "probability" and "value" in each.attrib:
            chances[name] = each.attrib["value"]
    return chances


def _verify(
    element: Element, spec: TreesSpec, chances: dict[str, str], bad: str, tolerance: float
) -> None:
    if (cases := element.find("ModelVerification")) is None:
        return
    listed = {
        each.get("field", ""): each
        for each in cases.iterfind("VerificationFields/VerificationField")
    }
    columns = {name: column_name(each.get("column", "")) or name for name, each in listed.items()}
    model, rows = spec.to_model(), table_rows(cases)[:_MOST_CASES]
    given = [
        {each.name: row.get(columns.get(each.name, "")) for each in model.effects} for row in rows
    ]
    pds = model.pd(
        model.unchecked_log_odds(
            application_columns(model.effects, given, row_number)[0], len(rows)
        )
    )
    for name in chances.keys() & listed.keys():
        allowed = max(tolerance, number(listed[name].get("precision", "1e-6")))
        for at, (row, pd) in enumerate(
            zip(rows, pds if chances[name] == bad else 1 - pds, strict=True), 1
        ):
            if columns[name] in row and abs(pd - (theirs := number(row[columns[name]]))) > allowed:
                raise InputError(
                    "test_case_failed",
                    f"Row {at} of the file's ModelVerification expects {theirs:.10g} for "
                    f"{quoted(name)}, but the model gives {pd:.10g}.",
                )
