import base64
import io
import re
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest

from scorerisk.analyses.registry import ANALYSES
from scorerisk.store import jobs as stored_jobs
from scorerisk.store.database import connect
from tests.support.checks import eventually
from tests.support.examples import has_charts
from tests.support.processes import KEY, Api, problem

AWKWARD = ["<script>alert(1)</script>", "=1+1", "{=1+1}", "$x^2$", 'a "b"\nc']
MODEL = {"type": "logit", "intercept": -1, "coefficients": {"x": 0.5}}


def chart_texts(page):
    charts = re.findall(r'src="data:image/svg\+xml;base64,([^"]+)"', page)
    return ["".join(ElementTree.fromstring(base64.b64decode(each)).itertext()) for each in charts]


def leaves(value):
    if not isinstance(value, dict | list):
        return {value}
    if isinstance(value, dict) and "template" in value:  # which only spells out the `detail`
        return {value["code"], value["detail"]}
    return set().union(*map(leaves, value.values() if isinstance(value, dict) else value))


@pytest.mark.parametrize("kind", ANALYSES)
def test_every_kind_has_a_report_and_tables_that_hold_its_whole_result(api, jobs, kind):
    path = f"/v1/jobs/{jobs[kind]['id']}"
    page = api.get(f"{path}/report").text
    assert page.index('class="finding"') < page.index("Provenance")
    if has_charts(kind):
        assert chart_texts(page)
        assert page.index('class="finding"') < page.index("<img") < page.index("Provenance")
    assert not re.search(r'None|\bnan\b|(src|href)="(?!data:)', re.sub('base64,[^"]+', "", page))
    book, cells = openpyxl.load_workbook(io.BytesIO(api.get(f"{path}/tables.xlsx").content)), set()
    for table, sheet in zip(
        api.get(f"{path}/tables").json()["items"], book.worksheets[1:], strict=True
    ):
        frame = pd.read_parquet(
            io.BytesIO(api.get(f"{path}/tables/{table['name']}.parquet").content)
        )
        assert (len(frame), list(frame)) == (table["rows"], [cell.value for cell in sheet[1]])
        cells |= set(frame.to_numpy(object).ravel())
    assert leaves(jobs[kind]["result"]) - cells <= {None}


def test_flat_rows_keep_their_keys(api, jobs):
    text = api.get(f"/v1/jobs/{jobs['stress']['id']}/tables/result.sources.measures.csv").text
    ours = pd.read_csv(io.StringIO(text)).set_index("sources_key")["var"]["estimation"]
    assert ours == pytest.approx(
        jobs["stress"]["result"]["sources"]["estimation"]["measures"][0]["var"]
    )


def test_the_summary_and_the_dossier_have_the_latest_of_each_kind(api, jobs):
    model = f"/v1/models/{jobs['validation']['request']['model_id']}"
    again = api.run("tail-risk", **jobs["tail-risk"]["request"] | {"levels": [0.9]})
    analyses = api.get(f"{model}/risk-summary").json()["analyses"]
    model_id = jobs["validation"]["request"]["model_id"]
    used_by = {kind for kind, job in jobs.items() if job["request"].get("model_id") == model_id}
    assert set(analyses) == used_by | {"fit"}
    assert len(analyses) >= 10
    assert analyses["tail-risk"]["job_id"] == again["id"]
    assert analyses["tail-risk"]["figures"]["var"] == again["result"]["measures"][0]["var"]
    page = api.get(f"{model}/dossier").text
    assert all(each["job_id"] in page for each in analyses.values())


def test_users_text_stays_text(api):
    random = np.random.default_rng(0)
    codes = random.integers(5, size=2000)
    data = {AWKWARD[0]: np.array(AWKWARD)[codes], "y": random.random(2000) < 0.05 + 0.2 * codes}
    known = {"portfolio_id": api.upload(data), "outcome": {"column": "y"}}
    model_id = api.run("fit", **known, type="scorecard")["result"]["model_id"]
    path = f"/v1/jobs/{api.run('validation', **known, model_id=model_id, grade=AWKWARD[0])['id']}"
    page = api.get(f"/v1/models/{model_id}/dossier").text
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    assert all(each in chart_texts(page)[-1] for each in AWKWARD[:4])
    sheet = openpyxl.load_workbook(io.BytesIO(api.get(f"{path}/tables.xlsx").content))[
        "result.grades"
    ]
    assert [(cell.value, cell.data_type) for cell in sheet["B"][1:]] == [
        (each, "s") for each in AWKWARD
    ]
    assert '"\'=1+1"' in api.get(f"{path}/tables/result.grades.csv").text


def test_drift_against_a_reference_and_against_checks(api):
    model_id = api.register(MODEL)
    earlier = api.upload({"x": [0] * 50 + [1] * 50, "y": [0, 1] * 50})
    later = api.upload({"x": [0] * 80 + [1] * 20, "y": [0, 1] * 50})
    for x in ["0"] * 8 + [1] * 2:
        api.created(
            f"/v1/models/{model_id}/check", 200, json={"application": {"X": x}, "radii": {"x": 1}}
        )
    lights = []
    for inputs in (
        {"portfolio_id": later, "reference_portfolio_id": earlier},
        {"portfolio_id": earlier, "reference_checks": {}},
    ):
        found = api.run("validation", model_id=model_id, outcome={"column": "y"}, **inputs)[
            "result"
        ]
        assert (
            found["psi"] == found["characteristics"][0]["index"] == pytest.approx(0.3 * np.log(4))
        )
        assert found["lights"]["psi"] == "red"
        lights.append({each["light"] for each in found["reasons"] if each["code"] == "drift"})
    assert lights == [{"red"}, set()], "ten checks are too few to show drift"
    job = api.get("/v1/jobs", params={"portfolio_id": later}).json()["items"][0]
    assert re.search(
        "The light is red.*drift in the variable x", api.get(f"/v1/jobs/{job['id']}/report").text
    )


