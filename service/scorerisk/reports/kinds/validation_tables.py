"""The tables of a validation."""

from collections.abc import Mapping

from scorerisk.analyses.validation.request import Limits, Thresholds, ValidationOptions
from scorerisk.analyses.validation.result import Measures, Migration, ValidationResult
from scorerisk.book.plain_rules import plain_rule
from scorerisk.reports.parts import Light, Table
from scorerisk.text.figures import (
    NO_FIGURE,
    amount,
    fixed,
    p_value,
    percent,
    rounded,
    series,
)

_TESTS = {
    "auc": "ranking (AUC)",
    "auc_test": "AUC against its initial value",
    "jeffreys": "mean PD (Jeffreys)",
    "correlated": "mean PD (correlated defaults)",
    "hosmer_lemeshow": "calibration (Hosmer-Lemeshow)",
    "concentration": "concentration in grades",
    "psi": "population stability (PSI)",
}
_WIDEST_MATRIX = 12


def all_lights(measures: Measures) -> list[tuple[str, str]]:
    """Of the tests, the grades and the variables, each with its name."""
    return [
        *((_TESTS[test], light) for test, light in measures.lights.items()),
        *((f"grade {each.grade}", each.light) for each in measures.grades),
        *((f"drift in {each.variable}", each.light) for each in measures.characteristics),
    ]


def worst_light(measures: Measures) -> str:
    lights = [Light(light) for _, light in all_lights(measures)]
    return min(lights, key=["red", "amber", "green"].index, default=NO_FIGURE)


def default_rate(own: Measures) -> float | None:
    """An earlier release stored only the counts."""
    if own.default_rate is None and own.count:
        return own.defaults / own.count
    return own.default_rate


def _light(own: Measures) -> str:
    if "light" not in own.model_fields_set:
        return worst_light(own)
    return Light(own.light) if own.light else NO_FIGURE


def tables(request: ValidationOptions, result: ValidationResult) -> list[Table]:
    drifts = sorted(result.characteristics, key=lambda each: -each.index)
    return [
        _weak_segments(result),
        _tests(request.thresholds, result),
        _bands(request, result) if result.bands else _grades(request, result),
        Table(
            "Drift in each variable",
            ["Variable", "Stability index", "Light"],
            [[each.variable, fixed(each.index, 3), Light(each.light)] for each in drifts],
            brief=6,
        ),
        _parts("Segment", request.segment, result.segments),
        _parts("Period", request.period, result.periods),
        _groups(request, result),
        *([_migration(result.migration)] if result.migration else []),
    ]


def _weak_segments(result: ValidationResult) -> Table:
    in_money = any(each.exposure is not None for each in result.weak_segments)
    return Table(
        "Weak segments",
        [
            "Loans where",
            "Share",
            "PD",
            "Default rate",
            "Loss at stake" if in_money else "Extra defaults",
        ],
        [
            [
                plain_rule(each.conditions),
                percent(each.share, 1),
                percent(each.mean_pd),
                percent(each.default_rate),
                rounded(
                    each.expected_loss_at_stake if in_money else each.excess_defaults, digits=2
                ),
            ]
            for each in result.weak_segments
        ],
        "Each was found on one part of the loans and confirmed on the rest. The last column is "
        "what the PDs leave out, and is negative where they are too high. Segments may overlap.",
    )


def _tests(limits: Thresholds, result: ValidationResult) -> Table:
    def chance(value: float | None) -> tuple[str, Limits]:
        return f"p {p_value(value)}", limits.p_value

    calibration, concentration = result.hosmer_lemeshow, result.concentration
    judged = {
        "auc": (fixed(result.auc, 3), limits.auc),
        "auc_test": chance(result.auc_test_p),
        "jeffreys": chance(result.jeffreys_p),
        "correlated": chance(result.too_low_p),
        "hosmer_lemeshow": chance(calibration.p_value if calibration else None),
        "concentration": (
            fixed(concentration.index if concentration else None, 3),
            limits.concentration,
        ),
        "psi": (fixed(result.psi, 3), limits.stability),
    }
    rows = []
    for test, light in result.lights.items():
        name, (value, (amber, red)) = _TESTS[test], judged[test]
        ends = (f"{'over' if red > amber else 'under'} {amount(each)}" for each in (amber, red))
        rows.append([name[0].upper() + name[1:], value, *ends, Light(light)])
    unlit = {
        "Mean PD over the periods": result.period_test and result.period_test.p_value,
        "Rise in concentration": concentration and concentration.p_value,
    }
    rows += [
        [name, f"p {p_value(value)}", *[NO_FIGURE] * 3]
        for name, value in unlit.items()
        if isinstance(value, float)
    ]
    note = (
        "A p-value (p) is the chance of so bad a result from a model that is right. Each light "
        "here and for a grade is of one test alone, so some turn by chance."
    )
    if "concentration" in result.lights:
        note += " Concentration makes the overall light amber at most."
    return Table("Tests", ["Test", "Value", "Amber", "Red", "Light"], rows, note)


