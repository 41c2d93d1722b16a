"""Temporary folders, which hold applicants' data and so must not outlive a killed process.

Its owner keeps a folder locked. The kernel drops a dead process's locks, so `sweep` can tell which
folders are left over.
"""

import fcntl
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_PREFIX = "scorerisk-scratch-"


def _locked(folder: Path) -> int | None:
    """A handle that holds its lock. None if another has it, or the folder is gone."""
    try:
        handle = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    except OSError:
        return None
    with suppress(BlockingIOError):
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        if os.fstat(handle).st_nlink and folder.exists():
            return handle
    os.close(handle)
    return None


@contextmanager
def scratch_folder() -> Iterator[Path]:
    folder, handle = Path(tempfile.mkdtemp(prefix=_PREFIX)), None
    try:
        with suppress(OSError):  # a file system that has no locks, which no sweep can take either
            if (handle := _locked(folder)) is None:  # a sweep came first
                folder = Path(tempfile.mkdtemp(prefix=_PREFIX))
                handle = _locked(folder)
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        if handle is not None:
            os.close(handle)


def sweep() -> None:
    """Remove this user's folders whose owner has died."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        with suppress(OSError):
            if folder.lstat().st_uid == os.geteuid() and (handle := _locked(folder)) is not None:
                shutil.rmtree(folder, ignore_errors=True)
                os.close(handle)
