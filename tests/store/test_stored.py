import csv
import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
from dataclasses import fields, is_dataclass

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pynwb
import pytest
from nwbinspector import Importance, inspect_nwbfile

import neo_oscinfer as oi
from neo_oscinfer.store.nwb_writing import write_simulation
from tests.helpers import DATA, infer, needs_data
from tests.results import MAKERS, NAMES, TABLES, result_named


def assert_same(found, expected):
    assert isinstance(found, float if isinstance(expected, float) else type(expected))
    if is_dataclass(expected):
        for field in fields(expected):
            assert_same(getattr(found, field.name), getattr(expected, field.name))
    elif isinstance(expected, dict):
        assert_same([found[key] for key in expected], list(expected.values()))
        assert len(found) == len(expected)
    elif isinstance(expected, list | tuple):
        for pair in zip(found, expected, strict=True):
            assert_same(*pair)
    elif isinstance(expected, pd.DataFrame):
        pd.testing.assert_frame_equal(found, expected, check_exact=True)
        assert found.attrs["provenance"] == expected.attrs["provenance"]
    else:
        assert getattr(found, "dimensionality", None) == getattr(expected, "dimensionality", None)
        np.testing.assert_array_equal(np.asarray(found), np.asarray(expected), strict=True)


def test_the_cases_hold_what_is_hard_to_store():
    cycles = result_named("faulty").cycles
    assert min(cycles.n_missing, cycles.n_extra, cycles.n_slips, cycles.n_unused) > 0
    assert result_named("a bound").alternatives["likelihood"].coupling.high == np.inf
    assert result_named("a refusal").verdict == "unsupported"
    fitted = result_named("one follower").statistics.fitted
    assert fitted.is_posterior
    assert {"drive", "trial delays", "wander"} <= set(fitted.terms)
    assert result_named("wander").wander.value > 0
    assert (result_named("a driven network").drive_pull.value > 0).all()
    assert result_named("a drive and no cycles").cycles.drive_times.size == 0


@pytest.mark.parametrize("suffix", [".json", ".nwb"])
@pytest.mark.parametrize("name", MAKERS)
def test_a_result_comes_back_whole(tmp_path, name, suffix):
    oi.write_result(result_named(name), path := tmp_path / f"result{suffix}")
    assert_same(oi.read_result(path), result_named(name))
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize("name", TABLES)
def test_a_table_comes_back_from_a_spreadsheet(tmp_path, name, suffix):
    oi.write_result(result_named(name), path := tmp_path / f"table{suffix}")
    pd.testing.assert_frame_equal(oi.read_result(path), result_named(name), rtol=1e-15, atol=0)


def test_a_name_never_becomes_a_formula(tmp_path):
    for suffix in ("csv", "xlsx"):
        oi.write_result(result_named("batch"), tmp_path / f"table.{suffix}")
    with (tmp_path / "table.csv").open(encoding="utf-8-sig", newline="") as file:
        names = [row["name"] for row in csv.DictReader(file)]
    assert len(names) == len(NAMES)
    assert not any(name.lstrip().startswith(tuple("=+-@")) for name in names)
    sheet = openpyxl.load_workbook(tmp_path / "table.xlsx").active
    assert {cell.data_type for cell in sheet["A"]} == {"s"}


def test_a_table_opens_after_a_european_spreadsheet_saved_it(tmp_path):
    oi.write_result(table := result_named("time course"), path := tmp_path / "table.csv")
    edited = pd.read_csv(path).rename(columns=str.title).assign(note="ok")
    edited["Reason"] = edited["Reason"].fillna("")
    edited.to_csv(path, sep=";", decimal=",", na_rep="NA", index=False)
    pd.testing.assert_frame_equal(oi.read_result(path), table.assign(note="ok"))


def assert_passes_inspection(path):
    assert pynwb.validate(path=str(path)) == []
    least = Importance.BEST_PRACTICE_VIOLATION
    assert list(inspect_nwbfile(path, importance_threshold=least)) == []


@pytest.mark.parametrize(
    "name", ["faulty", "a refusal", "no cycles", "network", "batch", "one follower"]
)
def test_the_nwb_file_validates_and_passes_the_inspector(tmp_path, name):
    oi.write_result(result_named(name), tmp_path / "result.nwb")
    assert_passes_inspection(tmp_path / "result.nwb")


@pytest.fixture
def recording(tmp_path):
    write_simulation(oi.simulate.LinearOscillators().generate(400, rng=0), tmp_path / "cells.nwb")
    return tmp_path / "cells.nwb"


def test_provenance_is_enough_to_repeat_the_analysis(recording):
    first = infer(recording, unit_ids=[1, 0], method="II", t_stop=350, rng=None)
    made = first.provenance
    assert (made["version"], made["sources"]) == (oi.__version__, [str(recording)])
    options = {name: made["options"][name] for name in ("method", "t_stop")}
    assert_same(infer(recording, unit_ids=made["unit_ids"], rng=made["seed"], **options), first)