def _grades(request: ValidationOptions, result: Measures) -> Table:
    is_correlated = request.asset_correlation is not None
    return Table(
        f"Grades, from {request.grade}" if request.grade else "Grades, from deciles of the PD",
        [
            "Grade",
            "Loans",
            "Defaults",
            "PD",
            "Default rate",
            "Correlated p" if is_correlated else "Jeffreys p",
            "Light",
        ],
        [
            [
                each.grade,
                f"{each.count:,}",
                f"{each.defaults:,}",
                percent(each.pd),
                percent(each.default_rate),
                p_value(each.correlated_p if is_correlated else each.jeffreys_p),
                Light(each.light),
            ]
            for each in result.grades
        ],
    )


def _bands(request: ValidationOptions, result: Measures) -> Table:
    return Table(
        f"Grades, from {request.grade or 'deciles of the score'}",
        ["Grade", "Loans", "Defaults", "Mean score", "Default rate"],
        [
            [
                each.grade,
                f"{each.count:,}",
                f"{each.defaults:,}",
                amount(each.mean_score),
                percent(each.default_rate),
            ]
            for each in result.bands
        ],
    )


def _parts(noun: str, column: str | None, parts: Mapping[str, Measures]) -> Table:
    return Table(
        f"{noun}s, from {column}",
        [noun, "Loans", "PD", "Default rate", "AUC", "Too low, p", "PSI", "Light"],
        [
            [
                name,
                f"{each.count:,}",
                percent(each.mean_pd),
                percent(default_rate(each)),
                fixed(each.auc, 3),
                p_value(each.jeffreys_p if each.too_low_p is None else each.too_low_p),
                fixed(each.psi, 3),
                _light(each),
            ]
            for name, each in parts.items()
        ],
        brief=6,
    )


def _groups(request: ValidationOptions, result: ValidationResult) -> Table:
    return Table(
        f"Groups, from {request.group}",
        ["Group", "Applicants", "Accepted", "Ratio", "PD", "Default rate", "AUC", "PDs' light"],
        [
            [
                name,
                f"{each.applicants:,}",
                percent(each.acceptance_rate, 1),
                Light(each.acceptance_light, fixed(each.acceptance_ratio, 2))
                if each.acceptance_light
                else NO_FIGURE,
                percent(each.mean_pd),
                percent(each.default_rate),
                fixed(each.auc, 3),
                _light(each),
            ]
            for name, each in result.groups.items()
        ],
        f"The ratio is a group's acceptance rate over that of {result.reference_group}. One under "
        f"{amount(request.least_acceptance_ratio)} is flagged. It does not enter the overall light."
        if result.reference_group
        else "Give a cutoff to compare how often the groups are accepted.",
    )


def _bandwidths(moved: Migration) -> str:
    distances = {"worsened": moved.upper_bandwidth, "improved": moved.lower_bandwidth}
    clauses = [
        f"the loans that {way} moved {fixed(distance, 2)}"
        for way, distance in distances.items()
        if distance is not None
    ]
    if not clauses:
        return "No loan moved to another grade."
    absent = "".join(f" None {way}." for way, distance in distances.items() if distance is None)
    return f"On a scale from 0 to 1, {' and '.join(clauses)}.{absent}"


def _migration(moved: Migration) -> Table:
    size = len(moved.grades)
    note = "A star marks a move that is significantly more common than the next shorter one. "
    note += _bandwidths(moved)
    if moved.empty_grades:
        note += f" These figures count the grades without loans: {series(moved.empty_grades)}."
    cells = [
        percent(each.share, 1) + "*" * (each.p_value is not None and each.p_value < 0.05)
        for each in moved.moves
    ]
    if size <= _WIDEST_MATRIX:
        rows = [[name, *cells[at * size : (at + 1) * size]] for at, name in enumerate(moved.grades)]
        return Table("Migration, from each previous grade", ["From", *moved.grades], rows, note)
    rows = [
        [each.previous_grade, each.grade, cell]
        for each, cell in zip(moved.moves, cells, strict=True)
        if (each.share or 0) >= 0.05 or cell.endswith("*")
    ]
    return Table("Migration: the main moves", ["From", "To", "Share"], rows, note, (0, 1), brief=0)
