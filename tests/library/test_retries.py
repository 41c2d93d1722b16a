"""The client against the real service, through a relay on this machine that fails on demand."""

import os
import re
import signal
import socket
import threading
import time
from contextlib import suppress
from uuid import uuid4

import pytest

import scorerisk
from scorerisk.errors import BusyError, UnavailableError
from tests.support.processes import KEY

BUSY = b'{"code": "rate_limited", "detail": "Slow down."}'


class Relay:
    """Passes one request on each connection. `faults` has what to do, once, at a request line."""

    def __init__(self, port):
        self.port, self.faults, self.seen = port, [], []
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self.listener.getsockname()[1]}"
        threading.Thread(target=self.accept, daemon=True).start()

    def accept(self):
        with suppress(OSError):
            while True:
                threading.Thread(
                    target=self.relay, args=self.listener.accept()[:1], daemon=True
                ).start()

    def relay(self, caller):
        with suppress(OSError), caller, caller.makefile("rb") as incoming:
            head = b"".join(iter(lambda: incoming.readline() or b"\r\n", b"\r\n")).decode()
            self.seen.append((time.monotonic(), head))
            at = next((at for at, each in enumerate(self.faults) if head.startswith(each[0])), None)
            fault = None if at is None else self.faults.pop(at)[1]
            size = int(found[1]) if (found := re.search(r"Content-Length: (\d+)", head)) else 0
            body = incoming.read(size // 2 if fault == "cut the request" else size)
            if isinstance(fault, bytes):
                return caller.sendall(fault)
            if callable(fault):
                return fault()
            with socket.create_connection(("127.0.0.1", self.port)) as service:
                service.sendall(head.replace("keep-alive", "close").encode() + b"\r\n" + body)
                if fault == "cut the request":
                    return None
                answer = b"".join(iter(lambda: service.recv(1 << 16), b""))
            kept = {"lose the answer": 0, "cut the answer": -9}.get(fault)
            return caller.sendall(answer[:kept])

    def requests(self, start):
        return [(moment, head) for moment, head in self.seen if head.startswith(start)]


def answer(status, body=b"", header=""):
    head = (
        f"HTTP/1.1 {status} No\r\n{header}Content-Length: {len(body)}\r\nConnection: close\r\n\r\n"
    )
    return head.encode() + body


@pytest.fixture
def relay(api):
    made = Relay(api.base_url.port)
    yield made
    made.listener.shutdown(socket.SHUT_RDWR)
    made.listener.close()


def connected(relay, **options):
    return scorerisk.Client(relay.url, KEY, trust_env=False, **options)


def fresh_inputs():
    """That no other test has stored."""
    name = uuid4().hex
    return {name: [20.0, 60.0]}, {"type": "logit", "intercept": 0.0, "coefficients": {name: 0.01}}


def test_dropped_connections_store_and_run_everything_once(relay, sql):
    def counts():
        return [
            sql(f"SELECT count(*) FROM {each}")
            for each in ("portfolios", "models", "jobs", "checks")
        ]

    relay.faults += [
        ("POST /v1/portfolios", "cut the request"),
        ("POST /v1/portfolios", "lose the answer"),
        ("POST /v1/models ", "cut the answer"),
        ("POST /v1/analyses", "lose the answer"),
        ("POST /v1/analyses", answer(502, b"<html>Bad gateway</html>")),
        ("GET /v1/jobs", "cut the answer"),
        ("POST /v1/models/", "lose the answer"),
    ]
    before, (frame, model) = counts(), fresh_inputs()
    (name,) = frame
    with connected(relay) as client:
        assert client.score(frame, model).pd.equals(scorerisk.score(frame, model).pd)
        assert client.check(model, {name: 0}, radii={name: 1}).pd == 0.5
    assert relay.faults == []
    assert counts() == [each + 1 for each in before]
    keys = [re.search(r"(?i)idempotency-key: (.*)", head)[1] for _, head in relay.requests("POST")]
    assert (len(keys), len(set(keys))) == (10, 4)


def test_retry_after_is_kept_to_and_too_long_a_wait_is_refused(relay):
    with connected(relay, retry_seconds=5) as client:
        relay.faults.append(("GET", answer(429, BUSY, "Retry-After: 1\r\n")))
        assert client.get("/healthz") == {"status": "ok"}
        (first, _), (second, _) = relay.seen
        assert second - first >= 1
        relay.faults.append(("GET", answer(429, BUSY, "Retry-After: 30\r\n")))
        with pytest.raises(BusyError, match="Slow down") as caught:
            client.get("/healthz")
    assert (caught.value.seconds, len(relay.seen)) == (30, 3)


def test_a_refusal_is_not_sent_again(relay):
    with connected(relay) as client, pytest.raises(scorerisk.InputError):
        client.submit("score", {})
    assert len(relay.seen) == 1


def test_a_lost_server_names_the_job_that_may_still_finish(relay):
    relay.faults += [("GET /v1/jobs", answer(503, b"down"))] * 50
    with connected(relay, retry_seconds=0.3) as client, pytest.raises(UnavailableError) as caught:
        client.score(*fresh_inputs())
    relay.faults.clear()
    with connected(relay) as client:
        assert client.result(re.search(r"The job (\S+) may", caught.value.detail)[1]).rows == 2


def test_something_else_at_the_address_is_told_apart(relay):
    relay.faults.append(("GET", answer(200, b"<html>Sign in</html>")))
    with connected(relay) as client, pytest.raises(UnavailableError, match="Is it scorerisk"):
        client.get_model("champion")


def test_an_interrupt_cancels_the_job(relay, api):
    relay.faults.append(("GET /v1/jobs", lambda: os.kill(os.getpid(), signal.SIGINT)))
    long = {"name": "long", "x": [each / 100 for each in range(200)], "loans": 50}
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with connected(relay) as client, pytest.raises(KeyboardInterrupt):
            client.experiment(truth={"coefficients": [-2, 1]}, designs=[long], replications=200_000)
    finally:
        signal.signal(signal.SIGINT, usual)
    ((_, head),) = relay.requests("POST /v1/jobs")
    assert api.job(head.split("/")[3])["status"] == "cancelled"


@pytest.mark.parametrize("terminal", [False, True])
def test_a_bar_shows_only_on_a_terminal(client, terminal, monkeypatch, capsys):
    monkeypatch.setenv("TTY_COMPATIBLE", str(int(terminal)))
    for on in (scorerisk, client):
        on.score(*fresh_inputs())
        printed = capsys.readouterr()
        assert printed.out == ""
        assert ("100%" in printed.err) if terminal else printed.err == ""
