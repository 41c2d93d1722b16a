import os
from itertools import count

import psycopg
import pytest
from hypothesis import HealthCheck, settings

from scorerisk.store.embedded import embedded_postgres

# For the tests that load onnxruntime themselves. It reads this as it loads.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

pytest.register_assert_rewrite("tests.support")

from tests.support import snapshots  # noqa: E402
from tests.support.processes import Api, serve  # noqa: E402
from tests.support.servers import program  # noqa: E402

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.register_profile(
    "long", settings.get_profile("seeded"), derandomize=False, max_examples=10_000
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def new_database(tmp_path_factory):
    """Makes empty databases on one real server, and gives their URLs."""
    numbers = count()
    with embedded_postgres(tmp_path_factory.mktemp("postgres")) as url:

        def create():
            name = f"test_{next(numbers)}"
            with psycopg.connect(url, autocommit=True) as connection:
                connection.execute(f"CREATE DATABASE {name}")
            return url.replace("/postgres?", f"/{name}?")

        yield create


@pytest.fixture(scope="session")
def service_database(new_database):
    """With defaults that a bank's administrator may choose, and that the service must override."""
    with psycopg.connect(url := new_database(), autocommit=True) as connection:
        for setting in (
            "default_transaction_isolation = serializable",
            "DateStyle = German",
            "synchronous_commit = off",
            "TimeZone = 'Asia/Kolkata'",
        ):
            connection.execute(f"ALTER DATABASE {connection.info.dbname} SET {setting}")
    return url


@pytest.fixture(scope="session")
def service(service_database):
    with serve(service_database) as process:
        yield process


@pytest.fixture(scope="session")
def api(service):
    with Api(service.url()) as client:
        yield client


@pytest.fixture(scope="session")
def jobs(api):
    """A finished job of every kind."""
    return {job["kind"]: job for job in snapshots.populate(api)[0]}


@pytest.fixture
def sql(service, service_database):
    """The first value of a query on the shared service's database."""
    service.url()
    with psycopg.connect(service_database, autocommit=True) as connection:

        def run(query, *values):
            cursor = connection.execute(query, values or None)
            return cursor.fetchone()[0] if cursor.description else None

        yield run


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium. It knows one host by name, which is this machine."""
    from playwright.sync_api import sync_playwright

    path = program("chromium")
    hosts = "MAP risk.bank.example 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    with sync_playwright() as playwright:
        offline = [f"--host-resolver-rules={hosts}", "--no-proxy-server"]
        chromium = playwright.chromium.launch(executable_path=path, args=offline)
        yield chromium
        chromium.close()


def pytest_collection_modifyitems(config, items):
    """Tests that start processes go first, so that short ones are left to even out the workers."""
    folders = ["jobs", "cli", "store", "console", "api", "book", "analyses"]

    def place(item):
        folder = item.path.relative_to(config.rootpath / "tests").parts[0]
        if folder.endswith(".py"):
            return 0
        return folders.index(folder) if folder in folders else len(folders)

    items.sort(key=place)
