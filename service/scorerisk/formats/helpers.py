"""Processes that work on users' files, and take orders and answer as lines of JSON.

A parser that is slow, crashes or runs out of memory there takes nothing else with it.
"""

import atexit
import gc
import json
import logging
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from queue import SimpleQueue
from traceback import extract_tb
from typing import Any

import psutil

from scorerisk.errors import InputError, Notice, TooLargeError
from scorerisk.lifetime import helper_command, helper_environment
from scorerisk.machine import memory_limit

Report = Callable[[Any], None]
Guard = Callable[[psutil.Process], TooLargeError | None]
"""Looks at a helper that is at work, and gives the refusal if it is past a limit."""

_Popen = subprocess.Popen[bytes]
_REFUSALS = {kind.__name__: kind for kind in (InputError, TooLargeError)}
_WATCH_SECONDS = 0.02
_IDLE_SHARE_OF_MEMORY = 0.2


class _Starter:
    """A helper dies with the thread that started it, so one that stays starts them all."""

    def __init__(self) -> None:
        self._start_anew()
        os.register_at_fork(after_in_child=self._start_anew)

    def _start_anew(self) -> None:
        self._lock = threading.Lock()
        self._orders: SimpleQueue[tuple[list[str], Future[_Popen]]] | None = None

    def start(self, command: list[str]) -> _Popen:
        started: Future[_Popen] = Future()
        with self._lock:
            if self._orders is None:
                self._orders = SimpleQueue()
                threading.Thread(target=self._serve, daemon=True).start()
            self._orders.put((command, started))
        return started.result()

    def _serve(self) -> None:
        assert self._orders is not None
        for command, started in iter(self._orders.get, None):
            try:
                process = subprocess.Popen(
                    command,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,  # a parser's own message may quote the data
                    env=helper_environment(for_database=False),
                )
                started.set_result(process)
            except Exception as error:
                started.set_exception(error)


_starter = _Starter()


class StoppedError(Exception):
    """The helper died without an answer."""

    def __init__(self, status: int) -> None:
        self.status = status


class Helper:
    """Runs the `main` of a module, which calls `answer_orders`."""

    def __init__(self, module: str, *, gives_way: bool = True) -> None:
        self._popen = _starter.start(helper_command(module, gives_way=gives_way))
        self.process = psutil.Process(self._popen.pid)

    def is_alive(self) -> bool:
        return self._popen.poll() is None

    def memory(self) -> int:
        """Without the libraries' code, which all helpers share."""
        with suppress(psutil.Error):
            memory = self.process.memory_info()
            return memory.rss - getattr(memory, "shared", 0)
        return 0

    def ask(self, order: object, guard: Guard, report: Report = lambda _: None) -> Any:
        """The answer, or the helper's refusal raised. Any other fault ends the helper."""
        try:
            with self._watched(guard):
                reply = self._reply(order, report)
        except BaseException:
            self.end()
            raise
        if "refusal" in reply:
            cause = Notice.from_json(reply["error"])
            raise _REFUSALS[reply["refusal"]](cause.code, cause.detail)
        return reply["answer"]

    def _reply(self, order: object, report: Report) -> Any:
        assert self._popen.stdin is not None
        assert self._popen.stdout is not None
        with suppress(BrokenPipeError):
            self._popen.stdin.write(json.dumps(order).encode() + b"\n")
            self._popen.stdin.flush()
        for line in self._popen.stdout:
            if not line.endswith(b"\n"):
                break
            reply = json.loads(line)
            if "fault" in reply:
                logging.getLogger(__name__).error("A helper process failed: %s", reply["fault"])
                break
            if "report" not in reply:
                return reply
            report(reply["report"])
        raise StoppedError(self._popen.wait())

    @contextmanager
    def _watched(self, guard: Guard) -> Iterator[None]:
        done, refusals = threading.Event(), list[TooLargeError]()

        def watch() -> None:
            with suppress(psutil.Error):
                while not refusals and not done.wait(_WATCH_SECONDS):
                    refusal = guard(self.process)
                    if refusal:
                        refusals.append(refusal)
                        self.process.kill()

        watcher = threading.Thread(target=watch)
        watcher.start()
        try:
            yield
        finally:
            done.set()
            watcher.join()
            if refusals:
                raise refusals[0]

    def end(self) -> None:
        with suppress(BrokenPipeError), self._popen:
            self._popen.kill()


@dataclass(frozen=True)
class _Waiting:
    helper: Helper
    key: str
    memory: int
    timer: threading.Timer | None


class IdleHelpers:
    """Helpers that wait for their next order, which then need not wait for imports."""

    def __init__(self, most: int, seconds: float | None = None) -> None:
        self._most, self._seconds = most, seconds
        self._most_bytes = _IDLE_SHARE_OF_MEMORY * memory_limit()
        self._start_empty()
        os.register_at_fork(after_in_child=self._start_empty)
        atexit.register(self.retire)

    def _start_empty(self) -> None:
        self._lock = threading.Lock()
        self._waiting: list[_Waiting] = []

    def take(self, key: str = "") -> Helper | None:
        with self._lock:
            fitting = [waiting for waiting in self._waiting if waiting.key == key]
            if not fitting:
                return None
            helper = self._remove(fitting[-1])
        if helper.is_alive():
            return helper
        helper.end()
        return None

    def keep(self, helper: Helper, key: str = "") -> None:
        """Where there are too many, those that have waited longest end."""
        if not helper.is_alive():
            return helper.end()
        timer = None
        if self._seconds is not None:
            timer = threading.Timer(self._seconds, self.retire)
            timer.daemon = True
            timer.start()
        surplus = []
        with self._lock:
            self._waiting.append(_Waiting(helper, key, helper.memory(), timer))
            while len(self._waiting) > 1 and self._is_crowded():
                surplus.append(self._remove(self._waiting[0]))
        for oldest in surplus:
            oldest.end()
        return None

    def retire(self) -> None:
        with self._lock:
            helpers = [self._remove(waiting) for waiting in list(self._waiting)]
        for helper in helpers:
            helper.end()

    def _is_crowded(self) -> bool:
        memory = sum(waiting.memory for waiting in self._waiting)
        return len(self._waiting) > self._most or memory > self._most_bytes

    def _remove(self, waiting: _Waiting) -> Helper:
        self._waiting.remove(waiting)
        if waiting.timer:
            waiting.timer.cancel()
        return waiting.helper


def answer_orders(
    answer: Callable[[Any, Report], object], tidy: Callable[[], None] = lambda: None
) -> None:
    """The helper's side. `answer` gets an order, and a way to report on it meanwhile."""
    replies = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    gc.freeze()
    gc.enable()

    def say(**reply: object) -> None:
        print(json.dumps(reply), file=replies)

    for line in sys.stdin:
        try:
            say(answer=answer(json.loads(line), lambda news: say(report=news)))
        except (InputError, TooLargeError) as error:
            say(refusal=type(error).__name__, error=error.notice.to_json())
        except Exception as error:  # without its message, which may quote the data
            place = extract_tb(error.__traceback__)[-1]
            say(fault=f"{type(error).__name__} in {place.name}, line {place.lineno}")
            os._exit(1)
        tidy()
    os._exit(0)  # Arrow's threads can abort an ordinary exit
