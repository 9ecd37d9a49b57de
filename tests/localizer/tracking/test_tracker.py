"""The tracker beside a live run of the whole log; its input, its `now`, and its bounded memory."""

import math
from dataclasses import replace
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np
import pandas as pd
import pymap3d
import pytest

import wsn_localize as wsn
from tests.localizer.regions.test_clocks import SITE as CLOCK_SITE
from tests.localizer.regions.test_clocks import unkind_log
from tests.support.hall import ANCHORS, SITE, hall, ranges, walk
from tests.support.tracks import followed, on_the_globe, random_track, rows_in_order, square_zones

pytestmark = pytest.mark.filterwarnings("ignore::wsn_localize.ScenarioWarning")


def across_restarts(site, rows, cuts, path, **options):
    """The fixes of a tracker that is saved and loaded after each part of the rows."""
    tracker, fixes = wsn.Tracker(site.replace(observations=[]), **options), []
    for start, stop in pairwise([0, *cuts, len(rows)]):
        fixes += tracker.update(rows[start:stop])
        tracker.save(path)
        tracker = wsn.Tracker.load(path)
    return [*fixes, *tracker.flush()]


VARIANTS = {
    "plain": lambda rng: random_track(rng, count=30, zones=square_zones()),
    "memory": lambda rng: random_track(rng, count=30, zones=square_zones(), memory=True),
    "default window": lambda rng: random_track(rng, count=30, memory=True).replace(fix_window=None),
    "interval": lambda rng: random_track(rng, count=30, memory=True, fix_interval=0.4),
    "outliers": lambda rng: random_track(rng, count=30, outliers=1, share=0.3, memory=True),
    "space": lambda rng: random_track(rng, 3, count=20, memory=True),
    "globe": lambda rng: on_the_globe(random_track(rng, count=20, memory=True)),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_any_split_and_any_restart_gives_the_live_fixes(variant, trials, tmp_path):
    for seed in trials(2, 60):
        rng = np.random.default_rng(seed)
        scenario = VARIANTS[variant](rng)
        rows = rows_in_order(scenario)
        options = {"runtime": ["rounds", "central"][seed % 2], "region": True}
        live = list(wsn.localize(scenario.replace(observations=rows), live=True, **options))
        assert alike(followed(scenario, rows, range(1, len(rows)), **options), live), seed
        cuts = np.sort(rng.choice(len(rows), 4))
        assert alike(across_restarts(scenario, rows, cuts, tmp_path / "state", **options), live), (
            seed
        )


def doubts_the_unit(fix):
    return any("would agree if" in warning for warning in fix.warnings)


def alike(fixes, live):
    """Whether a unit is in doubt is judged by the fixes at hand, so that alone may differ."""
    return all(
        a == (replace(b, warnings=a.warnings) if doubts_the_unit(a) != doubts_the_unit(b) else b)
        for a, b in zip(fixes, live, strict=True)
    )


@pytest.mark.parametrize(("good", "is_doubted"), [(0, True), (5, False)])
def test_a_unit_is_not_doubted_while_most_fixes_agree(good, is_doubted, tmp_path):
    tracker = wsn.Tracker(hall(fix_window=0))
    for time in range(good):
        tracker.update(ranges(time, (3, 4)))
    tracker.save(tmp_path / "state")
    in_feet = [row | {"range": row["range"] / 0.3048} for row in ranges(good, (3, 4))]
    tracker = wsn.Tracker.load(tmp_path / "state")
    tracker.update(in_feet)
    (fix,) = tracker.flush()
    assert (fix.status, doubts_the_unit(fix)) == ("inconsistent", is_doubted)


def test_steps_of_the_clock_are_the_same_across_restarts(trials, tmp_path):
    for seed in trials(3, 150):
        rng = np.random.default_rng(seed)
        rows, _ = unkind_log(rng, late=False)
        scenario = wsn.Scenario(**CLOCK_SITE, observations=rows, recorded=True, memory=True)
        cuts = np.sort(rng.choice(len(rows), 12))
        live = list(wsn.localize(scenario, live=True))
        assert across_restarts(scenario, rows, cuts, tmp_path / "state") == live, seed


def test_many_targets_share_a_result_and_still_ones_get_a_fix_at_once():
    site = hall(defaults={"range_error": 0.2}, targets=[{"id": i, "max_speed": 1} for i in "ab"])
    rows = [row for t in range(5) for name in "ba" for row in ranges(t, (3 + t / 2, 2), name)]
    rows += ranges(None, (9, 5), "box")
    tracker = wsn.Tracker(site)
    first, last = tracker.update(rows), tracker.flush()
    assert [fix.id for fix in first] == [*"aaaabbbb", "box"]
    live = wsn.localize(site.replace(observations=rows), live=True)
    assert sorted([*first, *last], key=lambda fix: (len(fix.id), fix.id)) == list(live)
    assert not tracker.flush()
    assert {fix.id for fix in wsn.Tracker(site, target="b").update(rows)} == {"b"}


def test_flushing_after_each_time_changes_no_fix():
    tracker = wsn.Tracker(hall())
    fixes = [f for t in range(9) for r in (tracker.update(walk([t])), tracker.flush()) for f in r]
    assert fixes == list(wsn.localize(hall(observations=walk(range(9))), live=True))


def test_each_form_of_rows_gives_the_same_fix():
    rows = ranges(3.0, (4, 5))
    frame = pd.DataFrame(rows)
    columns = {name: frame[name].to_numpy() for name in frame}
    forms = [
        [rows],
        rows,
        [wsn.Observation(**row) for row in rows],
        [frame],
        [row for _, row in frame.iterrows()],
        [columns],
        [columns | {"target": "T", "time": 3, "range_error": [-0.2, 0.2]}],
        [columns | {"range_error": np.array([0.2, np.nan, 0.2, 0.2])}],
        [frame.to_records(index=False)],
        [{"data": frame.rename(columns={"range": "d"}), "columns": {"range": "d"}}],
        [iter(rows), [], frame[:0]],
    ]
    expected = wsn.localize(hall(observations=rows), live=True)
    for form in forms:
        tracker = wsn.Tracker(hall())
        assert sum(len(tracker.update(part)) for part in form) == 0
        assert tracker.flush() == expected


GOOD = {"target": "T", "anchor": "A", "time": 2.5, "range": 5}


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (GOOD | {"anchor": "a"}, r"\[4\].anchor: 'a' is not among the anchors \(did you mean 'A'"),
        (GOOD | {"range": "far"}, r"\[4\].range: 'far' is not a number"),
        (GOOD | {"range": math.nan}, r"\[4\].range: nan"),
        (GOOD | {"time": None}, r"\[4\]: has no time"),
        (GOOD | {"range": None}, r"\[4\]: measures nothing"),
        (GOOD | {"rnage": 3}, "did you mean 'range'"),
        (GOOD | {"bearing_deg": 3}, "has no bearing_error_deg"),
        (GOOD | {"anchor_position": [1, 2, 3]}, "a position of 2 coordinates"),
        ("T,A,2.5,5", "should be an object"),
    ],
)
def test_a_bad_row_is_named_and_leaves_the_tracker_as_it_was(row, message):
    tracker = wsn.Tracker(hall())
    fixes = list(tracker.update(walk([0, 1])))
    with pytest.raises(wsn.ScenarioError, match=message):
        tracker.update([*walk([2]), row])
    fixes += [*tracker.update(walk([3, 4])), *tracker.flush()]
    assert fixes == list(wsn.localize(hall(observations=walk([0, 1, 3, 4])), live=True))


