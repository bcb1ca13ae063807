import io
import sys

import pytest
import tqdm.std

from dq2mc_ft.simulation.progress import tracked


@pytest.mark.parametrize(("terminal", "enabled"), [(True, True), (True, False), (False, True)])
def test_a_long_run_shows_a_bar_on_a_terminal_alone(terminal, enabled, monkeypatch):
    stream, seconds = io.StringIO(), iter(range(10**6))
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(tqdm.std, "time", lambda: next(seconds))
    assert list(tracked(range(5), "sweeps", enabled)) == list(range(5))
    assert ("sweeps" in stream.getvalue()) == (terminal and enabled)
