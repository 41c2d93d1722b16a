"""A portfolio that a job has made, as chunks with their hash."""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import pyarrow as pa

from scorerisk.formats.tables.assembled import Assembled
from scorerisk.formats.tables.chunks import Chunk, encode
from scorerisk.formats.tables.pipeline import map_ahead


@dataclass
class Encoding:
    """A portfolio on its way to being chunks. The hash and counts are final after the last."""

    portfolio: Assembled
    sha256: str = ""
    missing: Counter[str] = field(default_factory=Counter)

    def chunks(self, progress: Callable[[float], None]) -> Iterator[bytes]:
        def encoded(block: pa.Table) -> tuple[list[Chunk], dict[str, int]]:
            blanks = {name: block[name].null_count for name in self.portfolio.names}
            return list(encode(block, is_start=False)), blanks

        digest, done = hashlib.sha256(), 0
        for chunks, blanks in map_ahead(encoded, self.portfolio.blocks()):
            self.missing.update(blanks)
            for chunk in chunks:
                digest.update(chunk.parquet)
                yield chunk.parquet
                progress((done := done + chunk.rows) / self.portfolio.rows)
        self.sha256 = digest.hexdigest()
