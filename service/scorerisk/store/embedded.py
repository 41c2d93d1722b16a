"""Embedded Postgres, shared by every scorerisk process that uses the same data directory.

Each user holds a shared lock on `users.lock`. A keeper process (see `keeper`) runs the server and
stops it once it can have that lock to itself. The kernel drops a dead process's locks, so the
server also stops after a kill -9.
"""

import fcntl
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

from scorerisk.errors import UnavailableError
from scorerisk.store.cluster import ROLE, Cluster, installation
from scorerisk.store.keeper import KEEPER_LOCK, USERS_LOCK, is_locked

_START_SECONDS = 300  # recovery after a crash can be slow


@contextmanager
def embedded_postgres(data_dir: Path) -> Iterator[str]:
    """Yields the server's URL."""
    installation()
    data_dir = data_dir.expanduser().resolve()
    try:
        data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        users = (data_dir / USERS_LOCK).open("a")
    except OSError as error:
        raise UnavailableError(
            "data_dir_unusable",
            f"Cannot write to the data directory {data_dir}: {error.strerror}. Choose another "
            "with --data-dir, or set SCORERISK_DATABASE_URL.",
        ) from error
    keepers: list[subprocess.Popen[bytes]] = []
    try:
        with users:
            fcntl.flock(users, fcntl.LOCK_SH)
            socket_dir = _await_server(data_dir, keepers)
            yield f"postgresql://{ROLE}@/postgres?host={quote(socket_dir, safe='')}&port=5432"
    finally:
        while is_locked(data_dir / KEEPER_LOCK) and not is_locked(
            data_dir / USERS_LOCK, by_users=True
        ):
            time.sleep(0.02)  # we were the last, so see the server stop
        for keeper in keepers:
            if not is_locked(data_dir / USERS_LOCK, by_users=True):
                keeper.wait()
            threading.Thread(target=keeper.wait, daemon=True).start()


def _await_server(data_dir: Path, keepers: list[subprocess.Popen[bytes]]) -> str:
    cluster = Cluster(data_dir)
    deadline = time.monotonic() + _START_SECONDS
    while time.monotonic() < deadline:
        if is_locked(data_dir / KEEPER_LOCK):
            if socket_dir := cluster.ready_socket_dir():
                return socket_dir
        elif keepers and keepers[-1].poll():
            break
        elif not keepers or keepers[-1].returncode == 0:
            with cluster.log.open("ab") as log:
                keepers.append(
                    subprocess.Popen(
                        [sys.executable, "-P", "-m", "scorerisk.store.keeper", str(data_dir)],
                        stdin=subprocess.DEVNULL,
                        stdout=log,
                        stderr=log,
                        start_new_session=True,
                    )
                )
        time.sleep(0.02)
    ending = "\n".join(cluster.log.read_text(errors="replace").splitlines()[-8:])
    raise UnavailableError(
        "database_unavailable", f"Embedded Postgres did not start. {cluster.log} ends:\n{ending}"
    )
