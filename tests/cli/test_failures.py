"""Whatever goes wrong around the package, the user gets one message with the true cause."""

import errno
import inspect
import os
import signal
import subprocess
import sys
import warnings
from contextlib import suppress

import h5py
import neo
import numpy as np
import pytest
import quantities as pq

import neo_oscinfer as oi
from neo_oscinfer._support import compiled
from neo_oscinfer.data import limits
from neo_oscinfer.store.nwb_writing import write_simulation
from neo_oscinfer.study import requests
from tests.helpers import coupled, infer, run
from tests.results import result_named

PAIR = [times * pq.s for times in coupled(60)]
WAVE = neo.AnalogSignal(np.sin(np.arange(400) / 3), "mV", sampling_rate=20 * pq.Hz)
WRONG = [object(), "text", b"bytes", 2.5, -3, [[object()]], {"key": object()}, np.ones((2, 2)), 1j]
READING = [
    "where",
    "table",
    "intervals",
    "decimal",
    "time_column",
    "unit_column",
    "signal",
    "threshold",
    "polarity",
    "bursts",
]


def calls():
    """Each public function, with arguments that are right."""
    result = result_named("doubtful")
    trains = {"spiketrains": PAIR}
    return {
        oi.infer: trains | dict.fromkeys(READING) | {"polarity": "auto"},
        oi.align_cycles: trains,
        oi.read_spiketrains: {"source": PAIR},
        oi.detect_events: {"signal": WAVE},
        oi.burst_onsets: {"spiketrain": PAIR[0], "min_gap": 0.5 * pq.s},
        oi.add_faults: trains,
        oi.lag_sd: {next(iter(inspect.signature(oi.lag_sd).parameters)): PAIR},
        oi.write_result: {"result": result, "path": "new.json", "overwrite": True},
        oi.write_report: {"result": result_named("no cycles"), "path": "new.html"},
        oi.read_result: {"path": "new.json"},
        oi.infer_many: {"recordings": [PAIR]},
        oi.infer_over_time: trains | {"window": 60},
        oi.infer_network: trains,
        oi.scan: trains,
        oi.compare: {"before": result, "after": result},
    }


def test_an_argument_of_the_wrong_type_never_gives_a_raw_exception(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    raw = []
    for function, right in calls().items():
        parameters = inspect.signature(function).parameters.values()
        names = [own.name for own in parameters if own.kind != own.VAR_KEYWORD]
        for name in dict.fromkeys([*names, *right]):
            for wrong in WRONG:
                try:
                    with warnings.catch_warnings(), suppress(oi.InputError):
                        warnings.simplefilter("ignore", oi.OscinferWarning)
                        function(**right | {name: wrong})
                except Exception as error:
                    raw.append(f"{function.__name__}({name}={wrong!r}): {error!r}")
    assert raw == []


def command(*arguments):
    return [sys.executable, "-m", "neo_oscinfer", *map(str, arguments)]


@pytest.fixture
def recording(tmp_path):
    write_simulation(oi.simulate.LinearOscillators().generate(300, rng=0), tmp_path / "a.nwb")
    return tmp_path / "a.nwb"


def test_a_home_folder_that_cannot_be_written_stops_only_writing_nwb(recording, tmp_path):
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("XDG_", "MPL"))}
    environment["HOME"] = str(recording)  # not even root can make a folder in a file

    def infer_into(*outputs):
        words = command("infer", recording, *outputs)
        return subprocess.run(words, env=environment, capture_output=True, text=True)

    assert infer_into("--report", tmp_path / "r.html").returncode == 0
    assert (
        "Set the environment variable XDG_CACHE_HOME"
        in infer_into("--output", tmp_path / "r.nwb").stderr
    )
    environment["XDG_CACHE_HOME"] = str(tmp_path)
    assert infer_into("--output", tmp_path / "r.nwb").returncode == 0
    assert oi.read_result(tmp_path / "r.nwb").cycles.n_cycles == 300


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")  # noqa: PTH110
def test_a_full_disk_behind_the_standard_output_is_named(recording):
    with open("/dev/full", "w") as full:  # noqa: PTH123
        done = subprocess.run(command("info", recording), stdout=full, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr.count(b"\n")) == (2, 1)
    assert b"No space left" in done.stderr


