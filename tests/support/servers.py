"""Ordinary servers on loopback: Postgres, PgBouncer in front of it, and nginx in front of us."""

import os
import shutil
import signal
import socket
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import psycopg
import pytest

from tests.support.checks import eventually

_OWNER = {"user": "nobody"} if os.geteuid() == 0 else {}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as spare:
        return spare.getsockname()[1]


def program(name):
    """One on the PATH. CI must have it."""
    path = shutil.which(name)
    if path is None:
        assert os.environ.get("CI") != "true", f"CI needs {name}"
        pytest.skip(f"needs {name}")
    return path


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def debian_program(name):
    folders = [
        *map(str, sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)),
        "/usr/sbin",
    ]
    if not (found := shutil.which(name, path=os.pathsep.join(folders))):
        assert os.environ.get("CI") != "true", f"CI needs Debian's {name}"
        pytest.skip(f"needs Debian's {name}")
    return found


@contextmanager
def _folder():
    with TemporaryDirectory(dir="/tmp") as name:
        if _OWNER:
            shutil.chown(name, _OWNER["user"])
        yield Path(name)


@contextmanager
def _answering(command, folder, url, stop):
    def answers():
        with suppress(psycopg.OperationalError), psycopg.connect(url):
            return True

    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, cwd=folder, **quiet, **_OWNER) as process:
        try:
            eventually(answers)
            yield url
        finally:
            process.send_signal(stop)


@contextmanager
def postgres(*settings):
    """Debian's, with its own defaults. It yields the URL of an empty database."""
    with _folder() as folder:
        initdb = [debian_program("initdb"), "-U", "bank", "-A", "trust", "-E", "UTF8", "-N", "data"]
        subprocess.run(initdb, check=True, cwd=folder, stdout=subprocess.DEVNULL, **_OWNER)
        command = [
            debian_program("postgres"),
            "-D",
            "data",
            "-p",
            str(port := free_port()),
            "-k",
            "",
        ]
        command += [part for each in settings for part in ("-c", each)]
        url = f"postgresql://bank@127.0.0.1:{port}/postgres"
        with _answering(command, folder, url, signal.SIGINT):
            yield url


@contextmanager
def pgbouncer(url, connections=4):
    """In transaction mode, and taking its connections in turn, so that none keeps a session."""
    server, port = psycopg.conninfo.conninfo_to_dict(url)["port"], free_port()
    with _folder() as folder:
        (folder / "users").write_text('"bank" ""\n')
        (folder / "pgbouncer.ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={server}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            "auth_type = trust\nauth_file = users\npool_mode = transaction\n"
            f"server_round_robin = 1\ndefault_pool_size = {connections}\n"
        )
        command, pooled = (
            [debian_program("pgbouncer"), "pgbouncer.ini"],
            url.replace(server, str(port)),
        )
        with _answering(command, folder, pooled, signal.SIGTERM):
            yield pooled


@contextmanager
def nginx(locations):
    """With these `location` blocks. It yields its port."""
    port = free_port()
    with _folder() as folder:
        kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        temporary = "".join(f"{kind}_temp_path {kind};" for kind in kinds)
        (folder / "nginx.conf").write_text(
            f"daemon off; pid nginx.pid; events {{}} http {{ access_log off; {temporary}"
            f"server {{ listen 127.0.0.1:{port}; {locations} }} }}"
        )
        command = [debian_program("nginx"), "-p", folder, "-c", "nginx.conf", "-e", "stderr"]
        with subprocess.Popen(command, **_OWNER) as process:
            try:
                eventually(lambda: is_listening(port))
                yield port
            finally:
                process.terminate()
