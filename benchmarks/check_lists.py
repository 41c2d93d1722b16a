"""A database of the first release with 1,000,000 checks: its migration, and then every filter."""

import time
from contextlib import ExitStack
from functools import partial

import psycopg

from benchmarks.support.hosting import earlier_service, running_service
from benchmarks.support.scorecards import CARD, POLICY
from benchmarks.support.timing import heading, race, verdict
from benchmarks.tail_risk_job import RELEASE
from scorerisk.store.database import connect
from scorerisk.store.migrate import migrate
from tests.support import heavy, servers

APPLICATION = {"age": 25, "employment": 1, "dependents": 1, "repayment": 30_000}
WHOLE = "SELECT count(*), sum(hashtext(checks::text)) FROM checks"
EARLY, LATER = "2020-01-01T05:00:00Z", "2020-01-03T00:00:00Z"


def filters(model_id):
    return [
        {},
        {"unstable": True},
        {"unstable": False},
        {"model_id": "an-early-model"},
        {"model_id": "an-early-model", "unstable": False},
        {"model_id": model_id, "unstable": True},
        {"model_id": model_id, "until": EARLY},
        {"reference": "A-77"},
        {"reference": "A-77", "unstable": False, "model_id": "an-early-model"},
        {"until": EARLY},
        {"since": "2030-01-01T00:00:00Z"},
        {"since": EARLY, "until": LATER, "unstable": False},
    ]


def released_database(stack, count):
    """Its URL, after the migration, and the id of its main model."""
    url = stack.enter_context(servers.postgres("max_wal_size=8GB"))
    with earlier_service(RELEASE, workers=0, database=url) as (api, *_):
        model_id = api.register(CARD)
        api.created(f"/v1/models/{model_id}/check", 200, json={"application": APPLICATION} | POLICY)
    heavy.copy_checks(url, count)
    with psycopg.connect(url, autocommit=True) as connection:
        before, start = connection.execute(WHOLE).fetchone(), time.perf_counter()
        migrate(engine := connect(url))
        print(f"  {count:,} checks migrate in {time.perf_counter() - start:.1f} s")
        engine.dispose()
        assert connection.execute(WHOLE).fetchone() == before
        connection.execute("CHECKPOINT")
    return url, model_id


def main():
    heading("Lists of checks, on Debian's Postgres")
    with ExitStack() as stack:
        calls = []
        for count in (10_000, 1_000_000):
            url, model_id = released_database(stack, count)
            api = stack.enter_context(running_service(0, url))[0]
            calls.append(
                [partial(api.get, "/v1/checks", params=each) for each in filters(model_id)]
            )
        ratios = []
        for query, small, large in zip(filters("main"), *calls, strict=True):
            print(f" {query}")
            seconds, answers = race({"10,000": small, "1,000,000": large}, rounds=15)
            assert len({len(each.json()["items"]) for each in answers.values()}) == 1
            ratios.append(seconds["1,000,000"] / seconds["10,000"])
        verdict("the worst filter, over 1,000,000 against 10,000", max(ratios), at_most=3)


if __name__ == "__main__":
    main()
