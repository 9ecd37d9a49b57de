"""The progress bar, on a clock that the test moves."""

from types import SimpleNamespace

import pytest

from rcc_core.shell import terminal


@pytest.mark.parametrize(("seconds_a_step", "is_shown"), [(0.001, False), (1, True)])
def test_only_a_long_run_shows_its_progress(seconds_a_step, is_shown, monkeypatch, capsys):
    clock = SimpleNamespace(monotonic=lambda: done * seconds_a_step)
    monkeypatch.setattr(terminal, "time", clock)
    with terminal.progress_bar("fixes") as update:
        for done in range(21):
            update(done, 20)
    printed = capsys.readouterr()
    assert printed.out == ""
    assert "20/20" in printed.err if is_shown else printed.err == ""