@pytest.mark.parametrize("suffix", [".json", ".nwb", ".csv", ".xlsx"])
def test_no_file_is_replaced_unasked(tmp_path, suffix):
    (path := tmp_path / f"result{suffix}").write_text("precious")
    with pytest.raises(oi.InputError, match="exists"):
        oi.write_result(result_named("faulty"), path)
    with pytest.raises(oi.InputError, match=r"result of neo-oscinfer|no xlsx"):
        oi.read_result(path)
    assert path.read_text() == "precious"
    oi.write_result(result_named("faulty"), path, overwrite=True)
    assert oi.read_result(path) is not None


def test_the_recording_is_never_replaced(recording):
    with pytest.raises(oi.InputError, match="the recording itself"):
        oi.write_result(infer(recording), recording, overwrite=True)


@pytest.mark.parametrize("suffix", [".json", ".nwb", ".csv"])
def test_a_newer_format_asks_for_an_upgrade(tmp_path, monkeypatch, suffix):
    with monkeypatch.context() as patch:
        for module in ("records", "spreadsheets"):
            patch.setattr(f"neo_oscinfer.store.{module}.FORMAT_VERSION", 99)
        oi.write_result(result_named("faulty"), tmp_path / f"result{suffix}")
    with pytest.raises(oi.InputError, match=r"format version 99, from a newer.*Upgrade"):
        oi.read_result(tmp_path / f"result{suffix}")


def test_a_printout_is_told_from_a_stored_result(tmp_path):
    (tmp_path / "out.json").write_text(json.dumps(result_named("faulty").to_dict()))
    with pytest.raises(oi.InputError, match="printout"):
        oi.read_result(tmp_path / "out.json")


def test_results_are_appended_one_beside_the_other(recording):
    recording.chmod(0o640)
    trains = oi.read_spiketrains(recording)
    for name in ("faulty", "a bound"):
        oi.write_result(result_named(name), recording, append=True)
    assert_same(oi.read_result(recording, name="oscinfer"), result_named("faulty"))
    assert_same(oi.read_result(recording, name="oscinfer_2"), result_named("a bound"))
    with pytest.raises(oi.InputError, match="oscinfer, oscinfer_2"):
        oi.read_result(recording)
    assert_same(oi.read_spiketrains(recording), trains)
    assert_passes_inspection(recording)
    assert recording.stat().st_mode & 0o777 == 0o640


@needs_data
@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::DeprecationWarning")
def test_appending_leaves_an_old_file_its_schema(tmp_path):
    path = shutil.copyfile(DATA / "nwb_sorted_units" / "A8604-211122.nwb", tmp_path / "old.nwb")

    def schema():
        with h5py.File(path) as file:
            return file.attrs["nwb_version"], list(file["specifications/core"])

    before = schema()
    oi.write_result(result_named("faulty"), path, append=True)
    assert schema() == before
    with pynwb.NWBHDF5IO(path) as reader:
        assert len(reader.read().processing["ecephys"]["oscinfer_record"]) > 50


# Forks an append for each moment at which it may be hit, and prints what each left behind.
INTERRUPTIONS = """
import itertools, os, pickle, resource, signal, sys
from pathlib import Path
import h5py, pynwb
import neo_oscinfer as oi

path, result = Path(sys.argv[1]), pickle.loads(sys.stdin.buffer.read())
original = path.read_bytes()
oi.write_result(result, path, append=True)
grown = path.stat().st_size

def kill_at(moment):
    lines = itertools.count()
    def trace(frame, event, argument):
        if next(lines) == moment:
            os.kill(os.getpid(), signal.SIGKILL)
        return trace
    def is_watched(code):
        return code.co_name in ("append", "_add", "replacing") and "oscinfer" in code.co_filename
    sys.settrace(lambda frame, *_: trace if is_watched(frame.f_code) else None)

def fill_at(size):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

sizes = [0, len(original) // 2, *range(len(original), grown, (grown - len(original)) // 4)]
for harm, amounts in ((fill_at, sizes), (kill_at, itertools.count())):
    for amount in amounts:
        path.write_bytes(original)
        if not (child := os.fork()):
            harm(amount)
            try:
                oi.write_result(result, path, append=True)
            except oi.InputError:
                os._exit(2)
            os._exit(0)
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        state = "old" if path.read_bytes() == original else oi.read_result(path).verdict
        print(harm.__name__, code, state, flush=True)
        if code == 0:
            break
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and resource limits")
def test_a_kill_or_a_full_disk_at_any_moment_leaves_the_file_whole(recording):
    result = result_named("faulty")
    command = [sys.executable, "-c", INTERRUPTIONS, recording]
    output = subprocess.run(command, input=pickle.dumps(result), capture_output=True, check=True)
    assert set(output.stdout.decode().splitlines()) == {
        "fill_at 2 old",
        f"kill_at {-signal.SIGKILL} old",
        f"kill_at {-signal.SIGKILL} {result.verdict}",
        f"kill_at 0 {result.verdict}",
    }
