"""The Section of `tail-risk`."""

from scorerisk.analyses.tail_risk.request import TailRiskOptions
from scorerisk.analyses.tail_risk.result import CutoffPoint, TailRiskResult
from scorerisk.errors import counted
from scorerisk.reports.figures import amount, fixed, interval, percent, rounded, spoken, stated
from scorerisk.reports.kinds.tail_charts import tail_charts
from scorerisk.reports.parts import Section, Table

_FITS = {"logit": "a logistic regression", "scorecard": "a scorecard"}


def section(request: TailRiskOptions, result: TailRiskResult) -> Section:
    subject = {}
    if request.fit:
        subject["Model"] = f"{_FITS[request.fit.type]} fitted to this data"
    elif request.pd:
        subject["Model"] = f"the PDs in the column {request.pd}"
    model_id = result.model.model_id if result.model else None
    return Section(
        title="Tail risk",
        subject=subject,
        summary=_summary(request, result),
        details=_details(result),
        charts=tail_charts(result),
        tables=[
            _measures(request, result),
            _resampled(request, result),
            _imputed(result),
            _cutoffs(result),
        ],
        assumptions=_assumptions(request, result),
        stored={"Model": model_id} if model_id else {},
    )


def _rule(point: CutoffPoint) -> str:
    if point.cutoff is None:
        return "rejecting everyone"
    return f"accepting PDs up to {amount(100 * point.cutoff, 3)}%"


def _summary(request: TailRiskOptions, result: TailRiskResult) -> list[str]:
    top = max(result.measures, key=lambda each: each.level)
    level = stated(top.level)
    if top.var is None:
        sentences = [
            f"The fitted tail gives no value at risk (VaR) at {level}.",
            f"The observed quantile there is {spoken(top.historical)}.",
        ]
    else:
        share = f", or {percent(top.var_share, 1)} of exposure" if top.var_share else ""
        sentences = [f"At {level}, the value at risk (VaR) is {spoken(top.var)}{share}."]
    if top.es is not None:
        sentences.append(f"Losses beyond it average {spoken(top.es)} (expected shortfall, ES).")
    if not request.losses:
        sentences += [
            "This is not a credit VaR, and no forecast of next year's loss.",
            f"It is the loss from a badly placed cutoff: {stated(1 - top.level)} of all possible "
            "cutoffs would lose more on these loans.",
        ]
    return sentences


def _details(result: TailRiskResult) -> list[str]:
    sentences = []
    if best := result.cheapest:
        sentences.append(f"The best cutoff, {_rule(best)}, loses {spoken(best.loss)}.")
        if own := result.at_cutoff:
            more = own.loss - best.loss
            against = f"{spoken(more)} more" if more > 0 else "no more"
            sentences.append(f"Yours, {_rule(own)}, loses {spoken(own.loss)}, which is {against}.")
    if imputed := result.reject_inference:
        sentences.append(f"The outcomes of {counted(imputed.rejected, 'reject')} were imputed.")
    return sentences


def _measures(request: TailRiskOptions, result: TailRiskResult) -> Table:
    rows = []
    for each in result.measures:
        for name, value, share, ends, seen in (
            ("VaR", each.var, each.var_share, each.var_interval, amount(each.historical)),
            ("ES", each.es, each.es_share, each.es_interval, ""),
        ):
            shares = [percent(share)] if result.exposure else []
            rows.append(
                [f"{name} {stated(each.level)}", amount(value), *shares, interval(ends), seen]
            )
    within = f"{stated(request.confidence)} interval"
    return Table(
        "Value at risk and expected shortfall",
        ["Measure", "Amount", *["Of exposure"] * bool(result.exposure), within, "Observed"],
        rows,
        "Observed is the quantile of the losses themselves. Where the VaR is far from it, the "
        "fitted tail is at fault.",
    )


def _resampled(request: TailRiskOptions, result: TailRiskResult) -> Table:
    bootstrap = result.bootstrap
    return Table(
        f"With other samples like this one: {stated(request.confidence)} intervals by bootstrap",
        ["Level", "VaR", "ES"],
        [
            [stated(each.level), interval(each.var_interval), interval(each.es_interval)]
            for each in (bootstrap.measures if bootstrap else [])
        ],
    )


def _imputed(result: TailRiskResult) -> Table:
    imputed = result.reject_inference
    return Table(
        "Over the imputations of the rejects' outcomes",
        ["Measure", "Mean", "Lowest", "Highest"],
        [
            [
                f"{name} {stated(each.level)}",
                *(rounded(one, digits=3) for one in (spread.mean, spread.minimum, spread.maximum)),
            ]
            for each in (imputed.measures if imputed else [])
            for name, spread in (("VaR", each.var), ("ES", each.es))
            if spread
        ],
    )


def _cutoffs(result: TailRiskResult) -> Table:
    return Table(
        "Cutoffs",
        ["Cutoff", "Highest PD", "Loss", "Of exposure", "Bads accepted", "Goods rejected"],
        [
            [
                name,
                "reject all" if each.cutoff is None else percent(each.cutoff),
                amount(each.loss),
                percent(each.loss_share),
                f"{each.accepted_bads:,}",
                f"{each.rejected_goods:,}",
            ]
            for name, each in (("Best", result.cheapest), ("Yours", result.at_cutoff))
            if each
        ],
        "The best is chosen with hindsight, on these same loans.",
    )


def _cost(share: float | str) -> str:
    return f"the share in {share}" if isinstance(share, str) else stated(share)


def _assumptions(request: TailRiskOptions, result: TailRiskResult) -> list[str]:
    tail = result.tail
    sentences = [
        f"The {tail.exceedances:,} of {tail.observations:,} losses above {spoken(tail.threshold)} "
        f"follow a generalised Pareto distribution, fitted with shape {fixed(tail.shape, 2)} and "
        f"scale {spoken(tail.scale)}."
    ]
    if result.model and result.loans and result.exposure:
        sentences.append(
            f"The {counted(result.loans, 'loan')} have an exposure of {spoken(result.exposure)}, "
            f"and the PDs rank them with an AUC of {result.model.auc:.3f}."
        )
    if not request.losses:
        weighted = " Each cost is multiplied by the loan's PD." * (request.weighting == "expected")
        sentences.append(
            f"An accepted bad loan costs {_cost(request.bad_accept_cost)} of its exposure, and a "
            f"rejected good one {_cost(request.good_reject_cost)}.{weighted}"
        )
    if result.reject_inference:
        sentences.append(
            "Rejects default as accepted applicants like them do. VaR and ES are pooled over the "
            "imputations, whereas the charts, the tail and the cutoffs are those of one."
        )
    return sentences
