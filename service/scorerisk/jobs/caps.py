"""The time and the memory that one job may take."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

from scorerisk.errors import ScoreriskError
from scorerisk.settings import Settings

WATCH_SECONDS = 0.2


class OverLimitError(ScoreriskError):
    """The job is still at work, and must be stopped."""


class _Stop(BaseException):
    """No `except Exception` catches it, so no part of a job can take it for its own failure."""


def enforce_caps(settings: Settings, seconds: float, process_id: int | None = None) -> None:
    """On a job that has run for `seconds` in that process, or by default in this one."""
    most_seconds, most_bytes = settings.max_job_seconds, settings.max_job_bytes
    if seconds > most_seconds:
        detail = f"The job ran for over {most_seconds:g} s (SCORERISK_MAX_JOB_SECONDS)."
        raise OverLimitError("time_limit", detail)
    with suppress(psutil.Error):
        if most_bytes and psutil.Process(process_id).memory_info().rss > most_bytes:
            detail = f"The job took over {most_bytes:,} bytes (SCORERISK_MAX_JOB_BYTES)."
            raise OverLimitError("memory_limit", detail)


@contextmanager
def stopped_at_the_caps(settings: Settings) -> Iterator[None]:
    """For a job on this process's main thread, which a signal interrupts as Ctrl-C would."""
    start, done, refusals = time.monotonic(), threading.Event(), list[OverLimitError]()
    working = threading.get_ident()

    def watch() -> None:
        try:
            while not done.wait(WATCH_SECONDS):
                enforce_caps(settings, time.monotonic() - start)
        except OverLimitError as refusal:
            refusals.append(refusal)
            signal.pthread_kill(working, signal.SIGUSR2)

    def stop(*_: object) -> None:
        if not done.is_set():
            raise _Stop

    earlier_handler, watcher = signal.signal(signal.SIGUSR2, stop), threading.Thread(target=watch)
    watcher.start()
    try:
        with suppress(_Stop):
            yield
    finally:
        done.set()
        watcher.join()
        signal.signal(signal.SIGUSR2, earlier_handler)
    if refusals:
        raise refusals[0]
