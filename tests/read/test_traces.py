"""Traces in every layout give the events that the same samples give as a Neo signal."""

import json

import neo
import numpy as np
import pandas as pd
import pytest
import quantities as pq
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import neo_oscinfer as oi
from tests.helpers import DATA, coupled, needs_data, run
from tests.read.test_table_roles import NAMES, saved

RATE = 25
FRAMES = np.arange(30 * RATE)
CLOCK = FRAMES / RATE
SAMPLES = np.column_stack(
    [
        100 + 900 * np.exp(-(((CLOCK[:, None] - beats) / 0.1) ** 2)).sum(axis=1)
        for beats in coupled(29)
    ]
)
SAMPLES = (SAMPLES + np.random.default_rng(0).normal(0, 3, SAMPLES.shape)).round()
X, Y = SAMPLES.T
DATES = pd.Timestamp("2024-02-01 23:59:50") + pd.to_timedelta(FRAMES * 40, "ms")


def assert_detects(source, n_channels=2, scale=1, **options):
    expected = oi.detect_events(neo.AnalogSignal(SAMPLES, "mV", sampling_rate=RATE * pq.Hz))
    found = oi.detect_events(source, **options)
    assert [len(train) for train in found] == [29] * n_channels
    for train, truth in zip(found, expected, strict=False):
        np.testing.assert_allclose(train.magnitude / scale, truth.magnitude, rtol=0, atol=1e-5)
    return [train.name for train in found]


@settings(max_examples=60)
@given(
    names=st.lists(st.sampled_from([*NAMES, "hr", "min"]), min_size=2, max_size=2, unique=True),
    clock=st.sampled_from(["Elapsed", "timer", "t", "x", "ROI 0"]),
    index=st.sampled_from([None, "", "Frame", "ROI 9", "ID"]),
)
def test_names_and_indices_do_not_change_the_channels(tmp_path_factory, names, clock, index):
    columns = [(clock, CLOCK), (names[0], X), (names[1], Y)]
    columns = columns if index is None else [(index, FRAMES + 1), *columns]
    path = saved(tmp_path_factory.getbasetemp(), columns)
    assert assert_detects(path, time_unit="s") == names
    held = json.loads(run("info", path, "--time-unit", "s", "--json").stdout)
    assert ([own["channels"] for own in held["signals"]], held["units"]) == ([names], [])