def no_space(*_, **__):
    raise OSError(errno.ENOSPC, "")


def test_a_full_disk_is_named_by_every_writer_and_costs_no_kernel(tmp_path, monkeypatch):
    result = result_named("doubtful")
    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile.save", no_space)
    assert compiled.kernel(lambda x: x + 1)(1) == 2
    monkeypatch.setattr(os, "fsync", no_space)
    monkeypatch.setattr("openpyxl.worksheet._writer.create_temporary_file", no_space)
    for suffix in ("json", "csv", "xlsx", "nwb", "html"):
        write = oi.write_report if suffix == "html" else oi.write_result
        with pytest.raises(oi.InputError, match=r"No space left.*Free some space"):
            write(result, tmp_path / f"result.{suffix}")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("code", [errno.EACCES, errno.EIO, errno.ESTALE])
def test_a_fault_of_the_drive_is_not_called_damage(recording, monkeypatch, code):
    oi.write_result(infer(recording), stored := recording.with_name("result.nwb"))

    def fail(*_, **__):
        raise OSError(code, "Unable to open file")

    monkeypatch.setattr(h5py, "File", fail)
    for read, path in ((oi.read_spiketrains, recording), (oi.read_result, stored)):
        with pytest.raises(oi.InputError, match=os.strerror(code)) as caught:
            read(path)
        assert not any(word in str(caught.value) for word in ("damaged", "truncated"))


@pytest.mark.parametrize("path", ["a\0b.csv", "x" * 5000 + ".csv", "~nobody-here/a.csv", ""])
def test_a_name_that_no_file_can_have(path):
    for call in (oi.infer, oi.read_result, lambda own: oi.write_result(result_named("good"), own)):
        with pytest.raises(oi.InputError):
            call(path)


def test_a_sum_of_units_over_the_limit_is_refused_before_any_is_read(tmp_path, monkeypatch):
    with h5py.File(path := tmp_path / "probe.nwb", "w") as file:
        file.attrs["nwb_version"] = "2.8.0"
        file["units/id"] = np.arange(3)
        file["units/spike_times_index"] = np.arange(1, 4) * (limits.SPIKES // 2)
        file.create_dataset("units/spike_times", (2 * limits.SPIKES,), float, chunks=(10**5,))
    monkeypatch.setattr("neo_oscinfer.read.nwb.units.Train", None)  # reading a unit would fail
    for call in (oi.read_spiketrains, oi.infer, oi.scan):
        with pytest.raises(oi.InputError, match=r"750,000,000 spikes.*the limit is"):
            call(path)
    assert "the limit is" in run("info", path).stderr


def test_an_interrupt_that_a_library_swallows_still_stops_a_batch(monkeypatch):
    started = []

    def swallowing(recording, settings):
        started.append(recording)
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt as error:
            raise SystemError("a compiler's own error") from error

    monkeypatch.setattr(requests, "inference_of", swallowing)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        oi.infer_many([PAIR] * 3)
    assert (len(started), signal.signal(signal.SIGINT, before)) == (1, signal.default_int_handler)


def test_one_ctrl_c_stops_a_batch_whose_workers_would_never_finish(tmp_path):
    """Each worker waits for a writer of its pipe, so only being ended can end it."""
    pipes = [tmp_path / f"{n}.csv" for n in range(4)]
    for pipe in pipes:
        os.mkfifo(pipe)
    arguments = command("batch", *pipes, "--workers", 2, "--output", tmp_path / "table.csv")
    with subprocess.Popen(
        arguments,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            with pipes[0].open("wb"):  # returns once a worker is reading
                os.killpg(process.pid, signal.SIGINT)
                errors = process.communicate(timeout=60)[1]  # ends when every worker has gone
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
    assert (process.returncode, errors.split()) == (1, [b"Aborted!"])
    with pytest.warns(oi.OscinferWarning, match="incomplete"):
        oi.read_result(tmp_path / "table.csv")
