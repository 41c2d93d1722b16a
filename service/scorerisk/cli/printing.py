"""Results for a terminal."""

from collections.abc import Callable, Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

from scorerisk.cli.client import Json
from scorerisk.reports.figures import amount, interval, percent, tail_measures

console = Console(markup=False, highlight=False, emoji=False)
messages = Console(markup=False, highlight=False, emoji=False, stderr=True)


def safe(text: object) -> str:
    """Users' text with its control characters spelt out, so that it cannot drive the terminal."""
    return "".join(
        each if each.isprintable() or each == "\n" else repr(each)[1:-1] for each in str(text)
    )


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for position, header in enumerate(headers):
        table.add_column(safe(header), justify="right" if position else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(safe, row))
    console.print(table)


def print_warnings(warnings: Iterable[Json], to: Console = console) -> None:
    for warning in warnings:
        to.print(safe(f"warning ({warning['code']}): {warning['detail']}"), style="yellow")


def _fit(job: Json) -> None:
    result = job["result"]
    print_table(
        ["Term", "Estimate", "Std. error", "p"],
        (
            [
                each["term"],
                *(amount(each[name]) for name in ("estimate", "standard_error", "p_value")),
            ]
            for each in result["coefficients"]
        ),
    )
    console.print(
        f"{result['observations']:,} rows, log-likelihood {result['log_likelihood']:,.2f}, "
        f"AUC {result['auc']:.4f}, KS {result['ks']:.4f}. Model {result['model_id']}"
    )
    if result["holdout"]:
        held = result["holdout"]
        console.print(f"Held out: AUC {amount(held['auc'])}, KS {amount(held['ks'])}")


def _tail_risk(job: Json) -> None:
    result, tail = job["result"], job["result"]["tail"]
    if result["model"]:
        console.print(
            f"{result['loans']:,} loans, exposure {amount(result['exposure'])}, "
            f"AUC {result['model']['auc']:.3f}"
        )
    console.print(
        f"Tail: {tail['exceedances']:,} of {tail['observations']:,} losses above "
        f"{amount(tail['threshold'])}, shape {tail['shape']:.3f}, scale {amount(tail['scale'])}"
    )
    print_table(*tail_measures(job["request"], result))
    for each in result["bootstrap"]["measures"] if result["bootstrap"] else []:
        console.print(
            f"Bootstrap at {100 * each['level']:g}%: VaR {interval(each['var_interval'])}, "
            f"ES {interval(each['es_interval'])}"
        )
    for label, point in (("Cheapest", result["cheapest"]), ("Your", result["at_cutoff"])):
        if point:
            rule = "reject all" if point["cutoff"] is None else f"PD <= {point['cutoff']:.4g}"
            console.print(
                f"{label} cutoff: {rule}, losing {amount(point['loss'])} "
                f"({percent(point['loss_share'])})"
            )


def _stress(job: Json) -> None:
    result = job["result"]
    console.print(
        f"{result['accounts']:,} accounts at {safe(result['as_of'])}, expected loss "
        f"{amount(result['expected_loss'])} ({result['unit']}) over {job['request']['horizon']} "
        "periods"
    )
    for at, attribution in enumerate(result["attribution"]):
        level = f"{100 * attribution['level']:g}%"
        print_table(
            ["Source", "Mean", f"VaR {level}", f"ES {level}", "VaR / mean", "Capital", "Shapley"],
            (
                [
                    name,
                    amount(source["mean"]),
                    *(amount(source["measures"][at][each]) for each in ("var", "es")),
                    percent(source["measures"][at]["var_ratio"], 1),
                    amount(source["measures"][at]["var_capital"]),
                    percent(attribution["sources"].get(name, {"var_share": 1})["var_share"], 0),
                ]
                for name, source in result["sources"].items()
                if source
            ),
        )
    for label, parts in (("Segment", result["segments"]), ("Scenario", result["scenarios"])):
        if parts:
            print_table(
                [label, "Accounts", "Expected loss", f"Combined VaR {level}"],
                (
                    [
                        name,
                        f"{part['accounts']:,}",
                        amount(part["expected_loss"]),
                        amount(part["sources"]["combined"]["measures"][-1]["var"]),
                    ]
                    for name, part in parts.items()
                ),
            )
    if test := result["back_test"]:
        console.print(
            f"Back-test over {test['periods']} periods: a loss of {amount(test['realised_loss'])}, "
            f"at percentile {percent(test['percentile'], 0)} of the forecast"
        )


def _instability_map(job: Json) -> None:
    result = job["result"]
    console.print(
        f"{result['unstable_points']:,} of {result['points']:,} points are unstable "
        f"({percent(result['unstable_share'])})"
    )
    if result["regions"]:
        print_table(
            ["Region", "Points", "Unstable"],
            (
                [each["rule"], f"{each['points']:,}", percent(each["unstable_rate"], 0)]
                for each in result["regions"]
            ),
        )
    for each in result["edges"][:3]:
        console.print(
            safe(
                f"The edge of {each['variable']} at {each['edge']:g} causes "
                f"{percent(each['share'], 0)} of it"
            )
        )


def _reject_inference(job: Json) -> None:
    result = job["result"]
    console.print(
        f"{result['accepted']:,} accepted and {result['rejected']:,} rejected. Without "
        f"assumptions, the default rate of all lies between {percent(result['bounds']['lower'])} "
        f"and {percent(result['bounds']['upper'])}."
    )
    print_table(
        ["Method", "Rejects", "All applicants", "Model"],
        (
            [
                name,
                percent(each["reject_default_rate"]),
                percent(each["population_default_rate"]),
                each["model_id"] or "failed",
            ]
            for name, each in result["methods"].items()
        ),
    )


def _prepare(job: Json) -> None:
    result = job["result"]
    for number, step in enumerate(result["steps"], 1):
        console.print(safe(f"{number}. {step['summary']}"))
    console.print(
        f"{result['rows']:,} rows and {len(result['columns']):,} columns. "
        f"Portfolio {result['portfolio_id']}"
    )


def print_check(label: str, check: Json) -> None:
    low, high = check["pd_range"]
    verdict = "UNSTABLE: send it to review" if check["unstable"] else "stable"
    console.print(
        f"{label}: PD {percent(check['pd'], 1)}, score {check['score']:.0f}, {verdict}. Its "
        f"neighbours' PDs run from {percent(low, 1)} to {percent(high, 1)}, and "
        f"{percent(check['outlier_share'], 0)} are outliers."
    )
    for driver in check["drivers"][: 2 * check["unstable"]]:
        for edge in driver["edges"]:
            console.print(
                safe(
                    f"  Past the edge of {driver['variable']} at {edge['edge']:g} the PD is "
                    f"{percent(edge['pd_beyond'], 1)}."
                )
            )
    console.print(
        safe(f"  Reasons: {', '.join(each['variable'] for each in check['reasons']) or 'none'}")
    )


_PRINTERS: dict[str, Callable[[Json], None]] = {
    "fit": _fit,
    "tail-risk": _tail_risk,
    "stress": _stress,
    "reject-inference": _reject_inference,
    "instability-map": _instability_map,
    "prepare": _prepare,
}


def print_job(job: Json, data_name: str | None = None, model_name: str | None = None) -> None:
    if job["kind"] in _PRINTERS:
        _PRINTERS[job["kind"]](job)
    else:
        console.print_json(data=job["result"])
    print_warnings(job["warnings"])
