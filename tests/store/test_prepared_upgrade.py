import gzip
import json

from sqlalchemy import select

from scorerisk.analyses.prepare import ANALYSIS
from scorerisk.jobs import submission
from scorerisk.jobs.execution import execute
from scorerisk.store import erasure, jobs, portfolios, schema, steps
from scorerisk.store.database import connect
from scorerisk.store.migrate import migrate
from tests.support import snapshots


def test_a_portfolio_from_before_the_upgrade_can_be_prepared_from_and_erased(new_database):
    snapshot = json.loads(gzip.decompress((snapshots.FOLDER / "0008.json.gz").read_bytes()))
    engine = connect(url := new_database())
    migrate(engine, "0008")
    snapshots.load(url, snapshot["tables"])
    migrate(engine)
    stored = schema.portfolios.c
    with engine.begin() as connection:
        loans, cards = connection.scalars(select(stored.id).order_by(stored.position))
        record, before = portfolios.load(connection, loans)
        request = ANALYSIS.request(portfolio_id=loans, steps=[{"stack": {"portfolio_id": loans}}])
        claim = steps.claim(connection, submission.submit(connection, ANALYSIS, request), 0, 3)
    execute(engine, claim, 1e9)
    with engine.begin() as connection:
        made = jobs.get(connection, claim.job_id)["result"]["portfolio_id"]
        after = portfolios.load(connection, made)[1]
        assert record["prepared"] is None
        for name in before.names:
            assert after.values(name).to_pylist() == 2 * before.values(name).to_pylist()
        erasure.remove_portfolio(connection, "admin", loans, with_jobs=True)
        assert list(connection.scalars(select(stored.id))) == [cards]
    engine.dispose()
