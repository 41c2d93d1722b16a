"""What a reader of a validation should know about its figures."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from scorerisk.analyses.base import Context
from scorerisk.analyses.validation.request import ValidationOptions
from scorerisk.analyses.validation.result import Measures, ValidationResult
from scorerisk.errors import listed
from scorerisk.text.figures import series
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
    few = _places(result, lambda part: min(part.defaults, part.count - part.defaults) < 20)
    if few.names:
        detail = Message(
            "{names}: under 20 of one class, so the AUC's interval and test are rough. With a "
            "single class there is no AUC.",
            plain="In {where}, the defaults or the good loans are under 20, so the AUC's interval "
            "and test are rough. Without both there is no AUC.",
            names=few.names,
            where=few.in_words,
        )
        context.warn("few_events", detail)
    sparse = _places(result, _has_sparse_grade)
    if sparse.names:
        detail = Message(
            "{names}: a grade expects under half a default, so the Hosmer-Lemeshow test "
            "raises about twice as many false alarms as its p-value says.",
            plain="In {where}, a grade expects under half a default, so the Hosmer-Lemeshow test "
            "raises about twice as many false alarms as its p-value says.",
            names=sparse.names,
            where=sparse.in_words,
        )
        context.warn("sparse_grades", detail)
    without_error = _places(result, lambda part: part.auc is not None and part.auc_se is None)
    if without_error.names:
        detail = Message(
            "{names}: the AUC's error cannot be estimated.",
            plain="In {where}, the AUC's error cannot be estimated.",
            names=without_error.names,
            where=without_error.in_words,
        )
        context.warn("auc_error_undefined", detail)
    certain = _places(result, lambda part: bool(part.grades) and part.hosmer_lemeshow is None)
    if certain.names:
        detail = Message(
            "{names}: a grade's PD is 0 or 1, so there is no Hosmer-Lemeshow test.",
            plain="In {where}, a grade's PD is 0 or 1, so there is no Hosmer-Lemeshow test.",
            names=certain.names,
            where=certain.in_words,
        )
        context.warn("certain_pd", detail)


def _has_sparse_grade(part: Measures) -> bool:
    if not part.hosmer_lemeshow:
        return False
    return any(
        (grade.effective_count or 0) * min(grade.pd, 1 - grade.pd) < 0.5 for grade in part.grades
    )


class _Places(NamedTuple):
    names: str
    """`'the portfolio', 'north'`, or empty if there is no such place."""
    in_words: str
    """`the whole portfolio and the segment 'north'`."""


def _places(result: ValidationResult, applies: Callable[[Measures], bool]) -> _Places:
    names, phrases = [], []
    if applies(result):
        names.append("the portfolio")
        phrases.append("the whole portfolio")
    parts_by_noun: dict[str, Mapping[str, Measures]] = {
        "segment": result.segments,
        "period": result.periods,
        "group": result.groups,
    }
    for noun, parts in parts_by_noun.items():
        affected = [name for name, part in parts.items() if applies(part)]
        if affected:
            nouns = noun if len(affected) == 1 else f"{noun}s"
            names += affected
            phrases.append(f"the {nouns} {listed(affected)}")
    return _Places(listed(names), series(phrases))
