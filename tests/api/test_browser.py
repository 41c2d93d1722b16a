"""The console, a report and the API docs in headless Chromium, which may reach only the service."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from scorerisk.analyses.samples import generated_loans
from tests.support.processes import KEY


@pytest.fixture
def page(api):
    if not (program := shutil.which("chromium")):
        assert os.environ.get("CI") != "true", "CI needs Chromium"
        pytest.skip("Chromium is not installed")
    faults, origin = [], str(api.base_url).rstrip("/")

    def keep_home(route):
        if route.request.url.startswith(f"{origin}/"):
            route.continue_()
        else:
            faults.append(route.request.url)
            route.abort()

    with sync_playwright() as playwright:
        offline = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"]
        browser = playwright.chromium.launch(executable_path=program, args=offline)
        tab = browser.new_page(base_url=origin)
        tab.set_default_timeout(90_000)
        tab.route("**/*", keep_home)
        tab.on("console", lambda message: message.type == "error" and faults.append(message.text))
        tab.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        yield tab
        browser.close()
    assert faults == []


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
    assert page.evaluate("[...document.images].map(each => each.naturalWidth > 0)") == [True] * 4

    page.goto("/")
    page.locator("a[href^='/console/models/']").first.click()
    page.get_by_label(name).fill("24")
    page.get_by_label("credit_amount").fill("3000")
    page.get_by_role("button", name="Score").click()
    expect(page.locator(".finding")).to_contain_text("The PD is")

    page.goto("/docs")
    expect(page.get_by_text("/v1/changes").first).to_be_visible(timeout=60_000)
