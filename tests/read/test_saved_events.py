"""`write_spiketrains` and `neo-oscinfer events` save what `infer` reads back."""

import csv
from datetime import timedelta

import neo
import numpy as np
import pandas as pd
import pynwb
import pytest
import quantities as pq
from nwbinspector import Importance, inspect_nwbfile

import neo_oscinfer as oi
from examples.benchmarks.traces import validation
from tests.helpers import check, coupled, infer, run
from tests.read.test_nwb_contents import START, new_file, saved
from tests.read.test_table_roles import assert_reads
from tests.simulators.traces import KINDS
from tests.store.test_frozen import FROZEN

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


@pytest.mark.parametrize("path", sorted(FROZEN.glob("*/events/*")), ids=lambda p: str(p)[-22:])
def test_frozen_events_open_whole(path):
    """Bells of width 0.08 s, once a second, with the samples from 5 s to 6 s lost."""
    trains = oi.read_spiketrains(path)
    assert [train.name for train in trains] == ["=left", "007", "7"]
    for train, peak in zip(trains, (0.4, 0.45, 0.5), strict=True):
        half_height = np.delete(np.arange(12), 5) + peak - 0.08 * np.log(2) ** 0.5
        assert train.magnitude == pytest.approx(half_height, abs=0.005)
    if path.name != "times.csv":
        result = infer(path)
        assert [step["step"] for step in result.provenance["steps"]] == ["detect_events"] * 3
        assert {"obs_intervals", "invalid_times"} & set(trains[0].annotations)


def test_files_that_were_saved_at_different_moments_are_not_moved():
    trains = oi.read_spiketrains(sorted(FROZEN.glob("*/events/*.nwb")), unit_ids="all")
    assert np.ptp([float(train[0]) for train in trains]) < 0.11


@formats
def test_events_keep_their_recording_s_clock(tmp_path, suffix):
    paths = []
    for delay, times in zip((0, 7.25), PAIR, strict=True):
        file = new_file(timestamps_reference_time=START + timedelta(seconds=delay))
        file.add_unit(spike_times=times - delay)
        paths.append(saved(file, tmp_path / f"{delay}.nwb"))
    oi.write_spiketrains(paths[1], events := tmp_path / f"events{suffix}")
    assert_reads([paths[0], events], PAIR)
    oi.write_spiketrains({"a": PAIR[1]}, events, time_unit="s", overwrite=True)
    assert_reads([paths[0], events], PAIR)


@formats
def test_a_warning_of_the_detection_survives_saving(tmp_path, suffix):
    events = oi.detect_events(saved_film(tmp_path / "film.csv"), min_interval="1.3s")
    oi.write_spiketrains(events, path := tmp_path / f"events{suffix}")
    assert check(infer(path), "detection") == check(infer(events), "detection")
    assert check(infer(path), "detection").status != "passed"


@formats
@pytest.mark.parametrize(
    "trains",
    [
        {"a": [1.5, 2.5], "b": []},
        {"3": [], "7": []},
        {"a": [1], "A": [2]},
        {"a": [n * n for n in range(20)]},
    ],
)
def test_silent_and_similar_units_come_back(tmp_path, suffix, trains):
    oi.write_spiketrains(trains, path := tmp_path / f"events{suffix}", time_unit="s")
    assert times_in(path) == trains


@pytest.mark.parametrize("kind", ["detected", "empty"])
def test_nwb_s_inspector_finds_no_fault(tmp_path, kind):
    events = (
        oi.detect_events(saved_film(tmp_path / "film.csv")) if kind == "detected" else {"a": []}
    )
    oi.write_spiketrains(events, path := tmp_path / "events.nwb", time_unit="s")
    least = Importance.BEST_PRACTICE_VIOLATION
    assert [own.message for own in inspect_nwbfile(path, importance_threshold=least)] == []


def with_many_gaps():
    train = neo.SpikeTrain(np.arange(3) + 0.25, 5000, "s", name="a", well="B2")
    train.annotate(invalid_times=(np.arange(4000)[:, None] + [0.5, 2 / 3]) * pq.s)
    return train


@pytest.mark.parametrize("style", [{}, {"sep": ";", "decimal": ","}, "xlsx", "frame"], ids=str)
def test_details_survive_a_spreadsheet(tmp_path, style):
    oi.write_spiketrains([train := with_many_gaps()], source := tmp_path / "events.csv")
    table = pd.read_csv(source).sort_values("time_s", kind="stable")
    if style == "xlsx":
        table.to_excel(source := tmp_path / "events.xlsx", index=False)
    elif style == "frame":
        source = table
    else:
        table.to_csv(source, index=False, **style)
    (read,) = oi.read_spiketrains(source)
    assert (read.magnitude.tolist(), read.annotations["well"]) == ([0.25, 1.25, 2.25], "B2")
    np.testing.assert_array_equal(*(own.annotations["invalid_times"] for own in (read, train)))


def test_details_that_were_deleted_with_their_row_are_missed(tmp_path):
    oi.write_spiketrains(
        oi.detect_events(saved_film(tmp_path / "film.csv")), path := tmp_path / "e.csv"
    )
    table = pd.read_csv(path)
    assert len(oi.read_spiketrains(table.drop(index=5))[0]) == 199
    with pytest.raises(oi.InputError, match=r"of unit a .* are missing or damaged"):
        oi.read_spiketrains(table.drop(index=0))


@pytest.mark.parametrize(
    "header", ["UNIT,TIME_S,OSCINFER_DETAILS", "Unit,Time (s),Oscinfer Details"]
)
def test_saved_events_keep_their_details_under_a_retyped_header(tmp_path, header):
    trains = oi.detect_events(saved_film(tmp_path / "film.csv", 40))
    oi.write_spiketrains(trains, path := tmp_path / "events.csv")
    steps = infer(path).provenance["steps"]
    path.write_text("\n".join([header, *path.read_text().splitlines()[1:]]))
    assert len(steps) == 2
    assert infer(path).provenance["steps"] == steps


def test_a_nan_among_saved_events_is_an_error_and_after_them_padding(tmp_path):
    rows = ["unit,time_s,oscinfer_details", "a,1,{}", "a,2,", "a,3,", "silent,NaN,{}"]
    (path := tmp_path / "events.csv").write_text("\n".join(rows))
    assert [len(train) for train in oi.read_spiketrains(path)] == [3, 0]
    path.write_text("\n".join(rows).replace("a,2,", "a,NaN,"))
    with pytest.raises(oi.InputError, match=r"is nan .* line 3"):
        oi.read_spiketrains(path)
