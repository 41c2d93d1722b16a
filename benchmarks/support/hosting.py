"""A real service on a temporary embedded database."""

import os
import subprocess
from contextlib import ExitStack, contextmanager, nullcontext, redirect_stdout
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from scorerisk.store.embedded import embedded_postgres
from tests.support.data import ROOT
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
def earlier_service(commit, **settings):
    """As `running_service`, with the code of an earlier commit. It needs the git history."""
    with TemporaryDirectory() as folder, ExitStack() as stack:
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        with patch.dict(os.environ, PYTHONPATH=f"{folder}/service"):
            found = stack.enter_context(running_service(**settings))
        yield found


@contextmanager
def running_service(workers=1, database=None, **settings):
    """Yields a client, the service's process and the database's URL."""
    with (
        TemporaryDirectory() as folder,
        nullcontext(database) if database else embedded_postgres(Path(folder)) as database,
        quietly(serve(database, workers, **settings)) as process,
        Api(process.url()) as api,
    ):
        yield api, process, database
