"""The HTML page, in headless Chromium."""

import shutil

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

import wsn_localize as wsn
from tests.support.commands import ROOT, run
from wsn_localize.drawing.page import save_page

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
NASTY = '</script><img src=x onerror="alert(1)"><b>&amp;'
CORNERS = np.array([[0, 0], [10, 0], [0, 10]])


@pytest.fixture
def visit():
    """Opens a file. Any console error, and any request for something else, fails the test."""
    with sync_playwright() as playwright:
        quiet = ["--disable-quic", "--disable-background-networking", "--disable-component-update"]
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=quiet)
        page, errors, requests = browser.new_page(offline=True), [], []
        page.on("console", lambda line: line.type == "error" and errors.append(line.text))
        page.on("pageerror", errors.append)
        page.on("request", lambda request: requests.append(request.url))

        def opened(path):
            page.goto(path.as_uri())
            page.wait_for_selector(".scatterlayer .point")
            return page

        yield opened
        browser.close()
    assert (errors, len(requests)) == ([], 1)


def drawn(page, name):
    return page.evaluate("name => map.data.find(trace => trace.name === name).x", name)


def hover(page, selector):
    box = page.locator(selector).first.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    return page.locator(".hovertext")


def page_of(scenario, folder):
    wsn.save(scenario, folder / "s.json")
    run("wsn-localize", folder / "s.json", "--runtime", "central", "--plot", folder / "p.html")
    return folder / "p.html"


def test_hover_and_the_filter_find_the_bad_fix_and_ids_stay_text(visit, tmp_path):
    truths = {"good": (3, 4), NASTY: (7, 6)}
    scenario = wsn.Scenario(
        anchors=[{"id": f"<i>{a}", "position": place} for a, place in enumerate(CORNERS)],
        observations=[
            {"target": name, "anchor": f"<i>{a}", "range": np.linalg.norm(place - truth)}
            for name, truth in truths.items()
            for a, place in enumerate(CORNERS)
        ],
        targets=[{"id": NASTY, "true_position": (9, 9)}],
        defaults={"range_error": 0.2},
    )
    page = visit(page_of(scenario, tmp_path))
    assert NASTY in page.inner_text("#summary")
    assert NASTY in page.inner_text("#failures")
    expect(page.locator(".textpoint").first).to_have_text("<i>0")
    assert (len(drawn(page, "best guess")), page.is_visible("#slider")) == (1, False)
    page.check("#failed")
    expect(page.locator("#count")).to_have_text("1 of 2 fixes are drawn.")
    label = hover(page, '.scatterlayer .point[style*="123, 50, 148"]')
    expect(label).to_contain_text(f"{NASTY}ok, but misses the truthx 6.")
    assert page.locator("img").count() == 0


def test_the_slider_moves_along_a_track(visit, tmp_path):
    scenario = wsn.load(ROOT / "scenarios" / "forklift.json")
    page = visit(page_of(scenario, tmp_path))
    fixes = list(wsn.localize(scenario, runtime="central"))
    page.locator("#slider").fill("9")
    expect(page.locator("#count")).to_contain_text(f"10 of {len(fixes)} fixes")
    box = fixes[9].box
    assert drawn(page, "latest box")[:2] == pytest.approx([box.min[0], box.max[0]], abs=0.002)


def test_a_cooperative_network_shows_its_links(visit, tmp_path):
    scenario = wsn.load(ROOT / "scenarios" / "network.json")
    pairs = {frozenset((seen.target, seen.anchor)) for seen in scenario.observations}
    assert len(drawn(visit(page_of(scenario, tmp_path)), "link")) == 3 * len(pairs)


def test_a_hundred_thousand_fixes_are_thinned_until_the_view_is_small(visit, tmp_path):
    truths = np.random.default_rng(0).uniform(0, 10, (100_000, 1, 2))
    ranges = np.linalg.norm(truths - CORNERS, axis=2)
    ranges[777, 0] = 50
    targets, anchors = np.indices(ranges.shape).reshape(2, -1)
    scenario = wsn.Scenario(
        anchors=[{"id": a, "position": place} for a, place in enumerate(CORNERS)],
        observations=pd.DataFrame({"target": targets, "anchor": anchors, "range": ranges.ravel()}),
        defaults={"range_error": 0.02},
    )
    save_page(wsn.localize(scenario, runtime="central"), tmp_path / "p.html", "")
    page = visit(tmp_path / "p.html")
    expect(page.locator("#count")).to_contain_text("1,500 of 100,000 fixes are drawn. The 100,000")
    expect(page.locator("#failures")).to_have_text("777: inconsistent")
    assert len(drawn(page, "failed")) == 1
    page.evaluate("void Plotly.relayout(map, {'xaxis.range': [5, 5.3], 'yaxis.range': [5, 5.3]})")
    expect(page.locator("#count")).not_to_contain_text("thinned")
    assert all(4.8 < x < 5.5 for x in drawn(page, "best guess"))
