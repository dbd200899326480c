"""A headless Chromium, in which a page may load nothing but itself."""

import os
import shutil

import pytest


@pytest.fixture(scope="package")
def browser():
    from playwright.sync_api import sync_playwright

    program = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if program is None:
        (pytest.fail if os.environ.get("SETOPT_REQUIRE_SOLVERS") else pytest.skip)(
            "Chromium is not installed"
        )
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=program, args=["--enable-unsafe-swiftshader"]
        )


class Visit:
    def __init__(self, page):
        self.page = page

    def wait(self):
        self.page.wait_for_selector("body[data-drawn=yes]", state="attached")

    def slide(self, selector, value, number=0):
        self.page.locator(selector).nth(number).fill(str(value))
        self.wait()

    def table(self, selector="#table"):
        script = "rows => rows.map(row => [...row.children].map(cell => cell.textContent))"
        rows = self.page.eval_on_selector_all(f"{selector} tbody tr", script)
        return {heading: cells for heading, *cells in rows}

    def saved(self):
        with self.page.expect_download() as download:
            self.page.click("#save")
        return download.value.path().read_text()


@pytest.fixture
def visit(browser, tmp_path):
    faults = []

    def visit(result, width=1200, **options):
        result.to_html(path := tmp_path / "page.html", **options)
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 800})
        page.on("pageerror", faults.append)
        page.on("request", lambda r: faults.extend([r.url] * r.url.startswith("http")))
        page.goto(path.as_uri())
        (opened := Visit(page)).wait()
        return opened

    context = browser.new_context(offline=True)
    yield visit
    context.close()
    assert faults == []
