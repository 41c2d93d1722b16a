"""Lines between the rows of data: a repeated header, a section's title, a subtotal."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scorerisk.errors import InputError, Notice, counted, listed, quoted
from scorerisk.formats.tables.cells import (
    Batch,
    PlainNumbers,
    Repeated,
    as_texts,
    has_only_empty_lines,
)
from scorerisk.formats.tables.layout import TOTALS, Layout, Row, filled, is_word
from scorerisk.formats.tables.options import Limits, ReadOptions
from scorerisk.formats.tables.texts import tidy_text
from scorerisk.text.messages import Message

_MARGIN = " \t\ufeff"  # files that were joined each bring their byte-order mark
_TITLE = r"^\s*([^\d\s+.,(-]|--)"
_SUBTOTAL = rf"^\s*(sub-? ?|zwischen)?({TOTALS})\b"
_LINE_RANGE = re.compile(r"\s*([1-9][0-9]{0,11})\s*(?:-\s*([1-9][0-9]{0,11})\s*)?")


def line_ranges(text: str) -> list[range]:
    """Of `skip_lines`, counted from 0 and in order."""
    ranges = []
    for part in text.split(","):
        found = _LINE_RANGE.fullmatch(part)
        if not found or not (lines := range(int(found[1]) - 1, int(found[2] or found[1]))):
            raise InputError(
                "invalid_request",
                Message(
                    "`skip_lines` has {part}. Give line numbers from 1, as in `12,40-42`.",
                    part=quoted(part),
                ),
            )
        ranges.append(lines)
    return sorted(ranges, key=lambda each: each.start)


def skipped_lines_notice(ranges: list[range], lines: int) -> Notice:
    if (last := max(each.stop for each in ranges)) > lines:
        raise InputError(
            "invalid_request",
            Message(
                "`skip_lines` has {last:,}, but the file has {lines}.",
                last=last,
                lines=counted(lines, "line"),
            ),
        )
    count = reached = 0
    for each in ranges:
        count += max(each.stop - max(each.start, reached), 0)
        reached = max(reached, each.stop)
    return Notice(
        "skipped_lines",
        Message("Skipped {lines}, as `skip_lines` asks.", lines=counted(count, "line")),
    )


def _key(row: Row) -> tuple[str, ...]:
    cells = [" ".join(cell.strip(_MARGIN).strip('"').split()).lower() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return tuple(cells)


def _is_subtotal(row: Row) -> bool:
    """`Total Energies` is a borrower if the row has words further on, as the others have."""
    if not (found := re.search(_SUBTOTAL, row[0].lower())):
        return False
    return not (row[0][found.end() :].strip(" :") and any(map(is_word, row[1:])))


class Interruptions:
    """Finds them, and keeps count. Only a line that could not be a row of data is one."""

    def __init__(self, layout: Layout, options: ReadOptions, limits: Limits | None = None) -> None:
        """Whoever gives `footer_rows` has said which lines are no data, so none is guessed."""
        self._limits = limits or Limits()
        self._guesses = options.footer_rows is None
        self._starts_with_figures = self._guesses and 0 in layout.figures
        self._has_figures = bool(layout.figures)
        self._width, self._header = len(layout.names), _key(layout.header)
        is_telling = layout.figures or (self._guesses and len(filled(layout.header)) > 1)
        self._above = {_key(row) for row in layout.above if is_telling and any(map(is_word, row))}
        openings = {opening for key in self._above for opening in key[:1]} | set(self._header)
        self._openings = pa.array(sorted(openings) if self._above else [], pa.string())
        self._opens_with_word = all(is_word(key[0]) for key in self._above)
        self.restart()

    def restart(self) -> None:
        self._headers = self._sections = 0
        self._examples: list[str] = []

    def skips_short_row(self, row: Row) -> bool:
        """For a line with too few values, which a sentence or a rule of dashes cannot be."""
        first = row[0].strip()
        is_title = len(row) == 1 and self._width > 2 and " " in first and is_word(first)
        is_title |= len(row) == 1 and first[:2] in ("--", "==", "# ")
        return self._skips(row, is_title and self._guesses)

    def _skips(self, row: Row, is_title: bool = False) -> bool:
        self._limits.check_skipped(self._headers + self._sections)
        key = _key(row)
        if key in self._above:
            self._headers += 1
            return True
        if (
            self._above
            and len(key) > 1 + (not self._has_figures)
            and key != self._header
            and sorted(key) == sorted(self._header)
        ):
            raise InputError(
                "header_changes",
                Message(
                    "The header comes again with its columns in another order: {row}. Upload the "
                    "parts one by one, and stack them with the job ``prepare``.",
                    row=listed(row),
                ),
            )
        if self._starts_with_figures and self._width > 1 and is_word(row[0]):
            is_title |= len(filled(row)) == 1 and bool(re.search(_TITLE, row[0]))
            is_title |= _is_subtotal(row)
        if is_title:
            self._sections += 1
            self._examples = [*self._examples, " ".join(filled(row))][:3]
        return is_title

    def without(self, batch: Batch) -> Batch:
        if isinstance(batch[0], PlainNumbers) and self._opens_with_word:
            return batch
        if has_only_empty_lines(batch):
            return batch
        rows = self._suspects(batch)
        if not len(rows):
            return batch
        texts = [as_texts(cells) for cells in batch]
        keep = np.ones(len(texts[0]), bool)
        found = zip(*(pc.fill_null(each.take(rows), "").to_pylist() for each in texts), strict=True)
        keep[rows] = [not self._skips(list(row)) for row in found]
        return batch if keep.all() else [each.filter(keep) for each in texts]

    def _suspects(self, batch: Batch) -> np.ndarray:
        """The rows whose first cell could open such a line."""
        cells = batch[0]
        first = cells.levels if isinstance(cells, Repeated) else as_texts(cells)
        first = pc.utf8_lower(pc.utf8_trim(pc.fill_null(first, ""), _MARGIN + '"'))
        kinds = np.asarray(pc.is_in(first, self._openings)).astype(np.int8)
        if self._starts_with_figures:
            worded = np.flatnonzero(~np.asarray(pc.ascii_is_decimal(first)) & (kinds == 0))
            for kind, pattern in ((2, _TITLE), (1, _SUBTOTAL)):
                kinds[worded[np.asarray(pc.match_substring_regex(first.take(worded), pattern))]] = (
                    kind
                )
        if isinstance(cells, Repeated):
            kinds = kinds[cells.codes.to_numpy()]
        alone = np.flatnonzero(kinds == 2)
        for other in batch[1:]:
            if len(alone):
                alone = alone[np.asarray(pc.is_null(tidy_text(as_texts(other).take(alone))))]
        return np.union1d(np.flatnonzero(kinds == 1), alone)

    def notices(self) -> list[Notice]:
        notices = []
        if self._headers:
            detail = Message(
                "Skipped {lines} with the header or its title over again.",
                lines=counted(self._headers, "line"),
            )
            notices.append(Notice("skipped_repeated_headers", detail))
        if self._sections:
            detail = Message(
                "Skipped {lines} between the rows as a section's title or subtotal, such as "
                "{examples}. `footer_rows=0` keeps them.",
                lines=counted(self._sections, "line"),
                examples=listed(self._examples),
            )
            notices.append(Notice("skipped_section_lines", detail))
        return notices
