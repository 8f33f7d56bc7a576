"""NWB's clocks, channels, events and intervals, as its schema defines them."""

import json
import shutil
from datetime import UTC, datetime, timedelta, timezone

import h5py
import numpy as np
import pynwb
import pytest

import neo_oscinfer as oi
from tests.helpers import DATA, coupled, infer, library, needs_data, run
from tests.read.test_table_roles import assert_reads
from tests.results import result_named

START = datetime(2020, 1, 1, tzinfo=UTC)
A, B, C = CELLS = coupled(60, n_trains=3)
CLOCK = np.arange(0, 61, 0.02)


def trace(beats):
    return np.exp(-(((CLOCK[:, None] - beats) / 0.1) ** 2)).sum(axis=1)


def new_file(**options):
    return pynwb.NWBFile("test", "test", START, **options)


def imaging_plane(file, name="plane", **geometry):
    return file.create_imaging_plane(
        name=name,
        optical_channel=pynwb.ophys.OpticalChannel(
            name="green", description="", emission_lambda=500.0
        ),
        description="plane",
        device=file.create_device(f"microscope of {name}"),
        excitation_lambda=480.0,
        indicator="GCaMP",
        location="dish",
        **geometry,
    )


def with_electrodes(*ids):
    file = new_file()
    device = file.create_device("amplifier")
    for number, well in zip(ids, ("A1", "A1", "B2"), strict=True):
        group = file.electrode_groups.get(well) or file.create_electrode_group(well, "", "", device)
        file.add_electrode(id=number, group=group, location="dish")
    return file


def saved(file, path):
    with pynwb.NWBHDF5IO(path, "w") as writer:
        writer.write(file)
    return path


@pytest.fixture(params=["in memory", "path", "open file", "zarr"])
def as_source(request, tmp_path):
    def convert(file):
        if request.param == "in memory":
            return file
        if request.param == "zarr":
            with library("hdmf_zarr").NWBZarrIO(str(tmp_path / "file.zarr"), "w") as writer:
                writer.write(file)
            return tmp_path / "file.zarr"
        path = saved(file, tmp_path / "file.nwb")
        if request.param == "path":
            return path
        reader = pynwb.NWBHDF5IO(path)
        request.addfinalizer(reader.close)
        return reader.read()

    return convert


pytestmark = pytest.mark.filterwarnings("ignore:::hdmf_zarr", "ignore:::zarr", "ignore:::hdmf")


def test_files_are_put_on_the_clock_of_the_earliest(tmp_path):
    paths = []
    for times, late, zone in ((B[10:], 7.25, 9), (A, 0, 0)):
        zero = (START + timedelta(seconds=late)).astimezone(timezone(timedelta(hours=zone)))
        file = new_file(timestamps_reference_time=zero)
        file.add_unit(spike_times=times - late)
        file.add_acquisition(
            pynwb.TimeSeries(name="v", data=trace(times), unit="V", timestamps=CLOCK - late)
        )
        if late:
            file.add_invalid_time_interval(30.5 - late, 33.5 - late)
        paths.append(saved(file, tmp_path / f"{late}.nwb"))
    assert_reads(paths, [B[10:], A])
    for result in (infer(paths), infer(paths, signal=True)):
        assert abs(np.nanmean(np.diff(result.cycles.times.magnitude, axis=0))) < 0.02
        assert (result.cycles.n_outside, len(result.cycles.stretches)) == (6, 2)
        assert "starts 7.25 s after the earliest" in result.summary()
    with pytest.warns(oi.OscinferWarning, match="clocks start 7.25 s apart"):
        oi.align_cycles([oi.read_spiketrains(path)[0] for path in paths])


