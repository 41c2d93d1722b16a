"""Findings about the data: leaks, faults, drift, and too little of it."""

from collections.abc import Iterator

from scorerisk.analyses.review.request import ReviewOptions
from scorerisk.analyses.review.result import ColumnFacts, Finding, ReviewResult
from scorerisk.errors import Notice, counted
from scorerisk.text.figures import percent, series

_TELLING_GAP, _MANY_REPEATS, _MANY_UNKNOWN = 0.4, 0.01, 0.2
_BALANCED = 0.6
_OF_WARNINGS = {
    "proof_failed": (
        "The model failed its proof against the system that it came from, so every figure here "
        "may be about other PDs than your own.",
        "Import it again until it passes its proof.",
    ),
    "mostly_bad": (
        "Most rows count as defaults, as if the outcome were coded the other way round.",
        "Check which value means a default.",
    ),
    "blanks_look_good": (
        "Most outcomes are blank and were left out, though they may be good loans.",
        "Say what a blank outcome means.",
    ),
    "scaling_assumed": (
        "Nobody said what PDs the scorecard's points stand for, so a usual scale was assumed.",
        "Import it again with its own scale.",
    ),
    "class_weights": (
        "The model was trained with class weights, so what it gives is no PD.",
        "Train it without them, or recalibrate it.",
    ),
    "missing_as_zero": (
        "Some values are blank that never were in training, and the model takes them for 0.",
        "Fill them in, or train it on data with such blanks.",
    ),
    "share_above_one": (
        "A loan's loss or income averages more than its exposure.",
        "Write shares as fractions.",
    ),
}


def _sign(each: ColumnFacts) -> str:
    if each.leak == "ranks":
        return f"{each.name} alone has an AUC of {each.auc:.2f}"
    if each.leak == "sure_sign":
        return f"some values of {each.name} nearly always mean a default"
    return f"a common value of {each.name} comes with only one outcome"


def leakage(options: ReviewOptions, result: ReviewResult, learnt: list[str]) -> Finding | None:
    """A leak in the file is no fault of a model that is known not to use it."""
    leaks = [each for each in result.data_quality.columns if each.leak]
    leaks = [each for each in leaks if each.in_model or result.reviewed != "model"]
    if not leaks and not learnt:
        return None
    leaks.sort(key=lambda each: (each.name not in learnt, -(each.auc or 0)))
    certain = [each for each in leaks if each.left_out and each.leak != "one_sided"]
    signs = [_sign(leak) for leak in leaks]
    if not signs:
        signs = [f"the PDs rest on {series(learnt, 6)}, and nearly tell the defaults from the rest"]
    evidence = f"This is too good to be true: {series(signs[:6], 6)}."
    if rest := [each.name for each in leaks[6:]]:
        evidence += f" The same goes for {series(rest, 12)}."
    action = "Check when each is recorded. Take out any that is known only after the decision"
    if learnt or (certain and result.reviewed == "model"):
        title = "The model uses what gives the outcome away"
        evidence += " Every other figure here is flattered by that."
        action += ", and fit the model again."
    elif result.reviewed == "model":
        title, action = "A variable may give the outcome away", f"{action}, and fit again."
    else:
        title, action = "The data may give the outcome away", f"{action}, and review again."
        if gone := [each.name for each in leaks if each.left_out]:
            which = series(gone) if len(gone) < len(leaks) else "them" if gone[1:] else "it"
            evidence += f" The review's scorecard was fitted without {which}."
    if any(each.leak == "one_sided" for each in leaks) and not options.accepted:
        action += " If rejected applicants count as good here, name the column with the decision."
    return Finding(
        code="leakage",
        severity="red" if learnt or (certain and result.reviewed == "model") else "amber",
        title=title,
        evidence=evidence,
        action=action,
        variables=list(dict.fromkeys([*(each.name for each in leaks), *learnt])),
        part="leakage",
    )


