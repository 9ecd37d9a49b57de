import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.patches import PathPatch
from PIL import Image

import wsn_localize as wsn
from tests.support.commands import CASES, PAPER, SMALL, corners, run
from tests.support.files import AWKWARD, RELEASED, awkward
from tests.support.layouts import scenario_of


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def region_of(ax):
    return next(child for child in ax.get_children() if isinstance(child, PathPatch)).get_path()


def test_the_papers_field_has_every_layer_and_a_close_up():
    result = wsn.localize(wsn.load(PAPER))
    figure = wsn.plot(result).figure
    labels = " ".join(text.get_text() for text in figure.legends[0].get_texts())
    for layer in (
        "link",
        "error ball",
        "disc",
        "wedge",
        "feasible region",
        "enclosing box",
        "robust box",
        "true position",
    ):
        assert layer in labels
    close_up, box = figure.axes[1], result["T"].box
    assert np.allclose(region_of(close_up).get_extents().get_points(), corners(box), atol=1e-4)
    assert np.ptp(close_up.get_xlim()) < 2 * box.diagonal


def test_mirror_solutions_show_as_separate_pieces():
    path = region_of(wsn.plot(wsn.localize(wsn.load(CASES / "collinear-mirror.json"))))
    assert path.contains_points([(3, 4), (3, -4), (3, 0)]).tolist() == [True, True, False]


def test_space_has_three_projections_with_both_pieces():
    figure = wsn.plot(wsn.localize(wsn.load(CASES / "coplanar-mirror-3d.json"))).figure
    assert sorted(ax.get_xlabel()[0] + ax.get_ylabel()[0] for ax in figure.axes) == [
        "xy",
        "xy",
        "xz",
        "xz",
        "yz",
        "yz",
    ]
    heights = ~figure.axes[-1].images[0].get_array().mask.all(axis=1)
    assert (heights[0], heights[len(heights) // 2], heights[-1]) == (True, False, True)


def test_it_draws_into_the_callers_axes():
    figure, (mine, other) = pyplot.subplots(1, 2)
    assert wsn.plot(wsn.localize(wsn.load(SMALL)), ax=mine) is mine
    assert (len(mine.child_axes), other.has_data(), pyplot.get_fignums()) == (
        1,
        False,
        [figure.number],
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "scenario",
    [
        scenario_of(),
        scenario_of(((0, 0), None), targets=[{"id": "T"}]),
        scenario_of(((0, 0), {"bearing_deg": 0, "bearing_error_deg": 5})),
        scenario_of(((5e6, 5e6), {"max_range": 0})),
        scenario_of(((0, 0, 1), {"max_range": 2}), area={"min": [-5, -5, 1], "max": [5, 5, 1]}),
        wsn.generate(30, targets=90, dimension=3),
        *(
            wsn.load(path)
            for path in [CASES / "far-apart.json", *sorted(RELEASED.glob("*.scenario.json"))]
        ),
    ],
)
def test_every_kind_of_result_draws(scenario):
    ax = wsn.plot(wsn.localize(scenario))
    ax.figure.canvas.draw()
    assert f"{len(scenario.anchors)} anchor" in ax.get_title()


def test_ids_are_not_mathtext():
    ax = wsn.plot(wsn.localize(awkward()), target=AWKWARD[6])
    ax.figure.canvas.draw()
    assert "\\$\\frac{\\$" in ax.get_title()


def test_each_anchors_box_shrinks_to_the_result():
    result = wsn.localize(wsn.load(SMALL), trace=True)
    lines = wsn.plot_history(result).lines[:4]
    for line in lines:
        sizes = line.get_ydata()
        assert (np.diff(sizes) <= 0).all()
        assert sizes[0] > sizes[-1] == result["cart"].box.diagonal


@pytest.mark.parametrize(
    ("ending", "mark"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_the_command_writes_pictures(ending, mark, tmp_path):
    history = tmp_path / ("h.gif" if ending == "png" else f"h.{ending}")
    pictures = "--plot", tmp_path / f"p.{ending}", "--history", history
    done = run("wsn-localize", SMALL, "--loss", 0.3, *pictures)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / f"p.{ending}").read_bytes().startswith(mark)
    assert (
        Image.open(history).n_frames > 20
        if ending == "png"
        else history.read_bytes().startswith(mark)
    )
