import hashlib
import socket
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from tests.support.checks import eventually
from tests.support.processes import KEY, problem

CSV = b"name,amount,opened,active\nAda,10.5,2024-03-31,true\n<b>,,2024-04-30,false\n"


def test_upload_read_and_delete(api, sql):
    stored = api.created("/v1/portfolios?name=March", content=CSV)
    assert (stored["name"], stored["rows"], stored["warnings"]) == ("March", 2, [])
    assert stored["sha256"] == hashlib.sha256(CSV).hexdigest()
    assert [(each["type"], each["missing"]) for each in stored["columns"]] == [
        ("text", 0),
        ("number", 1),
        ("date", 0),
        ("boolean", 0),
    ]
    path = f"/v1/portfolios/{stored['id']}"
    assert api.get(path).json() == api.get("/v1/portfolios").json()["items"][0] == stored
    assert api.get(f"{path}/rows").json() == {
        "items": [
            {"name": "Ada", "amount": 10.5, "opened": "2024-03-31", "active": True},
            {"name": "<b>", "amount": None, "opened": "2024-04-30", "active": False},
        ],
        "next": None,
    }
    assert api.delete(path).status_code == 204
    problem(api.get(path), 404, "portfolio_not_found")
    assert sql("SELECT count(*) FROM portfolio_chunks WHERE portfolio_id = %s", stored["id"]) == 0


def test_multipart_equals_a_raw_body(api):
    stored = api.created("/v1/portfolios", files={"file": ("loans.csv", CSV)})
    assert (stored["name"], stored["sha256"]) == ("loans.csv", hashlib.sha256(CSV).hexdigest())
    problem(api.post("/v1/portfolios", files={"data": CSV}), 422, "invalid_request", "`file`")
    broken = api.post(
        "/v1/portfolios", content=CSV, headers={"Content-Type": "multipart/form-data; boundary=b"}
    )
    problem(broken, 422, "invalid_request", "multipart")


def test_rows_page_across_chunks(api):
    path = f"/v1/portfolios/{api.upload({'n': list(range(2500))})}/rows"
    seen, query = [], {"limit": 700}
    while query.get("cursor", "") is not None:
        page = api.get(path, params=query).json()
        seen += [item["n"] for item in page["items"]]
        query["cursor"] = page["next"]
    assert seen == list(range(2500))
    assert api.get(path, params={"cursor": 9999}).json() == {"items": [], "next": None}


def test_a_large_file_is_stored_once_though_read_twice_and_retried(api, sql):
    rows = 450_000
    content = b"amount,code,note\n" + b"12.5,7,some words here\n" * rows + b"0.125,x,end\n"
    before = sql("SELECT count(DISTINCT portfolio_id) FROM portfolio_chunks")
    send = partial(api.created, content=content, headers={"Idempotency-Key": "large"})
    with ThreadPoolExecutor(2) as pool:
        first, twin = pool.map(send, ["/v1/portfolios"] * 2)
    assert first == twin == send("/v1/portfolios")
    assert (first["rows"], first["sha256"]) == (rows + 1, hashlib.sha256(content).hexdigest())
    page = api.get(f"/v1/portfolios/{first['id']}/rows", params={"cursor": rows - 1}).json()
    assert page["items"] == [
        {"amount": 12.5, "code": "7", "note": "some words here"},
        {"amount": 0.125, "code": "x", "note": "end"},
    ]
    ragged = api.post("/v1/portfolios", content=content + b"1,2\n1,2,3\n")
    problem(ragged, 422, "ragged_row", f"Line {rows + 3}")
    assert sql("SELECT count(DISTINCT portfolio_id) FROM portfolio_chunks") == before + 1


def test_a_refused_or_broken_upload_stores_nothing(api, sql, service):
    before = sql("SELECT count(*) FROM portfolios")
    problem(api.post("/v1/portfolios", content=b""), 422, "empty_file")
    problem(
        api.post("/v1/portfolios", content=b"a,b\n" + b"1,2\n" * 5000 + b"3\n"), 422, "ragged_row"
    )
    problem(api.post("/v1/portfolios?decimal=x", content=CSV), 422, "invalid_request", "`decimal`")
    with socket.create_connection((api.base_url.host, api.base_url.port)) as raw:
        head = f"POST /v1/portfolios HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {KEY}\r\n"
        raw.sendall(f"{head}Content-Length: 9999\r\n\r\n".encode() + CSV)
    assert eventually(lambda: api.get("/readyz").is_success)
    assert sql("SELECT count(*) FROM portfolios") == before
    assert "Traceback" not in service.output()
