"""Fuzzes the text scanner against Python's `csv`: `python -m tests.fuzz.scanner SECONDS`.

It needs a process of its own. The kernels are compiled with bounds checks, and since those do not
see the wide loads, each block lies against a page that kills the process when it is touched.
"""

import csv
import ctypes
import io
import itertools
import mmap
import os
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

FOLDER = tempfile.TemporaryDirectory()
os.environ |= {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": FOLDER.name}

import numpy as np
import pytest
from hypothesis import HealthCheck, given, seed, settings
from hypothesis import strategies as st

from scorerisk.errors import InputError
from scorerisk.formats.tables import delimited
from scorerisk.formats.tables.cells import PlainNumbers, as_texts
from scorerisk.formats.tables.options import RetryReadError
from scorerisk.formats.tables.portfolio import Portfolio
from scorerisk.formats.tables.scanner import cuts, scan
from scorerisk.formats.tables.scanner.words import PADDING
from scorerisk.formats.tables.spelling import number_note, written_text
from scorerisk.text.spellings import MISSING_MARKS

ROOM = 64 * mmap.PAGESIZE
PAGES = mmap.mmap(-1, ROOM + 2 * mmap.PAGESIZE)
SEEN = Counter()

WORDS = ["", "NA", "na", "None", "#DIV/0!", ".", "x", "Győr", "a long level", "7 ", "\0", "TRUE"]
DRESSED = ["007", "5%", "1e3", "+1", "(2)", "€ 3", "1,250", "1.250", "2024-03", "01/02/2024"]
NOISE = ['"', '""', " ", ",", ";", "\t", "\n", "\r", "\r\n", "\n\n", "\0", "-", ".", "é"]


def guard_the_pages():
    start = ctypes.addressof(ctypes.c_char.from_buffer(PAGES))
    for page in (start, start + mmap.PAGESIZE + ROOM):
        assert ctypes.CDLL(None).mprotect(ctypes.c_void_p(page), mmap.PAGESIZE, 0) == 0


def guarded(content, at_end):
    block = content + b'"9\n;' * (PADDING // 4)  # what follows a block must not count
    first = mmap.PAGESIZE + (ROOM - len(block) if at_end else 0)
    PAGES[first : first + len(block)] = block
    return memoryview(PAGES)[first : first + len(block)]


@st.composite
def tables(draw):
    """Hypothesis picks the cells, and a seed spreads them over enough rows to fill the tiles."""
    delimiter, ending = draw(st.sampled_from(",;\t|")), draw(st.sampled_from(["\n", "\r\n", "\r"]))
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    rows, columns = draw(st.sampled_from([1, 2, 5, 30, 100, 200])), []
    for _ in range(draw(st.integers(1, 5))):
        mark, decimals = draw(st.sampled_from(".,")), draw(st.integers(0, 9))
        numbers = random.normal(size=8) * 10.0 ** random.integers(-2, 9, 8)
        pool = [f"{each:.{decimals}f}" for each in numbers]
        pool = [repr(float(each)) for each in pool] if draw(st.booleans()) else pool
        odd = (
            st.sampled_from(WORDS + DRESSED) | st.text("0019-.,", max_size=18) | st.text(max_size=9)
        )
        pool = [each.replace(".", mark) for each in pool[: draw(st.sampled_from([0, 2, 8]))]]
        pool += draw(st.lists(odd, min_size=not pool, max_size=3))
        for at, cell in enumerate(pool):
            if set(cell) & {delimiter, '"'} or random.random() < 0.1:
                pool[at] = '"' + cell.replace('"', '""') + '"'
            pool[at] = " " * (random.random() < 0.1) + pool[at]
        columns.append([pool[at] for at in random.integers(len(pool), size=rows)])
    text = ending.join(map(delimiter.join, zip(*columns, strict=True))) + ending
    for noise in draw(st.lists(st.sampled_from(NOISE), max_size=2)):
        at = random.integers(len(text))
        text = text[:at] + noise + text[at:]
    return text, delimiter, len(columns)


def rows_of(text, delimiter):
    lines = io.StringIO(text, newline="")
    return list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))


