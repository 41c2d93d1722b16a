from concurrent.futures import ThreadPoolExecutor

import psycopg
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from procrastinate.schema import SchemaManager

from scorerisk.store.database import connect
from scorerisk.store.migrate import migrate
from scorerisk.store.schema import metadata
from tests.support.checks import refused
from tests.support.processes import run_command


def test_concurrent_migrations_give_the_schema_that_the_code_expects(new_database):
    url = new_database()
    with ThreadPoolExecutor(2) as pool:
        runs = list(pool.map(lambda _: run_command("migrate", database_url=url), range(2)))
    assert [run.returncode for run in runs] == [0, 0], runs
    engine = connect(url)
    with engine.begin() as connection:
        options = {"include_name": lambda name, *_: not (name or "").startswith("procrastinate")}
        assert (
            compare_metadata(MigrationContext.configure(connection, opts=options), metadata) == []
        )
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with refused("schema_too_new", "9999"):
        migrate(engine)
    engine.dispose()


def test_the_queue_has_every_function_of_the_installed_procrastinate(new_database, sql):
    query = "SELECT array_agg(proname::text) FROM pg_proc WHERE proname ~ '^procrastinate'"
    with psycopg.connect(new_database()) as connection:
        connection.execute(SchemaManager.get_schema())
        assert set(connection.execute(query).fetchone()[0]) <= set(sql(query))
