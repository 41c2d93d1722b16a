"""A keyed `check` on a four-variable scorecard, against the last release and bare routes."""

import random
import subprocess
import sys
from functools import partial

import numpy as np

from benchmarks.support.hosting import earlier_service, running_service
from benchmarks.support.load import latencies
from benchmarks.support.scorecards import CARD, POLICY, random_application
from benchmarks.support.timing import heading, verdict
from tests.support import servers
from tests.support.checks import eventually

RELEASE = "116b1bd"
OFFER = "Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AAEAAEAA\r\n"


def checking(api):
    """A function that times checks on this service."""
    model = f"/v1/models/{api.register(CARD)}"
    api.put(f"{model}/stability-policy", json=POLICY).raise_for_status()
    key = api.created("/v1/keys", json={"name": "origination", "scopes": ["check"]})["key"]
    return partial(latencies, api.base_url.port, f"{model}/check", key=key)


def main():
    source = random.Random(0)
    bodies = [{"application": random_application(source)} for _ in range(400)]
    port, settings = servers.free_port(), {"workers": 0, "rate_limit": 1e6}
    with (
        servers.postgres() as database,
        servers.postgres() as other_database,
        running_service(database=database, **settings) as (api, *_),
        earlier_service(RELEASE, database=other_database, **settings) as (earlier, *_),
    ):
        check = checking(api)
        routes = {
            "check": check,
            "check that offers HTTP/2": partial(check, headers=OFFER),
            "check of the last release": checking(earlier),
            "bare route, SQLAlchemy": partial(latencies, port, "/sqlalchemy"),
            "bare route, async psycopg": partial(latencies, port, "/psycopg"),
        }
        with subprocess.Popen(
            [sys.executable, "-m", "benchmarks.support.bare_route", database, str(port)]
        ) as bare:
            try:
                eventually(lambda: servers.is_listening(port))
                for clients in (1, 4):
                    compare(routes, bodies, clients)
            finally:
                bare.terminate()


def compare(routes, bodies, clients):
    seconds = {name: [] for name in routes}
    for turn in range(21):  # the first only warms up
        for name in random.Random(turn).sample(list(routes), len(routes)):
            measured = routes[name](bodies, clients)
            seconds[name] += measured if turn else []
    heading(f"Latency with {clients} at a time")
    figures = {name: np.percentile(each, [50, 99]) * 1e3 for name, each in seconds.items()}
    for name, (median, tail) in figures.items():
        print(f"  {name:<34}p50 {median:6.2f} ms   p99 {tail:6.2f} ms")
    ours, offering = figures.pop("check"), figures.pop("check that offers HTTP/2")
    released = figures.pop("check of the last release")
    verdict("p50 against the last release", ours[0] / released[0], at_most=1.05)
    verdict("p50 with an offer, against the last release", offering[0] / released[0], at_most=1.1)
    for name, theirs in figures.items():
        for label, ratio in zip(("p50", "p99"), ours / theirs, strict=True):
            verdict(f"{label} against the {name}", ratio, at_most=2)


if __name__ == "__main__":
    main()
