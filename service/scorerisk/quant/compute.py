"""Compiled kernels and the threads that run them."""

import hashlib
import inspect
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from scorerisk.machine import available_cores as available_cores

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item")
Value = TypeVar("Value")
Scalar = TypeVar("Scalar", bound=np.generic)

_WORTH_THREADS = 30_000
_threads: ContextVar[int | None] = ContextVar("threads", default=None)


@cache
def _fingerprint(module: str) -> bytes:
    """Of its source, and that of our modules which it imports from, however indirectly."""
    source = inspect.getsource(sys.modules[module])
    imported = re.findall(r"^from (scorerisk\.\S+) import", source, re.MULTILINE)
    return hashlib.sha256(source.encode() + b"".join(map(_fingerprint, imported))).digest()


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder is writable, so each process compiles for itself
        return cast(Function, numba.njit(**options)(function))
    # Numba watches only the kernel's own file, and would keep an upgraded helper's old code.
    compiled._cache._cache_file._source_stamp = _fingerprint(function.__module__)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile a function. It may reorder sums, but NaN and infinity keep their meaning."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz"})


def strict_kernel(function: Function) -> Function:
    """Compile a function that allocates nothing, with its arithmetic exactly as written."""
    return _compile(function, _nrt=False)


def inline(function: Function) -> Function:
    """A helper that is compiled into each strict kernel that calls it."""
    return cast(
        Function,
        numba.njit(
            forceinline=True,
            error_model="numpy",
            _nrt=False,
            no_cpython_wrapper=True,
            no_cfunc_wrapper=True,
        )(function),
    )


def as_input(values: NDArray[Scalar]) -> NDArray[Scalar]:
    """A contiguous, read-only view, since a kernel is compiled anew for each kind of array."""
    view = np.ascontiguousarray(values).view()
    view.flags.writeable = False
    return view


@contextmanager
def using_threads(count: int | None) -> Iterator[None]:
    """Limit `in_parallel` to `count` threads. Results never depend on the count."""
    token = _threads.set(count)
    try:
        yield
    finally:
        _threads.reset(token)


@cache
def _blas() -> Any:
    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[object]:
    """Inside it, the last digit of a matrix product does not depend on the machine's cores."""
    limited: AbstractContextManager[object] = _blas().limit(limits=1, user_api="blas")
    return limited


def in_parallel(
    function: Callable[[Item], Value], items: Sequence[Item], rows: int = _WORTH_THREADS
) -> Iterator[Value]:
    """Map in order. Calls made from inside `function` stay on their own thread.

    `rows` is the size of the arrays in each call. With small ones threads only fight for the GIL.
    """
    threads = min(_threads.get() or available_cores(), len(items))
    if threads <= 1 or rows < _WORTH_THREADS:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(threads, initializer=_threads.set, initargs=(1,))
    with one_blas_thread():
        try:
            yield from pool.map(function, items)
        finally:
            pool.shutdown(cancel_futures=True)


def random_stream(seed: int, purpose: str, replicate: int = 0) -> np.random.Generator:
    """The random numbers of one replicate, whichever thread or worker draws them."""
    return np.random.default_rng([seed, replicate, *purpose.encode()])
