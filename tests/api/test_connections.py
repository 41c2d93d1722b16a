"""The service connects to its database and to nothing else."""

import os
import re
import shutil
import socket
import subprocess
import sys
from contextlib import suppress

import psutil
import psycopg
import pytest

from tests.support import onnx as graphs
from tests.support import processes
from tests.support.checks import eventually

pytestmark = [
    pytest.mark.skipif(
        not shutil.which("strace") and os.environ.get("CI") != "true", reason="needs strace"
    ),
    pytest.mark.filterwarnings("ignore"),
]

GUARD = """
import os, sys

def before(event, arguments):
    if event == "import" and arguments[0] == "onnxruntime":
        if os.environ.get("ORT_DISABLE_TELEMETRY") != "1":
            raise RuntimeError("onnxruntime would load with its telemetry on")
        with open(os.path.join(os.path.dirname(__file__), "loaded"), "a") as log:
            print(os.getpid(), file=log)

sys.addaudithook(before)
"""
"""Stops a service that has forgotten the setting before anything could be sent."""


def traced(log, command):
    calls = "trace=connect,sendto,sendmsg,sendmmsg"
    return ["strace", "-f", "--seccomp-bpf", "-qq", "-s", "0", "-e", calls, "-o", log, *command]


def addresses(log):
    """Every address that a process connected or sent to, a name server's too."""
    return set(re.findall(r"\{sa_family=[^}]*\}", log.read_text()))


def has_stopped(service):
    """strace passes no signal on."""
    with suppress(psutil.NoSuchProcess):
        for each in psutil.Process(service.popen.pid).children():
            each.terminate()
    with suppress(subprocess.TimeoutExpired):
        service.popen.wait(3)
    return service.popen.poll() is not None


def test_the_observer_sees_a_connection_from_a_child_process(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = server.getsockname()[1]
        connect = f"socket.socket().connect(('127.0.0.1', {port}))"
        code = f"import os, socket; os.wait() if os.fork() else {connect}"
        subprocess.run(traced(tmp_path / "calls", [sys.executable, "-c", code]), check=True)
    assert any(f"htons({port})" in each for each in addresses(tmp_path / "calls"))


def test_importing_and_scoring_onnx_sends_nothing_and_leaves_no_device_id(
    new_database, tmp_path, monkeypatch
):
    theirs, content = graphs.on_numbers()
    database, log, home = new_database(), tmp_path / "calls", tmp_path / "home"
    (tmp_path / "sitecustomize.py").write_text(GUARD)
    home.mkdir()
    plain = processes.command
    with monkeypatch.context() as patch:
        for name in [each for each in os.environ if each.startswith(("ORT_", "XDG_"))]:
            patch.delenv(name)
        patch.setenv("HOME", str(home))
        patch.setenv(
            "PYTHONPATH",
            os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")])),
        )
        patch.setattr(processes, "command", lambda *given: traced(log, plain(*given)))
        service = processes.serve(database)
    with service:
        try:
            with processes.Api(service.url()) as api:
                model = api.created("/v1/models/import", content=content)["id"]
                answer = api.created(
                    f"/v1/models/{model}/score", 200, json={"applications": [{"x": 0}]}
                )
                job = api.run("score", model_id=model, portfolio_id=api.upload("x\n0\n1\n"))
        finally:
            eventually(lambda: has_stopped(service))
    assert answer["items"][0]["pd"] == pytest.approx(theirs.predict_proba([[0]])[0, 1], abs=1e-6)
    assert job["result"]["scored"] == 2
    assert len(set((tmp_path / "loaded").read_text().split())) == 3, (
        "a helper for each lane, and one for the job"
    )
    with psycopg.connect(database) as connection:
        own = f'"{connection.info.host}/.s.PGSQL.{connection.info.port}"'
    # The C library asks its local cache of names whenever it looks a user up.
    seen = {each for each in addresses(log) if "/nscd/socket" not in each}
    assert seen == {f"{{sa_family=AF_UNIX, sun_path={own}}}"}
    assert [each for each in home.rglob("*") if each.is_file()] == []
