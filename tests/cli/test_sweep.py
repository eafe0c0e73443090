import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

import flipdyn_sdp as fd
from flipdyn_sdp.cli import main

POINTS = int(os.environ.get("FLIPDYN_POINTS", "60"))
SWEEP = f"sweep --set horizon=6 --grid N 0.03 2 {POINTS // 10} --grid G1 1 2.5 10"


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    path = tmp_path_factory.mktemp("serial") / "table.csv"
    assert main([*SWEEP.split(), "--workers", "1", "-o", str(path)]) == 0
    assert {"ok", "ill_posed"} == {row.split(",")[2] for row in path.read_text().splitlines()[1:]}
    return path.read_text()


@pytest.mark.slow
def test_two_cores_give_the_same_table_and_a_plot(flipdyn, serial):
    assert flipdyn(f"{SWEEP} --workers 2 --plot map.png --dpi 30").out == serial
    assert [path.name for path in Path().iterdir()] == ["map.png"]


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_table(flipdyn, serial):
    from distributed import LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        assert flipdyn(f"{SWEEP} --scheduler {cluster.scheduler_address}").out == serial


@pytest.mark.slow
def test_a_scheduler_that_dies_is_a_message_and_finished_points_are_kept(flipdyn, serial):
    import dask
    from distributed import LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 60}
    line, checkpoint = f"{SWEEP} --checkpoint done", Path("done")
    with dask.config.set({"distributed.comm.timeouts.connect": 1}):
        cluster = LocalCluster(
            n_workers=1, threads_per_worker=1, processes=False, protocol="tcp", **local
        )

        def stop():
            while len(rows(checkpoint)) < 3:
                time.sleep(0.005)
            cluster.sync(cluster.scheduler.close)
            cluster.close()

        (stopper := threading.Thread(target=stop, daemon=True)).start()
        printed = flipdyn(f"{line} --scheduler {cluster.scheduler_address}", status=1)
        stopper.join()
    assert "scheduler is still running" in printed.err and "Traceback" not in printed.err
    assert 3 <= len(rows(checkpoint)) < POINTS
    assert flipdyn(f"{line} --workers 1").out == serial


def test_negative_numbers_in_any_notation_are_values(flipdyn):
    line = "sweep --set horizon=1 --workers 1 --values a -1e-3 0.2 --grid E[0,1] -1e-2 1e-2 3"
    starts = [row.split(",")[:3] for row in flipdyn(line).out.splitlines()]
    assert (starts[1], starts[4]) == (["-0.001", "-0.01", "invalid"], ["0.2", "-0.01", "ok"])


def test_a_greater_budget_narrows_the_rows_that_were_called_wide(flipdyn):
    line = "sweep --values horizon 4 --extremes --checkpoint done -o t.csv"
    err = flipdyn(f"{line} --budget 20").err
    assert "At 1 point(s), some intervals" in err and "above 20" in err and "L =" not in err
    (wide,) = fd.load_sweep("t.csv")
    assert "wide" not in flipdyn(line).err
    (narrow,) = fd.load_sweep("t.csv")
    assert narrow["pbar_error_upper0"] < wide["pbar_error_upper0"]


def test_a_saved_table_is_drawn_again(flipdyn):
    flipdyn(
        "sweep --set horizon=2 --workers 1 --values N 1 2 --extremes -o t.csv --plot a.png --dpi 50"
    )
    flipdyn("plot t.csv -o b.png --dpi 50")
    assert Path("a.png").read_bytes() == Path("b.png").read_bytes()


@pytest.mark.skipif(os.name != "posix", reason="signals a process group")
@pytest.mark.parametrize(("stop", "status"), [("SIGKILL", -9), ("SIGINT", 130)])
@pytest.mark.slow
def test_a_stopped_sweep_resumes_without_losing_or_repeating(flipdyn, serial, stop, status):
    line, checkpoint = f"{SWEEP} --workers 2 --checkpoint done -o table.csv", Path("done")
    command = [sys.executable, "-m", "flipdyn_sdp", *line.split()]
    with subprocess.Popen(command, stderr=subprocess.PIPE, preexec_fn=as_in_a_terminal) as process:
        while process.poll() is None and len(rows(checkpoint)) < POINTS // 4:
            time.sleep(0.005)
        os.killpg(process.pid, getattr(signal, stop))
        assert b"Traceback" not in process.communicate()[1]
    before = rows(checkpoint)
    assert (process.returncode, Path("table.csv").exists()) == (status, False)
    assert len(before) < POINTS
    flipdyn(line)
    assert Path("table.csv").read_text() == serial
    assert rows(checkpoint)[: len(before)] == before
    assert len(rows(checkpoint)) == POINTS


def as_in_a_terminal():
    os.setsid()
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a background job inherits it ignored


def rows(checkpoint):
    lines = checkpoint.read_text().splitlines() if checkpoint.exists() else []
    return [line for line in lines if line.endswith("}}")]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("", "say what to vary"),
        ("--grid N 1 2 2.5", "whole number"),
        ("--log-grid N 0 2 5", "positive"),
        ("--values N 1,2", "not a number"),
        ("--values N 1 --values N 2", "twice"),
        ("--values N 1 2 --plot p.png --column gap", "cannot plot"),
        ("--values N 1 2 -o t.csv --checkpoint t.csv", "different files"),
    ],
)
def test_bad_input_is_refused_before_any_work(flipdyn, arguments, words):
    assert words in flipdyn(f"sweep {arguments}", status=2).err
    assert not list(Path().iterdir())


def test_an_intensity_and_dt_are_swept_to_a_cost_per_stage(flipdyn):
    """With no control, and guarding free, that is the lag's stationary variance."""
    costs = "G0 = 1\nG1 = 1\nM = 1\nN = 1e9\na = 1e6\nd = 0\nhorizon = 3\n"
    Path("g.toml").write_text(f'{costs}[plant]\ntime = "continuous"\nA = -1\nB = 1\nH = 0\n')
    line = "sweep g.toml --values noise_intensity 0 2 --values dt 0.5 1 --workers 1 --steady"
    printed = flipdyn(f"{line} --K 0 --verify -o t.csv --plot t.png --dpi 30 --column rate_upper")
    assert "the game of saddle" in printed.err
    for row in fd.load_sweep("t.csv"):
        exact = row["noise_intensity"] / 2
        assert row["proved"] and exact <= row["rate_upper"] <= exact * (1 + 1e-3)
    assert "Add --saddle" in flipdyn(f"{line} --no-saddle", status=2).err
