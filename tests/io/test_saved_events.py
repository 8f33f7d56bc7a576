"""`write_spiketrains` and `neo-oscinfer events` save what `infer` reads back."""

import csv

import neo
import numpy as np
import pynwb
import pytest
import quantities as pq

import neo_oscinfer as oi
from examples.benchmarks.traces import validation
from examples.benchmarks.traces.catalogue import KINDS
from tests.helpers import coupled, infer, run

PAIR = coupled(200)
formats = pytest.mark.parametrize("suffix", [".csv", ".nwb"])


def times_in(path):
    return {train.name: train.magnitude.tolist() for train in oi.read_spiketrains(path)}


def saved_film(path, n_cycles=200):
    signal = validation.filmed(np.random.default_rng(0), coupled(n_cycles), KINDS["calcium"])[0]
    columns = np.column_stack([signal.times.magnitude, signal.magnitude])
    np.savetxt(path, columns, "%.5f", ",", header="time_s,a,b", comments="")
    return path


@formats
@pytest.mark.parametrize(
    "names",
    [
        ("3", "7"),
        ("007", "7"),
        ("1.50", "1.5"),
        ("left, upper", 'the "big" one'),
        ("細胞", "Zelle ä"),
        ("NA", "nan"),
        ("2024-01-01", "12:30"),
        ("=1+1", "-20 mV"),
        ("'a", "b;c"),
    ],
)
def test_names_and_times_come_back_exactly(tmp_path, suffix, names):
    trains = {name: times.tolist() for name, times in zip(names, PAIR, strict=True)}
    oi.write_spiketrains(trains, path := tmp_path / f"events{suffix}", time_unit="s")
    assert times_in(path) == trains


@formats
def test_a_train_without_events_is_kept(tmp_path, suffix):
    trains = {"a": [], "b": [1.5, 2.5]}
    oi.write_spiketrains(trains, path := tmp_path / f"events{suffix}", time_unit="s")
    assert times_in(path) == trains


def test_no_name_becomes_a_formula(tmp_path):
    oi.write_spiketrains({"=cmd()": [1], "@a": [2]}, path := tmp_path / "e.csv", time_unit="s")
    with path.open(encoding="utf-8-sig") as file:
        assert [row["unit"] for row in csv.DictReader(file)] == ["'=cmd()", "'@a"]


@formats
def test_the_gaps_and_the_steps_are_kept(tmp_path, suffix):
    signal = validation.filmed(np.random.default_rng(0), PAIR, KINDS["calcium"])[0]
    signal[5000:5500] = np.nan * pq.mV
    events = oi.detect_events(signal)
    oi.write_spiketrains(events, path := tmp_path / f"events{suffix}")
    direct, read = infer(events), infer(path)
    assert (len(read.cycles.stretches), read.cycles.n_missing) == (2, 0)
    assert (read.coupling, read.provenance["steps"]) == (
        direct.coupling,
        direct.provenance["steps"],
    )
    assert suffix == ".csv" or not pynwb.validate(path=path)


@formats
def test_a_file_is_replaced_only_when_asked(tmp_path, suffix):
    oi.write_spiketrains({"a": [1]}, path := tmp_path / f"events{suffix}", time_unit="s")
    with pytest.raises(oi.InputError, match="overwrite"):
        oi.write_spiketrains({"a": [2]}, path, time_unit="s")
    assert times_in(path) == {"a": [1]}
    oi.write_spiketrains({"a": [2000]}, path, time_unit="ms", overwrite=True)
    assert times_in(path) == {"a": [2]}


def test_the_recording_is_never_replaced(tmp_path):
    before = (film := saved_film(tmp_path / "film.csv")).read_bytes()
    with pytest.raises(oi.InputError, match="recording"):
        oi.write_spiketrains(oi.detect_events(film), film, overwrite=True)
    assert run("events", film, "--output", film, "--overwrite").exit_code != 0
    assert film.read_bytes() == before


def test_what_would_not_read_back_is_refused(tmp_path):
    twins = [neo.SpikeTrain([1.0], 2, "s", name="cell")] * 2
    with pytest.raises(oi.InputError, match="same name"):
        oi.write_spiketrains(twins, tmp_path / "events.csv")
    with pytest.raises(oi.InputError, match=r"\.csv or \.nwb"):
        oi.write_spiketrains(twins[0], tmp_path / "events.txt")
    assert not list(tmp_path.iterdir())


@formats
def test_the_command_saves_what_detect_would_use(tmp_path, suffix):
    film, output = saved_film(tmp_path / "film.csv"), tmp_path / f"events{suffix}"
    assert "400 events in 2 channels." in run("events", film, "--output", output).stdout
    assert infer(output).coupling == infer(film, signal=True).coupling
