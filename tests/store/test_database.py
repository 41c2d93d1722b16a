import numpy as np
import psycopg
import pyarrow as pa
import pytest
from sqlalchemy import text

from scorerisk.cli.running import migrated_database
from scorerisk.formats.tables import chunks
from scorerisk.settings import Settings
from scorerisk.store.database import OUTAGES, connect, will_pass
from scorerisk.store.migrate import is_current
from tests.support.checks import refused


@pytest.fixture
def engine(service_database):
    yield (engine := connect(service_database))
    engine.dispose()


def test_a_session_has_what_the_code_relies_on_whatever_the_defaults(engine):
    names = ("transaction_isolation", "synchronous_commit", "DateStyle")
    with engine.begin() as connection:
        found = [connection.scalar(text(f"SHOW {name}")) for name in names]
    assert found == ["read committed", "on", "ISO, DMY"]


@pytest.mark.parametrize(
    ("setting", "statement", "passing"),
    [
        ("lock_timeout = 1", "SELECT pg_advisory_xact_lock(7)", True),
        ("transaction_read_only = on", "CREATE TABLE never ()", True),
        ("idle_in_transaction_session_timeout = 1", "SELECT 1", True),
        ("statement_timeout = 20", "SELECT pg_sleep(5)", False),
    ],
)
def test_what_an_administrator_or_a_failover_cuts_short(
    engine, service_database, setting, statement, passing
):
    def run():
        with engine.begin() as connection:
            connection.execute(text(f"SET LOCAL {setting}"))
            other.execute("SELECT pg_sleep(0.1)")
            connection.execute(text(statement))

    with psycopg.connect(service_database) as other:
        other.execute("SELECT pg_advisory_xact_lock(7)")
        with pytest.raises(OUTAGES) as caught:
            run()
    assert will_pass(caught.value) == passing


def test_migration_outlasts_timeouts_and_names_a_missing_right(new_database):
    url = new_database()
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute("CREATE ROLE guest LOGIN")
    with (
        refused("database_forbidden", "owner"),
        migrated_database(Settings(database_url=f"{url}&user=guest")),
    ):
        pass
    hasty = "&options=-cidle_in_transaction_session_timeout%3D200"
    with migrated_database(Settings(database_url=url + hasty)):
        pass
    with migrated_database(Settings(database_url=url)) as (_, engine), engine.begin() as connection:
        assert is_current(connection)


def test_long_rows_make_more_chunks(monkeypatch):
    monkeypatch.setattr(chunks, "_CHUNK_BYTES", 10_000)
    table = pa.table({"x": np.random.default_rng(0).random(5_000)})
    assert max(chunk.rows for chunk in chunks.encode(table)) == 1_250
