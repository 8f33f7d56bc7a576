"""What acquisition programs, spike sorters and MATLAB really write."""

import h5py
import neo
import numpy as np
import pytest
import quantities as pq
from scipy.io import savemat
from scipy.sparse import csc_array

import neo_oscinfer as oi
from tests.helpers import DATA, coupled, infer, library, matlab_7_3, needs_data, run
from tests.read.test_table_roles import assert_reads

A, B, C, D = CELLS = np.rint(np.array(coupled(40, n_trains=4)) * 30_000) / 30_000

# Neo's Axon reader leaves its files for the collector to close.
pytestmark = pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)


def test_an_axon_file_of_several_chunks_gives_the_events_of_its_samples(tmp_path):
    wave = 50 * np.sin(2 * np.pi * np.arange(2_300_000) / 10_000)
    library("pyabf.abfWriter").writeABF1(wave[None], str(tmp_path / "long.abf"), 10_000, units="mV")
    (train,) = oi.detect_events(tmp_path / "long.abf", threshold=25 * pq.mV)
    assert train.magnitude == pytest.approx(np.arange(230) + 1 / 12, abs=1e-4)


@needs_data
def test_public_axon_files():
    path = DATA / "patch_clamp" / "File_axon_2.abf"
    (spikes,) = oi.detect_events(path, threshold=-10 * pq.mV, name="10Vm")
    assert (len(spikes), len(oi.burst_onsets(spikes))) == (106, 12)
    assert len(oi.detect_events(DATA / "patch_clamp" / "File_axon_5.abf", threshold=-10)[0]) == 7
    assert "Unsupported" in run("infer", path, "--detect", "--bursts").stdout
    assert "--detect" in run("infer", path).stderr  # its tags are no unit


def test_a_channel_goes_by_its_own_name_and_by_neo_s():
    segment, wave = neo.Segment(), np.sin(np.arange(400) / 3)
    for name, channels in (("Channels: (10_Vm)", ["10_Vm"]), ("Channels: (I1 I2)", ["I1", "I2"])):
        samples = np.column_stack([wave] * len(channels))
        signal = neo.AnalogSignal(samples, "mV", sampling_rate=20 * pq.Hz, name=name)
        signal.array_annotate(channel_names=np.array(channels))
        segment.analogsignals.append(signal)
    for name, found in (("10_Vm", "10_Vm"), ("Channels: (10_Vm)", "10_Vm"), ("I2", "I2")):
        assert [train.name for train in oi.detect_events(segment, name=name)] == [found]


def test_spike2_s_units_of_one_channel_are_told_apart():
    trains = [
        neo.SpikeTrain(x, 50, "s", name="nw-1", id=f"ch3#{n}") for n, x in enumerate((A, B), 1)
    ]
    assert assert_reads(trains, [B], unit_ids="nw-1#2") == ["nw-1#2"]


@pytest.mark.parametrize("second_start", [0, 100])
def test_each_segment_keeps_its_own_epochs(second_start):
    block = neo.Block()
    for start, drug in ((0, 5.5), (second_start, 20.5)):
        block.segments.append(segment := neo.Segment())
        segment.spiketrains.append(neo.SpikeTrain(A + start, start + 50, "s", t_start=start * pq.s))
        segment.epochs.append(neo.Epoch([start + drug] * pq.s, [10] * pq.s, name="drug"))
    cycles = oi.align_cycles(block, epochs="drug")
    first, second = (cycles.times.magnitude[0, slice(*own)] for own in cycles.stretches)
    assert first == pytest.approx(A[5:15])
    assert np.diff(second) == pytest.approx(np.diff(A[20:30]))


