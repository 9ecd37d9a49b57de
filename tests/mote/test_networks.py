"""Networks of C nodes, and of C and Python nodes mixed, in the trials of the Python agents."""

import numpy as np
import pytest

import wsn_localize as wsn
from tests.localizer.distributed.test_moving_targets import unkind_run
from tests.mote.binding import OK, Mote
from tools.moving import follow_a_target


class Anywhere(Mote):
    """Like an agent, it answers with the area for a target of which it knows nothing."""

    measured_at = -np.inf

    def observe(self, target, rows):
        if OK in super().observe(target, rows):
            self.measured_at = rows[0]["time"]

    def box(self, target, now):
        box = super().box(target, now)
        assert box or now - self.measured_at > 0.9 * self.settings.span, "no point fits"
        return box or self.settings.area

    def best(self, target, now):
        return super().best(target, now) or self.settings.area.center


def maker(library, is_mixed):
    def new(address, place, neighbours, settings, position_error=0.0, **more):
        if is_mixed and address % 2:
            own = address, place, neighbours, settings
            return wsn.AnchorAgent(*own, position_error=position_error, **more)
        return Anywhere(library, address, place, settings, position_error)

    return new


@pytest.mark.parametrize("part", range(2))
@pytest.mark.parametrize("is_mixed", [False, True])
def test_no_box_of_any_node_misses_at_any_step(library, is_mixed, part, trials):
    shares = []
    for seed in trials(15, 500):
        print("seed", [part, seed])
        shares += unkind_run(
            np.random.default_rng([part, seed]), maker(library, is_mixed), flat=True
        )
    assert np.median(shares) < 0.4


@pytest.mark.parametrize("is_mixed", [False, True])
@pytest.mark.parametrize(("loss", "most"), [(0, 1.8), (0.3, 2)])
def test_an_observers_box_is_near_the_central_one_at_little_traffic(library, is_mixed, loss, most):
    run = follow_a_target(6, loss, seed=0, seconds=15, new=maker(library, is_mixed))
    print(run)
    assert run.central_diagonal < run.diagonal <= most * run.central_diagonal
    assert run.busiest_frames <= 4.5
    assert run.error < 0.9 * run.centre_error


@pytest.mark.slow
def test_a_field_ten_times_as_large_needs_no_more_traffic(library):
    run = follow_a_target(19, 0.3, seed=0, seconds=15, new=maker(library, False))
    assert run.busiest_frames <= 4.5
