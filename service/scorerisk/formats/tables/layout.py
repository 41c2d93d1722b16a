"""Where the header and the data are among the first and last lines of a sheet or text file."""

import re
from collections import Counter
from dataclasses import dataclass, field

from scorerisk.errors import InputError, Notice, counted, listed, quoted
from scorerisk.formats.tables.options import ReadOptions, split_names
from scorerisk.formats.values.missing import SAS_MARKS
from scorerisk.text.messages import Message
from scorerisk.text.spellings import MISSING_MARKS, fold

Row = list[str]

_FIGURE = re.compile(r"[^\w]*(?:[A-Z]{3} )?\d[\d\W]*(?:[eET][-+]?\d[\d\W]*)?(?: [A-Za-z]{2,3})?")
_NO_WORDS = MISSING_MARKS | SAS_MARKS
TOTALS = "totals?|sum|summe|gesamt|gesamtergebnis|összesen|celkem|razem|totale|totaal"
_TOTAL = re.compile(rf"(grand )?({TOTALS})\b.*")


@dataclass(frozen=True)
class Layout:
    names: list[str]
    header_row: int | None
    first_data_row: int
    """As an index of the rows given."""
    notices: list[Notice]
    figures: list[int] = field(default_factory=list)
    """The columns that hold mostly numbers or dates."""
    header: Row = field(default_factory=list)
    above: list[Row] = field(default_factory=list)
    """The header and the titles around it."""


def filled(row: Row) -> Row:
    return list(filter(str.strip, row))


def is_filled(row: Row) -> bool:
    return any(map(str.strip, row))


def is_figure(cell: str) -> bool:
    """Whether a cell looks like a number or a date in some notation."""
    return len(cell) < 60 and _FIGURE.fullmatch(cell.strip()) is not None


def is_word(cell: str) -> bool:
    return fold(cell) not in _NO_WORDS and not is_figure(cell)


def usual_width(rows: list[Row]) -> int:
    """The most common number of cells. The later rows decide a tie."""
    return Counter(len(row) for row in reversed(rows) if is_filled(row)).most_common(1)[0][0]


