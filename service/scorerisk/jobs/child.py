"""The process that computes. It reads claims as lines of JSON and answers each with one word.

Computing here keeps the worker's heartbeat going whatever the job does, and lets a cancel be a
kill. The process stays for the next job, so that a small one does not pay for imports.
"""

import gc
import json
import os
import signal
import sys
import threading
import time
from contextlib import suppress

import pyarrow as pa

from scorerisk.analyses.warm_up import warm_up
from scorerisk.formats.tables.options import Limits
from scorerisk.jobs.execution import execute
from scorerisk.logs import configure_logs
from scorerisk.quant.compute import using_threads
from scorerisk.store.database import OUTAGES, connect
from scorerisk.store.guard import guarded
from scorerisk.store.room import Room, keep_room
from scorerisk.store.steps import Claim


def _exit_when_orphaned(parent: int) -> None:
    """For systems that cannot signal a parent's death."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def main() -> None:
    for stop in (signal.SIGINT, signal.SIGTERM):  # sent to a whole group, they are the worker's
        signal.signal(stop, signal.SIG_IGN)
    replies = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    setup = json.loads(sys.stdin.readline() or sys.exit())
    threading.Thread(target=_exit_when_orphaned, args=(setup["parent"],), daemon=True).start()
    configure_logs(setup["log_level"])
    engine = keep_room(guarded(connect(setup["url"], pool_size=1)), Room(**setup["room"]))
    limits = Limits(**setup["limits"])
    with using_threads(setup["threads"]), suppress(BrokenPipeError):
        warm_up()
        gc.freeze()
        gc.enable()  # it was off for the imports, which it only slows
        print("ready", file=replies)
        for line in sys.stdin:
            try:
                execute(engine, Claim(**json.loads(line)), setup["max_work"], limits)
                print("done", file=replies)
            except OUTAGES:
                print("outage", file=replies)
            gc.collect()
            pa.default_memory_pool().release_unused()
