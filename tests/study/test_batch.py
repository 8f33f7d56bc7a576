import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager, suppress

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import neo_oscinfer as oi
from neo_oscinfer.study import batch
from neo_oscinfer.study.executors import outcomes
from tests.helpers import coupled, infer, library, run
from tests.results import driven

# Method II's intervals depend on the seed, so they show whether it reaches every worker.
OPTIONS = {"rng": 3, "method": "II", "n_resamples": 50}


@pytest.fixture
def recordings(tmp_path):
    paths = {f"={seed}": tmp_path / f"{seed}.npz" for seed in range(8)}
    for seed, path in enumerate(paths.values()):
        np.savez(path, **dict(zip(("a_s", "b_s"), coupled(600, seed=seed), strict=True)))
    (tmp_path / "bad.nwb").write_text("no NWB")
    segment = oi.simulate.LinearOscillators().generate(600, rng=0)
    return paths | {"bad": tmp_path / "bad.nwb", "objects": segment, "no unit": [[1, 2]]}


def assert_same_on(executor, recordings):
    found = oi.infer_many(recordings, executor=executor, **OPTIONS)
    assert_frame_equal(found, oi.infer_many(recordings, **OPTIONS), check_exact=True)


def test_a_row_is_what_infer_gives_and_a_bad_file_stops_nothing(recordings, capsys):
    table = oi.infer_many(recordings, progress=True, **OPTIONS)
    assert list(table.index) == list(recordings)
    assert table.loc["=5", "coupling_low"] == infer(recordings["=5"], **OPTIONS).coupling.low
    assert list(table.index[table["verdict"] == "error"]) == ["bad", "no unit"]
    assert "cannot be read as NWB" in table.loc["bad", "reason"]
    assert "11/11" in capsys.readouterr().err
    assert list(oi.infer_many({7: recordings["=0"], 3: recordings["=1"]}).index) == [7, 3]


def test_a_bad_option_is_refused_at_once(recordings):
    for options in ({"method": "III"}, {"executor": "many"}, {"time_unit": "furlong"}):
        with pytest.raises(oi.InputError):
            oi.infer_many(recordings, **options)


def test_the_table_is_the_same_on_threads_and_processes(recordings):
    assert_same_on(2, recordings)
    spawn = multiprocessing.get_context("spawn")
    for pool in (ThreadPoolExecutor(2), ProcessPoolExecutor(1, spawn)):
        with pool:
            assert_same_on(pool, recordings)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_the_table_is_the_same_on_elephant_s_executors(recordings):
    parallel = library("elephant.parallel")
    assert_same_on(parallel.SingleProcess(), recordings)
    assert_same_on(parallel.ProcessPoolExecutor(max_workers=2), recordings)


def test_a_job_that_kills_its_worker_is_singled_out():
    jobs = ["1", "__import__('os')._exit(1)", "2", "3"]
    found = dict(outcomes(eval, jobs, 2))
    assert isinstance(found.pop(jobs[1]), BaseException)
    assert found == {"1": 1, "2": 2, "3": 3}


# It has no guard on __main__. Each worker waits for a writer of its pipe, so it never finishes.
STUCK_BATCH = """
import signal, sys
import neo_oscinfer as oi
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    oi.infer_many(sys.argv[1:], executor=2)
except KeyboardInterrupt:
    print("stopped")
"""


@contextmanager
def stuck_batch(folder):
    """The running script, and the pipe that its first worker will read."""
    pipes = [folder / f"{n}.csv" for n in range(2)]
    for pipe in pipes:
        os.mkfifo(pipe)
    (folder / "script.py").write_text(STUCK_BATCH)
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    command = [sys.executable, folder / "script.py", *pipes]
    with subprocess.Popen(command, start_new_session=True, **streams) as process:
        try:
            yield process, pipes[0]
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_workers_end_when_their_batch_is_killed(tmp_path):
    with stuck_batch(tmp_path) as (process, pipe), pipe.open("wb"):  # once a worker is reading
        process.kill()
        process.communicate(timeout=60)  # returns when every worker has let go of the streams
    assert process.returncode == -signal.SIGKILL


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_ctrl_c_while_the_workers_start_prints_nothing(tmp_path):
    psutil = library("psutil")
    with stuck_batch(tmp_path) as (process, _):
        while len(psutil.Process(process.pid).children()) < 4:  # two track the pool's resources
            time.sleep(0.01)
        time.sleep(0.2)
        os.killpg(process.pid, signal.SIGINT)
        assert process.communicate(timeout=60) == (b"stopped\n", b"")


def test_a_pool_of_the_user_s_that_fails_stops_the_batch(recordings):
    with (
        ThreadPoolExecutor(1, initializer=lambda: 1 / 0) as pool,
        pytest.raises(oi.OscinferError, match="The executor failed"),
    ):
        oi.infer_many(recordings, executor=pool)