def test_filters_and_etags(api, jobs):
    def ids(**query):
        return [each["id"] for each in api.get("/v1/jobs", params=query).json()["items"]]

    stress, later, review = jobs["stress"], jobs["back-test"]["id"], jobs["review"]["id"]
    own = {"portfolio_id": stress["request"]["portfolio_id"]}
    assert ids(**own) == [review, later, stress["id"], jobs["fit"]["id"]]
    assert ids(**own, kind="stress") == [stress["id"]]
    assert ids(model_id=stress["request"]["model_id"]) == [later, stress["id"]]
    assert ids(**own, since=stress["created_at"]) == [review, later, stress["id"]]
    assert ids(**own, until=stress["created_at"]) == [jobs["fit"]["id"]]
    assert ids(**own, status="failed") == []
    problem(api.get("/v1/jobs?kind=tail_risk"), 422, "invalid_request", "'tail-risk'")
    held = {"If-None-Match": api.get("/v1/models").headers["etag"]}
    assert api.get("/v1/models", headers=held).status_code == 304
    api.register(MODEL)
    assert api.get("/v1/models", headers=held).status_code == 200


def test_a_poller_sees_every_job_once_even_one_that_commits_late(api, service_database):
    seen, cursor = [], "0"

    def poll():
        nonlocal cursor
        page = api.get("/v1/changes", params={"cursor": cursor, "limit": 7}).json()
        cursor = page["next"]
        seen.extend(each["id"] for each in page["items"])
        return set(seen)

    request = {"portfolio_id": api.upload("x\n1\n"), "model_id": api.register(MODEL)}
    engine = connect(service_database)
    with ThreadPoolExecutor(4) as pool, engine.begin() as slow:
        blank = {"request": {}, "warnings": [], "portfolio_ids": [], "provenance": {}}
        stored_jobs.finish(slow, late := stored_jobs.add(slow, kind="score", **blank), "cancelled")
        made = list(pool.map(lambda _: api.submit("score", **request), range(12)))
        eventually(lambda: any(api.job(each)["started_at"] for each in made))
        api.job(made[0], wait=0.5)
        eventually(lambda: len(seen) == len(poll()))
    engine.dispose()
    eventually(lambda: poll() >= {late, *made})
    assert len(seen) == len(set(seen))
    problem(api.get("/v1/changes", params={"cursor": int(cursor) + 10**6}), 409, "cursor_ahead")


def test_the_console_from_sign_in_to_a_report(api):
    with Api(api.base_url, None, follow_redirects=True) as browser:
        assert 'type="password"' in browser.get("/").text
        assert browser.get("/console/jobs").status_code == 401
        assert browser.post("/console/sign-in", data={"key": "wrong"}).status_code == 401
        for foreign in (
            {"Origin": "http://other.test"},
            {"Origin": "null"},
            {"Sec-Fetch-Site": "same-site"},
        ):
            assert (
                browser.post("/console/sign-in", data={"key": KEY}, headers=foreign).status_code
                == 403
            )
        home = browser.post("/console/sign-in", data={"key": KEY})
        assert re.search("HttpOnly.*SameSite=strict", home.history[0].headers["set-cookie"])
        token = {"token": re.search(r'name="token" value="(\w+)"', home.text)[1]}
        random = np.random.default_rng(0)
        frame = pd.DataFrame(
            {"<b>": random.integers(900, size=300), "y": random.integers(2, size=300)}
        )
        file = {"file": ("<i>.csv", frame.to_csv(sep=";", index=False))}
        assert (
            browser.post("/console/portfolios", files=file, data={"token": "0"}).status_code == 403
        )
        shown = browser.post("/console/portfolios", files=file, data=token)
        assert all(
            each in shown.text
            for each in ("&lt;i&gt;.csv", "&lt;b&gt;", "300 rows", "<code>;</code>")
        )
        run, form = (
            f"{shown.url.path}/tail-risk",
            token | {"outcome": "y", "bad": "1", "exposure": "<b>"},
        )
        assert "which the portfolio lacks" in browser.post(run, data=form | {"outcome": "z"}).text
        assert "tail-risk" in browser.post(run, data=form).text
        job = api.finished(api.get("/v1/jobs?limit=1").json()["items"][0]["id"])
        assert (link := f"/console/jobs/{job['id']}/report") in browser.get("/console/jobs").text
        assert "value at risk" in browser.get(link).text
        assert (
            "50.00%"
            in browser.post(f"/console/models/{api.register(MODEL)}", data=token | {"v0": "2"}).text
        )
        trial = f"/console/models/{(model_id := api.register(MODEL))}"
        body = {"application": {"x": 2}, "radii": {"x": 1}}
        shown = browser.post(trial, data=token | {"v0": "2", "r0": "1,0"}).text
        assert api.get("/v1/checks", params={"model_id": model_id}).json()["items"] == []
        check = api.created(f"/v1/models/{model_id}/check", 200, json=body)
        assert check["unstable"]
        assert re.search(f"unstable.*{check['outlier_share']:.2%}", shown, re.DOTALL)
        assert "not a number" in browser.post(trial, data=token | {"v0": "2", "r0": "wide"}).text
        assert 'type="password"' in browser.post("/console/sign-out", data=token).text
