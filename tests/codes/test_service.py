"""The refusals of a running service and of its client, and the ways in which a job can fail."""

import gzip
import json
import socket
from contextlib import closing
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import numpy as np
import psutil
import pytest
from sqlalchemy import text

import scorerisk
from scorerisk.store import steps
from scorerisk.store.database import connect
from scorerisk.store.schema import REVISION
from tests.codes.books import HAZARD, LOGIT, PANEL, cards, loans
from tests.support.checks import refused
from tests.support.processes import KEY, Api, Process, problem, serve

LOANS = loans(50)
EXPERIMENT = {
    "truth": {"coefficients": [-3, 0.01]},
    "designs": [{"name": "as now", "x": [1, 2, 3], "loans": 100}],
}


@pytest.fixture(scope="module")
def database(new_database):
    return new_database()


@pytest.fixture(scope="module")
def idle_service(database):
    """One without workers, whose processes the tests may harm."""
    with serve(database, workers=0, max_unpacked_bytes=100_000) as process:
        yield process


@pytest.fixture(scope="module")
def idle(idle_service):
    with Api(idle_service.url()) as api:
        yield api


@pytest.fixture
def engine(idle, database):
    engine = connect(database)
    yield engine
    engine.dispose()


@pytest.fixture
def queued(idle):
    job_id = idle.submit("experiment", **EXPERIMENT)
    yield job_id
    idle.delete(f"/v1/jobs/{job_id}")


def test_a_url_without_a_scheme():
    with refused("invalid_url", "must be like http://host:8000"):
        scorerisk.Client("127.0.0.1", KEY)


def test_a_port_on_which_nothing_listens():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}"
        client = scorerisk.Client(url, KEY, retry_seconds=0, trust_env=False)
        with client, refused("unreachable", url, "refused"):
            client.get("/v1/jobs")


