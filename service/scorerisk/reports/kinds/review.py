"""Page one of a review, and the tables of what only a review measures."""

from scorerisk.analyses.conservatism.result import ConservatismResult
from scorerisk.analyses.review.parts import NAMES
from scorerisk.analyses.review.request import ReviewOptions
from scorerisk.analyses.review.result import (
    Change,
    Changes,
    ColumnFacts,
    Finding,
    NotRun,
    ReviewResult,
)
from scorerisk.errors import counted
from scorerisk.quant.irb import RISK_WEIGHT_PER_CAPITAL
from scorerisk.reports.parts import Item, LightCell, Section, Table, Verdict
from scorerisk.text.figures import amount, fixed, percent, series, spoken
from scorerisk.text.wording import plain

_MEANS = {
    "red": "Do not use this model until the red findings are mended.",
    "amber": "Use this model only with the actions below.",
    "green": "No fault that matters was found in what was examined.",
}
_LEAKS = {"ranks": "too strong", "sure_sign": "a sure sign", "one_sided": "one-sided"}
_MOST_COLUMNS = 60


def section(request: ReviewOptions, result: ReviewResult) -> Section:
    names = {"pd": f"the PDs in the column {request.pd}", "scorecard": "a scorecard fitted here"}
    stored = {"Scorecard": result.model_id, "Challenger": result.challenger_model_id}
    return Section(
        title="Model review" + (f": {request.name}" if request.name else ""),
        subject={"Model": names[result.reviewed]} if result.reviewed in names else {},
        verdict=Verdict(
            light=LightCell(result.verdict, result.verdict.title()),
            means=_MEANS[result.verdict],
            figures=_figures(result),
            findings=[_item(finding) for finding in result.findings],
            not_examined={NAMES[absent.part]: _why_not(absent) for absent in result.not_run},
        ),
        summary=[*_data_in_words(request, result), *_money_in_words(result)],
        details=_changes_in_words(result.changes, result) if result.changes else [],
        tables=[_parts(result), _cliffs(result), _columns(result), _rules(request)],
        stored={label: model_id for label, model_id in stored.items() if model_id},
    )


def _item(finding: Finding) -> Item:
    at_stake = spoken(finding.at_stake, digits=2) if finding.at_stake else None
    light = LightCell(finding.severity)
    return Item(light, finding.title, finding.evidence, finding.action, at_stake)


def _why_not(absent: NotRun) -> str:
    if absent.error:
        return f"It failed. {plain(absent.error.detail)}"
    return f"Needs {_uncapitalised(absent.needs)}"


def _uncapitalised(text: str) -> str:
    return text[0].lower() + text[1:]


def _figures(result: ReviewResult) -> dict[str, str]:
    figures = {}
    if result.conservatism and result.model_risk is not None:
        figures["Model risk in money"] = spoken(max(result.model_risk, 0))
        figures["Expected loss"] = spoken(result.conservatism.expected_loss.model)
    figures["AUC"] = fixed(result.validation.auc, 3)
    figures["Default rate"] = percent(result.validation.default_rate, 1)
    figures["Mean PD"] = percent(result.validation.mean_pd, 1)
    return figures


def _data_in_words(request: ReviewOptions, result: ReviewResult) -> list[str]:
    data, outcome = result.data_quality, request.outcome
    rule = f"is {series(map(str, outcome.bad or [1]), conjunction='or')}"
    if outcome.at_least is not None:
        rule = f"is {amount(outcome.at_least)} or more"
    sentences = [
        f"The review covers {counted(data.count, 'loan')} with "
        f"{counted(data.defaults, 'default')}, where {outcome.column} {rule}."
    ]
    used = [column.name for column in data.columns if column.in_model]
    if result.reviewed == "scorecard":
        sentences.append(
            f"A scorecard was fitted on {counted(len(used), 'variable')}, and each loan was judged "
            "by a fit that had not seen it. For that the loans were split at random into folds, "
            "and a borderline finding can come and go with the split. Only later loans can show "
            "whether the PDs' level holds."
        )
    elif used:
        sentences.append(f"The model uses {series(used, 6)}.")
    codes = {finding.code for finding in result.findings}
    if result.validation.in_sample and "in_sample" not in codes:
        sentences.append(
            "It was fitted on these loans, which are many for its size. Only later loans can show "
            "whether the PDs' level holds."
        )
    unused = [column.name for column in data.columns if column.left_out and not column.in_model]
    if result.reviewed == "model" and unused:
        sentences.append(f"It does not use {series(unused, 5)}, which may give the outcome away.")
    return sentences


