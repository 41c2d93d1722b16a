"""A table of applicants or loans, and its columns as the mathematics wants them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scorerisk.errors import InputError, Notice, listed, quoted
from scorerisk.formats.tables.cells import cell_text, with_fourth_decimal
from scorerisk.formats.tables.chunks import ChunkedTable
from scorerisk.formats.tables.declared import column_type, normalise
from scorerisk.formats.tables.options import ColumnType, Limits, ReadOptions
from scorerisk.formats.tables.reader import ReadTable, read_into
from scorerisk.formats.tables.spelling import GROUPED, PADDED, TYPED, UNKNOWN, written_text
from scorerisk.formats.values.levels import as_levels, level_names, needing_spelling
from scorerisk.formats.values.missing import MARKS_AND_DASHES
from scorerisk.formats.values.numbers import first_true, parse_numbers, unreadable
from scorerisk.quant.arrays import Codes, Column, Floats, Ints, Levels
from scorerisk.quant.scoring.effects import Categorical, Effect
from scorerisk.quant.scoring.model import Locate, row_number
from scorerisk.scratch import scratch_folder
from scorerisk.text.messages import Message, joined
from scorerisk.text.spellings import Spellings, fold


class Portfolio:
    """Row numbers in messages count the rows of data from 1, without the header."""

    def __init__(
        self,
        types: Mapping[str, ColumnType],
        rows: int,
        load: Callable[[str], pa.ChunkedArray],
        spelling: Callable[[str], pa.ChunkedArray | None] = lambda _: None,
        special_codes: Mapping[str, Sequence[float]] | None = None,
    ) -> None:
        self.types, self.rows, self._load = dict(types), rows, load
        self.spelling = spelling
        """A column's notes on how each cell was written, if it has any: see `tables.spelling`."""
        self.special_codes = {
            name: list(codes) for name, codes in (special_codes or {}).items() if codes
        }
        """By column, as they were declared at upload."""
        self.names = list(types)
        self.notices: list[Notice] = []
        """What the reader guessed, for a portfolio that came from `read`."""
        self._spellings = Spellings(types)

    @classmethod
    def read(cls, path: str | Path, **options: Any) -> "Portfolio":
        """Read a file as an upload would. `options` are the upload's query overrides."""
        with scratch_folder() as folder:
            return cls.of(read_into(folder, Path(path), ReadOptions(**options), Limits()))

    @classmethod
    def of(cls, table: ReadTable) -> "Portfolio":
        names = [column.name for column in table.columns]
        codes = {column.name: column.special_codes for column in table.columns}
        portfolio = cls.from_chunks((chunk.parquet for chunk in table.chunks()), names, codes)
        portfolio.notices = table.notices
        return portfolio

    @classmethod
    def from_chunks(
        cls,
        chunks: Iterable[bytes],
        names: Sequence[str],
        special_codes: Mapping[str, Sequence[float]] | None = None,
    ) -> "Portfolio":
        table = ChunkedTable(chunks)
        types = {name: column_type(table.schema.field(name).type) for name in names}
        return cls(types, table.rows, table.column, table.spelling, special_codes)

    @classmethod
    def from_frame(cls, frame: Any) -> "Portfolio":
        """From a pandas or Polars frame, an Arrow table, or a dict of columns."""
        table = pa.table(frame)
        columns = {
            name: pa.chunked_array([normalise(name, table[name].combine_chunks())])
            for name in table.column_names
            if not name.startswith("__index_level_")
        }
        types = {name: column_type(values.type) for name, values in columns.items()}
        return cls(types, len(table), columns.__getitem__)

    def view(
        self,
        names: Sequence[str] | None = None,
        added: Mapping[str, Floats] | None = None,
        rows: Ints | None = None,
    ) -> "Portfolio":
        """Only some of its columns or rows, or with further columns of numbers."""
        more = dict(added or {})
        types = {name: self.types[name] for name in (self.names if names is None else names)}

        def load(name: str) -> pa.ChunkedArray:
            values = pa.chunked_array([more[name]]) if name in more else self._load(name)
            return values if rows is None else take_rows(values, rows)

        def spelling(name: str) -> pa.ChunkedArray | None:
            notes = None if name in more else self.spelling(name)
            return notes if notes is None or rows is None else notes.take(rows)

        codes = {name: each for name, each in self.special_codes.items() if name in types}
        size = self.rows if rows is None else len(rows)
        return Portfolio(types | dict.fromkeys(more, "number"), size, load, spelling, codes)

    def resolve(self, name: str, field: str) -> str:
        """The column that `name` means. `field` says, in a refusal, what asked for it."""
        found = [self.names[position] for position in self._spellings.candidates(name)]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                "ambiguous_column",
                Message(
                    "{field} names {name}, which could be {columns}. Spell it exactly.",
                    field=joined([field]),
                    name=quoted(name),
                    columns=listed(found),
                ),
            )
        close = get_close_matches(name, self.names, 1)
        hint = f"Did you mean {quoted(close[0])}?" if close else f"It has {listed(self.names, 25)}."
        raise InputError(
            "column_not_found",
            Message(
                "{field} names the column {name}, which the portfolio lacks. {hint}",
                field=joined([field]),
                name=quoted(name),
                hint=hint,
            ),
        )

    def values(self, name: str) -> pa.ChunkedArray:
        return self._load(name)

    def beyond_doubt(self, name: str) -> pa.ChunkedArray:
        """The values, with 1.2340 for a text 1.234 that the file held as a number."""
        values = self._load(name)
        notes = self.spelling(name) if self.types[name] == "text" else None
        if notes is None or not _has_note(notes, TYPED):
            return values
        return with_fourth_decimal(values, pc.fill_null(pc.equal(notes, TYPED), False))

    def numbers(self, name: str, texts: Mapping[str, float] | None = None) -> Floats:
        """`texts` are words that stand for a number."""
        if self.types[name] == "date":
            raise InputError(
                "not_a_number", f"{quoted(name)} holds dates, where numbers are needed."
            )
        if self.types[name] == "text":
            encoded, notes = distinct(self.beyond_doubt(name)), self.spelling(name)
            codes = pc.fill_null(encoded.indices, len(encoded.dictionary)).to_numpy()
            found = encoded.dictionary.cast(pa.string())
            known = pc.index_in(found, pa.array(texts or (), pa.string()))
            numbers = text_as_numbers(
                name,
                pc.if_else(known.is_valid(), None, found),
                lambda code: row_number(int(np.argmax(codes == code))),
                np.bincount(codes)[: len(encoded.dictionary)],
                points_may_group=notes is not None and _has_note(notes, GROUPED),
                advice=Message(
                    " An upload's `missing_values` can name the marks that stand for a blank."
                ),
            )
            if texts:
                meant = pa.array(texts.values(), pa.float64()).take(known)
                numbers = pc.coalesce(meant, numbers).to_numpy(zero_copy_only=False)
            return np.asarray(np.append(numbers, np.nan)[codes], np.float64)
        return np.asarray(pc.cast(self._load(name), pa.float64()).to_numpy(), np.float64)

    def levels(self, name: str) -> Levels:
        """Numbers are named the plain way, unless the file has one in two ways, as 1.1 and 1.10."""
        if self.types[name] == "number" and (notes := self.spelling(name)):
            cells, codes = self._cells(name, notes)
            texts = [None if value is None else written_text(value, note) for value, note in cells]
            values = [value for value, _ in cells]
            spelt = {
                (value, text and fold(text))
                for value, text in zip(values, texts, strict=True)
                if value
            }
            has_twins = len(spelt) > len(set(filter(None, values)))
            return as_levels(texts if has_twins else map(cell_text, values), codes)
        values = self._load(name)
        if self.types[name] == "number":
            values = pc.add(values, 0.0)  # -0.0 becomes 0.0
        encoded = distinct(values)
        codes = pc.fill_null(encoded.indices, -1).to_numpy()
        return Levels(
            codes, tuple(cell_text(each) or "" for each in encoded.dictionary.to_pylist())
        )

    def written(self, name: str) -> Levels:
        """Any column as the text that its file held. Only a blank is missing."""
        if self.types[name] == "text":
            return self.levels(name)
        cells, codes = self._cells(name, self.spelling(name))
        return as_levels((written_text(*cell) for cell in cells), codes)

    def is_padded(self, name: str) -> bool:
        """Whether the reader, not the user, kept a column with leading zeros as text."""
        notes = self.spelling(name) if self.types[name] == "text" else None
        return notes is not None and _has_note(notes, PADDED)

    def _cells(
        self, name: str, notes: pa.ChunkedArray | None
    ) -> tuple[list[tuple[Any, str | None]], Codes]:
        """Each distinct pair of a value and a note on its spelling, and every row's pair."""
        values = pc.dictionary_encode(self._load(name), null_encoding="encode").combine_chunks()
        found = values.dictionary.to_pylist()
        if notes is None:
            return [(value, None) for value in found], values.indices.to_numpy()
        notes = notes.unify_dictionaries().combine_chunks()
        kinds = [*notes.dictionary.to_pylist(), None]
        own = pc.fill_null(notes.indices, len(kinds) - 1).to_numpy()
        pairs = pc.dictionary_encode(values.indices.to_numpy().astype(np.int64) * len(kinds) + own)
        places = (divmod(pair, len(kinds)) for pair in pairs.dictionary.to_pylist())
        return [(found[value], kinds[note]) for value, note in places], pairs.indices.to_numpy()

    def _levels_for(self, effect: Categorical, name: str) -> Levels:
        if self.types[name] == "text":
            levels = self.levels(name)
            names = level_names(effect, list(levels.names))
            return levels if tuple(names) == levels.names else as_levels(names, levels.codes)
        cells, codes = self._cells(name, self.spelling(name))
        unspelt = [value for value, note in cells if note == UNKNOWN]
        if unspelt and (unsure := needing_spelling(effect, unspelt)):
            raise InputError(
                "spelling_not_kept",
                f"The model has the level {listed(unsure)} of {quoted(name)}, but an earlier "
                "version stored that column without the way its cells were written. Upload the "
                "file again.",
            )
        texts = [written_text(*cell) or "" for cell in cells]
        values = [None if isinstance(value, bool) else value for value, _ in cells]
        pairs = zip(level_names(effect, texts, values), cells, strict=True)
        known = Spellings(effect.levels)
        kept: list[str | None] = []
        for text, (value, _) in pairs:
            is_level = value is not None or bool(known.candidates(text))
            kept.append(text if is_level or text.lower() in MARKS_AND_DASHES else None)
        return as_levels(kept, codes)

    def columns_for(self, effects: Iterable[Effect]) -> dict[str, Column]:
        """Each variable of a model, in the type that the model has for it."""
        columns: dict[str, Column] = {}
        for effect in effects:
            name = self.resolve(effect.name, "The model")
            columns[effect.name] = (
                self._levels_for(effect, name)
                if isinstance(effect, Categorical)
                else self.numbers(name, getattr(effect, "texts", None))
            )
        return columns


