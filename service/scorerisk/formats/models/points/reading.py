"""Importing a points table: a row for each bin, with its variable and its points."""

import math
import re
from fractions import Fraction
from functools import partial

import numpy as np

from scorerisk.errors import InputError, Notice, listed, quoted
from scorerisk.formats.models.import_options import SCALING_FIELDS, ImportOptions, PointsScale
from scorerisk.formats.models.piecewise import Answer
from scorerisk.formats.models.points.context import TableFacts
from scorerisk.formats.models.points.labels import is_missing, is_special
from scorerisk.formats.models.points.levels import SCORECARDPY_JOINT
from scorerisk.formats.models.points.numbers import MARKS, DecimalMark, Figures
from scorerisk.formats.models.points.ranges import RangeReader
from scorerisk.formats.models.points.rows import NUMBER_ROLES, PointsTable, Row
from scorerisk.formats.models.points.variables import PointsVariable
from scorerisk.formats.models.points.words import numbers_in, tidy
from scorerisk.formats.models.scorecard import BinnedVariable, LevelsVariable, ScorecardSpec
from scorerisk.formats.tables.options import Detected, split_names
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.formats.values.numbers import Decimal
from scorerisk.text.messages import Message
from scorerisk.text.spellings import Spellings, fold

Range = tuple[float, bool, float, bool]
_Readings = dict[Decimal, list[float | None]]
"""A column of numbers under each decimal mark that fits all of it."""
_Numbers = dict[str, dict[int, float]]
"""By a column's role, and then by the row's number."""

_MOST_POINTS = 1e110
_REMARKS = {
    "fractions_filled": partial(
        Message,
        "The bins of {names} leave out the fractions between one bin's last value and the next "
        "one's first. They go with the bin below.",
    ),
    "gap_scored_as_other": partial(
        Message, "The ranges of {names} leave a gap, whose values get the points of `Other`."
    ),
    "percent_edges": partial(
        Message,
        "The edges of {names} are percentages, so 30% is 0.3. Data that holds 30 for 30% needs a "
        "table without the percent signs.",
    ),
    "edges_in_units": partial(
        Message,
        "The bins of {names} were read as ranges, so the data must hold numbers in their unit, or "
        "else the bins' own labels. Name the variable in `categorical` to keep them as text.",
    ),
    "edges_rounded": partial(
        Message,
        "optbinning rounds the edges of {names} to two decimals, so a value beside one may get "
        "the wrong bin. Fit it with ``show_digits=8``, the most that it allows.",
    ),
    "levels_grouped": partial(
        Message,
        "Some bins of {names} were read as groups of levels, and each part gets the bin's points. "
        "If such a bin is one level's name, set `level_separator=none`.",
    ),
    "ranges_kept_as_text": partial(
        Message,
        "Some bins of {names} look like ranges, but were text in scorecardpy's data. They are "
        "levels, which an application must spell out.",
    ),
    "special_row_skipped": partial(
        Message,
        "The Special rows of {names} name no codes, so were skipped. If the model has special "
        "codes, list them as in `special_codes=-9,-8`.",
    ),
}


def parse_range(text: str) -> Range | None:
    """Both ends, each with whether it is included. A point is the decimal mark."""
    if (span := RangeReader("", ".", Figures()).span(text)) is None:
        return None
    return span.low.value, span.low.included, span.high.value, span.high.included


def read_points(
    table: Portfolio,
    options: ImportOptions,
    notices: list[Notice],
    detected: Detected | None = None,
) -> ScorecardSpec:
    """`detected` says how the table's file was read, which bears on its decimal mark."""
    card = PointsTable(table)
    card.check_columns(notices)
    rows = list(card.rows(notices, finds_totals=options.footer_rows is None))
    figures = _figures_in_labels(rows)
    mark = DecimalMark(options.decimal, detected or Detected(format="frame"), notices)
    cells = {role: _cells(card, role, rows) for role in NUMBER_ROLES if role in card.columns}
    readings = {role: _readings(card, role, rows, cells[role], figures) for role in cells}
    scored = _with_points(rows, next(iter(readings["points"].values())))
    facts = _facts(scored, options, figures, mark)
    variables = _variables(scored, facts)

    _weigh_marks(card, readings, variables, mark)
    numbers = _numbers(card, rows, cells, readings, mark)
    scale = PointsScale(options, _scaling(numbers))
    built = _built(variables, scored, numbers, scale)
    constants = [numbers["points"][row.number] for row in scored if not row.variable]
    intercept = scale.level(_constant(constants, options))
    spec = ScorecardSpec(type="scorecard", intercept=intercept, variables=built, scaling=scale.spec)

    for code, names in facts.remarks.items():
        notices.append(Notice(code, _REMARKS[code](names=listed(dict.fromkeys(names)))))
    if not (_is_our_export(rows) or scale.spec.assumed):
        notices += _implausible(spec, has_constant=bool(constants) or options.constant is not None)
    return spec