def _money_in_words(result: ReviewResult) -> list[str]:
    margin = result.conservatism
    if margin is None:
        return []
    if result.model_risk is None:
        return [
            f"A prudent mean PD would be {percent(margin.mean_pd.prudent, 1)}. To put that in "
            "money takes a column with each loan's amount."
        ]
    if result.model_risk <= 0:
        return ["The PDs are already prudent, so they need no margin."]
    added = margin.model_risk
    sign = "plus" if added.rwa >= 0 else "less"
    capital = spoken(abs(added.rwa) / RISK_WEIGHT_PER_CAPITAL)
    sentence = (
        f"The model risk is what prudent PDs, with a mean of {percent(margin.mean_pd.prudent, 1)}, "
        f"would add on an exposure of {spoken(margin.exposure)}: {spoken(added.expected_loss)} of "
        f"expected loss, {sign} {capital} of capital."
    )
    if _is_for_one_period(margin):
        sentence += " Most of that margin is for having seen only one period."
    return [sentence]


def _is_for_one_period(margin: ConservatismResult) -> bool:
    if len(margin.periods) > 1 or margin.upper_method != "one_factor":
        return False
    pds = margin.mean_pd
    return pds.prudent - pds.calibrated > pds.calibrated - pds.model


def _changes_in_words(before: Changes, result: ReviewResult) -> list[str]:
    now, data = result.validation, f" on {before.data_name}" if before.data_name else ""
    sentences = [f"The review of {before.finished_on}{data} was {before.verdict}."]
    if now.count < before.count / 2:
        sentences.append(
            f"It had {before.count:,} loans and this one has {now.count:,}, so a finding may have "
            "gone for lack of evidence alone."
        )
    if not before.same_rules:
        sentences.append("The rules have changed since.")
    if before.auc is not None and now.auc is not None:
        sentences.append(
            f"Its AUC was {before.auc:.3f}, and its default rate {percent(before.default_rate, 1)}."
        )
    if not before.findings:
        sentences.append("The findings are the same.")
    for change in before.findings:
        sentences.append(f"{_label(change)}: {_uncapitalised(change.title)}.")
    return sentences


def _label(change: Change) -> str:
    if change.now is None:
        return "Gone"
    if change.now == "not_examined":
        return "Not examined this time"
    return f"Now {change.now}" if change.before else "New"


def _parts(result: ReviewResult) -> Table:
    cells = {run.part: LightCell(run.light) if run.light else "measured" for run in result.parts}
    rows = [[name, cells.get(part, "not run")] for part, name in NAMES.items()]
    return Table("The parts of the review", ["Part", "Light"], rows, brief=0)


def _cliffs(result: ReviewResult) -> Table:
    cliffs = result.cliffs.by_variable[:10] if result.cliffs else []
    return Table(
        "Cliffs",
        ["Variable", "Near", "Small change", "Odds change by", "Applicants"],
        [
            [
                cliff.variable,
                *map(amount, (cliff.near, cliff.radius)),
                f"{amount(cliff.odds_ratio, 2)}x",
                percent(cliff.share, 1),
            ]
            for cliff in cliffs
        ],
        brief=0,
    )


def _leaks_then_strongest(column: ColumnFacts) -> tuple[bool, float]:
    return column.leak is None, -(column.auc or 0)


def _columns(result: ReviewResult) -> Table:
    columns = sorted(result.data_quality.columns, key=_leaks_then_strongest)
    note = f"These are the strongest of {len(columns):,}." if len(columns) > _MOST_COLUMNS else ""
    return Table(
        "The variables, each on its own",
        ["Variable", "In the model", "Blank", "AUC", "Sign of a leak"],
        [
            [
                column.name,
                {True: "yes", False: "no", None: "unknown"}[column.in_model],
                percent(column.missing_share, 1),
                fixed(column.auc, 2),
                _LEAKS.get(column.leak or "", "none"),
            ]
            for column in columns[:_MOST_COLUMNS]
        ],
        note,
        brief=0,
    )


def _rules(request: ReviewOptions) -> Table:
    rules, tests = request.rules, request.rules.validation
    limits = {
        "The AUC is under": tests.auc,
        "The defaults are more than this times those expected": tests.miss,
        "A miss in grades or segments, over all expected defaults, is": (None, rules.red_share),
        "The stability index is over": tests.stability,
        "One variable's AUC is over": rules.leak_auc,
        "The calibration slope is under": rules.slope,
        "The AUC is lower on unseen loans by": rules.optimism,
        "The challenger's AUC is higher by": rules.challenger_gain,
        f"The share at a cliff of {amount(rules.cliff_odds)}x is over": rules.cliff_share,
        "The share of unstable applicants is over": (rules.unstable_share, None),
        "A variable's share of blanks is over": (rules.missing_share, None),
        "A group's acceptance ratio is under": (rules.least_acceptance_ratio, None),
        "The share of rejected applicants is over": (rules.rejected_share, None),
        "The defaults are fewer than": (rules.least_defaults, None),
        "For a test, the p-value must also be under": tests.p_value,
    }
    rows = [[name, *map(amount, pair)] for name, pair in limits.items()]
    return Table(
        "The rules of the verdict", ["A finding is made if", "Amber", "Red"], rows, brief=0
    )
