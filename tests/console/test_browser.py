"""The console, reports and API docs in headless Chromium, which may reach only the service."""

import re

import pytest
from playwright.sync_api import expect

from scorerisk.analyses.registry import ANALYSES
from scorerisk.book.samples import generated_loans
from tests.support.examples import has_charts
from tests.support.processes import KEY

A4_WIDTH = 680  # in pixels, inside the margins


@pytest.fixture
def page(api, browser):
    faults, origin = [], str(api.base_url).rstrip("/")

    def keep_home(route):
        if route.request.url.startswith(f"{origin}/"):
            route.continue_()
        else:
            faults.append(route.request.url)
            route.abort()

    with browser.new_page(base_url=origin) as tab:
        tab.set_default_timeout(90_000)
        tab.route("**/*", keep_home)
        tab.on("console", lambda message: message.type == "error" and faults.append(message.text))
        tab.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        yield tab
    assert faults == []


def test_every_report_shows_its_charts_and_prints_within_the_page(api, jobs, page):
    """The dossier is made of the reports, so only those that it lacks are opened on their own."""
    model = f"/v1/models/{jobs['validation']['request']['model_id']}"
    joined = api.get(f"{model}/risk-summary").json()["analyses"]
    with_charts = set(filter(has_charts, ANALYSES))
    # A review's charts are only in its own report.
    paths = {f"{model}/dossier": len(with_charts & joined.keys()) - 1}
    paths[f"/v1/jobs/{jobs['review']['id']}/report"] = 9
    paths |= {f"/v1/jobs/{jobs[kind]['id']}/report": 1 for kind in with_charts - joined.keys()}
    page.set_extra_http_headers({"Authorization": f"Bearer {KEY}"})
    page.set_viewport_size({"width": A4_WIDTH, "height": 1000})
    page.emulate_media(media="print")
    for path, reports in paths.items():
        page.goto(path)
        expect(page.locator("section:has(.finding):has(img)")).to_have_count(reports)
        assert page.evaluate("[...document.images].every(each => each.naturalWidth > 0)"), path
        assert page.evaluate("document.documentElement.scrollWidth") <= A4_WIDTH, path
        sheets = len(re.findall(rb"/Type /Page\b", page.pdf(format="A4")))
        assert reports <= sheets <= 3 + 3 * reports, path


def test_from_sign_in_to_a_downloaded_review_in_three_clicks_on_a_phone(page):
    def fits():
        return page.evaluate("document.documentElement.scrollWidth") <= 375

    content = generated_loans(1_500).to_pandas().to_csv(index=False).encode()
    page.set_viewport_size({"width": 375, "height": 800})
    page.goto("/")
    page.get_by_label("API key").fill(KEY)
    page.get_by_role("button", name="Sign in").click()
    page.set_input_files(
        "[name=file]", {"name": "b.csv", "mimeType": "text/csv", "buffer": content}
    )
    assert fits()
    page.get_by_role("button", name="Upload").click()
    expect(page.locator("[name=outcome]")).to_have_value("default")
    expect(page.locator("[name=exposure]")).to_have_value("credit_amount")
    assert fits()
    page.get_by_role("button", name="Start the review").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the report").click()
    assert fits()
    report = download.value.path().read_text()
    assert all(each in report for each in ("b.csv", "Model risk in money", "Sign-off"))


def test_from_a_file_to_a_report_and_a_score(page):
    name = "<script>alert(1)</script>"
    frame = generated_loans(400).select(["duration", "credit_amount", "default"]).to_pandas()
    content = frame.rename(columns={"duration": name}).to_csv(index=False).encode()
    page.goto("/")
    page.get_by_label("API key").fill(KEY)
    page.get_by_role("button", name="Sign in").click()
    page.set_input_files(
        "[name=file]", {"name": "a.csv", "mimeType": "text/csv", "buffer": content}
    )
    page.get_by_role("button", name="Upload").click()
    page.select_option("[name=outcome]", "default")
    page.select_option("[name=exposure]", "credit_amount")
    expect(page.get_by_role("cell", name=name)).to_be_visible()
    page.get_by_role("button", name="Run").click()
    page.locator("tbody tr").first.get_by_role("link", name="Report").click()
    expect(page.locator(".finding")).to_contain_text("value at risk", timeout=60_000)
    page.wait_for_load_state()
    assert page.evaluate("[...document.images].map(each => each.naturalWidth > 0)") == [True] * 5

    page.goto("/")
    page.locator("a[href^='/console/models/']").first.click()
    page.get_by_label(name, exact=True).fill("24")
    page.get_by_label("credit_amount", exact=True).fill("3000")
    page.get_by_role("button", name="Score").click()
    expect(page.locator(".finding")).to_contain_text(["and the score", "nearly identical"])
    expect(page.get_by_text("only a start")).to_be_visible()

    page.goto("/docs")
    expect(page.get_by_text("/v1/changes").first).to_be_visible(timeout=60_000)