def test_lists_of_pynapple_s_times_and_series():
    nap = library("pynapple")
    assert_reads([nap.Ts(A), nap.Ts(B)], [A, B])
    assert assert_reads({"a": nap.Ts(A)}, [A]) == ["a"]
    clock = np.arange(0, 20, 0.02)
    series = [nap.Tsd(clock, np.sin(2 * np.pi * clock * rate)) for rate in (1, 2)]
    assert [len(train) for train in oi.detect_events(series, threshold=0.5)] == [20, 40]
    with pytest.raises(oi.InputError, match="detect_events"):
        oi.read_spiketrains(series, time_unit="s")


@pytest.fixture
def sorting(tmp_path):
    times = np.append(A - 1.5, B)  # Kilosort may place a spike before the recording's start
    order = np.argsort(times)
    np.save(
        tmp_path / "spike_times.npy", np.rint(times[order, None] * 30_000).astype("i8").view("u8")
    )
    np.save(tmp_path / "spike_templates.npy", np.repeat([0, 1], 40)[order, None].astype("u4"))
    np.save(tmp_path / "spike_clusters.npy", np.repeat([3, 7], 40)[order].astype("i4"))
    (tmp_path / "cluster_KSLabel.tsv").write_text("cluster_id\tKSLabel\n3\tmua\n7\tgood\n")
    (tmp_path / "cluster_group.tsv").write_text("cluster_id\tgroup\n")
    settings = "dat_path = [r'D:\\My Data\\a.bin',\n 'b.bin']\nsample_rate = 3e4  # Hz\n"
    (tmp_path / "params.py").write_text(settings)
    return tmp_path


def test_kilosort_s_folder_before_and_after_curation(sorting):
    for source in (sorting, sorting / "spike_times.npy"):
        assert assert_reads(source, [A - 1.5, B]) == ["3", "7"]
    assert_reads(sorting, [B], where={"group": "good"})
    (sorting / "cluster_group.tsv").write_text("cluster_id\tgroup\n3\tgood\n")
    assert_reads(sorting, [A - 1.5], where={"group": "good"})
    assert_reads(sorting, [B], where={"KSLabel": "good"})
    for name in ("spike_clusters.npy", "params.py"):
        (sorting / name).unlink()
    with pytest.raises(oi.InputError, match="sample_rate"):
        oi.read_spiketrains(sorting)
    assert assert_reads(sorting, [A - 1.5, B], time_unit="30kHz") == ["0", "1"]


def test_matlab_s_versions_agree_and_only_plain_arrays_are_trains(tmp_path):
    grid = np.empty((2, 2), dtype=object)
    grid[0, 0], grid[0, 1], grid[1, 0], grid[1, 1] = CELLS
    savemat(
        tmp_path / "old.mat", {"cells": grid, "links": csc_array(np.eye(5)), "ok": np.ones(9, bool)}
    )
    with matlab_7_3(tmp_path / "new.mat") as file:
        refs = [file.create_dataset(f"#refs#/{n}", data=x[None]).ref for n, x in enumerate(CELLS)]
        file.create_dataset("cells", data=[refs[::2], refs[1::2]], dtype=h5py.ref_dtype)
        file.create_group("links").attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=5)
        file["links/ir"], file["links/jc"] = np.arange(5), np.arange(6)
        file["links/data"] = np.ones(5)
        file["note"] = np.array([[1, 2, 3, 5, 8, 3707764736]], "u4")
        file["note"].attrs.update(MATLAB_class=np.bytes_("string"), MATLAB_object_decode=3)
    for name in ("old.mat", "new.mat"):
        assert_reads(tmp_path / name, CELLS, time_unit="s")
        assert "array 'links': it is a sparse matrix" in infer(tmp_path / name).summary()


def test_ids_and_times_under_any_names(tmp_path):
    ids, times = np.repeat([0, 1], 40), np.append(A, B + 0.1)
    for order in (np.argsort(times), slice(None)):
        np.savez(tmp_path / "run.npz", i=ids[order], x=times[order], count=[40, 40], dt=0.1)
        assert_reads(tmp_path / "run.npz", [A, B + 0.1], time_unit="s")
