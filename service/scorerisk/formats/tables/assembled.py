"""A portfolio whose columns are worked out on demand, so that it need never be whole in memory."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial
from itertools import accumulate

import numpy as np
import pyarrow as pa

from scorerisk.formats.tables.chunks import HEAD_ROWS
from scorerisk.formats.tables.options import ColumnType
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.formats.tables.spelling import spelling_column
from scorerisk.quant.arrays import Ints

_BLOCK_ROWS = 262_144
_BLOCK_BYTES = 1 << 26


def cells_of(values: pa.Array | pa.ChunkedArray, spelling: pa.ChunkedArray | None) -> pa.Table:
    """As a table, the values and their spelling are cut, picked and joined together."""
    return pa.table({"value": values} | ({} if spelling is None else {"spelling": spelling}))


def spelling_of(cells: pa.Table) -> pa.ChunkedArray | None:
    return cells["spelling"] if cells.num_columns > 1 else None


def _joined(parts: Sequence[pa.Table]) -> pa.Table:
    return parts[0] if len(parts) == 1 else pa.concat_tables(parts, promote_options="default")


def _retyped(cells: pa.Table, old: pa.DataType, new: pa.DataType) -> pa.Table:
    values = cells["value"]
    return cells.set_column(0, "value", values.cast(new)) if values.type == old else cells


def _pickable(cells: pa.Table) -> pa.Table:
    """Arrow's `take` first joins the chunks, and a plain array holds only 2 GiB of text."""
    return _retyped(cells, pa.string(), pa.large_string()).combine_chunks()


def _picked(cells: pa.Table, rows: Ints) -> pa.Table:
    absent = rows < 0
    picked = cells.take(pa.array(rows, mask=absent if absent.any() else None))
    return _retyped(picked, pa.large_string(), pa.string())


@dataclass(frozen=True)
class LazyColumn:
    type: ColumnType
    rows: int
    read: Callable[[int, int], pa.Table]
    """The cells from one row up to another, as `cells_of` gives them."""
    special_codes: tuple[float, ...] = ()

    @classmethod
    def holding(
        cls, kind: ColumnType, cells: pa.Table, special_codes: Sequence[float] = ()
    ) -> "LazyColumn":
        return cls(kind, len(cells), lambda start, stop: cells[start:stop], tuple(special_codes))

    def whole(self) -> pa.Table:
        return self.read(0, self.rows)

    def narrowed(self, rows: Ints) -> "LazyColumn":
        """These rows, which ascend, so that a stretch of them needs only a stretch of ours."""

        def read(start: int, stop: int) -> pa.Table:
            wanted, parts = rows[start:stop], []
            while len(wanted):
                near, wanted = np.split(wanted, [wanted.searchsorted(wanted[0] + _BLOCK_ROWS)])
                cells = self.read(int(near[0]), int(near[-1]) + 1)
                parts.append(_picked(_pickable(cells), near - near[0]))
            return _joined(parts or [self.read(0, 0)])

        return replace(self, rows=len(rows), read=read)

    def looked_up(self, rows: Ints) -> "LazyColumn":
        """These rows in any order, with a blank for -1."""
        source = cache(lambda: _pickable(self.whole()))

        def read(start: int, stop: int) -> pa.Table:
            firsts = range(start, max(stop, start + 1), _BLOCK_ROWS)
            return _joined(
                [_picked(source(), rows[at : min(at + _BLOCK_ROWS, stop)]) for at in firsts]
            )

        return replace(self, rows=len(rows), read=read)


def end_to_end(parts: Sequence[LazyColumn]) -> LazyColumn:
    """The parts have one type."""
    starts = [0, *accumulate(part.rows for part in parts)]

    def read(start: int, stop: int) -> pa.Table:
        found, at = [], bisect_right(starts, start) - 1
        while at < len(parts) and starts[at] < stop:
            first = starts[at]
            found.append(parts[at].read(max(start - first, 0), min(stop - first, parts[at].rows)))
            at += 1
        return _joined(found or [parts[0].read(0, 0)])

    return LazyColumn(parts[0].type, starts[-1], read, _all_codes(parts))


def in_turns(parts: Sequence[LazyColumn]) -> LazyColumn:
    """The first row of each part, then the second of each, and so on."""
    width = len(parts)

    def read_block(start: int, stop: int) -> pa.Table:
        first, last = start // width, -(-stop // width)
        row, part = np.divmod(np.arange(start, stop), width)
        cells = _joined([each.read(first, last) for each in parts])
        return _picked(_pickable(cells), part * (last - first) + row - first)

    def read(start: int, stop: int) -> pa.Table:
        firsts = range(start, max(stop, start + 1), _BLOCK_ROWS)
        return _joined([read_block(at, min(at + _BLOCK_ROWS, stop)) for at in firsts])

    return LazyColumn(parts[0].type, width * parts[0].rows, read, _all_codes(parts))


def _all_codes(parts: Sequence[LazyColumn]) -> tuple[float, ...]:
    return tuple(dict.fromkeys(code for part in parts for code in part.special_codes))


class Assembled(Portfolio):
    def __init__(self, columns: Mapping[str, LazyColumn]) -> None:
        self.columns = own = dict(columns)
        types = {name: column.type for name, column in own.items()}
        super().__init__(
            types,
            next(iter(own.values())).rows,
            lambda name: own[name].whole()["value"],
            lambda name: spelling_of(own[name].whole()),
            {name: column.special_codes for name, column in own.items()},
        )

    @classmethod
    def from_parts(cls, parts: Sequence[Portfolio]) -> "Assembled":
        """The parts, such as the chunks of a stored portfolio, have the same columns."""

        def column(name: str) -> LazyColumn:
            @lru_cache(maxsize=1)  # the next stretch starts in the part where the last one ended
            def cells(at: int) -> pa.Table:
                return cells_of(parts[at].values(name), parts[at].spelling(name))

            def read(at: int, start: int, stop: int) -> pa.Table:
                return cells(at)[start:stop]

            kind, codes = parts[0].types[name], tuple(parts[0].special_codes.get(name, ()))
            return end_to_end(
                [
                    LazyColumn(kind, part.rows, partial(read, at), codes)
                    for at, part in enumerate(parts)
                ]
            )

        return cls({name: column(name) for name in parts[0].names})

    def narrowed(self, rows: Ints) -> "Assembled":
        return Assembled({name: column.narrowed(rows) for name, column in self.columns.items()})

    def blocks(self) -> Iterator[pa.Table]:
        """The rows as they are stored, spelling included. Only the first block is small."""
        start, size = 0, HEAD_ROWS
        while start < self.rows:
            stop, arrays = min(start + size, self.rows), {}
            for name, column in self.columns.items():
                cells = column.read(start, stop)
                arrays[name] = cells["value"]
                if (spelling := spelling_of(cells)) is not None:
                    arrays[spelling_column(name)] = spelling
            yield pa.table(arrays)
            held = sum(arrays[name].nbytes for name in self.columns)
            start, size = stop, min(max(_BLOCK_BYTES * (stop - start) // held, 1), _BLOCK_ROWS)
