"""The p99 of a keyed `check` while each heavy call runs, and the memory that the call takes."""

import json
import random
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil

from benchmarks.support.hosting import running_service
from benchmarks.support.load import latencies
from benchmarks.support.scorecards import CARD, POLICY, random_application
from benchmarks.support.sender import SECONDS
from benchmarks.support.timing import heading, peak_memory, verdict
from tests.support import heavy
from tests.support.processes import KEY


def raw(method, path, body=b""):
    body = body if isinstance(body, bytes) else json.dumps(body).encode()
    head = f"{method} {path} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {KEY}\r\n"
    return f"{head}Connection: close\r\nContent-Length: {len(body)}\r\n\r\n".encode() + body


def calls(api, model):
    wide = api.upload(heavy.wide_table(10_000))
    applications = [random_application(random.Random(0))] * 100_000
    return {
        "score, 100,000 lists": (raw("POST", f"{model}/score", heavy.LISTS), 422),
        "score, 100,000 applications": (
            raw("POST", f"{model}/score", {"applications": applications}),
            200,
        ),
        "10,000 rows of 2,000 columns": (
            raw("GET", f"/v1/portfolios/{wide}/rows?limit=10000"),
            200,
        ),
        "a spec with 1,000,000 levels": (
            raw("POST", "/v1/models", heavy.spec_with(1_000_000)),
            413,
        ),
        "a check with 30 MB unused": (raw("POST", f"{model}/check", heavy.PADDED_CHECK), 413),
        "a Parquet file of 3 billion rows": (
            raw("POST", "/v1/portfolios", heavy.endless_parquet()),
            413,
        ),
        "a Parquet file that swells": (
            raw("POST", "/v1/portfolios", heavy.swelling_parquet()),
            413,
        ),
        "20 abandoned lists": (raw("GET", "/v1/checks?unstable=true&limit=1000"), "abandon"),
    }


def main():
    source = random.Random(0)
    bodies = [{"application": random_application(source)} for _ in range(300)]
    with TemporaryDirectory() as folder, running_service(0, rate_limit=1e6) as (api, service, _):
        model, port = f"/v1/models/{api.register(CARD)}", api.base_url.port
        api.put(f"{model}/stability-policy", json=POLICY).raise_for_status()

        def checks_while(is_on):
            seconds = []
            while is_on():
                seconds += latencies(port, f"{model}/check", bodies)
            return np.percentile(seconds, 99) * 1e3

        def idle():
            end = time.monotonic() + SECONDS / 2
            return checks_while(lambda: time.monotonic() < end)

        heading("A keyed check beside each heavy call")
        idle()
        for name, (request, status) in calls(api, model).items():
            (path := Path(folder, "request")).write_bytes(request)
            command = [
                sys.executable,
                "-m",
                "benchmarks.support.sender",
                str(port),
                path,
                str(status),
            ]
            before = idle()
            with (
                peak_memory(psutil.Process(service.popen.pid), with_children=True) as peak,
                subprocess.Popen(command) as sender,
            ):
                busy = checks_while(lambda sender=sender: sender.poll() is None)
            assert sender.returncode == 0
            calm = (before + idle()) / 2
            print(f" {name}: p99 {busy:.1f} ms, and {calm:.1f} ms idle")
            verdict("p99 against the idle one", busy / calm, at_most=3)
            verdict("memory of all its processes in GB", peak(), at_most=2)


if __name__ == "__main__":
    main()
