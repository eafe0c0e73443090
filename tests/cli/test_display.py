import io
import threading

from flipdyn_sdp.cli import display


def test_a_short_run_shows_no_bar(capsys, monkeypatch):
    monkeypatch.setattr(display, "_QUIET_SECONDS", 3600)
    with display.progress_bar("work", 3, "stage") as tick:
        tick()
    assert capsys.readouterr().err == ""


def test_a_bar_that_opens_late_counts_the_steps_before_it(capsys, monkeypatch):
    monkeypatch.setattr(display, "_QUIET_SECONDS", 3600)
    with display.progress_bar("work", 3, "stage") as tick:
        tick()
        tick.show_bracket(1, 2)
        monkeypatch.setattr(display, "_QUIET_SECONDS", 0)
        tick()
    printed = capsys.readouterr().err
    assert "2/3" in printed and "between 1 and 2" in printed


def test_a_terminal_s_clock_runs_while_no_step_is_counted(monkeypatch):
    drawn = threading.Semaphore(0)

    class Terminal(io.StringIO):
        def isatty(self):
            return True

        def write(self, text):
            if "search [" in text:
                drawn.release()
            return super().write(text)

    monkeypatch.setattr("sys.stderr", Terminal())
    monkeypatch.setattr(display, "_TERMINAL_PAUSE", 0.01)
    with display.progress_bar("search"):
        assert all(drawn.acquire(timeout=30) for _ in range(3))
