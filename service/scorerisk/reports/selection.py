"""The reports of `reject-inference`, `specification` and `experiment`."""

from scorerisk.reports.charts import Chart, column, label
from scorerisk.reports.figures import amount, percent
from scorerisk.reports.headlines import Json, best_design
from scorerisk.reports.parts import Section, Table


def reject_inference(request: Json, result: Json) -> Section:
    methods, bounds, sweep = result["methods"], result["bounds"], result["sweep"]["points"]
    finding = [
        f"{result['accepted']:,} applicants were accepted, of whom "
        f"{percent(result['accepted_default_rate'], 1)} defaulted, and {result['rejected']:,} were "
        "rejected.",
        f"Without assumptions, the default rate of all lies between {percent(bounds['lower'], 1)} "
        f"and {percent(bounds['upper'], 1)}.",
    ]
    rates = Chart("Default rate of all applicants, within its bounds", percent="x").bars(
        list(methods), column(methods.values(), "population_default_rate")
    )
    rates.axes.axvspan(bounds["lower"], bounds["upper"], color="grey", alpha=0.25)
    worse = Chart(
        "If rejects are worse than they look",
        "Factor on their odds",
        "Default rate of all",
        percent="y",
    )
    worse.line(column(sweep, "odds_factor"), column(sweep, "population_default_rate"), style="o-")
    rows = (
        [
            name + " (failed)" * bool(each["error"]),
            percent(each["reject_default_rate"]),
            percent(each["population_default_rate"]),
        ]
        for name, each in methods.items()
    )
    assumptions = [
        "Each method rests on an assumption about the rejects that accepted loans cannot test. "
        "Only the bounds need none."
    ]
    return Section(
        "Reject inference",
        finding,
        assumptions,
        [rates, worse],
        [Table("Default rates", ["Method", "Rejects", "All"], rows)],
    )


def specification(request: Json, result: Json) -> Section:
    tests, bands = [result["score_test"], *result["variable_tests"]], result["bands"]
    tested = {
        each["variable"] or "the score": each for each in tests if each["p_value"] is not None
    }
    bent = [name for name, each in tested.items() if each["adjusted_p_value"] < 0.05]
    finding = [
        f"The log-odds bend in {', '.join(bent)}, so extrapolating past the cutoff is unsafe."
        if bent
        else "No bend in the log-odds was found, which does not show that there is none."
        if tested
        else "The data has too few distinct values to show a bend.",
        f"A loan breaks even at a PD of {percent(result['break_even']['one_period'], 1)}.",
    ]
    chart = Chart(
        "PDs near the cutoff, with two standard errors", "Middle of the band", "PD", percent="xy"
    )
    middles = (column(bands, "low") + column(bands, "high")) / 2
    for kind, name in (("nonparametric", "observed"), ("parametric", "model")):
        chart.axes.errorbar(
            middles,
            column(bands, f"{kind}_pd"),
            2 * column(bands, f"{kind}_standard_error"),
            fmt="o",
            capsize=3,
            label=name,
        )
    chart.axes.axvline(result["cutoff"], color="grey", linestyle=":", label="cutoff")
    rows = (
        [name, amount(each["statistic"]), amount(each["adjusted_p_value"])]
        for name, each in tested.items()
    )
    assumptions = [
        f"A good loan earns {percent(request['income'], 1)} of its exposure, and a bad one loses "
        f"{percent(request['loss'], 1)}."
    ]
    return Section(
        "Specification",
        finding,
        assumptions,
        [chart],
        [Table("Tests of curvature", ["Variable", "Statistic", "Holm's p"], rows)],
    )


def experiment(request: Json, result: Json) -> Section:
    designs = result["designs"]
    if best := best_design(designs):
        finding = [
            f"The design “{best['name']}” adds the most information for its cost. It changes "
            f"the expected loss by {amount(best['added_expected_loss'])}."
        ]
    elif len(designs) > 1:
        finding = ["No design gives more information than the first."]
    else:
        finding = [f"The one design has a default rate of {percent(designs[0]['default_rate'])}."]
    pds = Chart(
        "PDs by design, with one standard error", "Risk of the applicant (x)", "PD", percent="y"
    )
    power = Chart("Power to find a bend", "Significance level", "Power", percent="xy")
    for each in designs:
        at = each["at"]
        pds.axes.errorbar(
            column(at, "x"),
            column(at, "limit_pd"),
            column(at, "standard_error"),
            fmt="o-",
            capsize=3,
            label=label(each["name"]),
        )
        power.line(
            column(each["power"], "alpha"), column(each["power"], "power"), each["name"], "o-"
        )
    pds.line(column(designs[0]["at"], "x"), column(designs[0]["at"], "true_pd"), "truth", "kx")
    rows = (
        [
            each["name"],
            percent(each["default_rate"]),
            amount(each["added_expected_loss"]),
            amount(each["information"]),
            each["rank"] or "-",
        ]
        for each in designs
    )
    assumptions = [
        f"{request['replications']:,} simulated samples from a true curve that is taken as known."
    ]
    return Section(
        "Experiments",
        finding,
        assumptions,
        [pds, power],
        [Table("Designs", ["Design", "Default rate", "Added loss", "Information", "Rank"], rows)],
    )
