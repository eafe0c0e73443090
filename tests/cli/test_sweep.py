import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from distributed import LocalCluster

from flipdyn_sdp.cli import main

POINTS = int(os.environ.get("FLIPDYN_POINTS", "60"))
SWEEP = f"sweep --grid N 0.3 2 {POINTS // 10} --grid G1 1 2.5 10"


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    path = tmp_path_factory.mktemp("serial") / "table.csv"
    assert main([*SWEEP.split(), "--workers", "1", "-o", str(path)]) == 0
    assert {"ok", "ill_posed"} == {row.split(",")[2] for row in path.read_text().splitlines()[1:]}
    return path.read_text()


def test_two_cores_give_the_same_table_and_a_plot(flipdyn, serial):
    assert flipdyn(f"{SWEEP} --workers 2 --plot map.png").out == serial
    assert [path.name for path in Path().iterdir()] == ["map.png"]


def test_a_dask_cluster_gives_the_same_table(flipdyn, serial):
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        assert flipdyn(f"{SWEEP} --scheduler {cluster.scheduler_address}").out == serial


@pytest.mark.skipif(os.name != "posix", reason="signals a process group")
@pytest.mark.parametrize(("stop", "status"), [("SIGKILL", -9), ("SIGINT", 130)])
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
