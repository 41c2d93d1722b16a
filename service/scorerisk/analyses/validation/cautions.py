"""What a reader of a validation should know about its figures."""

from scorerisk.analyses.base import Context
from scorerisk.analyses.validation.request import ValidationOptions
from scorerisk.analyses.validation.result import ValidationResult
from scorerisk.errors import listed
from scorerisk.text.messages import Message

_LEVEL_CODES = ("pds_too_low", "pds_conservative")


def warn(options: ValidationOptions, context: Context, result: ValidationResult) -> None:
    if result.count:
        _of_small_groups(context, result)
    if result.count and not result.defaults:
        expected = (result.mean_pd or 0) * (result.loans or 0)
        context.warn(
            "no_defaults",
            "No loan has defaulted, so the ranking cannot be measured."
            + (
                Message(" The PDs expect {expected:,.1f} defaults.", expected=expected)
                if expected
                else ""
            ),
        )
    if options.asset_correlation is None and any(
        each.code in _LEVEL_CODES and each.part in ("portfolio", "grade", "period")
        for each in result.reasons
    ):
        context.warn("independence_assumed", _of_independence(options, result))


def _of_independence(options: ValidationOptions, result: ValidationResult) -> str:
    detail = (
        "Defaults were assumed to be independent, but in a good or a bad year they move together."
    )
    if (found := result.explaining_correlation) is not None:
        detail += (
            f" An asset correlation of {found:.2g} would explain this result. Basel's formula "
            "assumes 0.03 to 0.24."
        )
    elif min(result.too_low_p or 0, result.too_high_p or 0) < options.thresholds.p_value[0]:
        detail += " No asset correlation up to 0.5 would explain this result, though."
    detail += Message(" Give your own in `asset_correlation`.")
    if not options.obligor:
        detail += Message(" If a borrower has several rows, name the `obligor` too.")
    return detail


def _of_small_groups(context: Context, result: ValidationResult) -> None:
    parts = (result.segments, result.periods, result.groups)
    groups = [("the portfolio", result), *(each for own in parts for each in own.items())]
    if names := [
        name for name, each in groups if min(each.defaults, each.count - each.defaults) < 20
    ]:
        context.warn(
            "few_events",
            Message(
                "{names}: under 20 of one class, so the AUC's interval and test are rough. With a "
                "single class there is no AUC.",
                names=listed(names),
            ),
        )
    if names := [
        name
        for name, each in groups
        if each.hosmer_lemeshow
        and min((one.effective_count or 0) * min(one.pd, 1 - one.pd) for one in each.grades) < 0.5
    ]:
        context.warn(
            "sparse_grades",
            Message(
                "{names}: a grade expects under half a default, so the Hosmer-Lemeshow test "
                "raises about twice as many false alarms as its p-value says.",
                names=listed(names),
            ),
        )
    if names := [name for name, each in groups if each.auc is not None and each.auc_se is None]:
        context.warn(
            "auc_error_undefined",
            Message("{names}: the AUC's error cannot be estimated.", names=listed(names)),
        )
    if names := [name for name, each in groups if each.grades and each.hosmer_lemeshow is None]:
        context.warn(
            "certain_pd",
            Message(
                "{names}: a grade's PD is 0 or 1, so there is no Hosmer-Lemeshow test.",
                names=listed(names),
            ),
        )
