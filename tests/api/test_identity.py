"""Tokens as real providers shape them, keys from a provider's address, and console sessions."""

import json
import re
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric import ec, rsa

from scorerisk.api.oidc import Issuer
from scorerisk.settings import Settings
from tests.support.checks import eventually, refused
from tests.support.processes import KEY, Api, problem, serve

SIGNERS = {name: ec.generate_private_key(ec.SECP256R1()) for name in ("old", "new")}
OIDC = {"oidc_issuer": "bank", "oidc_audience": "risk.api"}


def key_set(*names):
    public = (
        jwt.algorithms.ECAlgorithm.to_jwk(SIGNERS[it].public_key(), True) | {"kid": it}
        for it in names
    )
    return json.dumps({"keys": list(public)})


def token(kid="old", **claims):
    usual = {"iss": "bank", "aud": "risk.api", "sub": "someone", "exp": time.time() + 600}
    return jwt.encode(usual | claims, SIGNERS[kid], "ES256", {"kid": kid})


@pytest.mark.parametrize(
    ("settings", "claims", "scopes"),
    [
        ({}, {"scp": "openid scorerisk:read"}, {"read"}),
        ({}, {"roles": ["scorerisk:check", "admin"]}, {"check"}),
        ({}, {"realm_access": {"roles": ["scorerisk:write"]}, "scope": "email"}, {"write"}),
        (
            {},
            {
                "resource_access": {
                    "risk.api": {"roles": ["scorerisk:read"]},
                    "crm": {"roles": ["scorerisk:admin"]},
                }
            },
            {"read"},
        ),
        (
            {"SCOPE_PREFIX": ""},
            {"scp": "read", "roles": ["scorerisk:check"], "realm_access": {"roles": ["admin"]}},
            {"read", "check"},
        ),
        ({"SCOPE_CLAIM": "scope"}, {"roles": ["scorerisk:admin"]}, set()),
        (
            {"SCOPE_CLAIM": "scp, a.b"},
            {"scp": "scorerisk:read", "a": {"b": ["scorerisk:check"]}},
            {"read", "check"},
        ),
        (
            {"SCOPE_CLAIM": "https://bank.example/roles"},
            {"https://bank.example/roles": ["scorerisk:read"]},
            {"read"},
        ),
    ],
)
def test_scopes_are_found_where_providers_put_them(tmp_path, monkeypatch, settings, claims, scopes):
    (path := tmp_path / "keys").write_text(key_set("old"))
    for name, value in settings.items():
        monkeypatch.setenv(f"SCORERISK_OIDC_{name}", value)
    assert Issuer(Settings(oidc_key_set=path, **OIDC)).verify(token(**claims))[1] == scopes


def issuer_of(tmp_path, *keys):
    (path := tmp_path / "keys").write_text(json.dumps({"keys": list(keys)}))
    return Issuer(Settings(oidc_key_set=path, **OIDC))


def public(name, **fields):
    return json.loads(key_set(name))["keys"][0] | fields


ENTRA = {"tid": "tenant", "uti": "token", "ver": "2.0"}


@pytest.mark.parametrize(
    "claims",
    [
        {"nonce": "n"},
        {"at_hash": "h", "scope": "openid"},
        {"c_hash": "h"},
        {"typ": "ID", "azp": "risk.api"},  # Keycloak
        {"token_use": "id"},  # Cognito
        ENTRA,
    ],
)
def test_an_id_token_is_refused(tmp_path, claims):
    with refused("invalid_key", "ID token"):
        issuer_of(tmp_path, public("old")).verify(token(roles=["scorerisk:admin"], **claims))


@pytest.mark.parametrize(
    "claims",
    [
        ENTRA | {"azp": "origination"},
        ENTRA | {"appid": "origination", "ver": "1.0"},
        {"typ": "Bearer", "nonce": "n", "auth_time": 1},  # Keycloak before 24
        {"scp": "openid", "nonce": "n"},  # Azure B2C
        {"token_use": "access"},
    ],
)
def test_an_access_token_of_the_type_jwt_is_accepted(tmp_path, claims):
    signed = token(roles=["scorerisk:read"], **claims)
    assert jwt.get_unverified_header(signed)["typ"] == "JWT"
    assert issuer_of(tmp_path, public("old")).verify(signed)[1] == {"read"}


@pytest.mark.parametrize("purpose", [{"use": "enc"}, {"key_ops": ["encrypt"]}])
def test_a_key_for_encryption_proves_nothing(tmp_path, purpose):
    issuer = issuer_of(tmp_path, public("old", **purpose), public("new", use="sig"))
    assert issuer.verify(token("new"))[0] == "oidc:someone"
    with refused("invalid_key", "no key for signatures"):
        issuer.verify(token("old"))


