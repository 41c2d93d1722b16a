"""The service that a command talks to: one at --url, or its own."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

from scorerisk.errors import InputError
from scorerisk.library.remote import Server
from scorerisk.scratch import scratch_folder
from scorerisk.settings import Settings

Json = dict[str, Any]


@contextmanager
def local_client(
    settings: Settings, data_dir: Path | None, *, workers: int = 1, progress: bool | None = None
) -> Iterator[Server]:
    """A service for this command alone. Without `data_dir`, its embedded database is temporary."""
    from scorerisk.cli.hosting import hosted_service

    with scratch_folder() as scratch:
        plain = {"tls_certificate": None, "tls_key": None, "rate_limit": 1e9, "path_prefix": ""}
        if data_dir is None and settings.database_url is None:
            plain["disk_reserve_bytes"] = 0  # no check will come to a temporary database
        own = settings.model_copy(update=plain | {"data_dir": data_dir or scratch})
        with (
            hosted_service(own, "127.0.0.1", 0, workers) as hosted,
            Server(hosted.url, hosted.key, progress=progress, trust_env=False) as client,
        ):
            yield client


def connected(
    settings: Settings, url: str | None, key: str | None, data_dir: Path | None, *, workers: int = 1
) -> AbstractContextManager[Server]:
    if url:
        return Server(url, key or _admin_key(settings))
    return local_client(settings, data_dir, workers=workers)


def _admin_key(settings: Settings) -> str:
    path = settings.admin_key_file
    if settings.admin_key:
        return settings.admin_key.get_secret_value().strip()
    if path.is_file():
        return path.read_text().strip()
    raise InputError("key_required", "--url needs a key: set SCORERISK_KEY, or pass --key.")
