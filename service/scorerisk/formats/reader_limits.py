"""The memory that all helpers that read files may take together, and the time that each has.

A few kilobytes of Parquet or Excel can describe more cells than any memory holds.
"""

import time
from typing import TYPE_CHECKING, Any

import psutil

from scorerisk.errors import TooLargeError
from scorerisk.formats.helpers import Helper, Report
from scorerisk.formats.tables.options import Limits
from scorerisk.machine import memory_limit

if TYPE_CHECKING:
    from scorerisk.settings import Settings

_BASE_BYTES, _OWN_BYTES, _BYTES_PER_BYTE = 400 << 20, 250 << 20, 200

_reading: dict[Helper, tuple[int, int]] = {}
"""The memory that each has, and what its file's size entitles it to."""


def read_limits(settings: "Settings") -> Limits:
    return Limits(
        settings.max_unpacked_bytes,
        settings.max_rows,
        settings.max_columns,
        settings.max_job_seconds,
        settings.max_reader_bytes or min(8 << 30, int(0.6 * memory_limit())),
        by_file_size=settings.max_reader_bytes is None,
    )


def read_within(
    helper: Helper,
    order: object,
    limits: Limits,
    file_bytes: int,
    time_setting: str,
    report: Report = lambda _: None,
) -> Any:
    """The helper's answer. `time_setting` is the setting that `limits.seconds` comes from."""
    start, share = time.monotonic(), _OWN_BYTES + _BYTES_PER_BYTE * file_bytes

    def guard(process: psutil.Process) -> TooLargeError | None:
        _reading[helper] = process.memory_info().rss, share
        most = _overdrawn(helper, limits)
        if most:
            return _took_over(f"{most:,} bytes (SCORERISK_MAX_READER_BYTES)")
        if time.monotonic() - start > limits.seconds:
            return _took_over(f"{limits.seconds:g} s ({time_setting})")
        return None

    try:
        return helper.ask(order, guard, report)
    finally:
        _reading.pop(helper, None)


def _took_over(limit: str) -> TooLargeError:
    return TooLargeError("read_too_large", f"Reading the file took over {limit}.")


def _overdrawn(helper: Helper, limits: Limits) -> int | None:
    """The readers' joint limit, if they are over it and this one is the most to blame."""
    readers, most = dict(_reading), limits.memory_bytes
    if limits.by_file_size:
        most = min(most, _BASE_BYTES + sum(share for _, share in readers.values()))
    if sum(taken for taken, _ in readers.values()) <= most:
        return None
    excess = {reader: taken - share for reader, (taken, share) in readers.items()}
    return most if excess[helper] == max(excess.values()) else None
