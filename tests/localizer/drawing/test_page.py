"""The HTML page, in headless Chromium."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import wsn_localize as wsn
from tests.support.browser import (
    click_on_map,
    listed,
    needs_chromium,
    painted,
    watched_page,
    written,
)
from tests.support.commands import ROOT, run
from tests.support.plans import CORNERS, ranged, room
from tests.support.surveys import often_blocked, surveyed
from tools.browser import chromium
from wsn_localize.drawing.page import save_page
from wsn_localize.drawing.page_data import fix_batch
from wsn_localize.drawing.scene import Scene

pytestmark = needs_chromium
NASTY = '</script><img src=x onerror="a(1)">$data&amp;'
WAREHOUSE = ROOT / "scenarios" / "warehouse" / "shift.json"


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a file, or a scenario's page. Any request for something else fails the test."""
    with watched_page(browser, offline=True) as (page, requests):

        def opened(source):
            path = source
            if isinstance(source, wsn.Scenario):
                save_page(wsn.localize(source, runtime="central"), path := tmp_path / "p.html", "")
            page.goto(path.as_uri())
            return painted(page)

        yield opened
    assert len([url for url in requests if not url.startswith("data:")]) == 1


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "warehouse.html"
    assert run("wsn-localize", WAREHOUSE, "--plot", path).returncode == 0
    return path


def test_playing_moves_the_clock_and_pausing_holds_it(visit, warehouse):
    page = visit(warehouse)
    expect(page.locator("#headline")).to_have_text("3 targets · 303 fixes · 11 anchors · 7 zones")
    assert {"Cold room", "A11", "forklift", "x (m)", "surely in it"} <= written(page)
    page.click("#play")
    page.wait_for_function("slider.valueAsNumber > 1 && slider.valueAsNumber < 99")
    page.click("#play")
    paused = painted(page).inner_text("#now")
    assert painted(page).inner_text("#now") == paused
    page.select_option("#pace", "1000")
    page.click("#play")
    expect(page.locator("#now")).to_have_text("100.0 s")
    expect(page.locator("#play")).to_have_text("Play")


def test_picking_a_fix_shows_its_box_its_zone_and_its_readings(visit, warehouse):
    fix = wsn.localize(wsn.load(WAREHOUSE), target="picker").track("picker")[35]
    page = visit(warehouse)
    page.locator("#slider").fill("35")
    click_on_map(page, *fix.best)
    expect(page.locator("#details h2")).to_have_text("picker at 35 s")
    _, low, _, high, *_ = page.locator("#details dd").nth(1).inner_text().split()
    assert 0 <= fix.box.min[0] - float(low) < 0.01
    assert 0 <= float(high) - fix.box.max[0] < 0.01
    expect(page.locator("#details dd").nth(2)).to_contain_text(", ".join(fix.zones.possible))
    expect(page.locator("#readings tr")).to_have_count(5)


def test_the_keyboard_does_it_all(visit, warehouse):
    page = visit(warehouse)
    scale = page.evaluate("wsnPage.camera.scale")
    page.keyboard.press("Tab")
    page.keyboard.press("+")
    assert page.evaluate("wsnPage.camera.scale") == pytest.approx(1.5 * scale)
    for key in ("Home", "ArrowRight", "ArrowRight"):
        page.press("#slider", key)
    expect(page.locator("#now")).to_have_text("2.0 s")
    for _ in range(2):
        page.get_by_role("button", name="Target").press("Enter")
    assert [row[0] for row in listed(page)] == ["picker", "forklift", "cart"]
    page.get_by_role("button", name="Size").press("Enter")
    sizes = [float(row[2].split()[0]) for row in listed(page)]
    assert sizes == sorted(sizes)
    page.get_by_role("button", name="cart").press("Enter")
    expect(page.locator("#details h2")).to_have_text("cart at 2 s")
    page.keyboard.press("Escape")
    expect(page.locator("#details")).to_contain_text("Choose a target")


def test_a_narrow_screen_needs_no_scrolling_sideways(visit, warehouse):
    page = visit(warehouse)
    page.set_viewport_size({"width": 340, "height": 700})
    page.get_by_role("button", name="cart").click()
    assert painted(page).evaluate("document.documentElement.scrollWidth") <= 340


