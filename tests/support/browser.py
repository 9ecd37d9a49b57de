"""Using the HTML page in a test. Any console error fails the test."""

from contextlib import contextmanager

import pytest

from tools.browser import CHROMIUM

needs_chromium = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
# The canvas has no elements to look at, so this notes the texts that are written on it.
_NOTE_TEXTS = """
window.written = new Set();
const fillText = CanvasRenderingContext2D.prototype.fillText;
CanvasRenderingContext2D.prototype.fillText = function (text, ...rest) {
  written.add(text);
  fillText.call(this, text, ...rest);
};
"""


@contextmanager
def watched_page(browser, **options):
    """Yield a new page, and the list of the addresses that it asks for."""
    page = browser.new_page(**options)
    errors = []
    requests = []
    page.add_init_script(_NOTE_TEXTS)
    page.on("console", lambda line: line.type == "error" and errors.append(line.text))
    page.on("pageerror", lambda error: errors.append(error.stack))
    page.on("request", lambda request: requests.append(request.url))
    yield page, requests
    page.close()
    assert errors == []


def painted(page):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return page


def written(page):
    return set(painted(page).evaluate("[...written]"))


def click_on_map(page, x, y):
    camera = painted(page).evaluate("wsnPage.camera")
    across = camera["width"] / 2 + (x - camera["center"][0]) * camera["scale"]
    down = camera["height"] / 2 - (y - camera["center"][1]) * camera["scale"]
    page.click("#map", position={"x": across, "y": down})


def listed(page):
    """The cells of the table of targets."""
    rows = painted(page).locator("#targets tbody tr").all_inner_texts()
    return [[cell.strip() for cell in row.split("\t")] for row in rows]
