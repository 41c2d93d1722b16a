"""Reading a table in a process of its own.

A large or packed file would otherwise hold the API's GIL, and a parser that crashes or runs out of
memory on a damaged one would take the API with it.
"""

import json
import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from pydantic import TypeAdapter

from scorerisk.errors import InputError, TooLargeError
from scorerisk.formats.tables.options import Limits, ReadOptions
from scorerisk.formats.tables.reader import ReadTable, read_into
from scorerisk.formats.tables.sources import is_plain_text
from scorerisk.lifetime import die_with_parent, yield_the_processor

_SMALL_BYTES = 1 << 20
_REPLY = TypeAdapter(ReadTable)
_REFUSALS = {kind.__name__: kind for kind in (InputError, TooLargeError)}


@contextmanager
def read_apart(path: Path, options: ReadOptions, limits: Limits) -> Iterator[ReadTable]:
    """A small text file is read here, which is quicker than starting a process."""
    with TemporaryDirectory(prefix="scorerisk-") as folder:
        if path.stat().st_size < _SMALL_BYTES and is_plain_text(path):
            yield read_into(Path(folder), path, options, limits)
            return
        given = options.model_dump(include=set(ReadOptions.model_fields))
        ended = subprocess.run(
            [sys.executable, "-P", "-m", __name__],
            input=json.dumps([folder, str(path), given, vars(limits)]).encode(),
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # a parser's own message may quote the data
            env={name: value for name, value in os.environ.items() if "SCORERISK" not in name},
        )
        if ended.returncode:
            raise InputError(
                "unreadable_file",
                f"The reader stopped (status {ended.returncode}). The file may be damaged, or too "
                "large for memory or TMPDIR. Try it as CSV or Parquet.",
            )
        if "refusal" in (reply := json.loads(ended.stdout)):
            raise _REFUSALS[reply["refusal"]](*reply["arguments"])
        yield _REPLY.validate_python(reply)


def main() -> None:
    die_with_parent(signal.SIGKILL)
    yield_the_processor()
    folder, path, options, limits = json.load(sys.stdin)
    try:
        table = read_into(Path(folder), Path(path), ReadOptions(**options), Limits(**limits))
        sys.stdout.buffer.write(_REPLY.dump_json(table))
    except (InputError, TooLargeError) as error:
        json.dump({"refusal": type(error).__name__, "arguments": error.args}, sys.stdout)
    sys.stdout.flush()
    os._exit(0)  # Arrow's reading threads can abort an ordinary exit


if __name__ == "__main__":
    main()
