"""An ONNX graph that a helper process loads and runs, under a cap on memory and time.

A graph is a program. Two hundred bytes of it can ask for gigabytes, as it loads or for some rows.
"""

import hashlib
import math
import signal
import threading
from functools import lru_cache
from typing import Any

import psutil

from scorerisk.errors import InputError, TooLargeError, UnavailableError
from scorerisk.formats.helpers import Helper, IdleHelpers, StoppedError
from scorerisk.formats.models.onnx.graph import Graph, packed, unpacked
from scorerisk.machine import available_cores, memory_limit
from scorerisk.quant.arrays import Floats

_SESSION = "scorerisk.formats.models.onnx.session"
_MOST_GRAPHS = 32
_BASE_BYTES, _BYTES_PER_BYTE, _SHARE_OF_MEMORY = 400 << 20, 200, 0.5
_BASE_SECONDS, _SECONDS_PER_BYTE, _SECONDS_PER_ROW = 2, 2e-6, 0.05

_idle = IdleHelpers(most=_MOST_GRAPHS)


class RunningGraph:
    def __init__(self, encoded: str) -> None:
        self._encoded, self._key = encoded, hashlib.sha256(encoded.encode()).hexdigest()
        file_bytes = len(encoded) * 3 // 4
        self._most_bytes = min(
            _BASE_BYTES + _BYTES_PER_BYTE * file_bytes, _SHARE_OF_MEMORY * memory_limit()
        )
        self._load_seconds = _BASE_SECONDS + _SECONDS_PER_BYTE * file_bytes
        self._turns = threading.BoundedSemaphore(available_cores())
        helper, self.graph = self._started()
        _idle.keep(helper, self._key)

    def run(self, feed: dict[str, Any]) -> Floats:
        """The probability of each class, with a row for each row."""
        rows = max(len(next(iter(feed.values()))), self.graph.rows or 1)
        order = {"run": {name: packed(values) for name, values in feed.items()}}
        with self._turns:
            helper = _idle.take(self._key) or self._started()[0]
            try:
                table: Floats = unpacked(
                    self._ask(helper, order, _BASE_SECONDS + _SECONDS_PER_ROW * rows)
                )
            finally:
                _idle.keep(helper, self._key)
        return table

    def _started(self) -> tuple[Helper, Graph]:
        helper = Helper(_SESSION, gives_way=False)  # a check may be waiting for it
        try:
            self._ask(helper, {"start": True}, math.inf)
            description = self._ask(helper, {"load": self._encoded}, self._load_seconds)
        except BaseException:
            helper.end()
            raise
        return helper, Graph.from_json(description)

    def _ask(self, helper: Helper, order: object, seconds: float) -> Any:
        """`seconds` are the processor's, so that a busy machine fails no model."""
        start = _processor_seconds(helper.process)

        def guard(process: psutil.Process) -> TooLargeError | None:
            if process.memory_info().rss > self._most_bytes:
                return _too_costly(f"{self._most_bytes / 2**20:,.0f} MiB of memory")
            if _processor_seconds(process) - start > seconds:
                return _too_costly(f"{seconds:,.0f} seconds")
            return None

        try:
            return helper.ask(order, guard)
        except StoppedError as stop:
            if stop.status in (-signal.SIGKILL, -signal.SIGTERM):  # no fault of the model's
                raise UnavailableError(
                    "request_lost", "The process that ran the ONNX model was killed. Try again."
                ) from None
            raise InputError(
                "model_failed", f"The process that ran the ONNX model died (status {stop.status})."
            ) from None


def _processor_seconds(process: psutil.Process) -> float:
    times = process.cpu_times()
    return times.user + times.system


def _too_costly(limit: str) -> TooLargeError:
    return TooLargeError(
        "model_too_costly",
        f"The ONNX model takes over {limit}, which is the most that a file of its size may take.",
    )


@lru_cache(maxsize=_MOST_GRAPHS)
def running_graph(encoded: str) -> RunningGraph:
    return RunningGraph(encoded)
