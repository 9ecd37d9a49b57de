"""`make test-ns3` runs this. ns-3 takes minutes to install, so `make test` leaves it out."""

import os
import runpy
from dataclasses import replace

import numpy as np
import pytest

import wsn_localize as wsn
from tests.support.commands import ROOT, corners


@pytest.mark.skipif(not os.environ.get("WSN_LOCALIZE_NS3"), reason="WSN_LOCALIZE_NS3 is not set")
def test_anchors_and_sensors_reach_the_central_boxes():
    names = runpy.run_path(ROOT / "docs" / "examples" / "with_ns3.py")
    rings = [replace(seen, bearing_deg=None) for seen in names["field"].observations]
    central = wsn.localize(names["field"].replace(observations=rings), runtime="central")["T"]
    (box,) = {agent.box("T") for agent in names["anchors"].values()}
    assert all(corner in box for corner in corners(central.box))
    assert np.allclose(corners(box), corners(central.box), rtol=0, atol=0.05)
    assert len(names["anchors"]) == 50
    assert names["lost"] > 100
    for fix, sensor in zip(wsn.localize(names["mesh"]), names["mesh"].targets, strict=True):
        box = names["nodes"][sensor.id].box()
        assert sensor.true_position in box
        assert np.allclose(corners(box), corners(fix.box), 0, 0.02 * fix.box.diagonal + 0.05)
