import json
import re
import ssl
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import httpx
import jwt
import psycopg
import pytest
import trustme
from cryptography.hazmat.primitives.asymmetric import ec

from tests.support.checks import eventually
from tests.support.processes import KEY, Api, Process, problem, run_command

MODEL = {"type": "logit", "intercept": -1, "coefficients": {"x": 0.5}}
SIGNER = ec.generate_private_key(ec.SECP256R1())


def new_key(api, *scopes, **more):
    return api.created("/v1/keys", json={"name": "test", "scopes": scopes, **more})


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


def least_scope(method, path):
    if path.startswith(("/v1/keys", "/v1/audit")) or (method, path) == ("delete", "/v1/checks"):
        return "admin"
    if method == "get" or path == "/v1/checks/{check_id}/replay":
        return "read"
    return "check" if re.fullmatch(r"/v1/models/\S+/(check|score)", path) else "write"


def test_every_route_refuses_a_revoked_key_an_expired_one_and_a_wrong_scope(api):
    keys = {scope: new_key(api, scope)["key"] for scope in ("check", "read", "write", "admin")}
    revoked = new_key(api, "admin")
    expired = new_key(api, "admin", expires_at=(datetime.now(UTC) - timedelta(1)).isoformat())
    assert api.get("/v1/jobs", headers=bearer(revoked["key"])).status_code == 200
    assert api.delete(f"/v1/keys/{revoked['id']}").status_code == 204
    for path, operations in api.get("/openapi.json").json()["paths"].items():
        for method, operation in operations.items() if path.startswith("/v1") else ():

            def send(key, method=method, path=path):
                return api.request(method, re.sub(r"\{\w+\}", "x", path), headers=bearer(key))

            problem(send(revoked["key"]), 401, "invalid_key")
            problem(send(expired["key"]), 401, "key_expired")
            needed = least_scope(method, path)
            assert operation["x-scope"] == needed
            allowed = {needed, "admin"} | (set() if needed == "admin" else {"write"})
            for scope, key in keys.items():
                assert (send(key).status_code == 403) == (scope not in allowed), (
                    scope,
                    method,
                    path,
                )
    problem(
        api.delete("/v1/portfolios/x?erase=true", headers=bearer(keys["write"])),
        403,
        "scope_required",
    )


def test_a_key_is_shown_once_and_stored_as_a_hash(api, sql):
    body = {"json": {"name": "once", "scopes": ["read"]}, "headers": {"Idempotency-Key": "once"}}
    first, again = api.created("/v1/keys", **body), api.created("/v1/keys", **body)
    assert (again["id"], again["key"]) == (first["id"], None)
    assert first["key"] not in sql("SELECT keys::text FROM keys WHERE id = %s", first["id"])
    assert first["key"] not in api.get("/v1/keys").text + api.get("/v1/audit").text


def test_wrong_keys_do_not_reach_the_database(api, service_database):
    good = bearer(new_key(api, "read")["key"])
    with psycopg.connect(service_database) as connection, ThreadPoolExecutor(8) as pool:
        connection.execute("LOCK keys")
        wrong = [pool.submit(api.get, "/v1/jobs", headers=bearer(f"srk_{at}")) for at in range(7)]
        right = pool.submit(api.get, "/v1/jobs", headers=good)
        waiting = "SELECT count(*) FROM pg_locks WHERE relation = 'keys'::regclass AND NOT granted"
        eventually(lambda: connection.execute(waiting).fetchone()[0])
        time.sleep(0.3)
        queries = connection.execute(waiting).fetchone()[0]
        connection.rollback()
    assert queries <= 2  # the news of the new key may arrive in between
    assert [each.result().status_code for each in (*wrong, right)] == [401] * 7 + [200]


def test_keys_from_the_command_line(api, service_database):
    def keys(*arguments):
        ended = run_command("keys", *arguments, database_url=service_database)
        assert ended.returncode == 0, ended.stderr
        return ended.stdout

    headers = bearer(keys("create", "reports", "--scope", "read", "--days", 30).strip())
    assert api.get("/v1/jobs", headers=headers).status_code == 200
    newest = json.loads(keys("list").splitlines()[0])
    assert (newest["name"], newest["scopes"], bool(newest["expires_at"])) == (
        "reports",
        ["read"],
        True,
    )
    keys("revoke", newest["id"])
    eventually(lambda: api.get("/v1/jobs", headers=headers).status_code == 401, 5)


