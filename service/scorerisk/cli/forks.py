"""Processes that are copies of this one, and are copied anew if they die.

They are forked from a keeper, which is forked before this process has threads. So a copy starts at
once, and shares the memory of all that was imported.
"""

import os
import signal
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NoReturn

import structlog

from scorerisk.lifetime import die_with_parent
from scorerisk.scratch import sweep

log = structlog.get_logger(__name__)

_STOP = signal.SIGUSR1


def _forked(work: Callable[[], None], parent_death: signal.Signals) -> int:
    parent = os.getpid()
    if pid := os.fork():
        return pid
    status = 1
    try:
        die_with_parent(parent_death)
        for each in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):  # the first process's to handle
            signal.signal(each, signal.SIG_IGN)
        if os.getppid() == parent:
            work()
        status = 0
    except BaseException:
        log.exception("process.crashed")
    finally:
        _exit(status)


def _exit(status: int) -> NoReturn:
    with suppress(OSError, ValueError):
        sys.stderr.flush()
    os._exit(status)


def _keep(works: Sequence[Callable[[], None]]) -> None:
    news = {signal.SIGCHLD, _STOP}
    signal.pthread_sigmask(signal.SIG_BLOCK, news)

    def start(work: Callable[[], None]) -> int:
        def unblocked() -> None:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, news)
            work()

        return _forked(unblocked, signal.SIGKILL)

    running = {start(work): work for work in works}
    while running and signal.sigwait(news) != _STOP:
        while running and (ended := os.waitpid(-1, os.WNOHANG))[0]:
            work = running.pop(ended[0])
            sweep()
            if ended[1]:
                log.warning("process.restarted", status=os.waitstatus_to_exitcode(ended[1]))
                time.sleep(0.1)
                running[start(work)] = work
    for pid in running:
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)
    sweep()


@contextmanager
def kept_running(
    works: Sequence[Callable[[], None]], before: Callable[[], None]
) -> Iterator[Callable[[], bool]]:
    """Each work in a process of its own. `before` runs first in their keeper.

    It yields a function that says whether that keeper is alive.
    """

    def keep() -> None:
        before()
        _keep(works)

    keeper = _forked(keep, _STOP)
    try:
        yield lambda: os.waitid(os.P_PID, keeper, os.WEXITED | os.WNOHANG | os.WNOWAIT) is None
    finally:
        os.kill(keeper, _STOP)
        os.waitpid(keeper, 0)