def _of_columns(
    options: ReviewOptions, result: ReviewResult
) -> Iterator[tuple[str, str, list[str]]]:
    used = [each for each in result.data_quality.columns if each.in_model]
    if names := [each.name for each in used if each.is_constant]:
        fault = f"The model uses {series(names)}, which is the same or blank for every loan."
        yield fault, "Check that its feed has not stopped.", names
    sparse = [each for each in used if each.missing_share > options.rules.missing_share]
    if sparse := [each for each in sparse if not each.is_constant]:
        blanks = series(f"{each.name} in {percent(each.missing_share, 0)}" for each in sparse)
        fault = f"Values are blank for many loans: {blanks}."
        yield (
            fault,
            "Check that they were as often blank in development.",
            [it.name for it in sparse],
        )
    for each in result.data_quality.columns:
        if each.in_model is not False and not each.leak and abs(each.missing_gap) > _TELLING_GAP:
            fault = (
                f"{each.name} is blank far {'more' if each.missing_gap > 0 else 'less'} often "
                f"among the defaults, by {abs(100 * each.missing_gap):.0f} percentage points."
            )
            yield fault, "Find out whether it went blank before the decision or after.", [each.name]


def _of_rows(options: ReviewOptions, result: ReviewResult) -> Iterator[tuple[str, str, list[str]]]:
    data = result.data_quality
    if (data.repeated_rows or 0) > _MANY_REPEATS * data.count:
        fault = f"{data.repeated_rows:,} rows are the same as an earlier one in every variable."
        yield fault, "Remove copies, and look into records that hold no real values.", []
    if data.impossible:
        fault = (
            f"For {counted(data.impossible, 'loan')}, a PD of 0 or 1 ruled out what then happened."
        )
        yield fault, "Give the PDs a floor, and check that 0 does not stand for a missing one.", []
    if data.repeated_id:
        fault = f"Many rows share a value of {data.repeated_id}, but each counted as its own loan."
        yield fault, "If it names the borrower, give it as the obligor.", [data.repeated_id]
    unknown = data.rows - data.count
    if not (options.accepted or options.weight) and unknown > _MANY_UNKNOWN * data.rows:
        fault = f"{percent(unknown / data.rows, 0)} of the rows have no outcome, and were left out."
        yield fault, "If they are rejected applicants, name the column with the decision.", []


def quality(options: ReviewOptions, result: ReviewResult, warnings: list[Notice]) -> Finding | None:
    codes = {each.code for each in warnings}
    if (result.validation.default_rate or 0) < _BALANCED:  # as a sample may be on purpose
        codes.discard("mostly_bad")
    faults = [(*_OF_WARNINGS[code], list[str]()) for code in _OF_WARNINGS if code in codes]
    if result.reviewed == "model" and "likely_special_codes" in codes:
        fault = "The model scores some values that look like special codes as ordinary numbers."
        faults.append((fault, "Give it a rule for each code that the warnings list.", []))
    faults += [*_of_columns(options, result), *_of_rows(options, result)]
    if not faults:
        return None
    return Finding(
        code="data_quality",
        severity="amber",
        title="The data need a closer look",
        evidence=" ".join(each[0] for each in faults[:6]),
        action=" ".join(dict.fromkeys(each[1] for each in faults[:6])),
        variables=list(dict.fromkeys(name for each in faults for name in each[2])),
        part="data_quality",
    )


def drift(options: ReviewOptions, result: ReviewResult) -> Finding | None:
    """Only what the model is known to use can make it red."""
    if result.drift is None or not (reasons := result.drift.reasons):
        return None
    used = {each.name: each.in_model for each in result.data_quality.columns}
    reasons = [each for each in reasons if not each.name or used.get(each.name) is not False]
    if not reasons:
        return None
    reasons.sort(key=lambda each: -(each.value or 0))
    indices = series(f"{each.value:.2f} for {each.name or 'the PDs'}" for each in reasons)
    is_red = any(it.light == "red" and (not it.name or result.reviewed != "pd") for it in reasons)
    return Finding(
        code="drift",
        severity="red" if is_red else "amber",
        title="The applicants have changed",
        evidence=f"Against the reference, the stability index is {indices}. Up to "
        f"{options.rules.validation.stability[0]:g} counts as stable.",
        action="Find out whether the applicants or the way of recording them changed, and whether "
        "the model was built for such applicants.",
        variables=[each.name for each in reasons if each.name],
        part="drift",
    )


def thin_evidence(options: ReviewOptions, result: ReviewResult) -> Finding | None:
    data, least = result.data_quality, options.rules.least_defaults
    if min(data.defaults, data.count - data.defaults) >= least:
        return None
    return Finding(
        code="thin_evidence",
        severity="amber",
        title="There are too few loans to tell",
        evidence=f"The data hold {counted(data.defaults, 'default')} among "
        f"{counted(data.count, 'loan')}. With under {least:,} of either outcome, a serious fault "
        "can pass every test.",
        action="Add more loans or more years. Until then, use prudent PDs.",
        part="validation",
    )
