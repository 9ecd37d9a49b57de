import contextlib
import math
import tracemalloc
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rcc_core as rcc
from rcc_core.constraints import Sheet
from rcc_core.errors import WireError
from rcc_core.halting import Report, Stage
from rcc_core.wire import Brief, Channel, digest, frame_size
from tests.support.commands import ROOT

PROBLEM = rcc.Problem([1, 0], -9, 9)
CHANNEL = Channel("T", PROBLEM)
numbers = st.floats(-1e150, 1e150)
points = st.tuples(numbers, numbers)
owners = st.integers(0, 2**32 - 1)
rows = st.one_of(
    st.builds(rcc.HalfSpace, st.tuples(st.integers(-9, 9), st.integers(-9, 9)), numbers, owners),
    st.builds(rcc.Ball, points, numbers, owners),
    st.builds(rcc.BallExterior, points, numbers, owners),
    st.builds(lambda owner: rcc.Cone([[1, 2], [3, 4]], [5, 6], [7, 8], 9, owner), owners),
)


@st.composite
def reports(draw):
    basis, point = draw(st.lists(rows, max_size=6)), draw(st.none() | points)
    outliers = {row.owner for row in basis if point and draw(st.booleans())}
    counts = draw(st.integers(-1, 10**6)), draw(st.sampled_from(Stage)), draw(st.integers(0, 10**6))
    candidate = PROBLEM.solution(point, basis, outliers)
    if point and draw(st.booleans()):
        candidate = replace(candidate, cost=math.nextafter(candidate.cost, math.inf))
    return Report(draw(owners), candidate, *counts, roll=draw(owners))


@given(reports())
def test_any_message_survives_a_round_trip(report):
    brief = Brief(report.sender, digest(report.candidate), *report[2:])
    for message in (report, brief):
        frame = CHANNEL.encode(message)
        assert repr(CHANNEL.decode(frame)) == repr(message)
        assert CHANNEL.decode(frame) == message
        assert len(frame) == frame_size(report, PROBLEM, brief=message is brief)


def test_the_largest_convex_message_in_the_plane_fits_one_frame():
    last = 199_999  # the highest anchor number that a scenario can have
    discs = [rcc.Ball([x, 0], 1, last) for x in range(3)]
    for candidate in (
        PROBLEM.solution(None, discs),
        replace(PROBLEM.solution((0.1, 0.2), discs[:2]), cost=1),
    ):
        assert len(CHANNEL.encode(Report(last, candidate, last, Stage.HALTED, roll=last))) <= 100


@settings(max_examples=600)
@given(reports(), st.integers(0, 300), st.integers(0, 12), st.binary(max_size=12))
def test_mutated_bytes_are_refused_without_a_large_allocation(report, start, length, junk):
    frame = CHANNEL.encode(report)
    start %= len(frame)
    mutant = frame[:start] + junk + frame[start + length :]
    if mutant != frame:
        with pytest.raises(WireError):
            CHANNEL.decode(mutant)
    tracemalloc.start()
    with contextlib.suppress(WireError):  # with a mended checksum, so that the parser is reached
        CHANNEL.decode(mutant[:-4] + CHANNEL.checksum(mutant[:-4]))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200_000


def test_truncated_and_foreign_frames_are_refused():
    report = Report(1, PROBLEM.solution((1.0, 2.0), [rcc.Ball([0, 0], 1)]))
    frame = CHANNEL.encode(report)
    others = (
        Channel("U", PROBLEM),
        Channel("T", rcc.Problem([0, 1], -9, 9)),
        Channel("T", rcc.Problem([1, 0], -8, 9)),
    )
    for bad in [frame[:end] for end in range(len(frame))] + [
        each.encode(report) for each in others
    ]:
        with pytest.raises(WireError):
            CHANNEL.decode(bad)


def test_frames_of_version_1_still_decode():
    full, brief = map(bytes.fromhex, (ROOT / "tests/released/v1/frames.hex").read_text().split())
    basis = [rcc.Ball([0, 0], 5, owner=7), rcc.HalfSpace([0, -1], -4, owner=300)]
    candidate = PROBLEM.solution((-3.0, 4.0), basis)
    assert CHANNEL.decode(full) == Report(300, candidate, 2)
    assert CHANNEL.decode(brief) == Brief(300, digest(candidate), 3, Stage.FINAL, 0, 0)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_sheet_travels_whole_and_a_misshapen_one_is_refused(dimension):
    problem = rcc.Problem([1] * dimension, -9, 9)
    channel, focus, axis = Channel("", problem), [0.5] * dimension, [1.0] + [0.0] * (dimension - 1)

    def report(slope):
        sheet = Sheet.from_row((Sheet.KIND, 7, 0.25, *focus, *axis, slope))
        return Report(1, problem.solution((0.0,) * dimension, [sheet]))

    frame = channel.encode(report(0.5))
    assert channel.decode(frame) == report(0.5)
    assert type(channel.decode(frame).candidate.basis[0]) is Sheet
    assert len(frame) == frame_size(report(0.5), problem)
    with pytest.raises(WireError, match="sheet"):
        channel.decode(channel.encode(report(1.5)))