class Website(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_error(404)


def test_a_url_of_another_service():
    with HTTPServer(("127.0.0.1", 0), Website) as website:
        Thread(target=website.handle_request, daemon=True).start()
        client = scorerisk.Client(f"http://127.0.0.1:{website.server_port}", KEY, trust_env=False)
        with client, refused("unexpected_answer", "answered 404", "Is it scorerisk?"):
            client.get("/v1/jobs")


def test_a_file_that_changes_between_reading_and_sending(idle, tmp_path):
    LOANS.to_csv(path := tmp_path / "loans.csv", index=False)
    data = scorerisk.read(path)
    LOANS[:10].to_csv(path, index=False)
    client = scorerisk.Client(str(idle.base_url), KEY, trust_env=False)
    with client, refused("file_changed", "loans.csv has changed"):
        client.score(data, LOGIT)


def test_a_check_and_a_key_that_are_not_stored(idle):
    problem(idle.get("/v1/checks/nothing"), 404, "check_not_found", "nothing")
    problem(idle.delete("/v1/keys/nothing"), 404, "key_not_found", "nothing")


def test_a_form_that_is_cut_short(idle):
    content = (
        b'--edge\r\nContent-Disposition: form-data; name="file"; filename="a.csv"\r\n\r\na\n1\n'
    )
    headers = {"Content-Type": "multipart/form-data; boundary=edge"}
    answer = idle.post("/v1/portfolios", content=content, headers=headers)
    problem(answer, 422, "incomplete_body", "cut short")


def test_a_file_that_unpacks_past_the_limit(idle):
    answer = idle.post("/v1/portfolios", content=gzip.compress(b"a,b\n" + b"1,2\n" * 30_000))
    problem(answer, 413, "unpacked_too_large", "SCORERISK_MAX_UNPACKED_BYTES")


def test_a_reader_that_has_no_room_for_its_files(idle, idle_service):
    content = gzip.compress(LOANS.to_csv(index=False).encode())
    idle.upload(content)
    for process in idle_service.descendants():
        if "formats.tables.process" in " ".join(process.cmdline()):
            process.rlimit(psutil.RLIMIT_FSIZE, (0, 0))
    problem(idle.post("/v1/portfolios", content=content), 422, "unreadable_file", "TMPDIR")


def test_drift_to_the_checks_of_a_model_that_has_none(api):
    request = {
        "portfolio_id": api.upload(LOANS),
        "model_id": api.register(LOGIT | {"name": "unchecked"}),
    }
    error = api.finished(api.submit("validation", **request, reference_checks={}))["error"]
    assert error["code"] == "no_checks"
    assert "no checks in the span" in error["detail"]


def test_a_table_with_more_rows_than_a_sheet(api):
    portfolio_id = api.upload({"x": np.zeros(1_048_576, np.int8)})
    model_id = api.register(LOGIT | {"coefficients": {"x": 1}})
    job = api.run("score", portfolio_id=portfolio_id, model_id=model_id)
    problem(api.get(f"/v1/jobs/{job['id']}/tables.xlsx"), 413, "table_too_long", "'scores'", "CSV")


def test_a_replay_of_a_job_that_has_not_run(idle, queued):
    problem(idle.post(f"/v1/jobs/{queued}/replay"), 409, "no_result", "The job is queued")


def test_a_job_that_workers_keep_handing_back(idle, engine, queued):
    """The test takes the step and gives it back, as a worker does that loses its connection."""
    for _ in range(100):
        with engine.begin() as connection:
            claim = steps.claim(connection, queued, 0, max_attempts=3)
            if claim is None:
                break
            steps.release(connection, claim)
    error = idle.job(queued)["error"]
    assert error["code"] == "interrupted"
    assert "what ends its connection" in error["detail"]


def test_a_step_whose_output_is_more_than_the_database_takes(engine, queued):
    """The test stands in for the worker, since a job of that size would run for minutes."""
    with engine.begin() as connection:
        claim = steps.claim(connection, queued, 0, max_attempts=3)
        with refused("job_too_large", "500,000,001 bytes", "Split the portfolio"):
            steps.complete(connection, claim, bytes(500_000_001))


def test_a_job_for_which_the_machine_has_no_memory(idle, database):
    """Its macro shocks alone take 288 MB."""
    request = PANEL | {"portfolio_id": idle.upload(cards(10)), "model_id": idle.register(HAZARD)}
    request |= {"macro": {"variables": ["unemployment"]}}
    with Process("worker", database_url=database) as worker:
        idle.run("stress", **request, simulations=400)
        for child in worker.children():
            limit = child.memory_info().vms + 150_000_000
            child.rlimit(psutil.RLIMIT_AS, (limit, limit))
        job = idle.finished(idle.submit("stress", **request, simulations=100_000, horizon=360))
    assert job["error"]["code"] == "out_of_memory"
    assert "ran out of memory" in job["error"]["detail"]


def test_a_database_that_has_the_schema_of_an_earlier_version(idle, engine):
    def set_revision(revision):
        with engine.begin() as connection:
            connection.execute(
                text("UPDATE alembic_version SET version_num = :to"), {"to": revision}
            )

    set_revision("0010")
    try:
        problem(idle.get("/readyz"), 503, "schema_differs", "Another version")
    finally:
        set_revision(REVISION)


def test_a_request_whose_process_dies(idle, idle_service):
    headers = {"Authorization": f"Bearer {KEY}", "Content-Length": "10", "Expect": "100-continue"}
    with closing(HTTPConnection(idle.base_url.host, idle.base_url.port, timeout=60)) as connection:
        connection.request("POST", "/v1/portfolios", headers=headers)
        assert connection.sock.recv(100).startswith(b"HTTP/1.1 100")  # so a process has taken it
        for lane in idle_service.lanes():
            lane.kill()
        answer = connection.getresponse()
        body = json.load(answer)
    assert (answer.status, body["code"]) == (503, "request_lost")
    assert "died" in body["detail"]


def test_a_service_whose_other_processes_are_killed(idle, idle_service):
    """It ends the service, and so comes last."""
    assert idle.get("/v1/jobs").is_success
    idle_service.lanes()[0].parent().kill()
    assert idle_service.popen.wait(60) == 1
    assert "error (lanes_lost): The service's other processes were killed" in idle_service.output()