def _is_our_export(rows: list[Row]) -> bool:
    return all(row.kind for row in rows)


def _figures_in_labels(rows: list[Row]) -> Figures:
    return Figures(text for row in rows if row.kind != "level" for text in numbers_in(row.label))


def _variables(rows: list[Row], facts: TableFacts) -> list[PointsVariable]:
    """A row without a variable holds a constant."""
    bins: dict[str, list[Row]] = {}
    for row in rows:
        if row.variable:
            bins.setdefault(row.variable, []).append(row)
    if not bins:
        raise InputError("invalid_model", "The points table has no variable with bins.")
    return [PointsVariable(name, bins[name], facts) for name in bins]


def _weigh_marks(
    card: PointsTable,
    readings: dict[str, _Readings],
    variables: list[PointsVariable],
    mark: DecimalMark,
) -> None:
    """Shows `mark` the evidence. A workbook's numbers have a point only as we wrote them so."""
    is_text = mark.detected.format == "csv"
    for column in readings.values():
        if is_text or "." not in column:
            mark.weigh(column)
    if is_text or "from" not in card.columns:
        for variable in variables:
            variable.weigh_edges()


def _numbers(
    card: PointsTable,
    rows: list[Row],
    cells: dict[str, list[str]],
    readings: dict[str, _Readings],
    mark: DecimalMark,
) -> _Numbers:
    """Each column under the decimal mark that holds for it, without its blanks."""
    we_wrote_them = _is_our_export(rows) or mark.detected.format != "csv"
    numbers: _Numbers = {role: {} for role in NUMBER_ROLES}
    for role, column in readings.items():
        if we_wrote_them and "." in column and "," not in "".join(cells[role]):
            column = {".": column["."]}
        chosen = mark.choose(column, cells[role], card.columns[role], are_edges=False)
        pairs = zip(rows, chosen, strict=True)
        numbers[role] = {row.number: value for row, value in pairs if value is not None}
    return numbers


def _built(
    variables: list[PointsVariable], rows: list[Row], numbers: _Numbers, scale: PointsScale
) -> list[BinnedVariable | LevelsVariable]:
    def log_odds(role: str, row: Row) -> Fraction:
        return scale.change(Fraction(numbers[role].get(row.number, 0)))

    answers = {
        row.number: Answer(
            log_odds("points", row), row.reason or None, log_odds("points_per_unit", row)
        )
        for row in rows
    }
    built = []
    for variable in variables:
        effect, first, average = variable.build(answers), variable.rows[0], None
        if first.number in numbers["average_points"]:
            average = float(log_odds("average_points", first))
        built.append(effect.model_copy(update={"average": average}))
    return built


def _cells(card: PointsTable, role: str, rows: list[Row]) -> list[str]:
    texts = card.texts(role)
    return [re.sub(r"(?i) ?(pts?\.?|points?)$", "", tidy(texts[row.number - 1])) for row in rows]


def _readings(
    card: PointsTable, role: str, rows: list[Row], cells: list[str], figures: Figures
) -> _Readings:
    figures.learn(cells)
    readings = {mark: [figures.read(cell, mark) for cell in cells] for mark in MARKS}
    strays = {
        mark: [at for at, each in enumerate(own) if each and not abs(each) < _MOST_POINTS]
        for mark, own in readings.items()
    }
    if fewest := min(strays.values(), key=len):
        raise InputError(
            "not_a_number",
            f"{quoted(card.columns[role])} in row {rows[fewest[0]].number} is "
            f"{quoted(cells[fewest[0]])}, which is not a number like the others. Write it plainly.",
        )
    return {mark: own for mark, own in readings.items() if not strays[mark]}


def _with_points(rows: list[Row], points: list[float | None]) -> list[Row]:
    """MATLAB lists a missing bin without points where the model has no rule for it."""
    for row, own in zip(rows, points, strict=True):
        if own is None and not is_missing(row.label):
            raise InputError(
                "invalid_model",
                f"Row {row.number} of the points table, {quoted(row.label)}, lacks its points.",
            )
    return [row for row, own in zip(rows, points, strict=True) if own is not None]


