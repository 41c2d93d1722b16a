"""The finding that a variable gives the outcome away."""

from collections.abc import Sequence

from scorerisk.analyses.review.findings.evidence import Evidence
from scorerisk.analyses.review.request import ReviewOptions
from scorerisk.analyses.review.result import ColumnFacts, Finding
from scorerisk.text.figures import series
from scorerisk.verdicts.findings import Severity

_MOST_SIGNS = 6
_CHECK = "Check when each is recorded. Take out any that is known only after the decision"


def leakage(options: ReviewOptions, evidence: Evidence) -> Finding | None:
    leaks = _leaks(evidence)
    if not leaks and not evidence.learnt_leaks:
        return None
    sentences = _signs(leaks, evidence.learnt_leaks)
    severity: Severity = "amber"
    if _rests_on_a_leak(evidence, leaks):
        severity = "red"
        title = "The model uses what gives the outcome away"
        sentences.append("Every other figure here is flattered by that.")
        action = f"{_CHECK}, and fit the model again."
    elif evidence.reviewed == "model":
        title = "A variable may give the outcome away"
        action = f"{_CHECK}, and fit again."
    else:
        title = "The data may give the outcome away"
        sentences += _left_out(leaks)
        action = f"{_CHECK}, and review again."
    if not options.accepted and any(column.leak == "one_sided" for column in leaks):
        action += " If rejected applicants count as good here, name the column with the decision."
    names = [column.name for column in leaks]
    return Finding(
        code="leakage",
        severity=severity,
        title=title,
        evidence=" ".join(sentences),
        action=action,
        variables=list(dict.fromkeys([*names, *evidence.learnt_leaks])),
        part="leakage",
    )


def _leaks(evidence: Evidence) -> list[ColumnFacts]:
    """Those that the PDs rest on come first, and then the strongest."""
    leaks = [column for column in evidence.data_quality.columns if column.leak]
    if evidence.reviewed == "model":
        # A leak in the file is no fault of a model that is known not to use it.
        leaks = [column for column in leaks if column.in_model]
    leaks.sort(key=lambda column: (column.name not in evidence.learnt_leaks, -(column.auc or 0)))
    return leaks


def _rests_on_a_leak(evidence: Evidence, leaks: list[ColumnFacts]) -> bool:
    if evidence.learnt_leaks:
        return True
    is_certain = any(column.left_out and column.leak != "one_sided" for column in leaks)
    return is_certain and evidence.reviewed == "model"


def _signs(leaks: list[ColumnFacts], learnt: Sequence[str]) -> list[str]:
    if leaks:
        signs = series([_sign(column) for column in leaks[:_MOST_SIGNS]], _MOST_SIGNS)
    else:
        signs = f"the PDs rest on {series(learnt, 6)}, and nearly tell the defaults from the rest"
    sentences = [f"This is too good to be true: {signs}."]
    others = [column.name for column in leaks[_MOST_SIGNS:]]
    if others:
        sentences.append(f"The same goes for {series(others, 12)}.")
    return sentences


def _sign(column: ColumnFacts) -> str:
    if column.leak == "ranks":
        return f"{column.name} alone has an AUC of {column.auc:.2f}"
    if column.leak == "sure_sign":
        return f"some values of {column.name} nearly always mean a default"
    return f"a common value of {column.name} comes with only one outcome"


def _left_out(leaks: list[ColumnFacts]) -> list[str]:
    names = [column.name for column in leaks if column.left_out]
    if not names:
        return []
    if len(names) < len(leaks):
        which = series(names)
    elif len(names) > 1:
        which = "them"
    else:
        which = "it"
    return [f"The review's scorecard was fitted without {which}."]
