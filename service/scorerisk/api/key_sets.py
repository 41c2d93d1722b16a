"""The public keys that the bank's identity provider signs its tokens with."""

import asyncio
import json
import math
import ssl
import time
from contextlib import suppress
from typing import Any

import httpx
import jwt
import structlog

log = structlog.get_logger(__name__)

UNUSABLE = (OSError, ValueError, AttributeError, TypeError, KeyError, jwt.PyJWTError)
_SOONEST_SECONDS, _FETCH_SECONDS, _MOST_BYTES = 2, 5, 1 << 20


def signing_keys(document: str) -> list[jwt.PyJWK]:
    """Those of a JWKS. Several may share a `kid`, and none is left once all are withdrawn."""
    entries = json.loads(document)["keys"]
    if not isinstance(entries, list):
        raise TypeError("the keys are no list")
    keys = []
    for entry in entries:
        with suppress(*UNUSABLE):  # RFC 7517, 5: a key of an unknown kind spoils no other
            if _is_for_signatures(entry):
                keys.append(jwt.PyJWK(entry))
    return keys


def _is_for_signatures(entry: dict[str, Any]) -> bool:
    return entry.get("use", "sig") == "sig" and "verify" in entry.get("key_ops", ["verify"])


class Published:
    """The keys at the provider's address. The last good set stays in use while it is down."""

    def __init__(self, address: str, fresh_seconds: float) -> None:
        self._address, self._fresh_seconds = address, fresh_seconds
        self._trust = ssl.create_default_context()
        self._fetching: asyncio.Task[None] | None = None
        self._tried_at = -math.inf
        self.keys: list[jwt.PyJWK] | None = None

    async def refresh_for(self, key_id: object) -> None:
        """Only a token with an unknown key waits, and such tokens cause one call in two seconds."""
        is_known = any(key.key_id == key_id for key in self.keys or ())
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
            self.keys = signing_keys(content.decode())
        except (httpx.HTTPError, httpx.InvalidURL, *UNUSABLE) as error:
            log.warning("oidc.key_set_unusable", cause=type(error).__name__)
        self._tried_at = time.monotonic()
