import json
import os
import pickle
import sys
import tracemalloc

import h5py
import neo
import numpy as np
import pytest
import quantities as pq
from scipy.io import savemat

import neo_oscinfer as oi
from neo_oscinfer.store.nwb_writing import write_simulation
from tests.helpers import assert_recovers, coupled, infer, library, matlab_7_3

A, B = coupled(50)[0], coupled(40)[1]


def assert_trains(trains, names=("0", "1"), tolerance=1e-12):
    assert [train.name for train in trains] == list(names)
    for train, times in zip(trains, (A, B), strict=True):
        assert train.magnitude == pytest.approx(times, abs=tolerance)


def segment_of(*trains):
    segment = neo.Segment()
    for name, times in enumerate(trains):
        segment.spiketrains.append(neo.SpikeTrain(times, times[-1] + 1, "s", name=str(name)))
    return segment


PADDED = np.array([A, np.append(B, [np.nan] * 10)])
IDS, TIMES = np.repeat([0, 1], [50, 40]), np.append(A, B)
ARRAYS = {
    "rows.npy": lambda path: np.save(path, PADDED),
    "columns.npy": lambda path: np.save(path, PADDED.T),
    "long.npy": lambda path: np.save(path, np.column_stack([IDS, TIMES])),
    "named.npz": lambda path: np.savez(path, **{"0": A, "1": B}),
    "long.npz": lambda path: np.savez_compressed(path, unit=IDS, time_s=TIMES),
    "matrix.mat": lambda path: savemat(path, {"spikes": PADDED.T, "fs": 3e4}),
    "cells.mat": lambda path: savemat(path, {"spikes": np.array([A, B], dtype=object)}),
    "struct.mat": lambda path: savemat(path, {"data": {"unit": IDS, "times": TIMES}}),
}


@pytest.mark.parametrize("name", ARRAYS)
def test_arrays(tmp_path, name):
    ARRAYS[name](tmp_path / name)
    assert_trains(oi.read_spiketrains(tmp_path / name, time_unit="s"))
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:300])
    with pytest.raises(oi.InputError, match=r"truncated|no array"):
        oi.read_spiketrains(tmp_path / name, time_unit="s")


def test_matlab_cells_in_hdf5(tmp_path):
    with matlab_7_3(tmp_path / "new.mat") as file:
        cells = [file.create_dataset(f"#refs#/{n}", data=x[None]).ref for n, x in enumerate((A, B))]
        file.create_dataset("spike_times_s", data=[cells], dtype=h5py.ref_dtype)
    assert_trains(oi.read_spiketrains(tmp_path / "new.mat"))


class Mkdir:
    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return os.mkdir, (self.path,)


@pytest.mark.parametrize("name", ["a.npy", "a.npz", "a.pkl", "disguised.npy"])
def test_nothing_is_unpickled(tmp_path, name):
    payload = np.array([Mkdir(tmp_path / "ran")], dtype=object)
    save = {"a.npy": np.save, "a.npz": np.savez}.get(name)
    save(tmp_path / name, payload) if save else (tmp_path / name).write_bytes(pickle.dumps(payload))
    with pytest.raises(oi.InputError, match="ickle"):
        oi.read_spiketrains(tmp_path / name, time_unit="s")
    assert not (tmp_path / "ran").exists()


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("name", ["trains.nix", "trains.mat"])
def test_files_that_neo_wrote(tmp_path, name):
    library("nixio")
    block = neo.Block()
    block.segments.append(segment_of(A, B))
    writer = neo.io.NixIO if name.endswith("nix") else neo.io.NeoMatlabIO
    file = writer(str(tmp_path / name), **{"mode": "ow"} if name.endswith("nix") else {})
    file.write_block(block)
    getattr(file, "close", lambda: None)()
    before = (tmp_path / name).read_bytes()
    assert_trains(oi.read_spiketrains(tmp_path / name))
    assert (tmp_path / name).read_bytes() == before


def test_a_phy_folder_is_read_and_its_script_not_run(tmp_path):
    order = np.argsort(TIMES)
    np.save(tmp_path / "spike_times.npy", np.rint(TIMES[order] * 30_000).astype(np.uint64))
    for name in ("spike_templates", "spike_clusters"):
        np.save(tmp_path / f"{name}.npy", np.where(IDS[order], 7, 3))
    (tmp_path / "cluster_group.tsv").write_text("cluster_id\tgroup\n3\tgood\n7\tmua\n")
    script = f"sample_rate = 30000.\nran = __import__('os').mkdir({str(tmp_path / 'ran')!r})\n"
    (tmp_path / "params.py").write_text(script)
    assert_trains(oi.read_spiketrains(tmp_path), ["3", "7"], 1 / 30_000)
    assert not (tmp_path / "ran").exists()
    assert [t.name for t in oi.read_spiketrains(tmp_path, where={"group": "good"})] == ["3"]


@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
def test_an_axon_file_goes_through_detection(tmp_path):
    wave = 50 * np.sin(2 * np.pi * np.arange(30_000) / 1000)
    library("pyabf.abfWriter").writeABF1(wave[None], str(tmp_path / "cell.abf"), 1000, units="mV")
    (train,) = oi.detect_events(tmp_path / "cell.abf", threshold=25 * pq.mV)
    assert train.magnitude == pytest.approx(np.arange(30) + 1 / 12, abs=1e-3)


