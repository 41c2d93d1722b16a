"""Work on a file's blocks in threads, without holding more than a few of them."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import pyarrow as pa

from scorerisk.machine import available_cores

Item = TypeVar("Item")
Value = TypeVar("Value")

_MOST_THREADS = 8


def map_ahead(function: Callable[[Item], Value], items: Iterable[Item]) -> Iterator[Value]:
    """In order. `Executor.map` would take all the items at once."""
    threads = min(pa.cpu_count(), available_cores(), _MOST_THREADS)
    started: deque[Future[Value]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for item in items:
            started.append(pool.submit(function, item))
            if len(started) > threads:
                yield started.popleft().result()
        while started:
            yield started.popleft().result()
