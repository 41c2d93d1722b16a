"""A real service on a temporary embedded database."""

from contextlib import contextmanager, redirect_stdout
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory

from scorerisk.store.embedded import embedded_postgres
from tests.support.processes import Api, serve


@contextmanager
def quietly(process):
    """As `with process`, without printing its log at the end."""
    try:
        yield process
    finally:
        with redirect_stdout(StringIO()):
            process.__exit__()


@contextmanager
def running_service(workers=1, **settings):
    """Yields a client, the service's process and the database's URL."""
    with (
        TemporaryDirectory() as folder,
        embedded_postgres(Path(folder)) as database,
        quietly(serve(database, workers, **settings)) as process,
        Api(process.url()) as api,
    ):
        yield api, process, database