def test_elephant_trials_are_pooled_without_a_period_across_them():
    trials = [list(segment_of(*coupled(100, seed=n)).spiketrains) for n in range(30)]
    result = infer(library("elephant.trials").TrialsFromLists(trials))
    assert np.diff(result.cycles.stretches).ravel().tolist() == [100] * 30
    assert_recovers(result.coupling, 0.57)
    periods = np.diff([[train.magnitude for train in trial] for trial in trials])
    assert float(result.statistics.period_variances[0]) == pytest.approx(periods.var())


def test_a_pynapple_group_keeps_its_support():
    nap = library("pynapple")
    group = nap.TsGroup({3: nap.Ts(A), 7: nap.Ts(B)}, time_support=nap.IntervalSet(0, 60))
    assert_trains(oi.read_spiketrains(group), ["3", "7"], 1e-9)
    halves = nap.IntervalSet([0, 22.5], [20.5, 40.5])
    assert oi.align_cycles(group, epochs=halves).stretches.tolist() == [[0, 20], [20, 38]]


def test_a_spikeinterface_sorting_is_in_seconds_and_segments_are_stretches():
    frames = {name: np.rint(times * 30_000).astype(int) for name, times in (("a", A), ("b", B))}
    sorting = library("spikeinterface.core").NumpySorting.from_unit_dict
    assert_trains(oi.read_spiketrains(sorting(frames, 30_000.0)), "ab", 1 / 30_000)
    assert len(oi.align_cycles(sorting([frames, frames], 30_000.0)).stretches) == 2


@pytest.mark.filterwarnings("ignore")
def test_nwb_in_zarr(tmp_path, monkeypatch):
    hdmf_zarr, pynwb = library("hdmf_zarr"), library("pynwb")
    write_simulation(segment_of(A, B), tmp_path / "pair.nwb")
    with (
        pynwb.NWBHDF5IO(tmp_path / "pair.nwb") as source,
        hdmf_zarr.NWBZarrIO(str(tmp_path / "pair.zarr"), "w") as target,
    ):
        target.export(source, write_args={"link_data": False})
    assert_trains(oi.read_spiketrains(tmp_path / "pair.zarr"))
    monkeypatch.setitem(sys.modules, "zarr", None)
    with pytest.raises(oi.InputError, match=r"pip install 'neo-oscinfer\[zarr\]'"):
        oi.read_spiketrains(tmp_path / "pair.zarr")


def stored_array(folder, values, codec=None):
    """By the specification of Zarr 2, as hdmf-zarr writes it: text has the fill value 0."""
    values, count = np.array(values, dtype=object if codec else None), len(values)
    layout = {"shape": [count], "chunks": [count], "dtype": values.dtype.str, "fill_value": 0}
    layout |= {"zarr_format": 2, "order": "C", "compressor": None}
    folder.mkdir(parents=True, exist_ok=True)
    (folder / ".zarray").write_text(
        json.dumps(layout | {"filters": codec and [codec.get_config()]})
    )
    (folder / "0").write_bytes(codec.encode(values) if codec else values.tobytes())


def test_any_zarr_reads_text_columns_and_keeps_pickles_shut(tmp_path):
    library("zarr")
    codecs, units = library("numcodecs"), tmp_path / "units"
    for name, values in {"id": [0, 1], "spike_times": TIMES, "spike_times_index": [50, 90]}.items():
        stored_array(units / name, values)
    stored_array(units / "quality", ["good", "good"], codecs.VLenUTF8())
    stored_array(units / "trap", [Mkdir(tmp_path / "ran")] * 2, codecs.Pickle())
    for group in (tmp_path, units):
        (group / ".zgroup").write_text('{"zarr_format": 2}')
    (tmp_path / ".zattrs").write_text('{"nwb_version": "2.8.0"}')
    assert_trains(oi.read_spiketrains(tmp_path, where={"quality": "good"}))
    with pytest.raises(oi.InputError, match="pickle"):
        oi.read_spiketrains(tmp_path, where={"trap": 1})
    assert not (tmp_path / "ran").exists()


def peak_memory(job):
    job()  # imports and compiles
    tracemalloc.start()
    try:
        return job(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("n_spikes", [10**8, 10**13])
def test_a_huge_file_opens_and_an_absurd_one_is_refused(tmp_path, n_spikes):
    with h5py.File(path := tmp_path / "probe.nwb", "w") as file:
        file.attrs["nwb_version"] = "2.8.0"
        file["units/id"] = np.arange(1000)
        file["units/spike_times_index"] = np.arange(1, 1001) * (n_spikes // 1000)
        file.create_dataset("units/spike_times", (n_spikes,), float, chunks=(10**5,))
    if n_spikes > 10**8:
        with pytest.raises(oi.InputError, match="the limit is"):
            oi.read_spiketrains(path, unit_ids=[3])
    else:
        trains, peak = peak_memory(lambda: oi.read_spiketrains(path, unit_ids=[3, 999]))
        assert [len(train) for train in trains] == [10**5] * 2
        assert peak < 8 * n_spikes / 50


def test_a_gap_of_a_billion_periods_takes_no_memory():
    result, peak = peak_memory(lambda: infer([np.append(x, x + 1e9) for x in coupled(200)]))
    assert result.cycles.stretches.tolist() == [[0, 200], [200, 400]]
    assert peak < 10**7