def _has_note(notes: pa.ChunkedArray, note: str) -> bool:
    return any(note in part.dictionary.to_pylist() for part in notes.chunks)


def distinct(values: pa.ChunkedArray) -> pa.DictionaryArray:
    """Each value once, and every row's code. A plain Arrow array holds only 2 GiB of text."""
    wide = values.cast(pa.large_string()) if values.type == pa.string() else values
    if not len(wide):  # encoding leaves no chunk, and Arrow cannot make an empty one of every type
        return pc.dictionary_encode(pa.array([], wide.type))
    return pc.dictionary_encode(wide).combine_chunks()


def take_rows(values: pa.ChunkedArray, rows: Ints) -> pa.ChunkedArray:
    """Arrow's own `take` first joins the chunks, and so fails past 2 GiB of text."""
    if values.type != pa.string():
        return values.take(rows)
    return values.cast(pa.large_string()).take(rows).cast(pa.string())


def text_as_numbers(
    name: str,
    texts: pa.Array,
    locate: Locate,
    rows: Ints | int = 1,
    *,
    points_may_group: bool = False,
    advice: str = "",
) -> Floats:
    """Refuses the first value that is no number, or that could be two. `rows` have each text."""
    for truth, digit in (("true", "1"), ("false", "0")):
        texts = pc.if_else(
            pc.equal(pc.utf8_lower(pc.utf8_trim_whitespace(texts)), truth), digit, texts
        )
    point, comma = parse_numbers(texts, "."), parse_numbers(texts, ",")
    best = min(point, comma, key=lambda each: int((np.asarray(unreadable(each)) * rows).sum()))
    at, problem, code = first_true(unreadable(best)), "is not a number", "not_a_number"
    if at is None and best is point and not unreadable(comma).true_count:
        mark, word = (".", "point") if points_may_group else (",", "comma")
        at = first_true(pc.and_(pc.not_equal(point, comma), pc.match_substring(texts, mark)))
        problem, code = f"has a {word} that could mark decimals or thousands", "ambiguous_number"
    if at is not None:
        raise InputError(
            code,
            Message(
                "{name} in {place} is {text}, which {problem}. Write it as a plain number, or "
                "leave it blank.{advice}",
                name=quoted(name),
                place=locate(at),
                text=quoted(texts[at].as_py()),
                problem=problem,
                advice=advice,
            ),
        )
    return np.asarray(best.to_numpy(zero_copy_only=False), np.float64)
