"""Running `prepare` in process, on frames or on the text of files."""

from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow as pa

from scorerisk.analyses.base import Context
from scorerisk.analyses.prepare import ANALYSIS
from scorerisk.formats.tables.assembled import Assembled
from scorerisk.formats.tables.chunks import encode
from scorerisk.formats.tables.exports import json_rows
from scorerisk.formats.tables.portfolio import Portfolio


def read(text, **options):
    with TemporaryDirectory() as folder:
        (path := Path(folder, "file.csv")).write_text(text)
        return Portfolio.read(path, **options)


def in_parts(table, size):
    """As a worker holds a stored portfolio, but with chunks of only `size` rows."""
    starts = range(0, len(table), size)
    return Assembled.from_parts([Portfolio.from_frame(table[at : at + size]) for at in starts])


def _portfolio(data):
    if isinstance(data, Portfolio):
        return data
    return read(data) if isinstance(data, str) else Portfolio.from_frame(data)


class Prepared:
    """`portfolio` has been through its stored form."""

    def __init__(self, data, *steps, **others):
        others = {name: _portfolio(each) for name, each in others.items()}
        context = Context(_portfolio(data), others=others)
        request = ANALYSIS.request(portfolio_id="first", steps=steps)
        request = ANALYSIS.check(request, context)
        request = ANALYSIS.request.model_validate(request.model_dump(mode="json"))
        self.result = ANALYSIS.run(request, context)
        self.made = made = context.prepared[self.result.portfolio_id]
        chunks = [chunk.parquet for block in made.blocks() for chunk in encode(block)]
        self.portfolio = Portfolio.from_chunks(chunks, made.names, made.special_codes)
        self.table = pa.table({name: self.portfolio.values(name) for name in made.names})
        self.warnings, self.step = context.warnings, self.result.steps[-1]

    def __getitem__(self, name):
        return [row[name] for row in json_rows(self.table)]

    def written(self, name):
        levels = self.portfolio.written(name)
        return [levels.names[code] if code >= 0 else None for code in levels.codes]
