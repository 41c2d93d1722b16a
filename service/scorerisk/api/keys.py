"""Who may call."""

import os
import secrets
from contextlib import suppress
from tempfile import NamedTemporaryFile

from fastapi import Request

from scorerisk.errors import UnauthorizedError, UnavailableError
from scorerisk.settings import Settings


def new_key() -> str:
    return "srk_" + secrets.token_urlsafe(32)


def admin_key(settings: Settings) -> str:
    """The configured key, or else the one in the data directory, which the first start makes."""
    if settings.admin_key:
        return settings.admin_key.get_secret_value().strip()
    path = settings.admin_key_file
    try:
        if not path.exists():
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with NamedTemporaryFile("w", dir=path.parent) as file, suppress(FileExistsError):
                print(new_key(), file=file, flush=True)
                os.link(file.name, path)  # whole or not at all, and the first of two starts wins
        return path.read_text().strip()
    except OSError as error:
        raise UnavailableError(
            "no_admin_key",
            f"Cannot keep an admin key in {path}: {error.strerror}. Set SCORERISK_ADMIN_KEY.",
        ) from error


def authenticate(request: Request, key: str) -> str:
    """The caller's name."""
    scheme, _, given = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() != "bearer" or not given.strip():
        raise UnauthorizedError(
            "key_required", "Send a key in the header `Authorization: Bearer KEY`."
        )
    if not secrets.compare_digest(given.strip().encode("latin-1"), key.encode()):
        raise UnauthorizedError("invalid_key", "The key is not valid.")
    return "admin"