def test_channels_have_the_ids_and_columns_of_their_electrodes(as_source):
    file = with_electrodes(1, 2, 10)
    data = np.column_stack([trace(times[: 10 * n]) for n, times in enumerate(CELLS, 1)])
    region = file.create_electrode_table_region([2, 0, 1], "in another order")
    file.add_acquisition(
        pynwb.ecephys.ElectricalSeries(name="raw", data=data, electrodes=region, rate=50.0)
    )
    source = as_source(file)

    def counts(**options):
        return {train.name: len(train) for train in oi.detect_events(source, **options)}

    assert counts() == {"10": 10, "1": 20, "2": 30}
    assert counts(unit_ids=[2, 1]) == counts(where={"group_name": "A1"}) == {"2": 30, "1": 20}
    with pytest.warns(oi.OscinferWarning, match="places from 0"):
        assert counts(unit_ids=[0]) == {"10": 10}
    with pytest.raises(oi.InputError, match="no unit 0"):
        counts(unit_ids=[0, 1])


def test_regions_are_chosen_by_suite2p_s_verdict(as_source):
    file = new_file()
    plane = imaging_plane(file)
    module = file.create_processing_module("ophys", "ophys")
    module.add(segmentation := pynwb.ophys.ImageSegmentation())
    regions = segmentation.create_plane_segmentation("cells", plane, "cells")
    regions.add_column("iscell", "The verdict and its probability")
    for number, verdict in ((5, [1.0, 0.9]), (6, [0.0, 0.2]), (7, [1.0, 0.7])):
        regions.add_roi(id=number, image_mask=np.zeros((2, 2)), iscell=verdict)
    module.add(fluorescence := pynwb.ophys.Fluorescence())
    rois = regions.create_roi_table_region("all", region=[0, 1, 2])
    data = np.column_stack(list(map(trace, CELLS)))
    fluorescence.create_roi_response_series(name="F", data=data, unit="a.u.", rate=50.0, rois=rois)
    trains = oi.detect_events(as_source(file), where={"iscell": True})
    assert [train.name for train in trains] == ["5", "7"]


def test_spike_event_series_are_units_and_no_signals(as_source):
    file = with_electrodes(1, 2, 10)
    for row, times in enumerate(CELLS):
        electrodes = file.create_electrode_table_region([row], "one")
        file.add_acquisition(
            pynwb.ecephys.SpikeEventSeries(
                name=f"spikes{row}",
                data=np.zeros((60, 1, 8)),
                timestamps=times,
                electrodes=electrodes,
            )
        )
    source = as_source(file)
    assert assert_reads(source, CELLS) == ["spikes0", "spikes1", "spikes2"]
    assert_reads(source, [C], where={"group_name": "B2"})
    with pytest.raises(oi.InputError, match="no signal"):
        oi.detect_events(source)


def test_tables_of_events(as_source):
    events, file = library("pynwb.event"), new_file()
    table = events.EventsTable(name="beats", description="Of two cells")
    table.add_column("cell", "Whose")
    for time, cell in sorted([(time, "a") for time in A] + [(time, "b") for time in B + 0.1]):
        table.add_row(timestamp=time, cell=cell)
    file.add_events_table(table)
    assert assert_reads(as_source(file), [A, B + 0.1]) == ["a", "b"]


def test_units_by_their_electrode_group_and_epochs_by_their_tags(as_source):
    file = with_electrodes(1, 2, 10)
    for times, well in zip(CELLS, ("A1", "B2", "A1"), strict=True):
        file.add_unit(spike_times=times, electrode_group=file.electrode_groups[well])
    for start, tags in ((0.5, ["control"]), (20.5, ["drug", "hot"]), (40.5, ["control", "hot"])):
        file.add_epoch(start, start + 15, tags)
    source = as_source(file)
    if not list(getattr(source, "glob", lambda _: [])(".zgroup")):  # there, references are pickles
        assert_reads(source, [A, C], where={"electrode_group": "A1"})
    for tag, beats in (("drug", np.r_[21:36]), ("control", np.r_[1:16, 41:56])):
        assert np.rint(oi.align_cycles(source, epochs=tag).times[0].magnitude).tolist() == list(
            beats
        )