def _facts(
    rows: list[Row], options: ImportOptions, figures: Figures, mark: DecimalMark
) -> TableFacts:
    names = list(dict.fromkeys(row.variable for row in rows if row.variable))
    wanted = split_names(options.categorical) if options.categorical else []
    spellings = Spellings(names)
    found = {each: spellings.find(each) for each in (names if wanted == ["*"] else wanted)}
    if unknown := [name for name, position in found.items() if position is None]:
        raise InputError(
            "column_not_found",
            Message(
                "`categorical` names {unknown}, but the table has {names}.",
                unknown=listed(unknown),
                names=listed(names),
            ),
        )
    has_basepoints = any(not row.variable and row.label == "basepoints" for row in rows)
    return TableFacts(
        options,
        figures,
        mark,
        _special_codes(rows, options),
        {names[position] for position in found.values() if position is not None},
        has_basepoints
        and any(SCORECARDPY_JOINT in row.label for row in rows)
        and not any(row.kind for row in rows),
    )


def _special_codes(rows: list[Row], options: ImportOptions) -> dict[int, list[str]]:
    """By row. An entry that names more of its row outranks one that names less."""
    entries = [each for given in options.special_codes for each in given.split(";") if each.strip()]
    stated = {
        ":".join(map(fold, key.split(":"))): [code for code in split_names(codes) if code]
        for key, _, codes in (each.rpartition(":") for each in entries)
    }
    unused, found = dict.fromkeys(stated), {}
    for row in rows if stated else ():
        label = ":".join(map(fold, row.label.split(":")))
        keys = [f"{fold(row.variable)}:{label}", label]
        if is_special(row.label):
            keys = [keys[0], fold(row.variable), label, ""]
        if row.variable and row.label and (own := [key for key in keys if key in stated]):
            found[row.number] = stated[own[0]]
            unused = {key: None for key in unused if key not in own}
    if unused:
        raise InputError(
            "invalid_option",
            Message(
                "`special_codes` gives codes for {names}, but the table has no such row. Write "
                "`-9,-8` for the Special rows, `ROW:-9` for a named one, or `VARIABLE:ROW:-9`.",
                names=listed(key or "Special" for key in unused),
            ),
        )
    return found


def _scaling(numbers: _Numbers) -> dict[str, float]:
    found = {name: set(numbers[name].values()) for name in SCALING_FIELDS if numbers[name]}
    if several := [name for name, values in found.items() if len(values) > 1]:
        raise InputError(
            "invalid_model", f"The column {quoted(several[0])} must be the same in every row."
        )
    return {name: values.pop() for name, values in found.items()}


def _constant(in_table: list[float], options: ImportOptions) -> Fraction:
    if options.constant is None:
        return sum(map(Fraction, in_table), Fraction(0))
    if in_table:
        raise InputError(
            "invalid_option",
            Message(
                "The table has its own constant, {constant:g}. Drop that row, or `constant`.",
                constant=sum(in_table),
            ),
        )
    return Fraction(options.constant)


def _implausible(spec: ScorecardSpec, *, has_constant: bool) -> list[Notice]:
    """A lost constant or a wrong scaling moves every PD, and mostly to near 0 or 1."""
    bins = [
        each.log_odds if isinstance(each, BinnedVariable) else list(each.levels.values())
        for each in spec.variables
    ]
    best, usual, worst = (spec.intercept + sum(map(pick, bins)) for pick in (min, np.mean, max))
    # optbinning's ``intercept_based`` moves the lowest points of every variable to 0.
    starts_at_zero = not has_constant and all(
        0 in (*own, each.missing) for own, each in zip(bins, spec.variables, strict=True)
    )
    is_extreme = best > 0 or usual > math.log(9) or worst < math.log(1e-4)
    if not (is_extreme or (starts_at_zero and usual > 0)):
        return []
    model = spec.to_model()
    scores, pds = sorted(model.score(np.array([best, worst]))), model.pd(np.array([best, worst]))
    remedy = (
        "Check the constant,"
        if has_constant
        else Message(
            "If the table lacks its constant, as optbinning's does with ``intercept_based``, give "
            "it in `constant`. Check also"
        )
    )
    detail = Message(
        "The scores run from {lowest_score:.6g} to {highest_score:.6g}, for PDs of {first_pd:.2%} "
        "to {last_pd:.2%}, which is not plausible. {remedy} `base_score`, `base_odds` and "
        "`points_to_double`.",
        plain="The scores run from {lowest_score:.6g} to {highest_score:.6g}, for PDs of "
        "{first_pd:.2%} to {last_pd:.2%}, which is not plausible. {remedy} the base score, the "
        "base odds and the points that double the odds.",
        lowest_score=scores[0],
        highest_score=scores[1],
        first_pd=pds[0],
        last_pd=pds[1],
        remedy=remedy,
    )
    return [Notice("implausible_pds", detail)]
