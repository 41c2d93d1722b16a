"""The HTTP clients that banks have, as they come."""

import json
import socket
import subprocess
import time
from http.client import HTTPResponse

import pytest
from scipy.special import expit

from tests.support.processes import KEY, environment, problem
from tests.support.servers import program

MODEL = {"type": "logit", "intercept": -1, "coefficients": {"x": 0.5}}
CHECK = json.dumps({"application": {"x": 3}, "radii": {"x": 1}})
PD = pytest.approx(expit(0.5))

JAVA = """
import java.net.URI;
import java.net.http.*;

public class Check {
    public static void main(String[] given) throws Exception {
        var client = HttpClient.newHttpClient();
        var text = HttpRequest.BodyPublishers.ofString(given[2]);
        var ofUnknownLength = HttpRequest.BodyPublishers.fromPublisher(text);
        for (var body : java.util.List.of(text, text, ofUnknownLength)) {
            var request = HttpRequest.newBuilder(URI.create(given[0]))
                .header("Authorization", "Bearer " + given[1]).POST(body).build();
            System.out.println(client.send(request, HttpResponse.BodyHandlers.ofString()).body());
        }
    }
}
"""
NODE = """
const [url, key, body] = process.argv.slice(2);
const answer = await fetch(url, {method: "POST", headers: {Authorization: `Bearer ${key}`}, body});
console.log(await answer.text());
"""


@pytest.fixture(scope="module")
def path(api):
    return f"/v1/models/{api.register(MODEL)}/check"


def pds_printed_by(*command):
    direct = {name: value for name, value in environment().items() if "proxy" not in name.lower()}
    output = subprocess.check_output(command, env=direct, text=True, timeout=100)
    return [json.loads(line).get("pd", line) for line in output.splitlines()]


def test_the_client_of_the_jdk(api, path, tmp_path):
    program("javac")  # a runtime alone cannot run a source file
    (tmp_path / "Check.java").write_text(JAVA)
    url = str(api.base_url.join(path))
    assert pds_printed_by(program("java"), tmp_path / "Check.java", url, KEY, CHECK) == [PD] * 3


def test_the_fetch_of_node(api, path, tmp_path):
    (tmp_path / "check.mjs").write_text(NODE)
    url = str(api.base_url.join(path))
    assert pds_printed_by(program("node"), tmp_path / "check.mjs", url, KEY, CHECK) == [PD]


@pytest.mark.parametrize(
    "flags",
    [
        [],
        ["--http1.0"],
        ["--http2"],
        ["--http2", "-H", "Transfer-Encoding: chunked"],
        ["--http2", "-H", "Expect: 100-continue"],
    ],
    ids=" ".join,
)
def test_curl(api, path, flags):
    url = str(api.base_url.join(path))
    usual = ["-sS", "-w", "\\n", "-H", f"Authorization: Bearer {KEY}", "-d", CHECK]
    assert pds_printed_by(program("curl"), *flags, *usual, url, url) == [PD] * 2


def test_a_large_upload_that_offers_an_upgrade(api):
    offer = {"Connection": "Upgrade, HTTP2-Settings", "Upgrade": "h2c", "HTTP2-Settings": ""}
    content = "x\n" + "".join(f"{number}\n" for number in range(300_000))
    assert api.created("/v1/portfolios", content=content, headers=offer)["rows"] == 300_000


def offering(path, connection="Upgrade", protocol="h2c"):
    return (
        f"POST {path} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {KEY}\r\n"
        f"Connection: {connection}\r\nUpgrade: {protocol}\r\nContent-Length: {len(CHECK)}\r\n\r\n"
        f"{CHECK}"
    ).encode()


@pytest.mark.parametrize("cut", [30, -len(CHECK) - 2, -len(CHECK), -5])
def test_an_offer_is_declined_wherever_its_packets_end(api, path, cut):
    with socket.create_connection(("127.0.0.1", api.base_url.port), 30) as link:
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for request in (offering(path), offering(path, "close, Upgrade", "websocket")):
            link.sendall(request[:cut])
            time.sleep(0.05)
            link.sendall(request[cut:])
            with HTTPResponse(link) as answer:
                answer.begin()
                assert json.load(answer)["pd"] == PD


def test_offers_that_are_sent_together_each_get_their_answer(api, path):
    with socket.create_connection(("127.0.0.1", api.base_url.port), 30) as link:
        link.sendall(offering(path) * 3 + b"GET /healthz HTTP/1.0\r\n\r\n")
        with link.makefile("rb") as answers:
            assert answers.read().count(b'"pd":') == 3


def test_head_gives_the_headers_of_get_on_every_route(api, jobs):
    job = jobs["score"]
    check = api.get("/v1/checks").json()["items"][0]
    ids = job["request"] | {"job_id": job["id"], "check_id": check["id"], "name": "scores"}
    document = api.get("/openapi.json").json()
    routes = [route for route, methods in document["paths"].items() if "get" in methods]
    statuses = []
    for route in ["/", "/docs", "/openapi.json", *routes]:
        target = route.format(alias="none", **ids)
        head, get = api.head(target), api.get(target)
        assert (head.status_code, head.content) == (get.status_code, b""), route
        assert head.headers["content-type"] == get.headers["content-type"], route
        statuses.append(head.status_code)
    assert statuses.count(200) > 25
    stored = f"/v1/jobs/{job['id']}"
    for name in ("etag", "content-length"):
        assert api.head(stored).headers[name] == api.get(stored).headers[name]
    assert api.head(stored, headers={"Authorization": ""}).status_code == 401


@pytest.mark.parametrize(
    ("method", "target", "allowed"),
    [
        ("PUT", "/v1/portfolios", "GET, HEAD, POST"),
        ("POST", "/v1/portfolios/a", "GET, HEAD, DELETE"),
        ("POST", "/healthz", "GET, HEAD"),
        ("GET", "/v1/models/a/check", "POST"),
    ],
)
def test_a_wrong_method_is_told_all_the_right_ones(api, method, target, allowed):
    answer = api.request(method, target)
    problem(answer, 405, "method_not_allowed")
    assert answer.headers["allow"] == allowed
