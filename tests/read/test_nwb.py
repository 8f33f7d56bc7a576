import json
import resource
import subprocess
import sys
from datetime import UTC, datetime

import h5py
import numpy as np
import pynwb
import pytest

import neo_oscinfer as oi
from neo_oscinfer.store.nwb_writing import write_simulation
from tests.helpers import coupled

TIMES = dict(zip((40, 7, 19), coupled(80, n_trains=3), strict=True))  # 240 spikes: a uint8 index


def new_file():
    return pynwb.NWBFile("test", "test", datetime(2020, 1, 1, tzinfo=UTC))


def with_units(observed=None):
    file = new_file()
    for unit_id, times in TIMES.items():
        more = {"obs_intervals": observed[unit_id]} if observed else {}
        file.add_unit(id=unit_id, spike_times=times, **more)
    return file


def saved(file, folder):
    with pynwb.NWBHDF5IO(folder / "file.nwb", "w") as writer:
        writer.write(file)
    return folder / "file.nwb"


@pytest.fixture(params=["in memory", "Units", "path", "trains", "open file"])
def as_source(request, tmp_path):
    def convert(file):
        if request.param in ("in memory", "Units"):
            return file if request.param == "in memory" else file.units
        path = saved(file, tmp_path)
        if request.param == "open file":
            reader = pynwb.NWBHDF5IO(path)
            request.addfinalizer(reader.close)
            return reader.read()
        return path if request.param == "path" else oi.read_spiketrains(path)

    return convert


def test_ids_are_not_row_numbers(as_source):
    cycles = oi.align_cycles(as_source(with_units()), unit_ids=[19, 40])
    np.testing.assert_array_equal(cycles.times.magnitude, [TIMES[19], TIMES[40]])
    assert cycles.names == ("19", "40")


def test_an_unknown_id_lists_the_ids(as_source):
    with pytest.raises(oi.InputError, match=r"no unit 1 .*40, 7, 19"):
        oi.infer(as_source(with_units()), unit_ids=[1])


def test_unobserved_and_invalid_times_are_breaks(as_source):
    file = with_units({40: [[0.0, 20.5], [22.5, 100.0]], 7: [[0.0, 70.5]], 19: [[0.0, 10.0]]})
    file.add_invalid_time_interval(40.5, 43.5)
    cycles = oi.align_cycles(as_source(file), unit_ids=[40, 7])
    kept = np.r_[1:21, 23:41, 44:71]
    np.testing.assert_array_equal(np.rint(cycles.times.magnitude), [kept, kept])
    assert (len(cycles.stretches), cycles.n_missing, cycles.n_outside) == (3, 0, 30)


def test_trials_are_offered_as_epochs():
    file = with_units()
    for start in (0.5, 30.5):
        file.add_trial(start, start + 20)
    for epochs in ("trials", file.trials):
        assert oi.align_cycles(file, epochs=epochs).stretches.tolist() == [[0, 20], [20, 40]]


def test_units_under_processing_are_found(tmp_path):
    file, units = new_file(), pynwb.misc.Units(name="sorted")
    units.add_unit(id=5, spike_times=TIMES[7])
    file.create_processing_module("ecephys", "sorting").add(units)
    for source in (file, saved(file, tmp_path)):
        np.testing.assert_array_equal(oi.read_spiketrains(source)[0].magnitude, TIMES[7])


def test_an_extension_that_the_file_lacks_is_no_obstacle(tmp_path):
    path = saved(with_units(), tmp_path)
    with h5py.File(path, "a") as file:
        file["units"].attrs.update(neurodata_type="LabUnits", namespace="ndx-lab")
    assert len(oi.read_spiketrains(path)) == 3


def test_many_units_need_a_choice(tmp_path):
    file = new_file()
    for _ in range(12):
        file.add_unit(spike_times=TIMES[7])
    path = saved(file, tmp_path)
    for source in (file, path):
        with pytest.raises(oi.InputError, match=r"12 units.*unit_ids.*--unit-ids"):
            oi.infer(source)
    assert oi.align_cycles(path, unit_ids="all").n_trains == len(oi.read_spiketrains(path)) == 12


def edited(change):
    def spoil(path):
        with h5py.File(path, "a") as file:
            change(file)

    return spoil


def as_version_1(file):
    file["nwb_version"] = file.attrs.pop("nwb_version")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.unlink(), "There is no file"),
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), "truncated"),
        (lambda path: path.write_text("hello"), "of another kind"),
        (edited(lambda file: file.attrs.pop("nwb_version")), "file, but not NWB"),
        (edited(as_version_1), "NWB 1.x"),
        (edited(lambda file: file.pop("units")), "no Units table"),
        (edited(lambda file: file.pop("units/spike_times")), "no spike_times"),
        (edited(lambda file: file["units/spike_times_index"].__setitem__(1, 3)), "damaged"),
        (edited(lambda file: file["units/spike_times"].__setitem__(9, np.nan)), "NaN"),
    ],
)
def test_a_bad_file_names_its_fault(tmp_path, spoil, message):
    path = saved(with_units(), tmp_path)
    spoil(path)
    with pytest.raises(oi.InputError, match=message):
        oi.read_spiketrains(path)


def test_a_closed_file_says_to_keep_it_open(tmp_path):
    with pynwb.NWBHDF5IO(saved(with_units(), tmp_path)) as reader:
        file = reader.read()
    with pytest.raises(oi.InputError, match="Keep its file open"):
        oi.infer(file)


def test_a_simulation_is_valid_nwb_that_pynwb_reads(tmp_path):
    segment = oi.simulate.LinearOscillators(0.3).generate(100, rng=0)
    write_simulation(segment, path := tmp_path / "pair.nwb")
    assert pynwb.validate(path=str(path)) == []
    with pynwb.NWBHDF5IO(path) as reader:
        file = reader.read()
        np.testing.assert_array_equal(
            file.units["spike_times"][1], segment.spiketrains[1].magnitude
        )
        assert json.loads(file.notes)["true_coupling"] == pytest.approx(0.3)


def test_a_full_disk_leaves_the_old_file_whole(tmp_path):
    (path := tmp_path / "pair.nwb").write_bytes(b"precious")
    oi.simulate.LinearOscillators().generate(10, rng=0)  # its kernel is then in the cache
    run = subprocess.run(
        [
            sys.executable,
            "-m",
            "neo_oscinfer",
            "simulate",
            "linear",
            "--output",
            path,
            "--overwrite",
        ],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000)),
        capture_output=True,
        text=True,
    )
    assert (run.returncode, path.read_bytes()) == (2, b"precious")
    assert "nothing was lost" in run.stderr
    assert list(tmp_path.iterdir()) == [path]
