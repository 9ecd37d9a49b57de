"""Pictures show what the solver used and found, and work nothing out again."""

import numpy as np
import pytest

import wsn_localize as wsn
from tests.support.surveys import often_blocked, surveyed
from wsn_localize.drawing.likely import with_likely_shapes
from wsn_localize.drawing.page_readings import readings_of
from wsn_localize.drawing.scene import Scene


def test_an_anchor_shows_the_ring_that_outvoted_its_spike():
    ranges = {"A": [5.0, 5.1, 9.0, 4.9, 5.0], "B": [5.0]}
    scenario = wsn.Scenario(
        anchors=[{"id": "A", "position": [0, 0]}, {"id": "B", "position": [8, 0]}],
        observations=[
            {"target": "T", "anchor": name, "range": each}
            for name, own in ranges.items()
            for each in own
        ],
        defaults={"range_error": 0.3, "position_error": 0.05},
        bad_readings=0.2,
    )
    shown = readings_of(Scene.of(wsn.localize(scenario)))
    assert (shown.repeats.tolist(), shown.spikes.tolist()) == ([5, 1], [1, 0])
    # With one spike allowed, the ends are those of the second longest and second shortest range.
    assert shown.low == pytest.approx([5.1 - 0.35, 5.0 - 0.35])
    assert shown.high == pytest.approx([5.0 + 0.35, 5.0 + 0.35])


def test_a_result_with_no_fix_has_no_readings():
    scenario = wsn.Scenario(anchors=[{"id": "A", "position": [0, 0]}], observations=[])
    assert len(readings_of(Scene.of(wsn.localize(scenario))).fix) == 0


def test_kept_pixels_give_the_pieces_that_region_gives():
    rng = np.random.default_rng(0)
    calibration = wsn.calibrate(surveyed(rng, 100, often_blocked), 0.9)
    scenario = calibration.apply(surveyed(rng, 5, often_blocked))
    plain, shaped = (wsn.localize(scenario, region=region) for region in (False, True))
    assert [fix.likely.pieces for fix in plain] == [None] * 5
    drawn = [likely.pieces for likely in with_likely_shapes(plain.table)]
    assert drawn == [fix.likely.pieces for fix in shaped]
