"""Who is calling, and whether they may."""

import math
import os
import secrets
import time
from contextlib import suppress
from dataclasses import dataclass
from tempfile import NamedTemporaryFile

from sqlalchemy import Engine

from scorerisk.api.oidc import Issuer
from scorerisk.errors import BusyError, ForbiddenError, UnauthorizedError, UnavailableError, listed
from scorerisk.settings import Settings
from scorerisk.store import keys
from scorerisk.store.watch import Watch
from scorerisk.text.messages import Message

_GRANTED_BY = {
    "check": {"check", "write", "admin"},
    "read": {"read", "write", "admin"},
    "write": {"write", "admin"},
    "admin": {"admin"},
}


@dataclass(frozen=True)
class Caller:
    name: str
    scopes: frozenset[str]
    expires: float = math.inf

    def may(self, scope: keys.Scope) -> bool:
        return not self.scopes.isdisjoint(_GRANTED_BY[scope])

    def require(self, scope: keys.Scope) -> None:
        if not self.may(scope):
            raise ForbiddenError(
                "scope_required",
                f"This needs the scope {scope!r}. The key has "
                f"{listed(sorted(self.scopes)) or 'none'}.",
            )


ADMIN = Caller("admin", frozenset(["admin"]))


class Gate:
    def __init__(self, settings: Settings, engine: Engine, watch: Watch) -> None:
        self.admin_key = _admin_key(settings)
        self._engine, self._watch, self._rate = engine, watch, settings.rate_limit
        self._issuer = Issuer(settings) if settings.oidc_key_set else None
        self._paid_until: dict[str, float] = {}

    async def identify(self, authorization: str) -> Caller:
        scheme, _, key = authorization.partition(" ")
        if scheme.lower() != "bearer" or not (key := key.strip()):
            raise UnauthorizedError(
                "key_required", Message("Send a key in the header `Authorization: Bearer KEY`.")
            )
        if secrets.compare_digest(key.encode("latin-1"), self.admin_key.encode()):
            return ADMIN
        caller: Caller | None = None
        if (issuer := self._issuer) and key.count(".") == 2:
            await issuer.refresh_for(key)
            caller = Caller(
                *await self._watch.remembered(keys.digest(key), lambda: issuer.verify(key))
            )
        elif key.startswith(keys.PREFIX):
            caller = (await self._watch.remembered("keys", self._callers)).get(keys.digest(key))
        if caller is None:
            raise UnauthorizedError("invalid_key", "The key is not valid, or was revoked.")
        if time.time() >= caller.expires:
            raise UnauthorizedError("key_expired", "The key has expired.")
        return caller

    async def key_holder(self, name: str) -> Caller | None:
        """None if that key has been revoked or has expired."""
        callers = (await self._watch.remembered("keys", self._callers)).values()
        return next((it for it in callers if it.name == name and time.time() < it.expires), None)

    def _callers(self) -> dict[str, Caller]:
        """All at once, so that wrong keys, however many, cost the database nothing."""
        with self._engine.begin() as connection:
            found = keys.unrevoked(connection)
        return {
            digest: Caller(
                f"key:{key['id']}",
                frozenset(key["scopes"]),
                key["expires_at"].timestamp() if key["expires_at"] else math.inf,
            )
            for digest, key in found.items()
        }

    def pace(self, caller: Caller) -> None:
        """A leaky bucket that holds one second's worth of requests, and at least one."""
        now, cost = time.monotonic(), 1 / self._rate
        owed = max(self._paid_until.get(caller.name, now) - now, 0)
        if (wait := owed + cost - max(1, cost)) > 0:
            raise BusyError(
                "rate_limited",
                f"A caller may send {self._rate:g} requests a second (SCORERISK_RATE_LIMIT).",
                math.ceil(wait),
            )
        if len(self._paid_until) > 10_000:
            self._paid_until = {name: end for name, end in self._paid_until.items() if end > now}
        self._paid_until[caller.name] = now + owed + cost


def _admin_key(settings: Settings) -> str:
    """The configured key, or else the one in the data directory, which the first start makes."""
    if settings.admin_key:
        return settings.admin_key.get_secret_value().strip()
    path = settings.admin_key_file
    try:
        if not path.exists():
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with NamedTemporaryFile("w", dir=path.parent) as file, suppress(FileExistsError):
                print(keys.new_key(), file=file, flush=True)
                os.link(file.name, path)  # whole or not at all, and the first of two starts wins
        return path.read_text().strip()
    except OSError as error:
        raise UnavailableError(
            "no_admin_key",
            f"Cannot keep an admin key in {path}: {error.strerror}. Set SCORERISK_ADMIN_KEY.",
        ) from error
