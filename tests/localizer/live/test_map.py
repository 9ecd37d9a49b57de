"""The live map, in a browser and at the level of HTTP."""

import http.client
import json
import math
import re
import time

import pytest

from tests.localizer.live.conftest import ANCHORS
from tests.support.browser import listed, needs_chromium, watched_page
from tools.browser import chromium

LINES = {"format": "jsonl"}
NAME = "<img src=x>"


def ranges_of(target, place, **more):
    rows = (
        {"target": target, "anchor": anchor, "range": math.dist(at, place), **more}
        for anchor, at in ANCHORS.items()
    )
    return "".join(json.dumps(row) + "\n" for row in rows)


def port_of(live):
    live.wait_for_note("the live map is at")
    return int(re.search(r"http://127.0.0.1:(\d+)/", live.notes)[1])


@needs_chromium
def test_a_late_browser_sees_a_silent_tag_grow(follow):
    live = follow(LINES, "--serve", "0")
    port = port_of(live)
    live.write(ranges_of(NAME, (3, 4)))
    live.wait_for_fixes(1)
    fix = live.fixes[-1]
    with chromium() as browser, watched_page(browser) as (page, requests):
        page.goto(f"http://127.0.0.1:{port}/")
        page.get_by_role("cell", name="silent").wait_for()
        ((name, _, _, age, zone),) = listed(page)
        assert (name, zone) == (NAME, "was in hall")
        assert int(age.removesuffix(" s")) >= 2
        page.get_by_role("button", name=NAME).click()
        page.locator("#readings").wait_for()
        shown = page.evaluate("(({low, shownAt}) => ({low, shownAt}))(wsnPage.present()[0].fix)")
        since = shown["shownAt"] - fix["time"]
        assert since <= fix["box"]["min"][0] - shown["low"][0] < since + 0.2
        assert abs(shown["shownAt"] - time.time()) < 30
        assert {request.split("/")[2] for request in requests} == {f"127.0.0.1:{port}"}
    live.end()


@pytest.mark.slow
@needs_chromium
def test_a_browser_that_reconnects_gets_the_present_state(follow):
    live = follow(LINES, "--serve", "0")
    port = port_of(live)
    live.write(ranges_of("before", (3, 4)))
    with chromium() as browser:
        page = browser.new_page()
        page.goto(f"http://127.0.0.1:{port}/")
        page.get_by_role("button", name="before").wait_for()
        live.end()
        page.get_by_text("not connected").wait_for()
        follow(LINES, "--serve", str(port)).write(ranges_of("after", (6, 6)))
        page.get_by_role("button", name="after").wait_for()
        assert [row[0] for row in listed(page)] == ["after"]


def test_it_serves_only_its_page_and_only_to_its_own_address(follow):
    port = port_of(follow(LINES, "--serve", "0"))

    def status(path, method="GET", **headers):
        connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
        connection.request(method, path, headers=headers)
        answer = connection.getresponse().status
        connection.close()
        return answer

    assert status("/") == status("/events") == status("/", Host=f"localhost:{port}") == 200
    assert status("/events", Origin=f"http://127.0.0.1:{port}") == 200
    for path in ("/", "/events"):
        assert status(path, Host=f"other.example:{port}") == 403
        assert status(path, Origin="http://other.example") == status(path, Origin="null") == 403
    assert status("/site.json") == status("/../site.json") == 404
    assert status("/", "POST") == 405


def test_a_replay_gives_the_live_fixes_at_the_pace_of_the_log(follow, tmp_path):
    times = [0, 0.4, 0.8, 1.2]
    (tmp_path / "run.log").write_text("".join(ranges_of("T", (3 + t, 4), time=t) for t in times))
    started = time.monotonic()
    live = follow(LINES, "--replay", fix_window=0.5)
    assert live.process.wait(60) == 0
    assert time.monotonic() - started > times[-1]
    live.check_against_the_record()
    assert [fix["time"] for fix in live.fixes] == times
