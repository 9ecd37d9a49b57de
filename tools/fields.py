"""Square fields of cooperating sensors, at the density of 100 nodes on 100 by 100."""

import numpy as np
from scipy.spatial import KDTree

import wsn_localize as wsn


def field(nodes, error, rng, *, corners=False):
    """A tenth are anchors, with a reach of 22; or the four `corners` are, with a reach of 25."""
    side = 10 * nodes**0.5
    places = rng.uniform(0, side, (nodes, 2))
    anchors = 4 if corners else nodes // 10
    if corners:
        places[:4] = [[0, 0], [side, 0], [0, side], [side, side]]
    pairs = KDTree(places).query_pairs(25 if corners else 22, output_type="ndarray")
    ranges = np.linalg.norm(places[pairs[:, 0]] - places[pairs[:, 1]], axis=1)
    ranges += rng.uniform(-error, error, len(pairs))
    return wsn.Scenario(
        cooperative=True,
        area={"min": [0, 0], "max": [side, side]},
        defaults={"range_error": error},
        anchors=[{"id": name, "position": places[name]} for name in range(anchors)],
        targets=[{"id": name, "true_position": places[name]} for name in range(anchors, nodes)],
        observations=[
            {"target": b, "anchor": a, "range": r}
            for (a, b), r in zip(pairs.tolist(), ranges.tolist(), strict=True)
        ],
    )
