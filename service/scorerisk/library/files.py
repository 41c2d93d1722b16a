"""The user's files, with an error that names the one that is not there or cannot be written."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from shutil import copyfileobj

from scorerisk.errors import InputError
from scorerisk.scratch import scratch_folder

FilePath = str | os.PathLike[str]


@contextmanager
def readable(file: FilePath) -> Iterator[Path]:
    """A file that can be read more than once. A pipe is copied into one."""
    path = Path(file).expanduser()
    try:
        source = path.open("rb")
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError("unreadable", f"Cannot read {str(path)[:300]}: {cause}.") from error
    with source:
        if path.is_file():
            yield path
            return
        with scratch_folder() as folder:
            with (copy := Path(folder, path.name)).open("wb") as target:
                copyfileobj(source, target)
            yield copy


@contextmanager
def writable(file: FilePath) -> Iterator[Path]:
    path = Path(file).expanduser()
    try:
        yield path
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise InputError("unwritable", f"Cannot write {path}: {cause}.") from error


def save(file: FilePath, content: bytes) -> Path:
    with writable(file) as path:
        path.write_bytes(content)
    return path


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