LONG = {"t_ms": np.repeat(FRAMES * 40, 2), "V": SAMPLES.ravel()}
LAYOUTS = {
    "no clock": ({"a": X, "b": Y}, "25Hz"),
    "a frame interval": ({"a": X, "b": Y}, "40ms"),
    "a rate as a Quantity": ({"a": X, "b": Y}, 25 * pq.Hz),
    "every second frame": ({"": FRAMES, "Frame": 2 * FRAMES, "a": X, "b": Y}, "50Hz"),
    "frames and minutes": ({"Time,fr": FRAMES, "Time,min": CLOCK / 60, "a": X, "b": Y}, None),
    "a rate that agrees": ({"time_s": CLOCK, "a": X, "b": Y}, "25Hz"),
    "a rate for a clock without unit": ({"Time": CLOCK / 60, "a": X, "b": Y}, "25Hz"),
    "a rate for whole milliseconds": ({"time": FRAMES * 40, "a": X, "b": Y}, "25Hz"),
    "a clock coarser than the frames": ({"time_s": CLOCK.round(), "a": X, "b": Y}, "25Hz"),
    "numbers as names": ({"12": X + 0.5, "47": Y + 0.5}, "25Hz"),
    "a flag": ({"t_s": CLOCK, "a": X, "b": Y, "drug": 1 * (CLOCK > 15)}, None),
    "days and hours": ({"Time": pd.to_timedelta(FRAMES * 40, "ms"), "a": X, "b": Y}, None),
    "long, with an index and slices": (
        {
            " ": np.arange(2 * len(X)),
            "Label": ["a", "b"] * len(X),
            "Mean": SAMPLES.ravel(),
            "Slice": np.repeat(FRAMES, 2),
        },
        "25Hz",
    ),
    "the clock last": ({"a": X, "b": Y, "time_s": CLOCK}, None),
    "a clock each": ([("t (s)", CLOCK), ("a", X), ("t (s)", CLOCK), ("b", Y)], None),
    "areas and a mean": (
        {"t_s": CLOCK, "Area": 5 + 0 * X, "a": X, "b": Y, "Mean": (X + Y) / 2},
        None,
    ),
    "markers": ({"t_s": CLOCK, "a": X, "b": Y, "Marker": ["drug"]}, None),
    "ISO dates": ({"stamp": DATES, "a": X, "b": Y}, None),
    "day first": ({"stamp": DATES.strftime("%d/%m/%Y %H:%M:%S.%f"), "a": X, "b": Y}, None),
    "month first": ({"stamp": DATES.strftime("%m/%d/%Y %H:%M:%S.%f"), "a": X, "b": Y}, None),
    "a date and a time": (
        {"Date": DATES.strftime("%d.%m.%Y"), "Time": DATES.strftime("%H:%M:%S.%f"), "a": X, "b": Y},
        None,
    ),
    "long": ({"sender": np.tile([1, 2], len(X))} | LONG, None),
    "long, under any heading": (
        {"": range(2 * len(X)), "who": np.tile([1, 2], len(X))} | LONG,
        None,
    ),
    "long, a cell after another": (
        {"who": np.repeat(["a", "b"], len(X)), "Frame": np.tile(FRAMES, 2), "F": SAMPLES.T.ravel()},
        "25Hz",
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(tmp_path, name):
    columns, time_unit = LAYOUTS[name]
    assert_detects(path := saved(tmp_path, columns), time_unit=time_unit)
    with pytest.raises(oi.InputError, match="--detect"):
        oi.read_spiketrains(path, time_unit=time_unit)


@pytest.mark.parametrize(
    ("header", "options", "names"),
    [
        ("", {"time_unit": "s"}, ["0", "1"]),
        (" ,C0,C1\nTime(s)/Cell Status,accepted,rejected", {}, ["C0", "C1"]),
        ("Time,a,b\ns,mV,mV", {}, ["a", "b"]),
        ("Time,a,b\nS,,", {}, ["a", "b"]),
        (",a,b\ntime (s),Mean,Mean", {}, ["a", "b"]),
        ('ATF,1.0\n2,3\n"Mode=Gap Free"\n"Time (s)","a","b"', {}, ["a", "b"]),
        (
            "Interval=,0.04 s\nTitle=,a,b\nRange=,2.0 V,2.0 V\nTop=,5,5",
            {"time_unit": "s"},
            ["a", "b"],
        ),
    ],
)
def test_headers(tmp_path, header, options, names):
    path = tmp_path / "film.csv"
    np.savetxt(path, np.column_stack([CLOCK, SAMPLES]), "%g", ",", header=header, comments="")
    assert assert_detects(path, **options) == names
    if "rejected" in header:
        assert_detects(path, 1, where={"status": "accepted"})


ARRAYS = {
    "columns.txt": lambda path: np.savetxt(path, SAMPLES),
    "rows.txt": lambda path: np.savetxt(path, SAMPLES.T),
    "columns.npy": lambda path: np.save(path, SAMPLES),
    "rows.npy": lambda path: np.save(path, SAMPLES.T.astype("f4")),
    "named.npz": lambda path: np.savez(path, a=X, b=Y, fs=25),
    "matrix.mat": lambda path: savemat(path, {"dff": SAMPLES.T, "note": "dish 3"}),
    "cells.mat": lambda path: savemat(path, {"f": np.array([X, Y[:-1]], dtype=object)}),
}


@pytest.mark.parametrize("name", ARRAYS)
def test_samples_without_a_clock_need_their_rate(tmp_path, name):
    ARRAYS[name](path := tmp_path / name)
    assert_detects(path, time_unit="25Hz")
    assert_detects(path, scale=15_000, time_unit="10min")
    for time_unit in (None, "s"):
        with pytest.raises(oi.InputError, match=r"no clock.*'25Hz' or '10min'"):
            oi.detect_events(path, time_unit=time_unit)
    assert "750 samples" in run("info", path).stdout


def test_arrays_and_frames_with_a_clock(tmp_path):
    savemat(tmp_path / "film.mat", {"t": CLOCK, "v": SAMPLES.T})
    np.savez(tmp_path / "film.npz", time=CLOCK, a=X, b=Y)
    np.save(tmp_path / "film.npy", np.column_stack([CLOCK, SAMPLES]))
    for suffix in ("mat", "npz", "npy"):
        assert_detects(tmp_path / f"film.{suffix}", time_unit="s")
        with pytest.raises(oi.InputError, match="--detect"):
            oi.read_spiketrains(tmp_path / f"film.{suffix}", time_unit="s")
    assert_detects(pd.DataFrame(SAMPLES, DATES))
    assert_detects(SAMPLES, time_unit="25Hz")


def test_more_cells_than_frames(tmp_path):
    cells = np.tile(X[:200], (300, 1)) + np.random.default_rng(1).normal(0, 9, (300, 200))
    for matrix in (cells, cells.T):
        np.save(tmp_path / "film.npy", matrix)
        assert "200 samples" in run("info", tmp_path / "film.npy").stdout


def test_a_row_number_is_never_the_clock_unless_it_has_a_rate(tmp_path):
    path = saved(tmp_path, {"": FRAMES, "a": X, "b": Y})
    assert_detects(path, time_unit="25Hz")
    with pytest.raises(oi.InputError, match="no clock"):
        oi.detect_events(path, time_unit="s")


def test_a_date_beside_hours_and_minutes_is_one_clock(tmp_path):
    moments = pd.Timestamp("2024-02-27") + pd.to_timedelta(FRAMES * 10, "min")
    columns = {"Date": moments.strftime("%d/%m/%Y"), "Time": moments.strftime("%H:%M"), "a": X}
    assert_detects(saved(tmp_path, columns), 1, scale=15_000)


def test_whole_numbers_that_may_be_frames_or_times_are_refused(tmp_path):
    path = saved(tmp_path, {"x": 2 * FRAMES, "a": X, "b": Y})
    with pytest.raises(oi.InputError, match="time_column"):
        oi.detect_events(path, time_unit="50Hz")
    assert_detects(path, time_unit="50Hz", time_column="x")


def test_clocks_that_disagree_are_refused(tmp_path):
    path = saved(tmp_path, {"p (s)": CLOCK, "q (s)": 2 * CLOCK, "a": X, "b": Y})
    with pytest.raises(oi.InputError, match=r"'p \(s\)', 'q \(s\)'.*time_column"):
        oi.detect_events(path)
    assert_detects(path, time_column="p (s)")
    with pytest.raises(oi.InputError, match="time_unit says otherwise"):
        oi.detect_events(path, time_column="p (s)", time_unit="30Hz")


def test_lost_samples_keep_their_place_and_a_late_channel_is_read(tmp_path):
    holed = np.where(((FRAMES > 312) & (FRAMES < 337))[:, None], np.nan, SAMPLES)
    holed[:512, 1] = np.nan
    whole = oi.detect_events(SAMPLES, time_unit="25Hz")
    found = oi.detect_events(
        saved(tmp_path, {"a": holed[:, 0], "b": holed[:, 1]}), time_unit="25Hz"
    )
    assert [len(train) for train in found] == [28, 9]
    for train, truth in zip(found, whole, strict=True):
        assert train.magnitude[-5:] == pytest.approx(truth.magnitude[-5:], abs=0.2 / RATE)


def test_sweeps_are_trials_and_dated_files_share_a_clock(tmp_path):
    sweeps = {"sweep": np.repeat([1, 2], len(X)), "t_s": np.tile(CLOCK, 2), "a": np.tile(X, 2)}
    assert len(oi.align_cycles(saved(tmp_path, sweeps), signal=True).stretches) == 2
    saved(tmp_path, {"t": DATES, "a": X}).rename(tmp_path / "a.csv")
    saved(tmp_path, {"t": DATES[8:], "b": Y[8:]}).rename(tmp_path / "b.csv")
    assert_detects([tmp_path / "a.csv", tmp_path / "b.csv"])


def test_samples_without_an_id_are_passed_over_with_a_note(tmp_path):
    ids = np.tile(np.array(["a", "b"], dtype=object), len(X))
    ids[-2:] = None
    printed = run("info", saved(tmp_path, {"roi": ids} | LONG)).stdout
    assert "2 rows: no id in 'roi'" in printed


def test_a_suite2p_folder(tmp_path):
    (plane := tmp_path / "suite2p" / "plane0").mkdir(parents=True)
    np.save(plane / "F.npy", np.array([X, X[::-1], Y], "f4"))
    np.save(plane / "iscell.npy", [[1, 0.9], [0, 0.1], [1, 0.8]])
    (plane / "ops.npy").write_text("not to be opened")
    for source in (tmp_path, plane.parent, plane, plane / "F.npy"):
        assert assert_detects(source, time_unit="25Hz") == ["0", "2"]
    assert len(oi.detect_events(plane, time_unit="25Hz", unit_ids="all")) == 3
    assert (
        "1 region: not classed as cells"
        in run("infer", plane, "--detect", "--time-unit", "25Hz").stdout
    )
    with pytest.raises(oi.InputError, match="rate"):
        oi.detect_events(plane)


@needs_data
def test_public_traces_have_their_channels():
    def channels(name):
        (signal,) = json.loads(run("info", DATA / name, "--json").stdout)["signals"]
        return signal["channels"]

    assert channels("islet_calcium/calcium.csv") == [f"cell{n}" for n in range(1, 26)]
    assert channels("cardiac_calcium/fourteen_regions.csv") == [f"R{n}" for n in range(1, 15)]
    means = [name for name in channels("cardiac_calcium/zeiss_export.csv") if "Mean" in name]
    assert len(means) == 9


@pytest.mark.parametrize("heading", ["rate", "V_m (mV)"])
def test_cells_that_take_turns_on_one_clock_are_traces_and_not_spikes(tmp_path, heading):
    ticks, phases = np.arange(1, 301), np.random.default_rng(0).uniform(0, 6, 12)
    rows = [f"{n},{k / 10},{np.sin(k / 9 + x):.3f}" for k in ticks for n, x in enumerate(phases)]
    (path := tmp_path / "meter.csv").write_text("\n".join([f"sender,time_ms,{heading}", *rows]))
    printed = run("info", path).output
    assert "0 units" in printed
    assert "300 samples" in printed


@pytest.mark.parametrize("order", [["frame", "sarc_id"], ["sarc_id", "frame"]])
def test_a_tidy_table_s_frames_are_never_taken_for_its_cells(tmp_path, order):
    table = pd.MultiIndex.from_product(
        [range(80), range(90)], names=["frame", "sarc_id"]
    ).to_frame()
    table["length"] = np.sin(2 * np.pi * (table["frame"] - 5.5) / 10 + table["sarc_id"] / 100)
    table.reset_index(drop=True).sort_values(order).to_csv(tmp_path / "tidy.csv", index=False)
    trains = oi.detect_events(tmp_path / "tidy.csv", time_unit="10Hz")
    assert [len(train) for train in trains] == [8] * 90


def test_traces_that_only_rise_do_not_make_a_table_one_of_events(tmp_path):
    way = np.cumsum(2 + np.sin(CLOCK))  # of a walker
    path = saved(tmp_path, {"Time": CLOCK, "hip X": way, "hip Y": X, "hip Z": Y})
    printed = run("info", path, "--time-unit", "s").output
    assert "channels hip Y, hip Z." in printed
    assert "column 'hip X': it rises throughout" in printed


def test_numbered_samples_ask_for_their_rate_and_are_no_intervals(tmp_path):
    path = saved(tmp_path, {"Sample": FRAMES + 1, "FX": X - X.mean(), "FY": Y - Y.mean()})
    printed = run("info", path).output
    assert "only numbers the samples. Give their rate" in printed
    assert "intervals" not in printed


@pytest.mark.parametrize("settings", ["", "Rate,25\nChannels,2\n"])
@pytest.mark.parametrize("header", ["time_s,ROI 1,ROI 2", "Frame,Mean1,Mean2"])
def test_a_header_alone_is_said_to_hold_no_samples(tmp_path, settings, header):
    (path := tmp_path / "traces.csv").write_text(f"{settings}{header}\n", "utf-8")
    with pytest.raises(oi.InputError, match="There are no samples in"):
        oi.detect_events(path)
