"""The Section of `instability-map`."""

import re
from collections.abc import Sequence

from scorerisk.analyses.instability_map.request import MapOptions
from scorerisk.analyses.instability_map.result import MapResult, Profile
from scorerisk.book.plain_rules import plain_rule
from scorerisk.errors import counted
from scorerisk.reports.charts import Axis, Chart, Heat, Histogram, Line, Rule, bar_chart
from scorerisk.reports.parts import Section, Table
from scorerisk.text.figures import amount, edges, percent, series, spoken

_MOST_EDGES = 10
_NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?"
_CELL = re.compile(rf"({_NUMBER})(?: to ({_NUMBER}))?")


def section(request: MapOptions, result: MapResult) -> Section:
    unit = "grid point" if request.grid else "applicant"
    gap = f"{amount(100 * request.max_difference)} percentage points"
    summary = [
        f"The PD is unstable for {percent(result.unstable_share, 1)} of "
        f"{counted(result.points, unit)}: nearly identical applicants often get one that differs "
        f"by over {gap}."
    ]
    if result.exposure and result.unstable_exposure is not None:
        summary.append(
            f"They hold {spoken(result.unstable_exposure)} of exposure, or "
            f"{percent(result.unstable_exposure / result.exposure, 1)}."
        )
    blamed = edges((each.edge for each in result.edges[:_MOST_EDGES]), 4)
    summary += [
        f"The edge of {each.variable} at {blamed[each.edge]} causes {percent(each.share, 0)} of "
        "the instability."
        for each in result.edges[:1]
    ]
    radii = [f"{name} ±{amount(radius)}" for name, radius in (request.radii or {}).items()]
    pairs = [each for each in result.profiles if len(each.variables) == 2][:1]
    singles = [each for each in result.profiles if len(each.variables) == 1][: 3 - len(pairs)]
    return Section(
        title="Instability",
        summary=summary,
        charts=[_by_rule(request, result), *map(_profile_chart, pairs + singles)],
        tables=[
            Table(
                "Where it is unstable",
                ["Region", f"{unit.capitalize()}s", "Unstable"],
                [
                    [
                        plain_rule(each.conditions),
                        f"{each.points:,}",
                        percent(each.unstable_rate, 0),
                    ]
                    for each in result.regions
                ],
                "All of a region's conditions hold at once. Regions may overlap, and their ends "
                "are rounded.",
                brief=8,
            ),
            Table(
                "The edges of bins that cause the most",
                ["Variable", "Edge", "Share of the instability"],
                [
                    [each.variable, blamed[each.edge], percent(each.share, 0)]
                    for each in result.edges[:_MOST_EDGES]
                ],
                brief=5,
            ),
        ],
        assumptions=[
            f"Nearly identical means within {series(radii, 100)}.",
            f"Each {unit} was compared with {counted(request.neighbours, 'random neighbour')}. It "
            f"is unstable if at least {request.min_outliers} of them have a PD over {gap} away.",
            *["A white cell in a map has nobody in it."] * len(pairs),
        ],
    )


def _by_rule(request: MapOptions, result: MapResult) -> Chart:
    """The policy's own count of outliers, between the loosest and the strictest."""
    order = sorted(range(len(result.differences)), key=result.differences.__getitem__)
    most = len(result.shares[0])
    lines = [
        Line(
            [100 * result.differences[at] for at in order],
            [result.shares[at][count - 1] for at in order],
            f"{count} of {most} neighbours",
            "both",
        )
        for count in sorted({1, min(request.min_outliers, most), most})
    ]
    return Chart(
        "Share unstable, under other limits",
        [*lines, Rule(100 * request.max_difference, "limit used")],
        Axis("Difference in PD, in percentage points"),
        Axis("Unstable", percent=True, limits=(0, None)),
    )


def _ends(cell: str) -> list[float]:
    """Of a cell of numbers. A level that only looks like one, as `007` does, has none."""
    found = _CELL.fullmatch(cell)
    texts = [each for each in found.groups() if each] if found else []
    return [float(each) for each in texts if all(f"{float(one):.10g}" == one for one in texts)]


def _axis(name: str, cells: Sequence[str]) -> Axis:
    """Each cell by its rounded start, since both ends of many cells would crowd an axis."""
    ends = {cell: _ends(cell) for cell in cells}
    starts = edges(each[0] for each in ends.values() if each)
    is_ranged = any(len(each) > 1 for each in ends.values())
    return Axis(
        f"{name}, from" if is_ranged else name,
        names=[starts[each[0]] if each else cell for cell, each in ends.items()],
    )


def _profile_chart(profile: Profile) -> Chart:
    rates = [
        unstable / points if points else None
        for unstable, points in zip(profile.unstable_points, profile.points, strict=True)
    ]
    title = f"Share unstable, by {' and '.join(profile.variables)}"
    across, *others = map(_axis, profile.variables, profile.cells)
    if others:
        height = len(others[0].names)
        return Chart(title, [Heat([rates[at::height] for at in range(height)])], across, others[0])
    share = Axis("Unstable", percent=True, limits=(0, None))
    if not any(map(_ends, profile.cells[0])):
        return bar_chart(title, across.names, rates, share)
    columns = Histogram([at - 0.5 for at in range(len(rates) + 1)], [each or 0 for each in rates])
    return Chart(title, [columns], across, share)
