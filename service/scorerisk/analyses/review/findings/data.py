"""Findings about the data: faults, drift, and too little to judge by."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from scorerisk.analyses.review.findings.evidence import Evidence
from scorerisk.analyses.review.parts import NAMES, ONLY_MEASURE
from scorerisk.analyses.review.request import ReviewOptions
from scorerisk.analyses.review.result import ColumnFacts, DataQuality, Finding
from scorerisk.errors import counted
from scorerisk.text.figures import percent, series
from scorerisk.verdicts.findings import severity_of

_TELLING_GAP = 0.4
"""Between a variable's share of blanks among the defaults and that among the good loans."""
_MANY_REPEATS = 0.01
"""The share of the loans that may equal an earlier one."""
_MANY_UNKNOWN = 0.2
"""The share of the rows that may lack an outcome without a reason."""
_BALANCED = 0.6
"""Under this default rate, a sample may have been balanced on purpose."""
_MOST_FAULTS = 6


@dataclass(frozen=True)
class _Fault:
    evidence: str
    action: str
    variables: Sequence[str] = ()


_OF_WARNINGS = {
    "proof_failed": _Fault(
        "The model failed its proof against the system that it came from, so every figure here "
        "may be about other PDs than your own.",
        "Import it again until it passes its proof.",
    ),
    "mostly_bad": _Fault(
        "Most rows count as defaults, as if the outcome were coded the other way round.",
        "Check which value means a default.",
    ),
    "blanks_look_good": _Fault(
        "Most outcomes are blank and were left out, though they may be good loans.",
        "Say what a blank outcome means.",
    ),
    "scaling_assumed": _Fault(
        "Nobody said what PDs the scorecard's points stand for, so a usual scale was assumed.",
        "Import it again with its own scale.",
    ),
    "class_weights": _Fault(
        "The model was trained with class weights, so what it gives is no PD.",
        "Train it without them, or recalibrate it.",
    ),
    "missing_as_zero": _Fault(
        "Some values are blank that never were in training, and the model takes them for 0.",
        "Fill them in, or train it on data with such blanks.",
    ),
    "share_above_one": _Fault(
        "A loan's loss or income averages more than its exposure.",
        "Write shares as fractions.",
    ),
}
_UNTREATED_CODES = _Fault(
    "The model scores some values that look like special codes as ordinary numbers.",
    "Give it a rule for each code that the warnings list.",
)


def data_quality(options: ReviewOptions, evidence: Evidence) -> Finding | None:
    columns = evidence.data_quality.columns
    faults = [
        *_of_warnings(evidence),
        *_of_the_models_columns(options, columns),
        *_telling_blanks(columns),
        *_of_rows(options, evidence.data_quality),
    ]
    if not faults:
        return None
    told = faults[:_MOST_FAULTS]
    return Finding(
        code="data_quality",
        severity="amber",
        title="The data need a closer look",
        evidence=" ".join(fault.evidence for fault in told),
        action=" ".join(dict.fromkeys(fault.action for fault in told)),
        variables=list(dict.fromkeys(name for fault in faults for name in fault.variables)),
        part="data_quality",
    )


def _of_warnings(evidence: Evidence) -> list[_Fault]:
    codes = {warning.code for warning in [*evidence.warnings, *evidence.ran["validation"]]}
    default_rate = evidence.validation.default_rate
    if default_rate is None or default_rate < _BALANCED:
        codes.discard("mostly_bad")
    faults = [fault for code, fault in _OF_WARNINGS.items() if code in codes]
    if evidence.reviewed == "model" and "likely_special_codes" in codes:
        faults.append(_UNTREATED_CODES)
    return faults


