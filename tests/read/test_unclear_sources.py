"""What a source states is used. What it leaves open is refused, with advice that reads it."""

import h5py
import neo
import numpy as np
import pandas as pd
import pytest
import quantities as pq
from scipy.io import savemat

import neo_oscinfer as oi
from tests.helpers import DATA, infer, library, needs_data, run
from tests.read.test_nwb_contents import new_file
from tests.read.test_nwb_contents import saved as saved_nwb
from tests.read.test_table_roles import BY_TIME, IDS, TIMES, A, B, assert_reads, saved
from tests.read.test_traces import CLOCK, FRAMES, SAMPLES, X, Y, assert_detects

NOISE = np.random.default_rng(0).normal(0, 3, (4, len(X)))
AT_25_HZ = {"time_unit": "25Hz"}


@pytest.mark.parametrize(
    "headings",
    [
        ["Mean1", "Max1", "Mean2", "Max2"],
        ["Mean(left)", "IntDen(left)", "Mean(right)", "IntDen(right)"],
        ["Mean1", "Skew1", "Mean2", "Skew2"],
        ["R1_IntensityMean", "R1_IntensityMaximum", "R2_IntensityMean", "R2_IntensityMaximum"],
    ],
)
def test_measures_of_one_region_are_not_cells(tmp_path, headings):
    columns = [X, 2 * X + NOISE[0], Y, 2 * Y + NOISE[1]]
    path = saved(tmp_path, zip(headings, columns, strict=True))
    for unit_ids in (None, "all"):
        with pytest.raises(oi.InputError, match=r"measures of one region.*--where measure=Mean"):
            oi.detect_events(path, unit_ids=unit_ids, **AT_25_HZ)
    assert assert_detects(path, where={"measure": "Mean"}, **AT_25_HZ) == headings[::2]
    assert_detects(path, unit_ids=headings[::2], **AT_25_HZ)


@pytest.mark.parametrize("headings", [["Mean1", "Mean2"], ["A1", "B1"], ["Max", "Moritz"]])
def test_one_measure_of_several_regions_is_read(tmp_path, headings):
    assert_detects(saved(tmp_path, zip(headings, (X, Y), strict=True)), **AT_25_HZ)


@needs_data
def test_a_public_export_of_four_measures():
    words = ["events", DATA / "cardiac_calcium" / "zeiss_export.csv"]
    assert "--where measure=Mean" in run(*words).output
    assert "81 events in 9 channels" in run(*words, "--where", "measure=Mean").output


@pytest.mark.parametrize("other", [2000 + NOISE[:2].T, 1100 - SAMPLES], ids=["steady", "mirrored"])
def test_rows_of_two_colours_are_refused_until_one_is_chosen(tmp_path, other):
    rows = np.stack([SAMPLES, other], axis=1).reshape(-1, 2)
    path = saved(tmp_path, {"Mean1": rows[:, 0], "Mean2": rows[:, 1]})
    with pytest.raises(oi.InputError, match=r"alternate.*--where samples=odd"):
        oi.detect_events(path, time_unit="50Hz")
    assert_detects(path, time_unit="50Hz", where={"samples": "odd"})


def test_samples_that_an_export_repeated_count_once():
    fast = np.interp(np.arange(8 * len(X)) / 8, FRAMES, Y)
    samples = np.column_stack([X.repeat(8), fast])[3:]
    signal = neo.AnalogSignal(samples, "mV", sampling_rate=200 * pq.Hz, t_start=15 * pq.ms)
    held, smooth = oi.detect_events(signal)
    first, second = oi.detect_events(SAMPLES, **AT_25_HZ)
    assert held.magnitude == pytest.approx(first.magnitude, abs=0.04 / 20)
    assert smooth.magnitude == pytest.approx(second.magnitude, abs=0.04 / 4)


def test_channels_end_to_end_are_refused_until_they_are_chosen(tmp_path):
    index = {"first": [[1], [len(X) + 1]], "last": [[len(X)], [2 * len(X)]]}
    savemat(path := tmp_path / "t.mat", {"data": np.append(X, Y)} | index)
    with pytest.raises(oi.InputError, match=r"end to end \(first, last\).*table.*data/0, data/1"):
        oi.detect_events(path, **AT_25_HZ)
    assert_detects(path, table=["data/0", "data/1"], **AT_25_HZ)


def test_channels_of_unequal_length_are_refused_until_they_are_chosen(tmp_path):
    channels = {"p": {"values": X, "times": CLOCK}, "q": {"values": Y[8:], "times": CLOCK[8:]}}
    savemat(path := tmp_path / "t.mat", channels)
    with pytest.raises(oi.InputError, match=r"differ in length.*table.*p/values, q/values"):
        oi.detect_events(path, time_unit="s")
    assert_detects(path, table=["p/values", "q/values"], time_unit="s")
    np.savez(path := tmp_path / "t.npz", a=X, b=Y[:-2])
    with pytest.raises(oi.InputError, match=r"differ in length.*: a, b"):
        oi.detect_events(path, **AT_25_HZ)
    assert_detects(path, table=["a", "b"], **AT_25_HZ)


