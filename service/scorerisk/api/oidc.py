"""Bearer tokens signed by the bank's identity provider."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import jwt

from scorerisk.api.key_sets import UNUSABLE, Published, signing_keys
from scorerisk.errors import InputError, UnauthorizedError, UnavailableError
from scorerisk.settings import Settings
from scorerisk.text.messages import Message

# No HMAC: with it, anyone who has the public key set could sign.
_KEY_TYPES = {
    f"{family}{bits}": key_type
    for family, key_type in (("RS", "RSA"), ("PS", "RSA"), ("ES", "EC"))
    for bits in (256, 384, 512)
}
_CLOCK_SKEW = 30
_USUAL_PREFIX = "scorerisk:"
_PURPOSE_CLAIMS = ("typ", "token_use", "tokenName")
"""Where Keycloak, Cognito and PingAM say what a token is for."""
_FOR_ACCESS = {"bearer", "dpop", "access", "access_token"}
_FOR_IDENTITY = {"id", "id_token"}


def _refused(cause: str) -> UnauthorizedError:
    return UnauthorizedError("invalid_key", Message("The token is refused: {cause}.", cause=cause))


def _is_id_token(header: dict[str, Any], claims: dict[str, Any]) -> bool:
    """By its claims, since Entra ID and Keycloak give every token the header `typ: JWT`."""
    purposes = {str(claims.get(name)).lower() for name in _PURPOSE_CLAIMS}
    if purposes & _FOR_IDENTITY or claims.keys() & {"at_hash", "c_hash", "s_hash"}:
        return True
    if purposes & _FOR_ACCESS or str(header.get("typ")).lower().endswith("at+jwt"):
        return False
    if claims.keys() & {"scp", "scope"}:  # some providers copy the `nonce` to their access tokens
        return False
    is_from_entra = claims.keys() >= {"tid", "uti"}
    names_its_client = bool(claims.keys() & {"azp", "appid"})  # as all of Entra's access tokens do
    return "nonce" in claims or (is_from_entra and not names_its_client)


class Issuer:
    def __init__(self, settings: Settings) -> None:
        if not (settings.oidc_issuer and settings.oidc_audience):
            raise InputError(
                "invalid_setting",
                "SCORERISK_OIDC_KEY_SET needs SCORERISK_OIDC_ISSUER and SCORERISK_OIDC_AUDIENCE.",
            )
        self._settings, source = settings, str(settings.oidc_key_set)
        self._published = (
            Published(source, settings.oidc_refresh_seconds) if "://" in source else None
        )
        if self._published is None and not self._keys():
            raise UnavailableError(
                "key_set_unusable", "SCORERISK_OIDC_KEY_SET has no key for signatures."
            )

    def _keys(self) -> list[jwt.PyJWK]:
        """A file is read each time, so that a rotation needs no restart."""
        if self._published is None:
            with suppress(*UNUSABLE):
                return signing_keys(Path(str(self._settings.oidc_key_set)).read_text())
        elif self._published.keys is not None:
            return self._published.keys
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
        try:
            header = jwt.get_unverified_header(token)
            claims = self._signed_claims(token, header)
        except (jwt.PyJWTError, TypeError) as error:
            raise _refused(type(error).__name__) from None
        if _is_id_token(header, claims):
            raise _refused("it is an ID token. Send the access token")
        prefix = self._settings.oidc_scope_prefix
        scopes = frozenset(
            name.removeprefix(prefix or _USUAL_PREFIX)
            for given in self._grants(claims)
            for name in (map(str, given) if isinstance(given, list) else str(given or "").split())
            if name.startswith(prefix)
        )
        return f"oidc:{claims['sub']}", scopes, float(claims["exp"]) + _CLOCK_SKEW

    def _signed_claims(self, token: str, header: dict[str, Any]) -> dict[str, Any]:
        named = [key for key in self._keys() if key.key_id == header.get("kid", "")]
        if not named:
            raise _refused(Message("its ``kid`` is unknown, or names no key for signatures"))
        key_type = _KEY_TYPES.get(header.get("alg", ""))
        fitting = [key for key in named if key.key_type == key_type]
        if not fitting:
            raise jwt.InvalidAlgorithmError
        for key in fitting[:-1]:
            with suppress(jwt.InvalidSignatureError, jwt.InvalidKeyError):
                return self._decoded(token, key)
        return self._decoded(token, fitting[-1])

    def _decoded(self, token: str, key: jwt.PyJWK) -> dict[str, Any]:
        return jwt.decode(
            token,
            key.key,  # many providers give an RSA key no `alg`
            list(_KEY_TYPES),
            {"require": ["exp", "sub"]},
            audience=self._settings.oidc_audience,
            issuer=self._settings.oidc_issuer,
            leeway=_CLOCK_SKEW,
        )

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
