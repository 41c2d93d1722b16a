"""The console's form that stresses a panel."""

import re

from scorerisk.book import samples
from tests.support.processes import KEY, Api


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
        assert shown.url.path == "/console/jobs", shown.text
        listed = api.get("/v1/jobs", params={"portfolio_id": portfolio_id}).json()["items"]
        assert [job["kind"] for job in listed] == ["stress"]
        job = api.finished(listed[0]["id"])
        assert (job["status"], job["request"]["method"]) == ("succeeded", "full")
        assert job["request"]["behavioural"] == list(samples.CARD_BEHAVIOUR)
        report = browser.get(f"/console/jobs/{job['id']}/report").text
        assert "Over the 3 periods after period 15" in report
        assert "capital to the full one" in report
        hazard = api.get(f"/v1/models/{job['result']['model_id']}").json()
        assert hazard["spec"]["coefficients"].keys() == samples.CARD_COEFFICIENTS.keys()
        stored = form | {"hazard_id": hazard["id"]}
        assert "not both" in browser.post(f"{path}/stress", data=stored).text
        browser.post(f"{path}/stress", data=stored | {"variables": []})
        latest = api.get("/v1/jobs", params={"portfolio_id": portfolio_id}).json()["items"][0]
        assert api.finished(latest["id"])["result"] == job["result"] | {
            "model_id": None,
            "fit": None,
        }
