"""The reports of `fit`, `score`, `validation` and `instability-map`."""

import numpy as np

from scorerisk.reports.charts import Chart, column
from scorerisk.reports.figures import amount, percent
from scorerisk.reports.headlines import Json, all_lights
from scorerisk.reports.parts import Section, Table

_TESTS = {
    "auc": "AUC",
    "auc_test": "AUC against its initial value",
    "jeffreys": "Mean PD (Jeffreys)",
    "hosmer_lemeshow": "Calibration (Hosmer-Lemeshow)",
    "concentration": "Concentration",
    "psi": "Population stability",
}


def fit(request: Json, result: Json) -> Section:
    held = ", which flatters it: none were held out."
    if result["holdout"]:
        auc = result["holdout"]["auc"]
        held = (
            ". Those held out are too few for one."
            if auc is None
            else f", and {auc:.3f} on rows held out."
        )
    finding = [
        f"A {request['type']} model was fitted on {result['observations']:,} rows with "
        f"{result['defaults']:,} defaults.",
        f"Its AUC is {result['auc']:.3f} on those rows" + held,
    ]
    binned = sorted(
        (each for each in result["binning"] or [] if each["selected"]),
        key=lambda each: -each["information_value"],
    )
    charts = [
        Chart(f"Weight of evidence: {each['variable']}", "Above 0 is safer than average").bars(
            [one["bin"] for one in each["bins"]], column(each["bins"], "woe")
        )
        for each in binned[:6]
    ]
    if curve := result["baseline"] and result["baseline"]["curve"]:
        charts.append(
            Chart("Baseline hazard", "Duration", "Log-odds").line(
                column(curve, "duration"), column(curve, "log_odds")
            )
        )
    if not charts:
        charts.append(_evidence_chart(result["coefficients"]))
    rows = (
        [each["term"], *(amount(each[name]) for name in ("estimate", "standard_error", "p_value"))]
        for each in result["coefficients"]
    )
    assumptions = ["P-values take no account of any selection of variables or of bins."]
    if len(binned) > 6:
        assumptions.append("The charts show the six variables with the most information.")
    return Section(
        "Fit",
        finding,
        assumptions,
        charts,
        [Table("Coefficients", ["Term", "Estimate", "Standard error", "p"], rows)],
    )


def _evidence_chart(coefficients: list[Json]) -> Chart:
    ratios = {
        each["term"]: each["estimate"] / each["standard_error"]
        for each in coefficients[1:] or coefficients  # the intercept only where it is alone
        if each["standard_error"]
    }
    terms = sorted(ratios, key=lambda term: -abs(ratios[term]))
    chart = Chart("Evidence for each term", "Estimate over standard error")
    return chart.bars(terms, [ratios[term] for term in terms])


def score(request: Json, result: Json) -> Section:
    points, reasons = (
        result["quantiles"],
        sorted(result["first_reasons"].items(), key=lambda each: -each[1]),
    )
    return Section(
        "Scores",
        [
            f"{result['scored']:,} of {result['rows']:,} rows were scored. Their mean PD is "
            f"{percent(result['mean_pd'])}."
        ],
        ["A reason is a variable that puts the score below the average applicant's."],
        [
            Chart("PDs", "Quantile", "PD", percent="xy").line(
                column(points, "level"), column(points, "pd"), style="o-"
            ),
            Chart("First reason", "Rows").bars(
                [name for name, _ in reasons], [count for _, count in reasons]
            ),
        ],
    )


