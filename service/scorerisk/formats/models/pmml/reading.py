"""Importing a logit, a probit, a scorecard or trees from PMML."""

from collections import Counter, defaultdict
from fractions import Fraction
from typing import Any
from xml.etree.ElementTree import Element

from scorerisk.errors import Notice, listed
from scorerisk.formats.models.import_options import SCALING_FIELDS, ImportOptions
from scorerisk.formats.models.logit import LogitSpec
from scorerisk.formats.models.piecewise import Answer, Value, exact
from scorerisk.formats.models.pmml.fields import Fields
from scorerisk.formats.models.pmml.models import has_trees, only_model, predicted
from scorerisk.formats.models.pmml.outputs import Meaning, final_results, meaning_of
from scorerisk.formats.models.pmml.sums import Part
from scorerisk.formats.models.pmml.terms import ZERO, NoScoreError, Term, time_limit
from scorerisk.formats.models.pmml.trees import read_pmml_trees
from scorerisk.formats.models.pmml.verification import verify
from scorerisk.formats.models.pmml.vocabulary import check, invalid, parse, unsupported
from scorerisk.formats.models.scorecard import BinnedVariable, ScorecardSpec, Variable
from scorerisk.formats.models.trees.spec import TreesSpec
from scorerisk.text.messages import Message

Weighted = list[tuple[Fraction, Term]]


def read_pmml(
    content: bytes, options: ImportOptions, notices: list[Notice]
) -> LogitSpec | ScorecardSpec | TreesSpec:
    root = parse(content)
    try:
        with time_limit():
            return _read(root, options, notices)
    except RecursionError as error:
        raise unsupported("expressions or fields that are nested too deeply") from error
    except (OverflowError, ZeroDivisionError) as error:
        raise invalid("has numbers that are too large or too small to compute with") from error
    except NoScoreError as error:
        raise invalid("has a constant part that gives no result, such as 1 / 0") from error


def _read(
    root: Element, options: ImportOptions, notices: list[Notice]
) -> LogitSpec | ScorecardSpec | TreesSpec:
    if has_trees(model := only_model(root)):
        return read_pmml_trees(root, model, options, notices)
    fields = Fields(check(root), model)
    own = {
        each.get("name"): each.get("value")
        for each in model.iterfind("Extension")
        if each.get("extender") == "scorerisk"
    }
    scaling = {name: float(exact(own[name], name)) for name in SCALING_FIELDS if name in own}
    if options.default_class is None:
        options = options.model_copy(update={"default_class": own.get("default_class")})
    prediction, outputs = predicted(root, model, fields, notices)
    results = final_results(outputs, prediction, notices)
    meaning = meaning_of(prediction, results, options, scaling, notices)
    by_input: dict[str, dict[Part, Fraction]] = defaultdict(dict)
    for part, weight in meaning.log_odds.weights.items():
        by_input[min(part.term.inputs)][part] = weight
    variables = [_variable(fields, name, each, notices) for name, each in by_input.items()]
    notices += _reason_notices(by_input, variables)
    # Special codes make a scorecard of another tool's regression, but a logit of ours stays one.
    has_bins = any(
        isinstance(each, BinnedVariable)
        and (each.edges or each.valid or (each.special and not own))
        for each in variables
    )
    has_reasons = any(each.reason_codes for each in variables)
    is_scorecard = has_bins or has_reasons or prediction.scorecard is not None
    spec = _spec(meaning, variables, is_scorecard=is_scorecard)
    notices += verify(
        model, fields, prediction, meaning.log_odds, spec.to_model(), options.tolerance
    )
    return spec


def _variable(
    fields: Fields, name: str, weights: dict[Part, Fraction], notices: list[Notice]
) -> Variable:
    def rule(value: Value) -> Answer | None:
        total, reason = ZERO, None
        for part, weight in weights.items():
            if not isinstance(found := part.term.at(value), Fraction):
                return None
            total = total + weight * found if found else total
            reason = reason or (part.reason(value) if part.reason else None)
        return Answer(total, reason)

    marks = frozenset().union(*(part.term.marks for part in weights))
    baselines = [w * part.baseline for part, w in weights.items() if part.baseline is not None]
    average = float(sum(baselines)) if len(baselines) == len(weights) else None
    variable = fields.variable(name, rule, marks, notices)
    return type(variable).model_validate(dict(variable) | {"average": average})


def _reason_notices(
    by_input: dict[str, dict[Part, Fraction]], variables: list[Variable]
) -> list[Notice]:
    notices = []
    codes = Counter(code for each in variables for code in set(each.reason_codes.values()))
    if shared := sorted(code for code, count in codes.items() if count > 1):
        detail = Message(
            "Several characteristics share {shared}. Each is ranked on its own, not summed.",
            shared=listed(shared),
        )
        notices.append(Notice("shared_reason_codes", detail))
    if repeated := [
        name for name, own in by_input.items() if sum(bool(part.reason) for part in own) > 1
    ]:
        detail = Message(
            "Several characteristics score {repeated}. They are summed, and give one reason with "
            "the code of the first.",
            repeated=listed(repeated),
        )
        notices.append(Notice("characteristics_summed", detail))
    return notices


def _spec(
    meaning: Meaning, variables: list[Variable], *, is_scorecard: bool
) -> LogitSpec | ScorecardSpec:
    intercept = float(meaning.log_odds.constant)
    shared: dict[str, Any] = {"link": meaning.link, "scaling": meaning.scaling}
    if is_scorecard:
        return ScorecardSpec(type="scorecard", intercept=intercept, variables=variables, **shared)
    rules: dict[str, dict[str, Any]] = {
        "coefficients": {},
        "missing": {},
        "other": {},
        "special": {},
    }
    for each in variables:
        offset = each.log_odds[0] if isinstance(each, BinnedVariable) else 0.0
        intercept += offset
        rules["coefficients"][each.name] = (
            (each.slopes or [0.0])[0] if isinstance(each, BinnedVariable) else each.levels
        )
        if each.missing is not None:
            rules["missing"][each.name] = each.missing - offset
        if isinstance(each, BinnedVariable) and each.special:
            rules["special"][each.name] = {code: x - offset for code, x in each.special.items()}
        if not isinstance(each, BinnedVariable) and each.other is not None:
            rules["other"][each.name] = each.other
    return LogitSpec(type="logit", intercept=intercept, **rules, **shared)
