"""The process that keeps embedded Postgres running for as long as anyone uses it."""

import fcntl
import os
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import IO

from scorerisk.lifetime import interrupt_on_signals
from scorerisk.store.cluster import Cluster

USERS_LOCK = "users.lock"
KEEPER_LOCK = "keeper.lock"
_FAILED_STARTS = 12


def _try_lock(file: IO[str], mode: int) -> bool:
    try:
        fcntl.flock(file, mode | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def is_locked(path: Path, *, by_users: bool = False) -> bool:
    """Whether the keeper holds the lock, or with `by_users` whether anyone shares it."""
    with path.open("a") as file:
        if not _try_lock(file, fcntl.LOCK_SH):
            return not by_users
        return by_users and not _try_lock(file, fcntl.LOCK_EX)


def keep(data_dir: Path) -> int:
    # Closed in reverse order: a user who gets in after us must find the keeper's lock free.
    with (data_dir / USERS_LOCK).open("a") as users, (data_dir / KEEPER_LOCK).open("a") as own:
        if not _try_lock(own, fcntl.LOCK_EX):
            return 0
        with Cluster(data_dir).prepared() as server:
            failures, has_worked = 0, False
            while not _try_lock(users, fcntl.LOCK_EX):
                if server.is_ready():
                    failures, has_worked = 0, True
                elif not server.is_alive():
                    if failures >= _FAILED_STARTS and not has_worked:
                        return 1
                    time.sleep(min(0.05 * failures, 2))  # a killed server's children linger
                    failures += 1
                    server.start()
                time.sleep(0.05)
    return 0


if __name__ == "__main__":
    interrupt_on_signals()
    os.umask(0o077)
    with suppress(KeyboardInterrupt):
        sys.exit(keep(Path(sys.argv[1])))