def test_sample_numbers_are_not_taken_for_seconds(tmp_path):
    file, samples = new_file(), np.rint(A * 30_000)
    file.add_unit(spike_times=samples, obs_intervals=[[0.0, 30.5 * 30_000]])
    with pytest.raises(oi.InputError, match=r"numbers of samples.*30kHz"):
        oi.read_spiketrains(path := saved(file, tmp_path / "samples.nwb"))
    assert_reads(path, [samples / 30_000], time_unit="30kHz")
    assert_reads(path, [samples], time_unit="s")
    assert oi.align_cycles(path, time_unit="30kHz").n_cycles == 30
    (file := new_file()).add_unit(spike_times=A)
    assert oi.align_cycles(file, time_unit="ms", t_stop=10_500).n_cycles == 10
    with pytest.raises(oi.InputError, match="states its own times"):
        oi.read_spiketrains(saved(file, tmp_path / "seconds.nwb"), time_unit="30kHz")


def test_one_bad_unit_stops_neither_info_nor_scan(tmp_path):
    file = new_file()
    for times in (*coupled(1000), A[::-1], np.append(A, np.nan)):
        file.add_unit(spike_times=times)
    held = json.loads(run("info", path := saved(file, tmp_path / "file.nwb"), "--json").stdout)
    assert [[unit["id"] for unit in held[key]] for key in ("units", "unreadable_units")] == [
        ["0", "1"],
        ["2", "3"],
    ]
    assert oi.scan(path)["units"].tolist() == [("0", "1")]
    assert "unit 2: The times of unit 2 run backwards" in run("scan", path).stdout
    with pytest.raises(oi.InputError, match="unit 2 run backwards"):
        oi.infer(path)


@pytest.mark.parametrize("key", ["zarr_link", "_LINKS"])
def test_a_zarr_series_with_linked_timestamps_is_there(tmp_path, key):
    file = new_file()
    first = pynwb.TimeSeries(name="first", data=trace(A), unit="V", timestamps=CLOCK)
    file.add_acquisition(first)
    file.add_acquisition(
        pynwb.TimeSeries(name="second", data=trace(B[:20]), unit="V", timestamps=first)
    )
    with library("hdmf_zarr").NWBZarrIO(str(path := tmp_path / "file.zarr"), "w") as writer:
        writer.write(file)
    for own in (path / "acquisition" / "second").glob("*z*"):
        own.write_text(own.read_text().replace('"zarr_link"', f'"{key}"'))
    assert len(oi.detect_events(path, name="second")[0]) == 20
    shutil.rmtree(path / "acquisition" / "first" / "timestamps")
    with pytest.raises(oi.InputError, match="not where the link"):
        oi.detect_events(path, name="second")


def test_a_relative_link_survives_an_append_and_a_broken_one_is_named(tmp_path):
    file = new_file()
    file.add_acquisition(pynwb.TimeSeries(name="v", data=trace(A), unit="V", rate=50.0))
    shutil.copy(path := saved(file, tmp_path / "main.nwb"), tmp_path / "raw.nwb")
    with h5py.File(path, "a") as main:
        del main["acquisition/v/data"]
        main["acquisition/v/data"] = h5py.ExternalLink("raw.nwb", "/acquisition/v/data")
    oi.write_result(result_named("doubtful"), path, append=True)
    assert len(oi.detect_events(path)[0]) == 60
    (tmp_path / "raw.nwb").unlink()
    with pytest.raises(oi.InputError, match=r"kept in raw\.nwb"):
        oi.detect_events(path)


@needs_data
def test_appending_to_a_schema_that_wants_ascii_names(tmp_path):
    """As NWB 2.1's does."""
    path = shutil.copyfile(DATA / "nwb_sorted_units" / "A8604-211122.nwb", tmp_path / "old.nwb")
    with h5py.File(path, "a") as file:
        (common,) = file["specifications/hdmf-common"].values()
        schema = json.loads(common.pop("table")[()])
        (table,) = (own for own in schema["groups"] if own["data_type_def"] == "DynamicTable")
        next(own for own in table["attributes"] if own["name"] == "colnames")["dtype"] = "ascii"
        common["table"] = json.dumps(schema)
    oi.write_result(result_named("doubtful"), path, append=True)
    assert oi.read_result(path).coupling == result_named("doubtful").coupling
