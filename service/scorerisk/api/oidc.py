"""Bearer tokens signed by the bank's identity provider."""

import asyncio
import math
import ssl
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import httpx
import jwt
import structlog

from scorerisk.errors import InputError, UnauthorizedError, UnavailableError
from scorerisk.settings import Settings

log = structlog.get_logger(__name__)

# No HMAC: with it, anyone who has the public key set could sign.
_ALGORITHMS = [f"{kind}{bits}" for kind in ("RS", "PS", "ES") for bits in (256, 384, 512)]
_CLOCK_SKEW = 30
_USUAL_PREFIX = "scorerisk:"
_UNUSABLE = (OSError, ValueError, AttributeError, TypeError, jwt.PyJWTError)
_SOONEST_SECONDS, _FETCH_SECONDS, _MOST_BYTES = 2, 5, 1 << 20


class _Published:
    """The keys at the provider's address. The last good set stays in use while it is down."""

    def __init__(self, address: str, fresh_seconds: float) -> None:
        self._address, self._fresh_seconds = address, fresh_seconds
        self._trust = ssl.create_default_context()
        self._fetching: asyncio.Task[None] | None = None
        self._tried_at = -math.inf
        self.keys: jwt.PyJWKSet | None = None

    async def refresh_for(self, key_id: object) -> None:
        """Only a token with an unknown key waits, and such tokens cause one call in two seconds."""
        is_known = any(each.key_id == key_id for each in self.keys or ())
        age = time.monotonic() - self._tried_at
        is_idle = self._fetching is None or self._fetching.done()
        if is_idle and age > (self._fresh_seconds if is_known else _SOONEST_SECONDS):
            self._fetching = asyncio.ensure_future(self._fetch())
        # After a quiet spell the set may be very old, and the key long withdrawn.
        if self._fetching and (not is_known or age > 2 * self._fresh_seconds):
            await asyncio.shield(self._fetching)

    async def _fetch(self) -> None:
        try:
            async with (
                asyncio.timeout(_FETCH_SECONDS),
                httpx.AsyncClient(verify=self._trust, trust_env=False) as client,
                client.stream("GET", self._address) as answer,
            ):
                content = b""
                async for block in answer.raise_for_status().aiter_bytes():
                    if len(content := content + block) > _MOST_BYTES:
                        raise ValueError
            self.keys = jwt.PyJWKSet.from_json(content.decode())
        except (httpx.HTTPError, httpx.InvalidURL, *_UNUSABLE) as error:
            log.warning("oidc.key_set_unusable", cause=type(error).__name__)
        self._tried_at = time.monotonic()


class Issuer:
    def __init__(self, settings: Settings) -> None:
        if not (settings.oidc_issuer and settings.oidc_audience):
            raise InputError(
                "invalid_setting",
                "SCORERISK_OIDC_KEY_SET needs SCORERISK_OIDC_ISSUER and SCORERISK_OIDC_AUDIENCE.",
            )
        self._settings, source = settings, str(settings.oidc_key_set)
        self._published = (
            _Published(source, settings.oidc_refresh_seconds) if "://" in source else None
        )
        if self._published is None:
            self._key_set()

    def _key_set(self) -> jwt.PyJWKSet:
        """A file is read each time, so that a rotation needs no restart."""
        try:
            if self._published is None:
                return jwt.PyJWKSet.from_json(Path(str(self._settings.oidc_key_set)).read_text())
            if self._published.keys is not None:
                return self._published.keys
        except _UNUSABLE:
            pass
        raise UnavailableError(
            "key_set_unusable", "SCORERISK_OIDC_KEY_SET does not lead to a readable JWKS."
        )

    async def refresh_for(self, token: str) -> None:
        if self._published is not None:
            try:
                key_id = jwt.get_unverified_header(token).get("kid", "")
            except jwt.PyJWTError:
                return
            await self._published.refresh_for(key_id)

    def verify(self, token: str) -> tuple[str, frozenset[str], float]:
        """The caller's name, scopes and time of expiry."""
        settings = self._settings
        try:
            key_id = jwt.get_unverified_header(token).get("kid", "")
            claims = jwt.decode(
                token,
                self._key_set()[key_id].key,  # many providers give an RSA key no `alg`
                _ALGORITHMS,
                {"require": ["exp", "sub"]},
                audience=settings.oidc_audience,
                issuer=settings.oidc_issuer,
                leeway=_CLOCK_SKEW,
            )
        except (jwt.PyJWTError, KeyError, TypeError) as error:
            cause = "its `kid` is unknown" if isinstance(error, KeyError) else type(error).__name__
            raise UnauthorizedError("invalid_key", f"The token is refused: {cause}.") from None
        prefix = settings.oidc_scope_prefix
        scopes = frozenset(
            name.removeprefix(prefix or _USUAL_PREFIX)
            for given in self._grants(claims)
            for name in (map(str, given) if isinstance(given, list) else str(given or "").split())
            if name.startswith(prefix)
        )
        return f"oidc:{claims['sub']}", scopes, float(claims["exp"]) + _CLOCK_SKEW

    def _grants(self, claims: dict[str, Any]) -> Iterator[Any]:
        """Where OAuth, Entra ID and Keycloak put them, unless the settings name the claims."""
        if stated := self._settings.oidc_scope_claim:
            names = [each.strip() for each in stated.split(",")]
            paths = [[name] if name in claims else name.split(".") for name in names]
        else:
            paths = [["scope"], ["scp"], ["roles"]]
            paths.append(["resource_access", str(self._settings.oidc_audience), "roles"])
            if self._settings.oidc_scope_prefix:  # a whole realm's plain `admin` is not ours
                paths.append(["realm_access", "roles"])
        for path in paths:
            found: Any = claims
            for name in path:
                found = found.get(name) if isinstance(found, dict) else None
            yield None if isinstance(found, dict) else found
