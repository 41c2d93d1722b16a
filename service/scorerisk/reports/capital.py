"""The reports of `tail-risk` and `stress`."""

import numpy as np

from scorerisk.reports.charts import Chart, column, label
from scorerisk.reports.figures import amount, percent, tail_measures
from scorerisk.reports.headlines import Json, highest
from scorerisk.reports.parts import Section, Table


def _level(measure: Json) -> str:
    return f"{100 * measure['level']:g}%"


def tail_risk(request: Json, result: Json) -> Section:
    top, tail = highest(result["measures"]), result["tail"]
    share = f", or {percent(top['var_share'])} of exposure" if top["var_share"] else ""
    finding = [
        f"At {_level(top)}, the value at risk (VaR) is {amount(top['var'])}{share}."
        if top["var"] is not None
        else f"The data supports no value at risk at {_level(top)}."
    ]
    if top["es"] is not None:
        finding.append(f"Losses beyond it average {amount(top['es'])} (expected shortfall, ES).")
    if cheapest := result["cheapest"]:
        finding.append(f"Even the best cutoff loses {amount(cheapest['loss'])}.")
    assumptions = [
        f"The {tail['exceedances']:,} of {tail['observations']:,} losses above "
        f"{amount(tail['threshold'])} follow a generalised Pareto distribution, fitted with shape "
        f"{tail['shape']:.3f}."
    ]
    if imputed := result["reject_inference"]:
        finding.append(f"The outcomes of {imputed['rejected']:,} rejects were imputed.")
        assumptions.append(
            "Rejects default as accepted applicants like them do. VaR and ES are pooled over the "
            "imputations, whereas the charts, the tail and the best cutoff are those of one."
        )
    if not request["losses"]:
        assumptions += [
            "Each loss is that of one possible cutoff, so this is not a credit VaR.",
            f"An accepted bad loan costs {request['bad_accept_cost']} of its exposure and a "
            f"rejected good one {request['good_reject_cost']}, with {request['weighting']} "
            "weighting.",
        ]
    headers, rows = tail_measures(request, result)
    return Section(
        "Tail risk", finding, assumptions, _tail_charts(result), [Table("Measures", headers, rows)]
    )


def _tail_charts(result: Json) -> list[Chart]:
    bins, curve, means, fits = (
        result[each] for each in ("histogram", "tail_curve", "mean_excess", "var_by_threshold")
    )
    losses = Chart("Losses", "Loss", "Count")
    losses.axes.stairs(column(bins, "count"), [bins[0]["low"], *column(bins, "high")], fill=True)
    excess = Chart("Mean excess", "Threshold", "Mean loss above it")
    excess.line(column(means, "threshold"), column(means, "mean_excess"))
    fit = Chart("Tail fit, with the intervals of VaR", "Loss", "Chance of a larger loss")
    fit.line(column(curve, "loss"), column(curve, "observed"), "observed", ".")
    fit.line(column(curve, "loss"), column(curve, "fitted"), "fitted").axes.set_yscale(
        "log", nonpositive="mask"
    )
    fit.axes.yaxis.set_major_formatter(lambda value, _: f"{100 * value:g}%")
    fit.axes.yaxis.set_minor_formatter("")
    by_threshold = Chart("VaR against the threshold", "Threshold", "VaR")
    for at, each in enumerate(result["measures"]):
        fit.axes.plot(
            np.array(each["var_interval"] or [None] * 2, float),
            [1 - each["level"]] * 2,
            "k|-",
            markersize=8,
        )
        by_threshold.line(
            column(fits, "threshold"),
            np.array([one["var"][at] for one in fits], float),
            _level(each),
        )
    # A threshold that fits badly can give a VaR so large that it would flatten the rest.
    ceiling = 3 * (highest(result["measures"])["var"] or 0)
    if 0 < ceiling < by_threshold.axes.get_ylim()[1]:
        by_threshold.axes.set_ylim(0, ceiling)
    for chart in (losses, excess, by_threshold):
        chart.axes.axvline(
            result["tail"]["threshold"], color="grey", linestyle=":", label="threshold used"
        )
    return [losses, excess, fit, by_threshold]


def stress(request: Json, result: Json) -> Section:
    sources = {name: each for name, each in result["sources"].items() if each}
    top, split = highest(sources["combined"]["measures"]), highest(result["attribution"])
    shares = {
        name: each["var_share"]
        for name, each in split["sources"].items()
        if each and each["var_share"] is not None
    }
    finding = [
        f"Over {request['horizon']} periods, {result['accounts']:,} accounts have an expected loss "
        f"of {amount(result['expected_loss'])} ({result['unit']}).",
        f"With every source of risk the mean is {amount(sources['combined']['mean'])} and the VaR "
        f"at {_level(top)} is {amount(top['var'])}, which calls for capital of "
        f"{amount(top['var_capital'])}.",
    ]
    if shares:
        largest = max(shares, key=shares.__getitem__)
        finding.append(f"The largest part, {percent(shares[largest], 0)}, is {largest} risk.")
    spread = Chart(
        "Loss by source", f"Loss ({result['unit']})", "Chance of a larger loss", percent="y"
    )
    for name, each in sources.items():
        bins = each["histogram"]
        spread.line(bins["edges"], 1 - np.append(0, np.cumsum(bins["shares"])), label(name))
    shapley = Chart(f"Shapley shares of capital at {_level(top)}", percent="x").bars(
        list(shares), list(shares.values())
    )

    def row(name: str, source: Json) -> list[str]:
        own = highest(source["measures"])
        return [
            name,
            amount(source["mean"]),
            *(amount(own[each]) for each in ("var", "var_error", "es", "var_capital")),
        ]

    headers = ["Mean", "VaR", "Its sampling error", "ES", "Capital"]
    tables = [
        Table(
            f"By source, at {_level(top)}",
            ["Source", *headers],
            (row(*each) for each in sources.items()),
        )
    ]
    tables += [
        Table(
            f"By {part[:-1]}, all sources",
            [part[:-1].title(), *headers],
            [row(name, each["sources"]["combined"]) for name, each in result[part].items()],
        )
        for part in ("segments", "scenarios")
        if result[part]
    ]
    assumptions = [
        f"{request['simulations']:,} simulations from period {result['as_of']}. Capital is VaR "
        "less the mean.",
        "No account closes, and accounts are independent given the parameters and the economy.",
    ]
    return Section("Stress", finding, assumptions, [spread, shapley], tables)
