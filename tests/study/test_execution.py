import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import afframe
from tests.study.tiny import start, study, written


def wait_for(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("in-process")
    return afframe.run(
        written(folder, study(4, "fall")), folder / "out", plugins=[folder / "fall.py"], report=False
    ).scores


def assert_same(scores, expected):
    assert len(expected) >= 20
    pd.testing.assert_frame_equal(scores, expected, check_exact=True)


def test_jobs_give_the_same_scores_and_a_dead_process_loses_one_case(tmp_path, monkeypatch, expected):
    monkeypatch.setenv("AFFRAME_CACHE", str(tmp_path / "cache"))
    path = written(tmp_path, study(4, {"use": "fall", "log": str(tmp_path / "log"), "fault": "die"}))
    options = {"plugins": [tmp_path / "fall.py"], "report": False, "jobs": 2}
    with pytest.warns(afframe.AfframeWarning, match="the case was lost"):
        outcome = afframe.run(path, tmp_path / "out", **options)
    assert len(outcome.cases) == 3
    assert_same(afframe.run(path, tmp_path / "out", **options).scores, expected)


def test_a_dask_cluster_gives_the_same_scores_although_a_worker_is_killed(tmp_path, expected):
    distributed = pytest.importorskip("distributed")
    log = tmp_path / "log"
    path = written(tmp_path, study(4, {"use": "fall", "log": str(log), "pause_s": 0.5}))
    environment = os.environ | {"AFFRAME_CACHE": str(tmp_path / "cache")}
    loopback = {"host": "127.0.0.1", "protocol": "tcp", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, **loopback) as cluster, ThreadPoolExecutor() as pool:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address, "--no-nanny"]
        command += ["--nthreads", "1", "--host", "127.0.0.1", "--no-dashboard"]
        workers = [subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            cluster.wait_for_workers(2, timeout=120)
            options = {"plugins": [tmp_path / "fall.py"], "report": False, "client": cluster.scheduler_address}
            running = pool.submit(afframe.run, path, tmp_path / "out", **options)
            wait_for(lambda: running.done() or (log.exists() and log.read_text().endswith("\n")))
            victim = int(log.read_text().split()[0])
            assert victim in [worker.pid for worker in workers]
            os.kill(victim, signal.SIGKILL)
            assert_same(running.result(timeout=240).scores, expected)
            assert len(log.read_text().split()) == 5
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_a_run_killed_at_each_stage_resumes_to_the_same_scores(tmp_path, expected):
    written(tmp_path, study(4, "fall"))
    for sign in ("cache/calibration/*.h5", "cache/potentials/*.h5", "out/cases/corner/*", "out/cases/centre/grid/*"):
        process = start(tmp_path, "out", tmp_path / "cache")
        wait_for(lambda sign=sign, process=process: any(tmp_path.glob(sign)) or process.poll() is not None)
        process.kill()
        assert process.wait() == -signal.SIGKILL
    with pytest.raises(afframe.AfframeError, match="no finished study"):
        afframe.load(tmp_path / "out")
    assert start(tmp_path, "out", tmp_path / "cache").wait() == 0
    assert_same(afframe.load(tmp_path / "out").scores, expected)


def test_two_runs_share_a_cache(tmp_path, expected):
    written(tmp_path, study(4, "fall"))
    assert [process.wait() for process in [start(tmp_path, out, tmp_path / "cache") for out in "ab"]] == [0, 0]
    for out in "ab":
        assert_same(afframe.load(tmp_path / out).scores, expected)
