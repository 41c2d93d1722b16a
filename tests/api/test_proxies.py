"""Behind a real nginx, under a path prefix."""

import re
from uuid import uuid4

import httpx
import pytest
from playwright.sync_api import expect
from scipy.special import expit

import scorerisk
from tests.support.data import ROOT
from tests.support.processes import KEY, Api, serve
from tests.support.servers import nginx

MODEL = {"type": "logit", "intercept": -1, "coefficients": {"x": 0.5}}
CHECK = {"application": {"x": 3}, "radii": {"x": 1}}


@pytest.fixture(scope="module")
def port(api, service_database):
    """/risk is set up as the manual says. /kept/whole leads to a service that has the setting."""
    manual = (ROOT / "docs/running/operations.md").read_text()
    block = re.search(r"```nginx\n(.*?)```", manual, re.DOTALL)[1]
    locations = block.replace("127.0.0.1:8000", f"127.0.0.1:{api.base_url.port}")
    with serve(service_database, workers=0, path_prefix="/kept/whole/") as service:
        locations += f"""location /kept/whole/ {{
            proxy_pass {service.url()};
            proxy_set_header X-Forwarded-Host "$host, inner.bank.example";
        }}"""
        with nginx(locations) as port:
            yield port


@pytest.fixture(params=["/risk", "/kept/whole"])
def prefix(request):
    return request.param


def test_the_api_names_its_own_addresses_with_the_prefix(api, port, prefix):
    with Api(f"http://127.0.0.1:{port}{prefix}") as proxied:
        made = proxied.post("/v1/models", json=MODEL)
        model = f"/v1/models/{made.json()['id']}"
        assert made.headers["location"] == prefix + model
        retry = {"Idempotency-Key": str(uuid4())}
        check = proxied.created(f"{model}/check", 200, json=CHECK, headers=retry)
        assert check["pd"] == pytest.approx(expit(0.5))
        assert api.created(f"{model}/check", 200, json=CHECK, headers=retry) == check
        assert proxied.get("/v1/jobs/").headers["location"] == f"{prefix}/v1/jobs"
        assert proxied.head("/readyz").status_code == 200
        assert proxied.put("/v1/models").headers["allow"] == "GET, HEAD, POST"
        assert proxied.get("/openapi.json").json()["servers"] == [{"url": prefix}]
    assert "servers" not in api.get("/openapi.json").json()


def test_the_python_client(port, prefix):
    with scorerisk.Client(f"http://127.0.0.1:{port}{prefix}", KEY, trust_env=False) as client:
        assert client.check(MODEL, {"x": 3}, radii={"x": 1}).pd == pytest.approx(expit(0.5))


def test_the_console_and_the_api_docs_stay_under_the_prefix(port, prefix, browser):
    """By a name over plain HTTP, for which a browser sends `Origin` and no `Sec-Fetch-Site`."""
    home, asked = f"http://risk.bank.example:{port}{prefix}/", []
    with browser.new_page() as page:
        page.on("request", lambda request: asked.append(request.url))
        page.goto(home)
        page.get_by_label("API key").fill(KEY)
        page.get_by_role("button", name="Sign in").click()
        file = {"name": "two.csv", "mimeType": "text/csv", "buffer": b"x,default\n1,0\n2,1\n"}
        page.locator("input[name=file]").set_input_files(file)
        page.get_by_role("button", name="Upload").click()
        expect(page.locator("h1")).to_contain_text("two.csv")
        targets = "[...document.querySelectorAll('a, form')].map(to => to.href || to.action)"
        asked += page.evaluate(targets)
        assert [cookie["path"] for cookie in page.context.cookies()] == [prefix]
        page.get_by_role("link", name="API", exact=True).click()
        expect(page.get_by_text("/v1/portfolios").first).to_be_visible(timeout=60_000)
        page.goto(home)
        asked += page.evaluate(targets)
        page.get_by_role("button", name="Sign out").click()
        expect(page.get_by_label("API key")).to_be_visible()
    assert [url for url in asked if not url.startswith((home, "data:"))] == []


def test_no_template_of_the_console_has_a_link_without_the_prefix():
    for path in (ROOT / "service/scorerisk/reports/templates/console").glob("*.html"):
        assert re.findall(r'(?:href|action)="(?!\{\{ root \}\})[^"]*', path.read_text()) == [], path


@pytest.mark.parametrize(
    ("origin", "headers", "status"),
    [
        ("http://risk.example:8080", {"Host": "risk.example"}, 303),
        ("https://risk.example", {"Host": "RISK.example:443"}, 303),
        ("http://[::1]:8080", {"Host": "[::1]"}, 303),
        ("https://risk.example", {"X-Forwarded-Host": "risk.example, inner.example"}, 303),
        ("https://risk.example", {"Forwarded": 'for=a;host="risk.example";proto=https'}, 303),
        ("http://risk.example:8080", {"Host": "risk.example:9090"}, 403),
        ("https://other.example", {"X-Forwarded-Host": "risk.example,"}, 403),
        ("null", {"X-Forwarded-Host": ""}, 403),
    ],
)
def test_a_form_must_come_from_the_host_that_the_browser_asked(api, origin, headers, status):
    url, headers = api.base_url.join("/console/sign-in"), headers | {"Origin": origin}
    assert (
        httpx.post(url, data={"key": KEY}, headers=headers, trust_env=False).status_code == status
    )


@pytest.mark.parametrize(
    ("header", "prefix"),
    [("/a/, /b", "/a/b"), ("/v1", "/v1"), ("//other.example", ""), ("/..", ""), ('/"><b>', "")],
)
def test_only_a_plain_path_counts_as_a_prefix(api, header, prefix):
    made = api.post("/v1/models", json=MODEL, headers={"X-Forwarded-Prefix": header})
    assert made.headers["location"] == f"{prefix}/v1/models/{made.json()['id']}"