def test_a_miss_is_listed_first_and_names_stay_text(visit, tmp_path):
    scenario = ranged(
        {"good": (3, 4), NASTY: (7, 6)},
        [room(f"<b>{NASTY}", 0, 0, 10, 10)],
        targets=[{"id": NASTY, "true_position": (9, 9)}],
    )
    wsn.save(scenario, tmp_path / "s.json")
    run("wsn-localize", tmp_path / "s.json", "--plot", tmp_path / "p.html")
    page = visit(tmp_path / "p.html")
    first, _ = listed(page)
    assert (first[:2], first[3]) == ([NASTY, "ok, but misses the truth"], f"in <b>{NASTY}")
    assert NASTY in page.text_content("#summary")
    page.check("#only-failed")
    click_on_map(page, 7, 6)
    expect(page.locator("#details h2")).to_have_text(NASTY)
    assert (len(listed(page)), page.is_visible("#slider")) == (1, False)
    assert page.locator("img").count() == 0


def test_an_outlier_is_marked_among_readings_of_every_kind_in_every_view(visit):
    anchors = np.array([[x, y, z] for x, y in CORNERS for z in (0, 3)])
    ranges = np.linalg.norm(anchors - [4, 4, 1], axis=1)
    rows = [{"anchor": n, "range": r + 4 * (n == 5)} for n, r in enumerate(ranges)]
    rows += [
        {"anchor": 0, "bearing_deg": 45, "elevation_deg": 10},
        {"anchor": 1, "reference": 2, "range_difference": ranges[1] - ranges[2]},
    ]
    angles = {"bearing_error_deg": 5, "elevation_error_deg": 5}
    page = visit(
        wsn.Scenario(
            anchors=[{"id": n, "position": place} for n, place in enumerate(anchors)],
            observations=[{"target": "T", **row} for row in rows],
            defaults={"range_error": 0.2, "range_difference_error": 0.2, **angles},
            area={"min": [0, 0, 0], "max": [10, 10, 3]},
            max_outliers=1,
            zones=[room("hall", 0, 0, 10, 10, bottom=0, top=3)],
        )
    )
    expect(page.locator("#readings tr")).to_have_count(11)
    expect(page.locator("#readings .bad td").first).to_have_text("5")
    for plane in ("02", "12"):
        page.select_option("#plane", plane)
        assert "z (m)" in written(page)


def test_the_likely_region_is_shown_apart_from_the_sure_box(visit):
    rng = np.random.default_rng(0)
    calibration = wsn.calibrate(surveyed(rng, 100, often_blocked), 0.9)
    page = visit(calibration.apply(surveyed(rng, 1, often_blocked)))
    expect(page.locator("#legend-likely")).to_have_text("likely region: holds in 90% of fixes")
    assert page.locator("#details dt").all_inner_texts()[1:3] == ["Sure box", "Likely, 90%"]


def test_a_cooperating_sensor_shows_its_neighbours(visit):
    scenario = wsn.load(ROOT / "scenarios" / "network.json")
    name = scenario.targets[0].id
    pairs = [{seen.target, seen.anchor} for seen in scenario.observations]
    neighbours = {other for pair in pairs if name in pair for other in pair - {name}}
    page = visit(scenario)
    page.get_by_role("button", name=name, exact=True).click()
    assert set(painted(page).locator("#readings td:first-child").all_inner_texts()) == neighbours


def test_fixes_can_be_added_as_they_come(visit):
    page = visit(ranged({0: (2, 5), 1: (3, 5)}))
    later = fix_batch(Scene.of(wsn.localize(ranged({2: (7, 5)}))))
    page.evaluate("batch => wsnPage.add(batch)", later)
    expect(page.locator("#now")).to_have_text("2.0 s")
    assert listed(page)[0][3] == "in east"


@pytest.mark.parametrize("count", [5_000, pytest.param(100_000, marks=pytest.mark.slow)])
def test_many_targets_are_thinned_until_the_view_is_small(visit, count):
    truths = np.random.default_rng(0).uniform(0, 10, (count, 1, 2))
    ranges = np.linalg.norm(truths - CORNERS[:3], axis=2)
    ranges[777, 0] = 50
    targets, anchors = np.indices(ranges.shape).reshape(2, -1)
    rows = pd.DataFrame({"target": targets, "anchor": anchors, "range": ranges.ravel()})
    page = visit(ranged({"T": (0, 0)}, None, observations=rows, defaults={"range_error": 0.02}))
    expect(page.locator("#thinned")).to_contain_text(f"1,000 of the {count:,} targets in view")
    assert listed(page)[0][:2] == ["777", "inconsistent"]
    for _ in range(9):
        page.press("#map", "+")
    expect(page.locator("#thinned")).to_be_empty()