@pytest.fixture(scope="module")
def guarded(new_database, tmp_path_factory):
    """A service with TLS, OIDC, tight limits and its secrets in files."""
    folder, authority = tmp_path_factory.mktemp("secrets"), trustme.CA()
    pair = authority.issue_cert("127.0.0.1")
    public = jwt.algorithms.ECAlgorithm.to_jwk(SIGNER.public_key(), as_dict=True) | {"kid": "one"}
    files = {
        "admin_key_file": KEY + "\n",
        "database_url_file": new_database() + "&password=hunter2",
        "tls_certificate": pair.cert_chain_pems[0].bytes().decode(),
        "tls_key": pair.private_key_pem.bytes().decode(),
        "oidc_key_set": json.dumps({"keys": [public]}),
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    settings = {name: folder / name for name in files}
    settings |= {
        "oidc_issuer": "bank",
        "oidc_audience": "scorerisk",
        "rate_limit": 10,
        "max_queued_jobs": 2,
    }
    trust = ssl.create_default_context()
    authority.configure_trust(trust)
    with (
        Process("serve", "--port", 0, "--workers", 0, **settings) as process,
        Api(process.url(), verify=trust) as api,
    ):
        yield api, process


def token(signer=SIGNER, algorithm="ES256", kid="one", **changes):
    claims = {"iss": "bank", "aud": "scorerisk", "sub": "reports", "exp": time.time() + 600}
    claims |= {"scope": "openid admin scorerisk:read"} | changes
    given = {name: value for name, value in claims.items() if value is not None}
    return bearer(jwt.encode(given, signer, algorithm, {"kid": kid}))


def test_oidc_tokens_over_tls(guarded):
    api, _ = guarded
    assert api.base_url.scheme == "https"
    with pytest.raises(httpx.TransportError):
        httpx.get(api.base_url.copy_with(scheme="http"), trust_env=False)
    assert api.get("/v1/jobs", headers=token()).status_code == 200
    problem(api.get("/v1/keys", headers=token()), 403, "scope_required")
    made = api.created("/v1/models", json=MODEL, headers=token(scope=["scorerisk:write"]))
    assert api.get(f"/v1/audit?subject={made['id']}").json()["items"][0]["caller"] == "oidc:reports"
    for wrong in (
        token(iss="other"),
        token(aud="other"),
        token(exp=time.time() - 600),
        token(exp=None),
        token(kid="two"),
        token(ec.generate_private_key(ec.SECP256R1())),
        token("s" * 32, "HS256"),
        token(None, "none"),
        bearer("a.b.c"),
    ):
        problem(api.get("/v1/jobs", headers=wrong), 401, "invalid_key")


def test_a_hasty_caller_is_slowed_and_others_are_not(guarded):
    api, _ = guarded
    hasty = token(sub="hasty")
    answers = [api.get("/v1/aliases", headers=hasty) for _ in range(100)]
    assert {each.status_code for each in answers[:9]} == {200}
    refusal = next(each for each in answers if each.status_code != 200)
    problem(refusal, 429, "rate_limited")
    assert api.get("/v1/jobs", headers=token()).status_code == 200
    time.sleep(int(refusal.headers["retry-after"]))
    assert api.get("/v1/jobs", headers=hasty).status_code == 200


def test_a_full_queue_is_refused_and_shows_in_the_metrics(guarded):
    api, _ = guarded
    request = {"portfolio_id": api.upload({"x": list(range(99))}), "losses": "x"}
    first, _ = (api.submit("tail-risk", **request) for _ in range(2))
    refusal = api.post("/v1/analyses/tail-risk", json=request)
    problem(refusal, 429, "queue_full")
    assert int(refusal.headers["retry-after"]) > 0
    api.post(f"/v1/jobs/{first}/cancel")
    text = api.get("/metrics").text
    assert "scorerisk_queue_depth 1.0" in text
    assert "scorerisk_workers 0.0" in text
    assert 'scorerisk_jobs{kind="tail-risk",status="cancelled"} 1.0' in text
    assert 'seconds_count{method="POST",route="/v1/analyses/tail-risk",status="429"} 1.0' in text
    assert float(re.search(r"\nscorerisk_queue_age_seconds (\S+)", text)[1]) > 0


def test_logs_have_request_ids_and_no_secret_or_applicant(guarded):
    api, process = guarded
    answer = api.get("/v1/checks?reference=Smith", headers=token() | {"X-Request-ID": "trace-7"})
    assert answer.headers["x-request-id"] == "trace-7"
    assert len(api.get("/v1/Smith", headers={"X-Request-ID": "a b"}).headers["x-request-id"]) == 24
    line = json.loads(process.wait_for(r".*trace-7.*")[0])
    assert (line["route"], line["status"], line["caller"]) == ("/v1/checks", 200, "oidc:reports")
    process.wait_for('"status": 404')
    assert not re.search(f"Smith|hunter2|{KEY}|eyJ", process.output())


def test_a_fault_is_logged_without_its_message(api, service, sql):
    sql("ALTER TABLE models ADD CONSTRAINT planted CHECK (name <> 'Jones') NOT VALID")
    try:
        answer = api.post(
            "/v1/models", json=MODEL | {"name": "Jones"}, headers={"Connection": "close"}
        )
    finally:
        sql("ALTER TABLE models DROP CONSTRAINT planted")
    problem(answer, 500, "internal_error")
    assert answer.headers["x-request-id"] in service.wait_for(r".*CheckViolation.*")[0]
    assert "Jones" not in service.output()


def test_the_docs_page_loads_only_its_own_files(api):
    links = re.findall(r'(?:src|href)="([^"]+)"', api.get("/docs").text)
    assert len(links) >= 2
    assert all(re.match(r"/\w", link) and api.get(link).status_code == 200 for link in links)


def test_the_health_check_speaks_tls_where_the_service_does(guarded):
    port = guarded[0].base_url.port
    assert run_command("health", "--port", port, tls_certificate="set").returncode == 0
    assert run_command("health", "--port", port).returncode == 1
