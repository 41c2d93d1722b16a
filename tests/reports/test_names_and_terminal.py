"""Names in reports, every kind in a terminal, and the console's stress test."""

import re

import pytest

from scorerisk.analyses.registry import ANALYSES
from scorerisk.book import samples
from scorerisk.reports.finished import Finished
from scorerisk.reports.sections import section_of
from scorerisk.reports.terminal import as_text
from tests.support.processes import KEY, Api


@pytest.mark.parametrize("kind", ANALYSES)
def test_every_kind_fits_two_screens(jobs, kind):
    lines = as_text(section_of(Finished.of_job(jobs[kind]))).splitlines()
    assert 5 < len(lines) <= 100
    assert max(map(len, lines)) <= 80
    assert "`" not in "".join(lines)


def test_a_report_names_its_model_and_its_data_until_that_is_deleted(api):
    spec = {"type": "logit", "name": "<Cards>", "intercept": -1, "coefficients": {"x": 0.5}}
    portfolio_id = api.upload("x\n1\n2\n", name="March & April")
    job = api.run("score", portfolio_id=portfolio_id, model_id=api.register(spec))
    page = api.get(f"/v1/jobs/{job['id']}/report").text
    assert "<b>Data:</b> March &amp; April (2 rows)" in page
    assert "<b>Model:</b> &lt;Cards&gt;" in page
    assert api.delete(f"/v1/portfolios/{portfolio_id}").is_success
    page = api.get(f"/v1/jobs/{job['id']}/report").text
    assert f"portfolio {portfolio_id[:8]}, since deleted" in page
    assert "March" not in page


def test_the_console_fits_a_hazard_and_stresses_with_the_full_method(api):
    portfolio_id = api.upload(samples.generated_cards(400, 18))
    path = f"/console/portfolios/{portfolio_id}"
    with Api(api.base_url, None, follow_redirects=True) as browser:
        browser.post("/console/sign-in", data={"key": KEY})
        page = browser.get(path).text
        form = samples.CARD_PANEL | {
            "token": re.search(r'name="token" value="(\w+)"', page)[1],
            "panel_outcome": "default",
            "panel_bad": "1",
            "horizon": "3",
            "as_of": "15",
        }
        assert "the variables to fit" in browser.post(f"{path}/stress", data=form).text
        form |= {"variables": list(samples.CARD_COEFFICIENTS)}
        form |= {"behavioural": samples.CARD_BEHAVIOUR}
        assert "not a number" in browser.post(f"{path}/stress", data=form | {"lgd": "nan"}).text
        shown = browser.post(f"{path}/stress", data=form)
        while waiting := re.search(r'name="fit_id" value="([\w-]+)"', shown.text):
            shown = browser.post(f"{path}/stress", data=form | {"fit_id": waiting[1]})
        assert shown.url.path == "/console/jobs", shown.text
        listed = api.get("/v1/jobs", params={"portfolio_id": portfolio_id}).json()["items"]
        assert [each["kind"] for each in listed] == ["stress", "fit"]
        job = api.finished(listed[0]["id"])
        assert (job["status"], job["request"]["method"]) == ("succeeded", "full")
        assert job["request"]["behavioural"] == list(samples.CARD_BEHAVIOUR)
        report = browser.get(f"/console/jobs/{job['id']}/report").text
        assert "Over the 3 periods after period 15" in report
        assert "capital to the full one" in report