def test_what_cannot_be_solved_is_refused_before_it_is_taken():
    tracker = wsn.Tracker(hall(zones=None))
    difference = {"target": "T", "anchor": "A", "reference": "B", "time": 0, "range_difference": 1}
    with pytest.raises(wsn.InputError, match="Give an area"):
        tracker.update(difference | {"range_difference_error": 1})
    with pytest.raises(wsn.ScenarioError, match="anchor has 2, range has 1"):
        tracker.update({"target": "T", "time": 0, "anchor": ["A", "B"], "range": [1]})
    assert not tracker.flush()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"site": hall(observations=walk([0]))}, "has observations"),
        ({"site": "site.json"}, "`load` reads a file"),
        ({"site": hall(), "runtim": "central"}, "unknown option 'runtim'"),
        ({"site": hall(), "live": False}, "always has live=True"),
        ({"site": hall(), "max_targets": 0}, "max_targets"),
        ({"site": hall(), "runtime": "gossip"}, "needs an area"),
    ],
)
def test_a_wrong_argument_is_named(arguments, message):
    with pytest.raises(wsn.InputError, match=message):
        wsn.Tracker(**arguments)


def test_what_is_kept_is_bounded_whatever_ids_arrive(tmp_path):
    tracker = wsn.Tracker(hall(memory=False), max_targets=20, runtime="central")
    sizes, fixes = [], 0
    for step in range(24):
        names = [f"{step:02} {number}" for number in range(10)]
        rows = [row for name in names for row in ranges(step, (3, 3), name)]
        rows += [row for k in range(40) for row in ranges(step + k / 40, (3, 3))]
        fixes += len(tracker.update(rows))
        tracker.save(tmp_path / "state")
        sizes.append((tmp_path / "state").stat().st_size)
    assert max(sizes[12:]) < 1.1 * max(sizes[:6])
    assert len(tracker._core.streams.store) < 2_000
    assert fixes + len(tracker.flush()) == 24 * 50  # one that makes way has had its last fix
    assert len(tracker.now(30)) == 20


