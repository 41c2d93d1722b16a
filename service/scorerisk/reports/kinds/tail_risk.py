"""The Section of `tail-risk`."""

from scorerisk.analyses.tail_risk.request import TailRiskOptions
from scorerisk.analyses.tail_risk.result import CutoffPoint, Realised, TailRiskResult
from scorerisk.errors import counted
from scorerisk.quant.tail.intervals import Interval, is_within
from scorerisk.reports.kinds.tail_charts import tail_charts
from scorerisk.reports.parts import Section, Table
from scorerisk.text.figures import (
    amount,
    fixed,
    interval,
    percent,
    rounded,
    spoken,
    stated,
)

_FITS = {"logit": "a logistic regression", "scorecard": "a scorecard"}
_NO_MODEL = {"accept_all": "accepting everyone", "reject_all": "rejecting everyone"}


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
        bad_news=_harm(result),
        summary=_summary(request, result),
        details=_details(request, result),
        charts=tail_charts(result),
        tables=[
            _measures(request, result),
            _realised(request, result),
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


def _is_believable(result: TailRiskResult, value: float | None, ends: Interval | None) -> bool:
    """Whether a figure of the fitted tail can happen, and agrees with the observed losses."""
    if value is None or (result.loans and value > result.losses.maximum):
        return False
    return is_within(value, ends)


def _summary(request: TailRiskOptions, result: TailRiskResult) -> list[str]:
    top = max(result.measures, key=lambda each: each.level)
    level, ends = stated(top.level), top.var_sampling_interval
    is_fitted = _is_believable(result, top.var, ends)
    var, share = (top.var, top.var_share) if is_fitted else (top.historical, top.historical_share)
    assert var is not None
    of_exposure = f", or {percent(share, 1)} of exposure" if share else ""
    name = "value at risk (VaR)" if is_fitted else "observed value at risk (VaR)"
    sentences = [f"At {level}, the {name} is {spoken(var)}{of_exposure}."]
    if ends:
        span = f"{spoken(ends[0])} " + ("or more" if ends[1] is None else f"to {spoken(ends[1])}")
        sentences.append(f"Its {stated(request.confidence)} interval is {span}.")
    if not is_fitted:
        why = "gives no VaR there" if top.var is None else "is off there, and is not used"
        sentences.append(f"The fitted tail {why}.")
    is_fitted &= _is_believable(result, top.es, top.es_sampling_interval)
    # Observed losses cannot stand in for a tail that may have no mean.
    if (es := top.es if is_fitted else top.historical_es if result.loans else None) is not None:
        losses = "Losses" if is_fitted else "The observed losses"
        sentences.append(f"{losses} beyond it average {spoken(es)} (expected shortfall, ES).")
    if not request.losses:
        sentences += [
            "This is not a credit VaR, and no forecast of next year's loss.",
            f"It is the loss from a badly placed cutoff: {stated(1 - top.level)} of all possible "
            "cutoffs would lose more on these loans.",
        ]
    return sentences


def _details(request: TailRiskOptions, result: TailRiskResult) -> list[str]:
    sentences = []
    if best := result.cheapest:
        sentences += ["These figures weigh each cost by the loan's PD."] * (
            request.weighting == "expected"
        )
        sentences.append(f"The best cutoff, {_rule(best)}, loses {spoken(best.loss)}.")
        if own := result.at_cutoff:
            more = own.loss - best.loss
            against = f"{spoken(more)} more" if more > 0 else "no more"
            sentences.append(f"Yours, {_rule(own)}, loses {spoken(own.loss)}, which is {against}.")
    if (found := result.realised) and found.saving_interval[0] <= 0 <= found.saving_interval[1]:
        sentences.append(
            f"In realised losses, a cutoff of {_cutoff(found)} does not clearly differ from "
            f"{_NO_MODEL[found.no_model_rule]}."
        )
    elif found and found.saving > 0:
        sentences.append(
            f"In realised losses, a cutoff of {_cutoff(found)} saves {spoken(found.saving)} "
            f"against {_NO_MODEL[found.no_model_rule]}."
        )
    if imputed := result.reject_inference:
        sentences.append(f"The outcomes of {counted(imputed.rejected, 'reject')} were imputed.")
    return sentences


def _harm(result: TailRiskResult) -> list[str]:
    if (found := result.realised) is None or found.saving_interval[1] >= 0:
        return []
    return [
        f"At a cutoff of {_cutoff(found)} the model does worse than "
        f"{_NO_MODEL[found.no_model_rule]}."
    ]


def _cutoff(found: Realised) -> str:
    return f"{amount(100 * found.cutoff, 3)}%"


def _measures(request: TailRiskOptions, result: TailRiskResult) -> Table:
    is_sampled = any(each.historical_es is not None for each in result.measures)
    rows = []
    for each in result.measures:
        var_ends, es_ends = each.var_interval, each.es_interval
        if is_sampled:
            var_ends, es_ends = each.var_sampling_interval, each.es_sampling_interval
        for name, value, share, seen, ends in (
            ("VaR", each.var, each.var_share, each.historical, var_ends),
            ("ES", each.es, each.es_share, each.historical_es, es_ends),
        ):
            figures = [amount(value), *[percent(share)] * bool(result.exposure), amount(seen)]
            rows.append([f"{name} {stated(each.level)}", *figures, interval(ends)])
    note = "The interval is for all loans like these, and is built around the observed figure."
    if not result.loans:
        note = "The interval takes the losses as independent."
    elif not is_sampled:
        note = "The interval only describes the fit, and is far too narrow for other loans."
    within = f"{stated(request.confidence)} interval"
    return Table(
        "Value at risk and expected shortfall",
        ["Measure", "Fitted", *["Of exposure"] * bool(result.exposure), "Observed", within],
        rows,
        f"Where a fitted figure is far from the observed one, the fitted tail is at fault. {note}",
    )


def _realised(request: TailRiskOptions, result: TailRiskResult) -> Table:
    rows, note = [], "No PD enters these sums, so they are the ones to compare models by."
    if found := result.realised:
        rows = [
            [f"Without a model, {_NO_MODEL[found.no_model_rule]}", amount(found.no_model_loss), ""],
            [f"With it, accepting PDs up to {_cutoff(found)}", amount(found.loss), ""],
            ["Saved", amount(found.saving), interval(found.saving_interval)],
        ]
        note += " Each loan was decided by a fit that had not seen it." * found.cross_fitted
    within = f"{stated(request.confidence)} interval"
    return Table("What wrong decisions really cost", ["", "Loss", within], rows, note)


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
