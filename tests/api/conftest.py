import pytest
from playwright.sync_api import sync_playwright

from tests.support.servers import program


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium. It knows one host by name, which is this machine."""
    path = program("chromium")
    hosts = "MAP risk.bank.example 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    with sync_playwright() as playwright:
        offline = [f"--host-resolver-rules={hosts}", "--no-proxy-server"]
        chromium = playwright.chromium.launch(executable_path=path, args=offline)
        yield chromium
        chromium.close()