@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
def test_a_dask_cluster_gives_the_same_table_though_it_loses_a_worker(recordings, tmp_path):
    distributed, output = library("distributed"), tmp_path / "table.csv"
    many = {str(n): recordings[f"={n % 8}"] for n in range(120)}
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert_same_on(client, recordings)
        victim, rows_at_death = next(iter(client.run(os.getpid).values())), []

        def kill_midway():
            while not (output.exists() and output.read_bytes().count(b"\n") > 10):
                time.sleep(0.002)
            os.kill(victim, 9)
            rows_at_death.append(output.read_bytes().count(b"\n"))

        threading.Thread(target=kill_midway, daemon=True).start()
        found = oi.infer_many(many, executor=client, output=output, **OPTIONS)
        assert rows_at_death[0] < len(many)
        arguments = ["batch", recordings["=0"], "--scheduler", cluster.scheduler_address]
        assert "1 recording" in run(*arguments).stdout
    assert_frame_equal(found, oi.infer_many(many, **OPTIONS), check_exact=True)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".json"])
def test_an_interrupted_batch_resumes(recordings, tmp_path, monkeypatch, suffix):
    output, done, work = tmp_path / f"table{suffix}", [], batch._row

    def interrupted(job):
        done.append(job.name)
        if len(done) == 6:
            raise KeyboardInterrupt
        return work(job)

    expected = oi.infer_many(recordings, **OPTIONS)
    monkeypatch.setattr(batch, "_row", interrupted)
    with pytest.raises(KeyboardInterrupt):
        oi.infer_many(recordings, output=output, **OPTIONS)
    (journal,) = tmp_path.glob("table*")
    with pytest.warns(oi.OscinferWarning, match="incomplete.* 5 of 11"):
        assert list(oi.read_result(journal).index) == done[:5]
    journal.write_bytes(journal.read_bytes()[:-40])  # as a kill may leave it
    with pytest.warns(oi.OscinferWarning, match="incomplete.* 4 of 11"):
        assert list(oi.read_result(journal).index) == done[:4]
    if journal != output:
        with pytest.raises(oi.InputError, match=r"incomplete.*partial\.csv"):
            oi.read_result(output)
    os.utime(recordings["=1"], (0, 0))
    assert_frame_equal(oi.infer_many(recordings, output=output, **OPTIONS), expected)
    assert done[6:] == ["=1", "=4", "=5", "=6", "=7", "bad", "objects"]
    assert_frame_equal(oi.read_result(output), expected)
    assert list(tmp_path.glob("table*")) == [output]
    oi.infer_many(recordings, output=output, **OPTIONS)
    assert done[13:] == ["bad"]


def test_a_file_that_went_bad_does_not_keep_its_old_row(recordings, tmp_path, monkeypatch):
    two, output, work = [recordings["=0"], recordings["=1"]], tmp_path / "table.csv", batch._row
    oi.infer_many(two, output=output, **OPTIONS)
    two[0].write_text("damaged")
    os.utime(two[1], (0, 0))

    def interrupted(job):
        if job.name == str(two[1]):
            raise KeyboardInterrupt
        return work(job)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(batch, "_row", interrupted)
        oi.infer_many(two, output=output, **OPTIONS)
    assert oi.infer_many(two, output=output, **OPTIONS)["verdict"].iloc[0] == "error"


def test_another_table_is_neither_mixed_in_nor_replaced(recordings, tmp_path):
    oi.infer_many(recordings, output=(output := tmp_path / "table.csv"), **OPTIONS)
    (notes := tmp_path / "notes.csv").write_text("precious")
    before = output.read_bytes()
    for given, options, message in [
        (recordings, {"output": output, "rng": 3}, "made with other options"),
        ({"new": recordings["=0"]}, {"output": output, **OPTIONS}, "holds other recordings"),
        (recordings, {"output": notes}, "exists"),
    ]:
        with pytest.raises(oi.InputError, match=message):
            oi.infer_many(given, **options)
    assert (output.read_bytes(), notes.read_text()) == (before, "precious")


def test_what_the_user_knows_reaches_every_recording():
    trains, options = driven(300), {"time_unit": "s", "rng": 0}
    row, result = oi.infer_many([trains], drive=2, **options).iloc[0], infer(trains, drive=2)
    assert (row["gain"], row["wander"]) == (result.gain.value, float(result.wander.value))
    assert row["drive_pull_high"] == result.drive_pull.high
    lone = [coupled(10_000, n_trains=1)]
    verdicts = [oi.infer_many(lone, partner=x, **options)["verdict"].item() for x in (None, True)]
    assert verdicts == ["doubtful", "supported"]


def test_a_resumed_batch_notices_other_claims_and_swapped_names(tmp_path):
    _, cell, drive = driven(100)
    options = {"output": tmp_path / "table.csv", "time_unit": "s", "drive": "click"}
    mislabelled = oi.infer_many({"a": {"click": cell, "tap": drive}}, **options)
    recordings = {"a": {"tap": cell, "click": drive}}
    for change in ({"drive": "tap"}, {"drive": False}, {"drive": None}, {"partner": True}):
        with pytest.raises(oi.InputError, match=rf"other options \(its {next(iter(change))}\)"):
            oi.infer_many(recordings, **options | change)
    table, expected = oi.infer_many(recordings, **options), infer(recordings["a"], drive="click")
    assert table.loc["a", "coupling"] == expected.coupling.value != mislabelled.loc["a", "coupling"]