def test_now_grows_each_box_and_judges_the_zones_anew():
    site = hall(area={"min": [0, 0], "max": [12, 8]})
    tracker = wsn.Tracker(site)
    assert not tracker.now(0)
    tracker.update(ranges(10, (2, 4)))
    (fix,) = tracker.flush()
    for time, inside, possible in ((11, ("west",), ("west",)), (15, (), ("west", "east"))):
        (grown,) = tracker.now(time)
        way = time - 10
        assert grown.time == time
        assert grown.box.min == pytest.approx(np.maximum(np.subtract(fix.box.min, way), 0))
        assert grown.box.max == pytest.approx(np.minimum(np.add(fix.box.max, way), (12, 8)))
        assert (grown.zones.inside, grown.zones.possible, grown.best) == (
            inside,
            possible,
            fix.best,
        )
        assert grown.events == ()
    assert tracker.now(11) == tracker.now(datetime.fromtimestamp(11, UTC))
    assert tracker.now(9)["T"].radius == pytest.approx(tracker.now(11)["T"].radius)
    with pytest.raises(wsn.InputError, match="time: nan"):
        tracker.now(math.nan)


def test_now_keeps_to_each_targets_own_speed_and_area_and_lets_still_ones_be():
    own = [{"id": "slow", "max_speed": 0.1}, {"id": "rail", "max_speed": 9}]
    own[1]["area"] = {"min": [None, 3.9], "max": [None, 4.1]}
    tracker = wsn.Tracker(hall(defaults={"range_error": 0.2}, targets=own))
    still = tracker.update([row for n in ("box", "rail", "slow") for row in ranges(0, (2, 4), n)])
    last, now = tracker.flush(), tracker.now(10)
    assert now["box"] == still["box"]
    assert now["slow"].box.max == pytest.approx(np.add(last["slow"].box.max, 1))
    assert now["rail"].box.max == pytest.approx((last["rail"].box.max[0] + 90, 4.1))


def test_now_gives_no_box_for_a_track_that_was_silent_while_the_clock_stepped():
    tracker = wsn.Tracker(hall())
    tracker.update([*ranges(3, (2, 2), "U"), *walk(range(4, 9))])
    tracker.flush()
    assert tracker.now(9)["U"].box
    tracker.update(walk(range(3)))
    now = tracker.now(3)
    assert (now["U"].box, now["U"].zones.inside) == (None, ())
    assert "clock has stepped" in now["U"].warnings[0]
    assert (4.4, 4) in now["T"].box


def test_observers_that_only_the_rows_place_keep_one_map_until_they_are_far_away(tmp_path):
    def rows(time, origin):
        for east, north in ANCHORS.values():
            lat, lon, _ = pymap3d.enu2geodetic(east + time, north, 0, *origin, 0)
            seen = {
                "anchor_lat": lat,
                "anchor_lon": lon,
                "range": math.dist((east + time, north), (5, 4)),
            }
            yield {"target": f"near {origin}", "time": time, **seen}

    site = wsn.Scenario(defaults=SITE["defaults"], observations=[], memory=True)
    tracker = wsn.Tracker(site)
    results = []
    for time, origin in [(0, (47, 8)), (1, (47, 8)), (2, (47, 8)), (3, (40, -3))]:
        tracker.update(list(rows(time, origin)))
        results.append(tracker.flush())
        tracker.save(tmp_path / "state")
        tracker = wsn.Tracker.load(tmp_path / "state")
        lat, lon, _ = pymap3d.enu2geodetic(5, 4, 0, *origin, 0)
        for geo in (results[-1].fixes[0].geo, tracker.now(time + 1)[f"near {origin}"].geo):
            assert geo.south < lat < geo.north
            assert geo.west < lon < geo.east
    assert len({result.origin for result in results[:3]}) == 1
    assert "another origin" in tracker.now(4)["near (47, 8)"].warnings[0]
    with pytest.raises(wsn.ScenarioError, match="lat and lon, as the earlier rows did"):
        tracker.update({"target": "T", "time": 9, "anchor_position": [0, 0], "range": 1})


def test_a_result_shows_in_a_notebook_and_comes_as_data_frames():
    name = "<b>$x$"
    rows = [row | {"target": name} for row in walk(range(9))]
    result = wsn.Tracker(hall()).update(rows)
    shown = result._repr_mimebundle_()
    assert shown["text/plain"] == "<Result: 8 fixes of 1 target: 8 ok, 6 events>"
    assert "&lt;b&gt;" in shown["text/html"]
    assert "data:image/png" in shown["text/html"]
    assert result.to_pandas()["velocity_x"].iloc[-1] == pytest.approx(0.8, abs=0.1)
    assert result.to_pandas("events").equals(pd.DataFrame(result.events))
    assert set(result.to_pandas("visits")["zone"]) == {"west", "east"}
    empty = wsn.Tracker(hall()).flush()
    assert list(empty.to_pandas("events")) == ["id", "time", "zone", "kind", "sure"]
    assert "0 fixes" in empty._repr_mimebundle_()["text/html"]
