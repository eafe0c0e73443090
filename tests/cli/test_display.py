import io
import re
import threading

import pytest

from flipdyn_sdp.cli import display, main


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.drawn = threading.Semaphore(0)

    def isatty(self):
        return True

    def write(self, text):
        if "search [" in text:
            self.drawn.release()
        return super().write(text)


@pytest.fixture
def terminal(monkeypatch):
    """Call it to make standard error a terminal, on which every update is drawn."""

    def attach(quiet):
        monkeypatch.setattr("sys.stderr", screen := Terminal())
        monkeypatch.setattr(display, "_QUIET_SECONDS", quiet)
        monkeypatch.setattr(display, "_TERMINAL_PAUSE", 0.01)
        opened = display.Bar._open

        def eager(bar):
            (meter := opened(bar)).mininterval = 0
            return meter

        monkeypatch.setattr(display.Bar, "_open", eager)
        return screen

    return attach


def test_a_short_run_shows_no_bar(terminal):
    screen = terminal(quiet=1e9)
    with display.progress_bar("work", 3, "stage") as tick:
        tick()
    assert screen.getvalue() == ""


def test_a_file_gets_no_bar(capsys, monkeypatch):
    monkeypatch.setattr(display, "_QUIET_SECONDS", 0)
    with display.progress_bar("work", 3, "stage") as tick:
        tick()
        tick.count_proof()
    assert capsys.readouterr().err == ""


def test_a_bar_that_opens_late_counts_the_steps_before_it(terminal, monkeypatch):
    screen = terminal(quiet=1e9)
    with display.progress_bar("work", 3, "stage") as tick:
        tick()
        tick.count_step()
        tick.count_step()
        monkeypatch.setattr(display, "_QUIET_SECONDS", 0)
        tick()
    assert re.search(r"2/3 .*2 steps", screen.getvalue())


def test_a_search_counts_its_digits(terminal):
    screen = terminal(quiet=0)
    with display.search_bar("work", 1e-4) as bar:
        bar.show_bracket(2, 2.01)
        bar.count_step()
    assert re.search(r"2/4 .*between 2 and 2.01", screen.getvalue())


def test_a_terminal_s_clock_runs_while_no_step_is_counted(terminal):
    screen = terminal(quiet=0)
    with display.progress_bar("search"):
        assert all(screen.drawn.acquire(timeout=30) for _ in range(3))


@pytest.mark.parametrize(("command", "task"), [("saddle", "saddle"), ("thresholds", "search")])
def test_a_command_s_open_ended_work_has_a_total(terminal, command, task):
    screen = terminal(quiet=0)
    assert main([command, "--example", "paper-scalar", "--set", "horizon=2"]) == 0
    lines = [line for line in screen.getvalue().split("\r") if line.startswith(task)]
    counts = [re.search(r"\| (\d+)/(\d+) \[", line) for line in lines]
    assert all(counts) and len({count[1] for count in counts}) > 1
