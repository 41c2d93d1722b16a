"""Bearer tokens signed by the bank's identity provider."""

from pathlib import Path

import jwt

from scorerisk.errors import InputError, UnauthorizedError, UnavailableError
from scorerisk.settings import Settings

# No HMAC: with it, anyone who has the public key set could sign.
_ALGORITHMS = [f"{kind}{bits}" for kind in ("RS", "PS", "ES") for bits in (256, 384, 512)]
_CLOCK_SKEW = 30


class Issuer:
    def __init__(self, settings: Settings) -> None:
        if not (settings.oidc_issuer and settings.oidc_audience):
            raise InputError(
                "invalid_setting",
                "SCORERISK_OIDC_KEY_SET needs SCORERISK_OIDC_ISSUER and SCORERISK_OIDC_AUDIENCE.",
            )
        self._settings = settings
        self._key_set()

    def _key_set(self) -> jwt.PyJWKSet:
        """Read each time, so that a rotation needs no restart."""
        try:
            return jwt.PyJWKSet.from_json(Path(str(self._settings.oidc_key_set)).read_text())
        except (OSError, ValueError, AttributeError, jwt.PyJWTError) as error:
            raise UnavailableError(
                "key_set_unusable", "SCORERISK_OIDC_KEY_SET is not a readable JWKS file."
            ) from error

    def verify(self, token: str) -> tuple[str, frozenset[str], float]:
        """The caller's name, scopes and time of expiry."""
        settings = self._settings
        try:
            key = self._key_set()[jwt.get_unverified_header(token).get("kid", "")]
            claims = jwt.decode(
                token,
                key.key,  # many providers give an RSA key no `alg`
                _ALGORITHMS,
                {"require": ["exp", "sub"]},
                audience=settings.oidc_audience,
                issuer=settings.oidc_issuer,
                leeway=_CLOCK_SKEW,
            )
        except (jwt.PyJWTError, KeyError, TypeError) as error:
            cause = "its `kid` is unknown" if isinstance(error, KeyError) else type(error).__name__
            raise UnauthorizedError("invalid_key", f"The token is refused: {cause}.") from None
        given, prefix = claims.get(settings.oidc_scope_claim), settings.oidc_scope_prefix
        names = map(str, given) if isinstance(given, list) else str(given or "").split()
        scopes = frozenset(name.removeprefix(prefix) for name in names if name.startswith(prefix))
        return f"oidc:{claims['sub']}", scopes, float(claims["exp"]) + _CLOCK_SKEW
