"""Real Chromium."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
OFFLINE = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
OFFLINE += ["--disable-component-update", "--disable-sync"]
PATIENCE_MS = 240_000

needs_chromium = pytest.mark.skipif(CHROMIUM is None, reason="needs chromium on PATH")


@contextmanager
def watched_tab(url):
    """Fails the test on a console error, a dialog or a request to another host."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)
        context, complaints, requests = browser.new_context(base_url=url), [], []
        context.set_default_timeout(PATIENCE_MS)
        expect.set_options(timeout=PATIENCE_MS)
        context.on("console", lambda message: message.type == "error" and complaints.append(message.text))
        context.on("weberror", lambda error: complaints.append(error.error))
        context.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
        context.on("request", lambda request: requests.append(request.url))
        yield context.new_page()
        browser.close()
    assert complaints == []
    assert requests
    assert [each for each in requests if not each.startswith((f"{url}/", f"blob:{url}/", "data:"))] == []
