"""A process's signals, its tie to its parent, and its priority."""

import ctypes
import os
import signal
import sys
from contextlib import suppress
from pathlib import Path
from types import FrameType

_PR_SET_PDEATHSIG = 1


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
    """Make this process wait for any that answers requests.

    It holds for threads started later. Linux weighs sessions against each other first, so one that
    has its own must lower that too.
    """
    with suppress(OSError):
        os.nice(19)
        if sys.platform == "linux":
            os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
            if os.getsid(0) == os.getpid():
                Path("/proc/self/autogroup").write_text("19")


def helper_command(module: str, *, idle: bool) -> list[str]:
    """Runs a module's `main` in a process that dies with the thread that starts it.

    The collector is off, since it only slows imports: `main` turns it on.
    """
    steps = [
        f"import gc, signal, {__name__} as life",
        "gc.disable()",
        "life.die_with_parent(signal.SIGKILL)",
        *(["life.yield_the_processor()"] if idle else []),
        f"from {module} import main",
        "main()",
    ]
    return [sys.executable, "-P", "-c", "; ".join(steps)]


def helper_environment() -> dict[str, str]:
    """Without our secrets. A helper makes its own threads, so BLAS needs none."""
    inherited = {name: value for name, value in os.environ.items() if "SCORERISK" not in name}
    return inherited | {"OPENBLAS_NUM_THREADS": "1"}
