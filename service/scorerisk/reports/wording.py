"""Warnings for a reader who has never seen the API.

A stored warning speaks to the caller, with fields in backticks and numbers as `%g` gives them. It
is reworded when it is shown, so those of earlier releases are too.
"""

import re

from scorerisk.errors import Notice
from scorerisk.text.figures import amount, spoken

_PHRASES = {
    "by the `other` rule": "by the model's rule for other levels",
    "values of `x`": "levels of risk",
    "Try other values in `truth`": "Try other true curves",
    'add `"blank": "good"` to `outcome`': "have blanks count as good",
    "list the good ones in `outcome.good`": "say which ones are good",
    "that `outcome.bad` names the defaults": "that the right outcomes count as bad",
    "`panel` has neither `duration` nor `opened`": "No column gives an account's age or opening",
    "or use `opened`": "or give the opening date",
    "`panel` has no `closed`": "No column marks closures",
    "set `closures` to false": "turn closures off",
    "Name the column in `panel.closed`": "Name the column that marks closures",
    "a rate for each period in `closures`": "a rate of closure for each period",
    "`integer` or `bounds` names": "The stability policy names",
    "list it in `categorical`": "have it treated as categorical",
    "list it in `numeric`": "have it treated as numeric",
    "say so in `periods`": "list the periods in order",
    "`by_date` has other rules": "The join can use other rules",
    "`behavioural` is empty": "No variable was named as behavioural",
    "and `combined` leaves it out": "and the combined figures leave it out",
    "`periods_a_year` overrides this": "Give the number of periods in a year to change that",
    " `process.fitted_as` has the counts.": "",
    "; `process.explosive` has the counts": "",
    "Set `systematic.sd` or `systematic.asset_correlation`": (
        "Give their size or an asset correlation"
    ),
    "Compare VaR with `historical`, and look at `var_by_threshold`": (
        "Compare the VaR with the observed quantile, and see how it moves with the threshold"
    ),
    "the observed quantile, `historical`": "the observed quantile",
    "Do not rely on `mixture`": "Do not rely on the mixture method",
    'add `"weight_is": "sampling"`': "say that they are sampling weights",
    "`higher_score_is` sets another reading": "Then say that a higher score is safer",
    "Give the whole scale in `grade_order`": "Give the whole rating scale",
    "More years of data in `period`": "More years of data",
    "The reference lacks `segment`": "The reference lacks the column of segments",
    "`base_score`, `base_odds` and `points_to_double`": (
        "its base score, its base odds and the points that double the odds"
    ),
}
_FIELDS = {
    "as_of": "the reporting date",
    "outlier_share": "the share of outliers",
    "lgd": "the LGD",
    "psi": "stability index",
    "historical": "the observed quantile",
    "threshold": "the threshold",
    "horizon": "the horizon",
    "bootstrap": "the bootstrap",
    "bad_accept_cost": "the cost of accepting a bad loan",
    "good_reject_cost": "the cost of rejecting a good loan",
    "selection_variables": "the variables of acceptance",
    "heckman": "Heckman's method",
    "imputation_bootstrap": "bootstrapped imputation",
    "compare_processes": "the comparison of processes",
    "outcome.good": "the good outcomes",
    "outcome.bad": "the bad outcomes",
    "outcome.at_least": "the value from which an outcome is bad",
    "accepted.values": "the values that mean accepted",
    "panel.closed.values": "the values that mean closed",
    "binning.special": "the binning's special codes",
}
_LISTS_CODES = ("imputation_warnings", "bootstrap_failures")

_MILLIONS = re.compile(r"\d{1,3}(,\d{3}){2,}")
_EXPONENT = r"(?<![\w.,])\d+(?:\.\d+)?e[-+]\d+\b"
_PIECE = re.compile(
    # What stands in quotes is the user's own, and stays as it is.
    r"""(?P<quoted>(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")(?!\w))"""
    r"|(?P<reading>`[^`]*` sets another reading)"
    r"|`(?P<field>[^`]*)`"
    rf"|(?P<number>{_EXPONENT})"
    r"|(?P<null>(?<=\bis )null\b|(?<=\bare )null\b)"
)


def plain(text: str) -> str:
    for phrase, words in _PHRASES.items():
        text = text.replace(phrase, words)
    return _PIECE.sub(_reworded, text)


def _reworded(found: re.Match[str]) -> str:
    if found["quoted"]:
        return found[0]
    if found["reading"]:
        return "If that is wrong, say how it is written"
    if found["number"]:
        return spoken(float(found[0]))
    if found["null"]:
        return "not given"
    words = _FIELDS.get(found["field"]) or re.sub(r"[._]", " ", found["field"]).replace('"', "")
    before = found.string[: found.start()]
    return words[:1].upper() + words[1:] if not before or before.endswith(". ") else words


def plain_notice(notice: Notice) -> Notice:
    detail = plain(notice.detail)
    if notice.code in _LISTS_CODES:
        detail = detail.replace("_", " ")
    elif notice.code == "closures_in_back_test":  # its expected losses are given to the unit
        detail = _MILLIONS.sub(lambda found: spoken(float(found[0].replace(",", ""))), detail)
    return Notice(notice.code, detail)


def plain_bin(label: str) -> str:
    """`[2e-05, inf)` as `0.00002 or more`. An edge keeps every digit, since it decides points."""
    found = re.fullmatch(r"([\[(])(-inf|-?\d[\d.e+-]*), (inf|-?\d[\d.e+-]*)([\])])", label)
    if not found:
        return label
    try:
        low, high = (
            None if "inf" in each else amount(float(each), 15) for each in found.group(2, 3)
        )
    except ValueError:
        return label
    has_low, has_high = found[1] == "[", found[4] == "]"
    if low is None:
        return "any number" if high is None else f"{'up to' if has_high else 'under'} {high}"
    if high is None:
        return f"{low} or more" if has_low else f"over {low}"
    return f"{'' if has_low else 'over '}{low} to {'' if has_high else 'under '}{high}"
