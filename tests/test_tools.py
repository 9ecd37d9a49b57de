import numpy as np
import pytest

import wsn_localize as wsn
from tools import reproduce, traffic
from tools.benchmark.measuring import process


def test_reproduction_resumes_where_it_stopped(tmp_path):
    journal = tmp_path / "runs.jsonl"
    tasks = [(1, 10, "tuned", 0), (3, 10, "paper", 0), (3, 10, "paper", 1)]
    journal.write_text('[[1, 10, "tuned", 0], [1, 2, 0, 1]]\n[[3, 10, "paper", 0], [5')
    cells = reproduce.run_all(tasks, journal)
    assert cells[1, 10, "tuned"].tolist() == [[1, 2, 0, 1]]
    assert cells[3, 10, "paper"].tolist() == [reproduce.measure(task) for task in tasks[1:]]
    written = journal.read_text()
    reproduce.run_all(tasks, journal)
    assert journal.read_text() == written


def test_a_loss_free_flood_sends_each_observation_once_an_anchor():
    scenario = wsn.generate(10, reach=15)
    messages, size, _, complete = traffic.flood(scenario, 0, np.random.default_rng(0))
    assert complete == 1
    assert size - traffic.HEADER * messages == pytest.approx(10 * 34 + 5 * 16)


def test_a_crash_is_not_timed_as_a_run():
    seconds, peak = process("python", "-c", "raise SystemExit(1)")
    assert min(seconds, peak) > 0
    with pytest.raises(SystemExit, match="ZeroDivisionError"):
        process("python", "-c", "1 / 0")