def a_block_is_read_as_python_reads_it(table, at_end):
    text, delimiter, width = table
    content = text.encode()
    try:
        batches = scan(guarded(content, at_end), len(content), delimiter, width)
        found = [[as_texts(cells).to_pylist() for cells in batch] for batch in batches]
    except RetryReadError:
        SEEN["blocks left to Python"] += 1
        return
    SEEN["blocks scanned"] += 1
    rows = rows_of(text, delimiter)
    expected = [tuple(each or None for each in row) for row in rows if row]
    expected += [(None,) * width] * rows.count([])
    assert [row for batch in found for row in zip(*batch, strict=True)] == expected
    for cells, texts in zip(batches[0], found[0], strict=True):
        if isinstance(cells, PlainNumbers):
            SEEN["columns of numbers"] += 1
            for value, cell in zip(cells.values.to_pylist(), texts, strict=True):
                if value is None:
                    assert (cell or "").lower() in MISSING_MARKS
                else:
                    assert value.hex() == float(cell.replace(",", ".")).hex()
                if cells.style:
                    assert written_text(value, number_note(cells.mark, *cells.style)) == cell


def read(path, delimiter, scanning_from):
    delimited._WORTH_SCANNING_BYTES = scanning_from
    try:
        table = Portfolio.read(path, delimiter=delimiter, header_row=1, footer_rows=0)
    except InputError as error:
        return error.code
    written = map(table.written, table.names)
    return (
        [table.values(name).to_pylist() for name in table.names],
        [[(*each.names, "")[code] for code in each.codes] for each in written],
        {each.code for each in table.notices} - {"not_all_numbers"},
    )


def a_file_is_read_alike_by_both_parsers(table, block_bytes):
    text, delimiter, width = table
    path = Path(FOLDER.name, "file")
    path.write_bytes((delimiter.join(f"name_{at}" for at in range(width)) + "\n" + text).encode())
    delimited._BLOCK_BYTES = block_bytes
    found = read(path, delimiter, 0)
    assert found == read(path, delimiter, 1 << 30)
    SEEN["files refused" if isinstance(found, str) else "files read"] += 1
    if not isinstance(found, str) and not found[2] & {"skipped_section_lines"}:
        rows = [[cell.strip() for cell in row[:width]] for row in rows_of(text, delimiter)]
        for ours, theirs in zip(zip(*found[1], strict=True), filter(any, rows), strict=True):
            for one, other in zip(ours, theirs, strict=True):
                # Past 15 digits a number keeps its value alone.
                assert one == other or (
                    len(other) > 15
                    and float(one.replace(",", ".")) == float(other.replace(",", "."))
                )


def main(seconds):
    guard_the_pages()
    with pytest.raises(IndexError):  # or the bounds checks are off
        cuts._cut(np.frombuffer(guarded(b"1;2\n", True), np.uint8, 4), 59, 2, np.zeros(1, np.int32))
    end = time.monotonic() + seconds
    for number in itertools.count():
        for check, option, count in (
            (a_block_is_read_as_python_reads_it, st.booleans(), 400),
            (a_file_is_read_alike_by_both_parsers, st.sampled_from([300, 2_000, 1 << 20]), 80),
        ):
            limits = settings(
                max_examples=count, database=None, deadline=None, suppress_health_check=HealthCheck
            )
            seed(number)(limits(given(tables(), option)(check)))()
        if time.monotonic() > end:
            break
    print(dict(SEEN))
    assert len(SEEN) == 5
    assert SEEN["blocks scanned"] > SEEN["blocks left to Python"] / 2


if __name__ == "__main__":
    with FOLDER:
        main(float(sys.argv[1]))