def validation(request: Json, result: Json) -> Section:
    ends, grades, lights = result["auc_interval"], result["grades"], result["lights"]
    every = all_lights(result)
    finding = [
        f"The AUC is {result['auc']:.3f}"
        + (
            f" ({100 * request['confidence']:g}% interval {ends[0]:.3f} to {ends[1]:.3f})."
            if ends
            else "."
        ),
        f"Of {result['count']:,} loans {percent(result['defaults'] / result['count'])} defaulted, "
        f"against a mean PD of {percent(result['mean_pd'])}.",
    ]
    finding += [
        f"{colour.title()}: "
        f"{'; '.join(_TESTS.get(name, name) for name in every if every[name] == colour)}."
        for colour in ("red", "amber")
        if colour in every.values()
    ] or ["Every test of the whole portfolio is green."]
    roc = Chart("ROC", "Goods rejected", "Bads rejected", percent="xy")
    roc.line(column(result["roc"], "goods_rejected"), column(result["roc"], "bads_rejected")).line(
        [0, 1], [0, 1], "by chance", "k:"
    )
    pds = column(grades, "pd")
    calibration = Chart("Calibration by grade", "PD", "Default rate", percent="xy")
    calibration.line(pds, column(grades, "default_rate"), style="o").line(
        [0, pds.max()], [0, pds.max()], "as predicted", "k:"
    )
    tables = [
        Table("Tests", ["Test", "Light"], ([_TESTS[name], each] for name, each in lights.items())),
        Table(
            "Grades",
            ["Grade", "Loans", "PD", "Default rate", "Jeffreys p", "Light"],
            (
                [
                    each["grade"],
                    f"{each['count']:,}",
                    percent(each["pd"]),
                    percent(each["default_rate"]),
                    f"{each['jeffreys_p']:.3f}",
                    each["light"],
                ]
                for each in grades
            ),
        ),
        Table(
            "Stability of variables",
            ["Variable", "Index", "Light"],
            (
                [each["variable"], f"{each['index']:.3f}", each["light"]]
                for each in result["characteristics"]
            ),
        ),
    ]
    tables += [
        Table(
            f"By {part[:-1]}",
            [part[:-1].title(), "Loans", "AUC", "Jeffreys p", "PSI", "Worst light"],
            [
                [
                    name,
                    f"{each['count']:,}",
                    *(amount(each[one]) for one in ("auc", "jeffreys_p", "psi")),
                    min(
                        all_lights(each).values(), key=["red", "amber", "green"].index, default="-"
                    ),
                ]
                for name, each in result[part].items()
            ],
        )
        for part in ("segments", "periods")
    ]
    limits = "; ".join(
        f"{name.replace('_', '-')} {amber:g} and {red:g}"
        for name, (amber, red) in request["thresholds"].items()
    )
    assumptions = [
        "Defaults are independent. Where they are not, the tests reject too often.",
        "Loans that the model was fitted on flatter every figure.",
        f"Amber and red start at: {limits}.",
    ]
    return Section("Validation", finding, assumptions, [roc, calibration], tables)


def instability_map(request: Json, result: Json) -> Section:
    unit = "grid points" if request["grid"] else "applicants"
    finding = [
        f"For {percent(result['unstable_share'], 1)} of {result['points']:,} {unit}, a nearly "
        "identical one gets a very different PD."
    ]
    finding += [
        f"The edge of {each['variable']} at {each['edge']:g} causes {percent(each['share'], 0)} of "
        "this."
        for each in result["edges"][:1]
    ]
    shares = np.array(result["shares"])
    charts = [
        Chart(
            f"Share of {unit} with outliers", "Difference in PD", "At least this many outliers"
        ).heat(
            shares.T, [f"{each:g}" for each in result["differences"]], range(1, shares.shape[1] + 1)
        )
    ]
    for profile in sorted(result["profiles"], key=lambda each: -len(each["variables"]))[:3]:
        points, names, cells = np.array(profile["points"]), profile["variables"], profile["cells"]
        rates = np.where(
            points > 0, profile["unstable_points"] / np.maximum(points, 1), np.nan
        ).reshape(len(cells[0]), -1)
        charts.append(
            Chart(f"Share unstable, by {' and '.join(names)}", *names).heat(
                rates.T, cells[0], cells[1] if len(cells) > 1 else [""]
            )
        )
    radii = ", ".join(f"{name} ±{radius:g}" for name, radius in (request["radii"] or {}).items())
    assumptions = [
        f"Nearly identical means within: {radii}.",
        "An outlier is a sampled neighbour whose PD differs by more than "
        f"{request['max_difference']:g}. {request['min_outliers']} of them make an applicant "
        "unstable.",
        "A white cell in a map has nobody in it.",
    ]
    rows = (
        [each["rule"], f"{each['points']:,}", percent(each["unstable_rate"], 0)]
        for each in result["regions"]
    )
    return Section(
        "Instability",
        finding,
        assumptions,
        charts,
        [Table("Regions", ["Region", unit.capitalize(), "Unstable"], rows)],
    )
