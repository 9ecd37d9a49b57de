"""`make test-ns3` runs this. ns-3 takes minutes to install, so `make test` leaves it out."""

import os
import runpy

import numpy as np
import pytest

import wsn_localize as wsn
from tests.support.commands import ROOT, corners


@pytest.mark.skipif(not os.environ.get("WSN_LOCALIZE_NS3"), reason="WSN_LOCALIZE_NS3 is not set")
def test_anchors_follow_a_cart_and_sensors_reach_the_central_boxes():
    names = runpy.run_path(ROOT / "docs" / "examples" / "with_ns3.py")
    now = names["now"]
    boxes = [agent.box("cart", now) for agent in names["anchors"]]
    assert len(boxes) == 36
    assert all(names["cart_at"](now) in box for box in boxes)
    assert np.median([box.diagonal for box in boxes]) < 10
    assert names["lost"] > 100
    for fix, sensor in zip(wsn.localize(names["mesh"]), names["mesh"].targets, strict=True):
        box = names["nodes"][sensor.id].box()
        assert sensor.true_position in box
        assert np.allclose(corners(box), corners(fix.box), 0, 0.02 * fix.box.diagonal + 0.05)
