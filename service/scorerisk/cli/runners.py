"""Where a command's work is done: at --url, in a service on a kept database, or in this process."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from scorerisk.errors import InputError
from scorerisk.library.runner import Runner
from scorerisk.settings import Settings

if TYPE_CHECKING:
    from scorerisk.library.client import Client


def keeps(settings: Settings, url: str | None, data_dir: Path | None) -> bool:
    """Whether what the command reads and makes is stored."""
    return bool(url or data_dir or settings.database_url)


@contextmanager
def chosen_runner(
    settings: Settings, url: str | None, key: str | None, data_dir: Path | None, *, workers: int = 1
) -> Iterator[Runner]:
    if keeps(settings, url, data_dir):
        with connected(settings, url, key, data_dir, workers=workers) as client:
            yield client
    else:
        from scorerisk.library.capped import Capped

        yield Capped(settings)


@contextmanager
def connected(
    settings: Settings, url: str | None, key: str | None, data_dir: Path | None, *, workers: int = 1
) -> Iterator["Client"]:
    from scorerisk.library.client import Client

    if url:
        with Client(url, key or _admin_key(settings)) as client:
            yield client
    else:
        from scorerisk.cli.hosting import local_client

        with local_client(settings, data_dir, workers=workers) as client:
            yield client


def _admin_key(settings: Settings) -> str:
    path = settings.admin_key_file
    if settings.admin_key:
        return settings.admin_key.get_secret_value().strip()
    if path.is_file():
        return path.read_text().strip()
    raise InputError("key_required", "--url needs a key: set SCORERISK_KEY, or pass --key.")
