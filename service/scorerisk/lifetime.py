"""A process's signals, its tie to its parent, and its priority."""

import ctypes
import os
import platform
import signal
import struct
import sys
from contextlib import suppress
from types import FrameType

from scorerisk.machine import available_cores

_PR_SET_PDEATHSIG = 1
_SCHED_SETATTR = {"x86_64": 314, "aarch64": 274}
_NICENESS = 3
_SLICE_NANOSECONDS = 20_000_000
_FOR_ANY_PROCESS = (
    *("PATH", "HOME", "LANG", "LC_", "TZ", "TMP", "TEMP", "XDG_CACHE_HOME", "LD_", "DYLD_"),
    *("PYTHON", "VIRTUAL_ENV", "NUMBA_", "ARROW_", "OMP_", "MALLOC_"),
)


def die_with_parent(how: signal.Signals) -> None:
    """Have Linux send `how` when the thread that started this process ends, even by kill -9."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(how))


def interrupt_on_signals() -> None:
    """Make SIGTERM and a closed terminal unwind the main thread as Ctrl-C does, and only once."""
    stops = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as it is under nohup
        stops.append(signal.SIGHUP)

    def interrupt(_number: int, _frame: FrameType | None) -> None:
        for each in stops:
            signal.signal(each, lambda *_: None)
        raise KeyboardInterrupt

    for each in stops:
        signal.signal(each, interrupt)


def yield_the_processor() -> None:
    """Make this thread, and those that it starts, give way to a check but not to a busy neighbour.

    A low priority alone would starve it beside any other program. So it keeps a third of a core
    that it shares, and asks for long turns. From Linux 6.12 on, a waking task with shorter ones
    goes first.
    """
    with suppress(OSError):
        niceness = max(os.nice(0), _NICENESS)
        os.nice(niceness - os.nice(0))
        if sys.platform == "linux":
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
            if call := _SCHED_SETATTR.get(platform.machine()):
                wish = struct.pack(
                    "IIQiIQQQ", 48, os.SCHED_BATCH, 0, niceness, 0, _SLICE_NANOSECONDS, 0, 0
                )
                ctypes.CDLL(None).syscall(call, 0, wish, 0)


def helper_command(module: str, *, gives_way: bool = True) -> list[str]:
    """Runs a module's `main` in a process that dies with the thread that starts it.

    The collector is off, since it only slows imports: `main` turns it on.
    """
    steps = [
        f"import gc, signal, {__name__} as life",
        "gc.disable()",
        "life.die_with_parent(signal.SIGKILL)",
    ]
    if gives_way:
        steps.append("life.yield_the_processor()")
    steps += [f"from {module} import main", "main()"]
    return [sys.executable, "-P", "-c", "; ".join(steps)]


def helper_environment(*, for_database: bool) -> dict[str, str]:
    """A parser of users' files gets only what Python needs, since any other name may hold a secret.

    What reaches the database needs libpq's and Kerberos's variables too, and loses only ours. A
    helper makes its own threads, so BLAS needs none, and Arrow takes its count from OpenMP's.
    """
    inherited = {
        name: value
        for name, value in os.environ.items()
        if (("SCORERISK" not in name) if for_database else name.startswith(_FOR_ANY_PROCESS))
    }
    return {"OMP_NUM_THREADS": str(available_cores())} | inherited | {"OPENBLAS_NUM_THREADS": "1"}
