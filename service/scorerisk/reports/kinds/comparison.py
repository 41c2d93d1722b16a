"""The Section of `comparison`."""

from scorerisk.analyses.comparison.request import ComparisonOptions
from scorerisk.analyses.comparison.result import ComparisonResult
from scorerisk.errors import counted
from scorerisk.reports.kinds.ranking_charts import calibration_chart, roc_chart
from scorerisk.reports.parts import Section, Table
from scorerisk.text.figures import (
    amount,
    fixed,
    p_value,
    percent,
    rounded,
    spoken,
    stated,
)


def section(request: ComparisonOptions, result: ComparisonResult) -> Section:
    columns = {"Model": request.pd, "Challenger": request.challenger_pd}
    is_beaten, ranking = result.better == "challenger", _ranking(result)
    own = {"model": result.calibration, "challenger": result.challenger_calibration}
    return Section(
        title="Comparison",
        subject={label: f"the PDs in the column {name}" for label, name in columns.items() if name},
        bad_news=[ranking] * is_beaten,
        summary=[*[ranking] * (not is_beaten), *_swaps_in_words(request, result)],
        charts=[
            roc_chart({"model": result.roc, "challenger": result.challenger_roc}),
            calibration_chart(
                "Calibration by decile", {name: each.deciles for name, each in own.items()}
            ),
        ],
        tables=[_side_by_side(result), _swaps(result)],
        assumptions=[
            f"A default loses {_share(request.lgd)} of its exposure, and a good loan earns "
            f"{_share(request.income)}." + " Every loan counts as 1." * (not request.exposure),
            "Only loans with a known outcome count. How rejected applicants would do is not known.",
            "A model that was fitted on these loans has an unfair advantage.",
        ],
    )


def _share(share: float | str) -> str:
    return f"the share in {share}" if isinstance(share, str) else stated(share)


def _ranking(result: ComparisonResult) -> str:
    verdict = {
        "challenger": "The challenger ranks better than the model.",
        "model": "The model ranks better than the challenger.",
        "neither": "These loans cannot tell which of the two ranks better.",
    }[result.better]
    chance = "" if result.auc_p is None else f" (p {p_value(result.auc_p)})"
    return (
        f"{verdict} On {counted(result.count, 'loan')}, the challenger's AUC is "
        f"{result.challenger_auc:.3f} and the model's {result.auc:.3f}{chance}."
    )


def _swaps_in_words(request: ComparisonOptions, result: ComparisonResult) -> list[str]:
    swaps, money = result.swaps, result.money
    start = (
        f"At a cutoff of {percent(swaps.cutoff, 1)}, the model accepts "
        f"{percent(swaps.acceptance_rate, 1)} of the loans."
    )
    if not swaps.swapped_in.count:
        return [start, "The challenger would accept the same ones."]
    low, high = money.difference_interval
    error = (high - low) / 20
    unit = "" if request.exposure else ", counting each loan as 1"
    doubt = ", so that may be chance" if low <= 0 <= high else ""
    return [
        start,
        f"To accept as many, the challenger swaps {amount(swaps.swapped_in.count, 1)} of them. Of "
        f"those that it takes in, {percent(swaps.swapped_in.default_rate, 1)} defaulted, against "
        f"{percent(swaps.swapped_out.default_rate, 1)} of those that it turns away.",
        f"It would have earned {spoken(abs(money.difference), error)} "
        f"{'more' if money.difference >= 0 else 'less'}{unit}. "
        f"The {stated(request.confidence)} interval of its gain is {spoken(low, error)} to "
        f"{spoken(high, error)}{doubt}.",
    ]


def _side_by_side(result: ComparisonResult) -> Table:
    both, money = (result.calibration, result.challenger_calibration), result.money
    return Table(
        "The two side by side",
        ["Figure", "Model", "Challenger", "Difference, p"],
        [
            ["AUC", fixed(result.auc, 3), fixed(result.challenger_auc, 3), p_value(result.auc_p)],
            [
                "Brier score",
                amount(result.brier),
                amount(result.challenger_brier),
                p_value(result.brier_p),
            ],
            [
                f"Mean PD ({percent(result.default_rate)} defaulted)",
                *(percent(each.mean_pd) for each in both),
                "",
            ],
            ["Test of the mean PD, p", *(p_value(each.p_value) for each in both), ""],
            ["Calibration slope", *(fixed(each.slope, 2) for each in both), ""],
            ["Cutoff", percent(result.swaps.cutoff), percent(result.swaps.challenger_cutoff), ""],
            ["Profit on the accepted", rounded(money.profit), rounded(money.challenger_profit), ""],
        ],
        "A higher AUC and a lower Brier score are better. A slope of 1 is right, and a lower one "
        "means that the PDs are too spread out. A small p-value (p) is unlikely to be chance.",
    )


def _swaps(result: ComparisonResult) -> Table:
    swaps = result.swaps
    sets = {
        "Only the challenger (swapped in)": swaps.swapped_in,
        "Only the model (swapped out)": swaps.swapped_out,
        "Both": swaps.both_accept,
        "Neither": swaps.both_reject,
    }
    return Table(
        "Who is accepted, at the same acceptance rate",
        ["Accepted by", "Loans", "Default rate", "Exposure", "Profit"],
        [
            [
                name,
                fixed(each.count, 0),
                percent(each.default_rate),
                rounded(each.exposure),
                rounded(each.profit),
            ]
            for name, each in sets.items()
        ],
    )