@pytest.mark.parametrize("order", [1, -1])
def test_keys_may_share_an_id(tmp_path, order):
    signer = rsa.generate_private_key(65_537, 2_048)
    of_rsa = jwt.algorithms.RSAAlgorithm.to_jwk(signer.public_key(), True) | {"kid": "old"}
    keys = [public("old"), of_rsa, public("new", kid="old"), {"kty": "future", "kid": "old"}]
    issuer = issuer_of(tmp_path, *keys[::order])
    claims = jwt.decode(token(), options={"verify_signature": False})
    for key, algorithm in ((signer, "RS256"), *((key, "ES256") for key in SIGNERS.values())):
        assert (
            issuer.verify(jwt.encode(claims, key, algorithm, {"kid": "old"}))[0] == "oidc:someone"
        )
    stranger = ec.generate_private_key(ec.SECP256R1())
    with refused("invalid_key", "InvalidSignatureError"):
        issuer.verify(jwt.encode(claims, stranger, "ES256", {"kid": "old"}))


@pytest.fixture(scope="module")
def provided(new_database):
    """A service whose keys come from a provider on loopback, and that provider's state."""
    state = {"keys": key_set("old"), "calls": 0}

    class Provider(BaseHTTPRequestHandler):
        def do_GET(self):
            state["calls"] += 1
            self.send_response(200 if state["keys"] else 500)
            self.end_headers()
            self.wfile.write(state["keys"].encode())

    with ThreadingHTTPServer(("127.0.0.1", 0), Provider) as provider:
        threading.Thread(target=provider.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{provider.server_port}/keys"
        settings = OIDC | {"oidc_key_set": address, "oidc_refresh_seconds": 3, "keep_check_days": 9}
        with serve(new_database(), workers=0, **settings) as service, Api(service.url()) as api:
            yield api, state, service
        provider.shutdown()


def test_keys_follow_the_provider_and_outlast_its_outage(provided):
    api, state, service = provided
    assert "Did you mean SCORERISK_KEEP_CHECKS_DAYS?" in service.output()

    def answer(kid):
        signed = token(kid, scp="scorerisk:read")
        return api.get("/v1/aliases", headers={"Authorization": f"Bearer {signed}"})

    assert answer("old").is_success
    start = time.monotonic()
    for _ in range(30):
        problem(answer("new"), 401, "invalid_key", "`kid`")
    assert state["calls"] <= 3 + time.monotonic() - start
    state["keys"] = key_set("new")
    eventually(lambda: answer("new").is_success)
    eventually(lambda: answer("old").status_code == 401)
    state["keys"], calls = "", state["calls"]
    eventually(lambda: answer("new").raise_for_status() and state["calls"] > calls)
    assert answer("new").is_success
    state["keys"] = key_set()
    eventually(lambda: answer("new").status_code == 401)
    state["keys"] = key_set("new")
    eventually(lambda: answer("new").is_success)
    identity = token("new", roles=["scorerisk:read"], nonce="n")
    headers = {"Authorization": f"Bearer {identity}"}
    eventually(lambda: "ID token" in api.get("/v1/aliases", headers=headers).json()["detail"])


def signed_in(api, key, **headers):
    answer = httpx.post(
        api.base_url.join("/console/sign-in"), data={"key": key}, headers=headers, trust_env=False
    )
    assert (answer.status_code, answer.headers["location"]) == (303, "/")
    return answer.headers["set-cookie"]


def test_the_cookie_holds_a_session_that_ends_with_its_key_or_a_sign_out(provided):
    api, *_ = provided
    made = api.created("/v1/keys", json={"name": "validator", "scopes": ["read"]})
    for key in (KEY, made["key"]):
        cookie = signed_in(api, key).partition(";")[0]
        assert key not in cookie
        problem(
            api.get("/v1/jobs", headers={"Authorization": f"Bearer {cookie.partition('=')[2]}"}),
            401,
            "invalid_key",
        )
        with Api(str(api.base_url), None) as browser:
            page = browser.get("/console/jobs", headers={"Cookie": cookie})
            assert page.is_success
            if key == KEY:
                form = {"token": re.search(r'name="token" value="(\w+)"', page.text)[1]}
                assert (
                    browser.post(
                        "/console/sign-out", data=form, headers={"Cookie": cookie}
                    ).status_code
                    == 303
                )
            else:
                assert api.delete(f"/v1/keys/{made['id']}").is_success
            assert browser.get("/console/jobs", headers={"Cookie": cookie}).status_code == 401


def test_behind_a_proxy_that_ends_tls(provided):
    api, *_ = provided
    assert "Secure" not in signed_in(api, KEY)
    for said in ({"X-Forwarded-Proto": "https"}, {"Forwarded": "for=a;proto=https"}):
        assert "Secure" in signed_in(api, KEY, **said)
    proxied = {"Origin": "https://risk.bank.example", "X-Forwarded-Host": "risk.bank.example"}
    assert "Secure" in signed_in(api, KEY, **proxied)
    for path in ("/console/jobs", "/v1/jobs"):
        assert api.get(f"{path}/").headers["location"] == path