def _of_the_models_columns(options: ReviewOptions, columns: list[ColumnFacts]) -> Iterator[_Fault]:
    used = [column for column in columns if column.in_model]
    constant = [column.name for column in used if column.is_constant]
    if constant:
        yield _Fault(
            f"The model uses {series(constant)}, which is the same or blank for every loan.",
            "Check that its feed has not stopped.",
            constant,
        )
    sparse = {
        column.name: column.missing_share
        for column in used
        if column.missing_share > options.rules.missing_share and not column.is_constant
    }
    if sparse:
        blanks = series(f"{name} in {percent(share, 0)}" for name, share in sparse.items())
        yield _Fault(
            f"Values are blank for many loans: {blanks}.",
            "Check that they were as often blank in development.",
            list(sparse),
        )


def _telling_blanks(columns: list[ColumnFacts]) -> Iterator[_Fault]:
    for column in columns:
        if column.in_model is False or column.leak or abs(column.missing_gap) <= _TELLING_GAP:
            continue
        direction = "more" if column.missing_gap > 0 else "less"
        yield _Fault(
            f"{column.name} is blank far {direction} often among the defaults, by "
            f"{abs(100 * column.missing_gap):.0f} percentage points.",
            "Find out whether it went blank before the decision or after.",
            [column.name],
        )


def _of_rows(options: ReviewOptions, data: DataQuality) -> Iterator[_Fault]:
    if data.repeated_rows is not None and data.repeated_rows > _MANY_REPEATS * data.count:
        yield _Fault(
            f"{data.repeated_rows:,} rows are the same as an earlier one in every variable.",
            "Remove copies, and look into records that hold no real values.",
        )
    if data.impossible:
        yield _Fault(
            f"For {counted(data.impossible, 'loan')}, a PD of 0 or 1 ruled out what then happened.",
            "Give the PDs a floor, and check that 0 does not stand for a missing one.",
        )
    if data.repeated_id:
        yield _Fault(
            f"Many rows share a value of {data.repeated_id}, but each counted as its own loan.",
            "If it names the borrower, give it as the obligor.",
            [data.repeated_id],
        )
    unknown = data.rows - data.count
    if not (options.accepted or options.weight) and unknown > _MANY_UNKNOWN * data.rows:
        yield _Fault(
            f"{percent(unknown / data.rows, 0)} of the rows have no outcome, and were left out.",
            "If they are rejected applicants, name the column with the decision.",
        )


def drift(options: ReviewOptions, evidence: Evidence) -> Finding | None:
    """Only what the model is known to use can make it red. A reason with no name is of the PDs."""
    if evidence.drift is None:
        return None
    unused = evidence.unused_columns
    reasons = [reason for reason in evidence.drift.reasons if reason.name not in unused]
    if not reasons:
        return None
    reasons.sort(key=lambda reason: -(reason.value or 0))
    surely_used = reasons
    if evidence.reviewed == "pd":
        surely_used = [reason for reason in reasons if not reason.name]
    indices = series(f"{reason.value:.2f} for {reason.name or 'the PDs'}" for reason in reasons)
    stable, _ = options.rules.validation.stability
    return Finding(
        code="drift",
        severity=severity_of(reason.light for reason in surely_used),
        title="The applicants have changed",
        evidence=f"Against the reference, the stability index is {indices}. Up to {stable:g} "
        "counts as stable.",
        action="Find out whether the applicants or the way of recording them changed, and whether "
        "the model was built for such applicants.",
        variables=[reason.name for reason in reasons if reason.name],
        part="drift",
    )


def thin_evidence(options: ReviewOptions, evidence: Evidence) -> Finding | None:
    data, least = evidence.data_quality, options.rules.least_defaults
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


def incomplete(options: ReviewOptions, evidence: Evidence) -> Finding | None:
    names = []
    for absent in evidence.not_run:
        # A part that only measures could have given no finding, so its failure hides none.
        may_hide_a_fault = absent.error is not None and absent.part not in ONLY_MEASURE
        if may_hide_a_fault or absent.part in options.rules.required:
            names.append(NAMES[absent.part].lower())
    if not names:
        return None
    return Finding(
        code="incomplete",
        severity="amber",
        title="The review is incomplete",
        evidence=f"It should have covered {series(names)}, but could not.",
        action="Supply what is listed under what was not examined, and review the model again.",
    )