def find_layout(rows: list[Row], options: ReadOptions) -> Layout:
    used = [index for index, row in enumerate(rows) if is_filled(row)]
    if not used:
        raise InputError("empty_file", "The file is empty.")
    figures = _figure_columns([rows[index] for index in used[len(used) // 2 :]])
    given = None if options.columns is None else split_names(options.columns)

    if options.header_row is not None:
        header = last = options.header_row - 1
        if header not in used:
            raise InputError(
                "no_header",
                Message("`header_row` is {line}, but that line is empty.", line=header + 1),
            )
    elif given is not None:
        if _is_header(rows[used[0]], figures):
            raise InputError(
                "unexpected_header",
                Message(
                    "`columns` is for a file without a header, but this one starts with {row}. "
                    "Drop `columns`, or add `header_row` to rename them.",
                    plain="`columns` is for a file without a header, but this one starts with "
                    "{row}. Leave `columns` empty, or fill in `header_row` too, to rename them.",
                    row=listed(rows[used[0]], 4),
                ),
            )
        return Layout(given, None, used[0], [], figures)
    else:
        header, last = _find_header(rows, used, figures)

    notices = []
    skipped = [index for index in used if index <= last and index != header]
    if skipped:
        detail = Message(
            "The column names were taken from line {line}. Skipped as a title or second header: "
            "{names}. `header_row` overrides this.",
            line=header + 1,
            names=listed((" ".join(filled(rows[index])) for index in skipped), 3),
        )
        notices.append(Notice("skipped_header_rows", detail))
    above = [rows[index] for index in (header, *skipped)]
    body = [rows[index] for index in used if index > last and rows[index] not in above]
    if 0 < len(body) < 40:  # in half of so few rows, one section's title would outweigh the data
        figures = _figure_columns(body)
    return Layout(
        given or rows[header], header + 1, last + 1, notices, figures, rows[header], above
    )


def _figure_columns(body: list[Row]) -> list[int]:
    width = usual_width(body)
    usual = [row for row in body if len(row) == width]
    columns = zip(*usual[-max(20, 20_000 // width) :], strict=True)
    return [
        position
        for position, cells in enumerate(columns)
        if sum(map(is_figure, cells)) > 2 * sum(map(is_word, cells))
    ]


def _words_and_figures(row: Row, columns: list[int]) -> tuple[int, int]:
    cells = [row[position] for position in columns if position < len(row)]
    return sum(map(is_word, cells)), sum(map(is_figure, cells))


def _is_header(row: Row, figures: list[int]) -> bool:
    words, numbers = _words_and_figures(row, figures)
    return words >= max(numbers, 1)


def _find_header(rows: list[Row], used: list[int], figures: list[int]) -> tuple[int, int]:
    """The row with the names, and the last row above the data."""
    width = max(len(filled(rows[index])) for index in used[:30])
    cells = min(width, usual_width(rows))
    wide = [at for at in used if len(filled(rows[at])) > cells / 2 and len(rows[at]) >= cells]
    if not figures:
        return wide[0], wide[0]
    titles: list[int] = []
    for index in used[:200]:
        row = rows[index]
        words, numbers = _words_and_figures(row, figures)
        if not titles and index not in wide:
            continue
        if not titles and words >= max(numbers, 1):
            titles.append(index)
        elif titles and index != used[-1] and words and not numbers:
            # One word where numbers belong is more likely a slip or a filler in a row of data.
            fillers = {row[at] for at in figures if at < len(row) and is_word(row[at])}
            is_data = words < 2 or (len(fillers) < 2 and len(filled(row)) >= cells)
            if is_data and _naming_quality(row)[0] <= _naming_quality(rows[titles[0]])[0]:
                break
            titles.append(index)
        elif titles or len(filled(row)) > 2 or cells <= 2:  # else a note such as `Date, 2024`
            break
    if titles:
        return max(titles, key=lambda at: _naming_quality(rows[at])), titles[-1]
    raise InputError(
        "no_header",
        Message(
            "The file seems to have no header: it starts with {row}. Name the columns with "
            "`columns=a,b,c`, or point to the header with `header_row`. A header needs a name for "
            "every column, row names included.",
            row=listed(filled(rows[used[0]]), 5),
        ),
    )


def _naming_quality(row: Row) -> tuple[int, int]:
    """Group titles and units repeat or leave gaps, and X1, X2, X3 say nothing."""
    names = filled(row)
    return len(set(names)), -sum(bool(re.fullmatch(r"[A-Za-z]{1,6}\d+", name)) for name in names)


def count_footer(
    last: list[Row], first: list[Row], options: ReadOptions
) -> tuple[int, list[Notice]]:
    """How many of the `last` rows are totals, notes or blank. `first` are rows of data."""
    known = {cell for row in first[: max(len(first) - 6, 0)] for cell in row}
    body = [row for row in first if is_filled(row)]
    width = min((len(filled(row)) for row in body[: len(body) // 2 + 1]), default=0)

    def is_footer(row: Row) -> bool:
        cells = [cell.strip() for cell in filled(row)]
        if not cells or cells[0] in known:
            return not cells
        total = _TOTAL.fullmatch(cells[0].casefold())
        if total and (len(cells) < width or len(cells[0]) - len(total[2]) < 2 or total[1]):
            return not any(map(is_word, cells[1:]))
        return len(cells) == 1 < width and " " in cells[0] and not is_figure(cells[0])

    skipped: list[Row] = []
    for row in reversed(last):
        if options.footer_rows is None:
            if not is_footer(row):
                break
        elif filled(row) and sum(map(bool, map(filled, skipped))) == options.footer_rows:
            break
        skipped.append(row)
    lines = [" ".join(filled(row)) for row in reversed(skipped) if filled(row)]
    if not lines:
        return len(skipped), []
    detail = Message(
        "Skipped {lines} of totals or notes below the data, from {line}. `footer_rows` overrides "
        "this.",
        lines=counted(len(lines), "line"),
        line=quoted(lines[0]),
    )
    return len(skipped), [Notice("skipped_footer_rows", detail)]


def _tidy_name(name: str) -> str:
    return " ".join(name.replace("\0", "").split())


def respaced_names(names: list[str]) -> list[int]:
    """The positions of those that `unique_names` changes inside, and not just at their ends."""
    return [
        at for at, name in enumerate(names) if _tidy_name(name) != name.replace("\0", "").strip()
    ]


def unique_names(names: list[str]) -> tuple[list[str], dict[int, str]]:
    """Names made unique, and what each changed one was."""
    tidy = list(map(_tidy_name, names))
    taken, result, changed = set(tidy), [], {}
    seen: set[str] = set()
    for position, name in enumerate(tidy):
        if not name or name in seen:
            changed[position] = name
            stem, number = (name, 2) if name else ("column", position + 1)
            while f"{stem}_{number}" in taken:
                number += 1
            name = f"{stem}_{number}"
            taken.add(name)
        seen.add(name)
        result.append(name)
    return result, changed