def test_times_with_codes_are_refused_beside_others_and_split_by_them(tmp_path):
    marks = {"times": TIMES, "codes": np.column_stack([IDS + 1, *[0 * IDS] * 3]).astype("u1")}
    savemat(path := tmp_path / "t.mat", {"plain": {"times": A}, "marked": marks})
    with pytest.raises(oi.InputError, match=r"marked/codes.*table.*plain/times, marked/times"):
        oi.read_spiketrains(path, time_unit="s")
    assert_reads(path, [A], table="plain/times", time_unit="s")
    assert_reads(path, BY_TIME, table="marked/times", time_unit="s")


def test_spikes_beside_their_waveforms_name_time_column(tmp_path):
    waveforms = np.random.default_rng(0).normal(size=(len(IDS), 30))
    spikes = {"waveforms": waveforms, "at": TIMES, "unwrapped": TIMES, "assigns": IDS + 3.0}
    savemat(path := tmp_path / "t.mat", {"spikes": spikes})
    with pytest.raises(oi.InputError, match="time_column"):
        oi.read_spiketrains(path, time_unit="s")
    assert_reads(path, BY_TIME, time_column="at", time_unit="s")


def test_suite2p_gives_its_cells_from_a_folder_and_from_matlab(tmp_path):
    traces, verdicts = np.array([X, NOISE[0], Y]), np.array([[1, 0.9], [0, 0.1], [1, 0.8]])
    savemat(path := tmp_path / "Fall.mat", {"F": traces, "Fneu": traces / 3, "iscell": verdicts})
    for options in ({}, {"table": "F", "where": {"iscell": True}}, {"name": "Fneu"}):
        assert assert_detects(path, **options, **AT_25_HZ) == ["0", "2"]
    for number, is_cell in enumerate([0 * verdicts, verdicts]):
        (plane := tmp_path / "run" / f"plane{number}").mkdir(parents=True)
        np.save(plane / "F.npy", traces)
        np.save(plane / "iscell.npy", is_cell)
    assert_detects(tmp_path / "run", **AT_25_HZ)
    with pytest.raises(oi.InputError, match=r"No region.*unit_ids='all'"):
        oi.detect_events(tmp_path / "run" / "plane0", **AT_25_HZ)


def test_another_hdf5_file_is_refused_with_advice_for_traces_too(tmp_path):
    with h5py.File(path := tmp_path / "t.hdf5", "w") as file:
        file["estimates/C"] = SAMPLES.T
    with pytest.raises(oi.InputError, match=r"its traces yourself.*as arrays"):
        oi.detect_events(path, **AT_25_HZ)
    with h5py.File(path) as file:
        assert_detects(file["estimates/C"][:], **AT_25_HZ)


def test_a_file_without_traces_is_named_among_others(tmp_path):
    film = saved(tmp_path, {"time_s": CLOCK, "a": X}).rename(tmp_path / "film.csv")
    result = infer([film, saved(tmp_path, {"time_s": A})], signal=True)
    assert "table: it holds no traces to read" in result.summary()


def test_labels_that_recur_say_whose_each_event_is():
    events = neo.Event(TIMES * pq.s, labels=np.array(["click", "tap"])[IDS], name="marks")
    (segment := neo.Segment()).events.append(events)
    for source in (events, [events], segment, {"port": events}):
        names = assert_reads(source, BY_TIME)
        assert {name.removeprefix("port/") for name in names} == {"click", "tap"}
    assert_reads(neo.Event(A * pq.s, labels=np.char.add("beat ", A.astype(str))), [A])


def test_trials_are_matched_by_name_and_never_across_names():
    def block(*trials):
        block = neo.Block()
        for trains in trials:
            block.segments.append(segment := neo.Segment())
            for name, times in trains.items():
                segment.spiketrains.append(neo.SpikeTrain(times, 200, "s", name=name))
        return block

    trains = oi.read_spiketrains(block({"a": A, "b": B[:9]}, {"B": B[:9], "A": A}))
    assert [len(train) for train in trains] == [240, 18]
    with pytest.raises(oi.InputError, match="has the units b, c, and trial 0 has a, b"):
        oi.read_spiketrains(block({"a": A, "b": B}, {"b": B, "c": A}))


def test_objects_of_pynapple_and_pandas(tmp_path):
    nap = library("pynapple")
    samples, chosen = np.column_stack([X, NOISE[0], Y]), {"iscell": [True, False, True]}
    frame = nap.TsdFrame(CLOCK, samples, columns=[7, 3, 5], metadata=chosen)
    assert assert_detects(frame, where={"iscell": True}) == ["7", "5"]
    assert_reads([nap.TsGroup({0: nap.Ts(times)}) for times in (A, B)], [A, B])
    assert_detects([pd.Series(own, pd.to_timedelta(CLOCK, "s")) for own in (X, Y)])
    file = new_file()
    file.add_unit(spike_times=A)
    opened = nap.load_file(str(saved_nwb(file, tmp_path / "a.nwb")))
    assert_reads(opened, [A])
    opened.close()
