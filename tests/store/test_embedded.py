import os
import pwd
import shutil
import signal
import stat
import tempfile
from pathlib import Path

import psutil
import psycopg
import pytest

from scorerisk.store import cluster
from scorerisk.store.cluster import Cluster
from scorerisk.store.embedded import embedded_postgres
from tests.support.checks import eventually, refused
from tests.support.processes import Api, Process, is_alive

as_root = pytest.mark.skipif(os.geteuid() != 0, reason="needs root")


def test_data_survives_every_kind_of_stop_and_no_process_does(tmp_path):
    private = tmp_path / "it's 100% private"
    private.mkdir(mode=0o700)
    data_dir, stored = private / "my data", []
    for stop in ("ctrl-c", "kill", "kill all", "terminate"):
        workers = int(stop in ("ctrl-c", "terminate"))
        with Process("serve", "--port", 0, "--data-dir", data_dir, "--workers", workers) as server:
            url = server.url()
            assert str(data_dir / "admin.key") in server.output()
            with Api(url, (data_dir / "admin.key").read_text().strip()) as api:
                assert [item["id"] for item in api.get("/v1/portfolios").json()["items"]] == stored
                stored.insert(0, api.upload("x\n1\n"))
            family = server.descendants()
            assert any(each.name() == "postgres" for each in family)
            if stop in ("ctrl-c", "terminate"):
                os.killpg(server.popen.pid, signal.SIGINT if stop == "ctrl-c" else signal.SIGTERM)
                assert server.popen.wait(60) == 0
                assert not any(map(is_alive, family))
                assert "Traceback" not in server.output()
            else:
                server.popen.kill()
                for each in family if stop == "kill all" else []:
                    if is_alive(each):
                        each.kill()
                eventually(lambda family=family: not any(map(is_alive, family)))
    assert stat.S_IMODE(private.stat().st_mode) == 0o700
    assert stat.S_IMODE((data_dir / "admin.key").stat().st_mode) == 0o600


def answers(url):
    try:
        with psycopg.connect(url) as connection:
            return connection.execute("SHOW server_version").fetchone()[0].startswith("16.")
    except psycopg.OperationalError:
        return False


def test_users_share_one_server_which_comes_back_after_a_crash(tmp_path):
    with embedded_postgres(tmp_path) as url:
        with embedded_postgres(tmp_path) as same:
            assert same == url
        first = Cluster(tmp_path).postmaster()
        assert answers(url)
        assert not [
            each for each in first.net_connections("inet") if each.status == psutil.CONN_LISTEN
        ]
        first.kill()
        eventually(lambda: not is_alive(first) and answers(url))
    assert Cluster(tmp_path).postmaster() is None


def test_an_unusable_folder_is_named(tmp_path):
    (tmp_path / "file").touch()
    with refused("data_dir_unusable", "--data-dir"), embedded_postgres(tmp_path / "file" / "data"):
        pass


def starts(folder):
    with Cluster(folder).prepared() as server:
        server.start()
        eventually(lambda: server.is_ready() or not server.is_alive())
        return server.is_ready()


@as_root
def test_root_runs_binaries_from_a_folder_that_only_root_can_enter(tmp_path, monkeypatch):
    hidden = cluster._copy_installation(tmp_path)
    tmp_path.chmod(0o700)
    monkeypatch.setattr(cluster, "installation", lambda: hidden.parent)
    assert starts(tmp_path)
    assert stat.S_IMODE(tmp_path.stat().st_mode) == 0o700


@as_root
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_an_ordinary_user_runs_it_too(monkeypatch):
    """By fork, since that user may not be able to reach this Python. Others run the tests above."""
    user, folder = pwd.getpwnam("nobody"), Path(tempfile.mkdtemp(prefix="a user "))
    try:
        binaries = cluster._copy_installation(folder)
        monkeypatch.setattr(cluster, "installation", lambda: binaries.parent)
        os.chown(folder, user.pw_uid, user.pw_gid)
        if (child := os.fork()) == 0:
            status = 1
            try:
                os.setgid(user.pw_gid)
                os.setuid(user.pw_uid)
                status = int(not starts(folder))
            finally:
                os._exit(status)
        assert os.waitpid(child, 0)[1] == 0
    finally:
        shutil.rmtree(folder)
