"""Page one of a review, and the tables of what only a review measures."""

from scorerisk.analyses.review.parts import NAMES
from scorerisk.analyses.review.request import ReviewOptions
from scorerisk.analyses.review.result import Changes, ReviewResult
from scorerisk.errors import counted
from scorerisk.reports.parts import Item, Light, Section, Table, Verdict
from scorerisk.reports.wording import plain
from scorerisk.text.figures import amount, fixed, percent, series, spoken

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
            light=Light(result.verdict, result.verdict.title()),
            means=_MEANS[result.verdict],
            figures=_figures(result),
            findings=[
                Item(
                    Light(each.severity),
                    each.title,
                    each.evidence,
                    each.action,
                    spoken(each.at_stake, digits=2) if each.at_stake else None,
                )
                for each in result.findings
            ],
            not_examined={
                NAMES[each.part]: f"It failed. {plain(each.error.detail)}"
                if each.error
                else f"Needs {each.needs[0].lower()}{each.needs[1:]}"
                for each in result.not_run
            },
        ),
        summary=[*_data_in_words(request, result), *_money_in_words(result)],
        details=_changes_in_words(result.changes, result) if result.changes else [],
        tables=[_parts(result), _cliffs(result), _columns(result), _rules(request)],
        stored={label: each for label, each in stored.items() if each},
    )


def _figures(result: ReviewResult) -> dict[str, str]:
    found, figures = result.validation, {}
    if (margin := result.conservatism) and result.model_risk is not None:
        figures["Model risk in money"] = spoken(max(result.model_risk, 0))
        figures["Expected loss"] = spoken(margin.expected_loss.model)
    figures |= {"AUC": fixed(found.auc, 3), "Default rate": percent(found.default_rate, 1)}
    return figures | {"Mean PD": percent(found.mean_pd, 1)}


def _data_in_words(request: ReviewOptions, result: ReviewResult) -> list[str]:
    data, outcome = result.data_quality, request.outcome
    rule = f"is {series(map(str, outcome.bad or [1])).replace(' and ', ' or ')}"
    if outcome.at_least is not None:
        rule = f"is {amount(outcome.at_least)} or more"
    sentences = [
        f"The review covers {counted(data.count, 'loan')} with "
        f"{counted(data.defaults, 'default')}, where {outcome.column} {rule}."
    ]
    used = [each.name for each in data.columns if each.in_model]
    if result.reviewed == "scorecard":
        sentences.append(
            f"A scorecard was fitted on {counted(len(used), 'variable')}, and each loan was judged "
            "by a fit that had not seen it. Only later loans can show whether the PDs' level holds."
        )
    elif used:
        sentences.append(f"The model uses {series(used, 6)}.")
    if result.validation.in_sample and all(each.code != "in_sample" for each in result.findings):
        sentences.append(
            "It was fitted on these loans, which are many for its size. Only later loans can show "
            "whether the PDs' level holds."
        )
    if result.reviewed == "model" and (
        unused := [each.name for each in data.columns if each.left_out and not each.in_model]
    ):
        sentences.append(f"It does not use {series(unused, 5)}, which may give the outcome away.")
    return sentences


def _money_in_words(result: ReviewResult) -> list[str]:
    if not (margin := result.conservatism):
        return []
    if result.model_risk is None:
        return [
            f"A prudent mean PD would be {percent(margin.mean_pd.prudent, 1)}. To put that in "
            "money takes a column with each loan's amount."
        ]
    if result.model_risk <= 0:
        return ["The PDs are already prudent, so they need no margin."]
    added = margin.model_risk
    capital = f"{'plus' if added.rwa >= 0 else 'less'} {spoken(abs(0.08 * added.rwa))} of capital"
    return [
        f"The model risk is what prudent PDs, with a mean of {percent(margin.mean_pd.prudent, 1)}, "
        f"would add on an exposure of {spoken(margin.exposure)}: {spoken(added.expected_loss)} of "
        f"expected loss, {capital}."
        + " Most of that margin is for having seen only one period."
        * _is_for_one_period(result)
    ]


def _is_for_one_period(result: ReviewResult) -> bool:
    if not (margin := result.conservatism) or len(margin.periods) > 1:
        return False
    pds = margin.mean_pd
    return margin.upper_method == "one_factor" and 2 * pds.calibrated < pds.prudent + pds.model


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
    labels = {None: "Gone", "not_examined": "Not examined this time"}
    for each in before.findings:
        label = labels.get(each.now) or (f"Now {each.now}" if each.before else "New")
        sentences.append(f"{label}: {each.title[0].lower()}{each.title[1:]}.")
    return sentences + ["The findings are the same."] * (not before.findings)


def _parts(result: ReviewResult) -> Table:
    lights = {each.part: each.light and Light(each.light) for each in result.parts}
    rows = [
        [name, lights[part] or "measured" if part in lights else "not run"]
        for part, name in NAMES.items()
    ]
    return Table("The parts of the review", ["Part", "Light"], rows, brief=0)


def _cliffs(result: ReviewResult) -> Table:
    cliffs = result.cliffs.by_variable[:10] if result.cliffs else []
    return Table(
        "Cliffs",
        ["Variable", "Near", "Small change", "Odds change by", "Applicants"],
        [
            [
                each.variable,
                *map(amount, (each.near, each.radius)),
                f"{amount(each.odds_ratio, 2)}x",
                percent(each.share, 1),
            ]
            for each in cliffs
        ],
        brief=0,
    )


def _columns(result: ReviewResult) -> Table:
    columns = sorted(result.data_quality.columns, key=lambda it: (not it.leak, -(it.auc or 0)))
    return Table(
        "The variables, each on its own",
        ["Variable", "In the model", "Blank", "AUC", "Sign of a leak"],
        [
            [
                each.name,
                {True: "yes", False: "no", None: "unknown"}[each.in_model],
                percent(each.missing_share, 1),
                fixed(each.auc, 2),
                _LEAKS.get(each.leak or "", "none"),
            ]
            for each in columns[:_MOST_COLUMNS]
        ],
        f"These are the strongest of {len(columns):,}." * (len(columns) > _MOST_COLUMNS),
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
