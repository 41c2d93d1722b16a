"""A keyed `check` on a four-variable scorecard, against bare routes that insert one row."""

import random
import subprocess
import sys

import numpy as np

from benchmarks.support.hosting import running_service
from benchmarks.support.load import latencies
from benchmarks.support.scorecards import CARD, POLICY, random_application
from benchmarks.support.timing import heading, verdict
from tests.support import servers
from tests.support.checks import eventually


def main():
    source = random.Random(0)
    bodies = [{"application": random_application(source)} for _ in range(400)]
    port = servers.free_port()
    with servers.postgres() as database, running_service(0, database, rate_limit=1e6) as (api, *_):
        model = f"/v1/models/{api.register(CARD)}"
        api.put(f"{model}/stability-policy", json=POLICY).raise_for_status()
        key = api.created("/v1/keys", json={"name": "origination", "scopes": ["check"]})["key"]
        routes = {
            "check": (api.base_url.port, f"{model}/check"),
            "bare route, SQLAlchemy": (port, "/sqlalchemy"),
            "bare route, async psycopg": (port, "/psycopg"),
        }
        with subprocess.Popen(
            [sys.executable, "-m", "benchmarks.support.bare_route", database, str(port)]
        ) as bare:
            try:
                eventually(lambda: servers.is_listening(port))
                for clients in (1, 4):
                    compare(routes, bodies, clients, key)
            finally:
                bare.terminate()


def compare(routes, bodies, clients, key):
    seconds = {name: [] for name in routes}
    for turn in range(9):  # the first only warms up
        for name, route in routes.items():
            measured = latencies(*route, bodies, clients, key)
            seconds[name] += measured if turn else []
    heading(f"Latency with {clients} at a time")
    figures = {name: np.percentile(each, [50, 99]) * 1e3 for name, each in seconds.items()}
    for name, (median, tail) in figures.items():
        print(f"  {name:<34}p50 {median:6.2f} ms   p99 {tail:6.2f} ms")
    ours = figures.pop("check")
    for name, theirs in figures.items():
        for label, ratio in zip(("p50", "p99"), ours / theirs, strict=True):
            verdict(f"{label} against the {name}", ratio, at_most=2)


if __name__ == "__main__":
    main()
