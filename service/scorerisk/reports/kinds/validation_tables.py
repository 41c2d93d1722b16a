"""The tables of a validation."""

from collections.abc import Mapping

from scorerisk.analyses.validation.request import Thresholds, ValidationOptions
from scorerisk.analyses.validation.result import Measures, Migration, Move, ValidationResult
from scorerisk.analyses.validation.single_tests import single_tests
from scorerisk.book.plain_rules import plain_rule
from scorerisk.reports.parts import LightCell, Table
from scorerisk.text.figures import (
    NO_FIGURE,
    amount,
    fixed,
    p_value,
    percent,
    rounded,
    series,
)
from scorerisk.verdicts.lights import Light, high_is_bad, worst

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
_STARRED_P, _MAIN_MOVE = 0.05, 0.05


def all_lights(measures: Measures) -> list[tuple[str, Light]]:
    """Of the tests, the grades and the variables, each with its name."""
    return [(_name_of(judged, name), light) for judged, name, light in measures.single_lights()]


def _name_of(judged: str, name: str) -> str:
    if judged == "test":
        return _TESTS[name]
    return f"grade {name}" if judged == "grade" else f"drift in {name}"


def worst_light(measures: Measures) -> Light | None:
    """None if nothing was tested."""
    lights = [light for _, light in all_lights(measures)]
    return worst(lights) if lights else None


def lacks_overall_light(measures: Measures) -> bool:
    """An earlier release stored only the lights of single tests."""
    return "light" not in measures.model_fields_set


def default_rate(measures: Measures) -> float | None:
    """An earlier release stored only the counts."""
    if measures.default_rate is None and measures.count:
        return measures.defaults / measures.count
    return measures.default_rate


def _light(measures: Measures) -> str:
    light = worst_light(measures) if lacks_overall_light(measures) else measures.light
    return LightCell(light) if light else NO_FIGURE


def tables(request: ValidationOptions, result: ValidationResult) -> list[Table]:
    drifts = sorted(result.characteristics, key=lambda drift: -drift.index)
    return [
        _weak_segments(result),
        _tests(request.thresholds, result),
        _bands(request, result) if result.bands else _grades(request, result),
        Table(
            "Drift in each variable",
            ["Variable", "Stability index", "Light"],
            [[drift.variable, fixed(drift.index, 3), LightCell(drift.light)] for drift in drifts],
            brief=6,
        ),
        _parts("Segment", request.segment, result.segments),
        _parts("Period", request.period, result.periods),
        _groups(request, result),
        *([_migration(result.migration)] if result.migration else []),
    ]


def _weak_segments(result: ValidationResult) -> Table:
    in_money = any(segment.exposure is not None for segment in result.weak_segments)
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
                plain_rule(segment.conditions),
                percent(segment.share, 1),
                percent(segment.mean_pd),
                percent(segment.default_rate),
                rounded(
                    segment.expected_loss_at_stake if in_money else segment.excess_defaults,
                    digits=2,
                ),
            ]
            for segment in result.weak_segments
        ],
        "Each was found on one part of the loans and confirmed on the rest. The last column is "
        "what the PDs leave out, and is negative where they are too high. Segments may overlap.",
    )


def _tests(limits: Thresholds, result: ValidationResult) -> Table:
    tests, rows = single_tests(limits, result), []
    for name, light in result.lights.items():
        test, title = tests[name], _TESTS[name]
        figure = f"p {p_value(test.figure)}" if test.is_p_value else fixed(test.figure, 3)
        side = "over" if high_is_bad(test.limits) else "under"
        ends = [f"{side} {amount(limit)}" for limit in test.limits]
        rows.append([title[0].upper() + title[1:], figure, *ends, LightCell(light)])
    unlit = [NO_FIGURE] * 3
    if result.period_test:
        rows.append(
            ["Mean PD over the periods", f"p {p_value(result.period_test.p_value)}", *unlit]
        )
    if result.concentration and result.concentration.p_value is not None:
        rows.append(["Rise in concentration", f"p {p_value(result.concentration.p_value)}", *unlit])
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
                grade.grade,
                f"{grade.count:,}",
                f"{grade.defaults:,}",
                percent(grade.pd),
                percent(grade.default_rate),
                p_value(grade.correlated_p if is_correlated else grade.jeffreys_p),
                LightCell(grade.light),
            ]
            for grade in result.grades
        ],
    )


def _bands(request: ValidationOptions, result: Measures) -> Table:
    return Table(
        f"Grades, from {request.grade or 'deciles of the score'}",
        ["Grade", "Loans", "Defaults", "Mean score", "Default rate"],
        [
            [
                band.grade,
                f"{band.count:,}",
                f"{band.defaults:,}",
                amount(band.mean_score),
                percent(band.default_rate),
            ]
            for band in result.bands
        ],
    )


def _parts(noun: str, column: str | None, parts: Mapping[str, Measures]) -> Table:
    return Table(
        f"{noun}s, from {column}",
        [noun, "Loans", "PD", "Default rate", "AUC", "Too low, p", "PSI", "Light"],
        [
            [
                name,
                f"{measures.count:,}",
                percent(measures.mean_pd),
                percent(default_rate(measures)),
                fixed(measures.auc, 3),
                p_value(measures.jeffreys_p if measures.too_low_p is None else measures.too_low_p),
                fixed(measures.psi, 3),
                _light(measures),
            ]
            for name, measures in parts.items()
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
                f"{group.applicants:,}",
                percent(group.acceptance_rate, 1),
                LightCell(group.acceptance_light, fixed(group.acceptance_ratio, 2))
                if group.acceptance_light
                else NO_FIGURE,
                percent(group.mean_pd),
                percent(group.default_rate),
                fixed(group.auc, 3),
                _light(group),
            ]
            for name, group in result.groups.items()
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
    cells = [_move_cell(move) for move in moved.moves]
    if size <= _WIDEST_MATRIX:
        rows = [[name, *cells[at * size : (at + 1) * size]] for at, name in enumerate(moved.grades)]
        return Table("Migration, from each previous grade", ["From", *moved.grades], rows, note)
    rows = [
        [move.previous_grade, move.grade, _move_cell(move)]
        for move in moved.moves
        if (move.share or 0) >= _MAIN_MOVE or _is_starred(move)
    ]
    return Table("Migration: the main moves", ["From", "To", "Share"], rows, note, (0, 1), brief=0)


def _is_starred(move: Move) -> bool:
    return move.p_value is not None and move.p_value < _STARRED_P


def _move_cell(move: Move) -> str:
    star = "*" if _is_starred(move) else ""
    return percent(move.share, 1) + star
