"""From a portfolio to the measures of the whole, of each segment and of each period."""

from datetime import UTC, datetime

import numpy as np

from scorerisk.analyses.base import Context
from scorerisk.analyses.inputs.amounts import read_amounts, sees_every_row
from scorerisk.analyses.inputs.outcomes import known_outcomes, read_outcome
from scorerisk.analyses.validation.groups import read_groups, read_period_groups
from scorerisk.analyses.validation.measures import Population, measure
from scorerisk.analyses.validation.request import ValidationOptions
from scorerisk.analyses.validation.result import Measures, RocPoint, ValidationResult
from scorerisk.errors import InputError, listed
from scorerisk.formats.models.specs import scoring_model
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.quant.arrays import Floats, Levels
from scorerisk.quant.scoring.levels import Spellings


def _population(options: ValidationOptions, context: Context, table: Portfolio) -> Population:
    if options.pd is not None:
        return Population(read_amounts(table, options.pd, "pd", np.arange(table.rows), high=1), {})
    model = scoring_model(context.model)
    columns = table.columns_for(model.effects)
    context.warn_of_unseen(model.effects, columns)
    return Population(model.pds(columns, table.rows), columns)


def _reference(options: ValidationOptions, context: Context) -> Population | None:
    try:
        return _population(options, context, context.reference) if context.reference else None
    except InputError as error:
        raise InputError(error.code, f"In the reference: {error.detail}") from error


def _deciles(ordered: Floats) -> Levels:
    """Loans with equal PDs share a grade."""
    edges = np.unique(ordered[np.maximum(np.arange(1, 11) * len(ordered) // 10 - 1, 0)])
    sizes = np.diff(np.searchsorted(ordered, edges, "right"), prepend=0)
    codes = np.repeat(np.arange(len(edges), dtype=np.int32), sizes)
    return Levels(codes, tuple(str(at + 1) for at in range(len(edges))))


def check(options: ValidationOptions, context: Context) -> ValidationOptions:
    if (options.pd is None) == (context.model is None):
        raise InputError("invalid_request", "Give exactly one of `model_id` and `pd`.")
    read_outcome(context, options.outcome, options.accepted)
    _population(options, context, context.data)
    _reference(options, context)
    for field in ("grade", "segment"):
        if column := getattr(options, field):
            read_groups(context.data, column, field)
    if options.period and sees_every_row(context):
        read_period_groups(context, options.period, options.period_format)
    elif options.period:  # the other rows may settle how it is written
        context.data.resolve(options.period, "`period`")
    if (seen := getattr(options, "reference_checks", None)) is None:
        return options
    if context.model is None or getattr(options, "reference_portfolio_id", None):
        raise InputError(
            "invalid_request",
            "`reference_checks` needs `model_id`, and cannot go with `reference_portfolio_id`.",
        )
    pinned = seen.model_copy(update={"until": seen.until or datetime.now(UTC)})
    return options.model_copy(update={"reference_checks": pinned})


def run(options: ValidationOptions, context: Context) -> ValidationResult:
    outcome = known_outcomes(context, options.outcome, options.accepted)
    own, reference = _population(options, context, context.data), _reference(options, context)
    rows = np.flatnonzero(~np.isnan(outcome))
    rows = rows[np.argsort(own.pds[rows])]
    pds, outcome = own.pds[rows], outcome[rows]
    grades = (
        read_groups(context.data, options.grade, "grade")[rows] if options.grade else _deciles(pds)
    )

    def compared(
        ours: Population, theirs: Population | None
    ) -> tuple[Population, Population] | None:
        if theirs is None:
            return None
        # Without drift, the index is a chi-square with 9 degrees of freedom times this sum.
        if 16.92 * sum(1 / max(len(each.pds), 1) for each in (ours, theirs)) > 0.1:
            context.warn(
                "small_sample",
                "With so few rows, chance alone can raise a stability index above 0.1.",
            )
        # The checks are the recent applicants, whereas a reference portfolio is the earlier ones.
        return (ours, theirs) if getattr(options, "reference_checks", None) else (theirs, ours)

    def by(field: str) -> dict[str, Measures]:
        if (column := getattr(options, field)) is None:
            return {}
        found, table, matched = {}, context.reference, None
        if field == "period":
            groups = read_period_groups(context, column, options.period_format)
        else:
            groups = read_groups(context.data, column, field)
        if field == "segment" and table and Spellings(table.names).find(column) is not None:
            matched = read_groups(table, column, field)
        elif field == "segment" and table:
            context.warn(
                "segment_not_in_reference",
                "The reference lacks `segment`, so segments have no `psi`.",
            )
        ordered = groups.codes[rows]
        for code, name in enumerate(groups.names):
            theirs = reference if field == "period" else None
            if reference and matched:
                theirs = reference[matched.codes == Spellings(matched.names).find(name)]
            members, pair = (
                ordered == code,
                compared(own[groups.codes == code], theirs) if theirs else None,
            )
            found[name] = measure(options, pds[members], outcome[members], grades[members], pair)[0]
        return found

    whole, ranking = measure(options, pds, outcome, grades, compared(own, reference))
    assert ranking is not None
    bads, goods = ranking.shares
    corners = np.unique(np.searchsorted(bads + goods, np.linspace(0, 2, 201)))[::-1]
    result = ValidationResult(
        **dict(whole),
        roc=[RocPoint(goods_rejected=1 - goods[at], bads_rejected=1 - bads[at]) for at in corners],
        segments=by("segment"),
        periods=by("period"),
    )
    _warn(context, result)
    return result


def _warn(context: Context, result: ValidationResult) -> None:
    groups = [("the portfolio", result), *result.segments.items(), *result.periods.items()]
    if names := [
        name for name, each in groups if min(each.defaults, each.count - each.defaults) < 20
    ]:
        context.warn(
            "few_events",
            f"{listed(names)}: under 20 of one class, so the AUC's interval and test are rough. "
            "With a single class there is no AUC.",
        )
    if names := [
        name
        for name, each in groups
        if each.hosmer_lemeshow
        and min(one.count * min(one.pd, 1 - one.pd) for one in each.grades) < 0.5
    ]:
        context.warn(
            "sparse_grades",
            f"{listed(names)}: a grade expects under half a default, so the Hosmer-Lemeshow test "
            "raises about twice as many false alarms as its p-value says.",
        )
    if names := [name for name, each in groups if each.auc is not None and each.auc_se is None]:
        context.warn(
            "auc_error_undefined", f"{listed(names)}: the AUC's error cannot be estimated."
        )
    if names := [name for name, each in groups if each.count and each.hosmer_lemeshow is None]:
        context.warn(
            "certain_pd",
            f"{listed(names)}: a grade's PD is 0 or 1, so there is no Hosmer-Lemeshow test.",
        )
