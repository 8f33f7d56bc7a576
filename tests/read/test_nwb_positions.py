"""Regions and electrodes lie where NWB's schema says, in a file, in Zarr and as objects."""

import numpy as np
import pynwb
import pytest

import neo_oscinfer as oi
from tests.helpers import library
from tests.read.test_nwb_contents import imaging_plane, new_file, saved
from tests.read.tissues import CELLS, FILM, PLACES, RATE, assert_true_links, tissue

IDS = list(map(str, range(16)))
GRID = (PLACES / 10).astype(int)


@pytest.fixture(params=["object", "file", "zarr"])
def stored(request, tmp_path):
    def store(file):
        if request.param != "zarr":
            return file if request.param == "object" else saved(file, tmp_path / "a.nwb")
        with library("hdmf_zarr").NWBZarrIO(str(tmp_path / "a.nwb.zarr"), "w") as writer:
            writer.write(file)
        return tmp_path / "a.nwb.zarr"

    return store


def with_plane(file, name, masks, cells, **geometry):
    if "ophys" not in file.processing:
        file.create_processing_module("ophys", "").add(pynwb.ophys.ImageSegmentation())
    module, plane = file.processing["ophys"], imaging_plane(file, name, **geometry)
    table = module["ImageSegmentation"].create_plane_segmentation("cells", plane, f"{name} cells")
    for mask in masks:
        table.add_roi(**mask)
    rows = np.random.default_rng(0).permutation(len(masks)).tolist()
    region, data = table.create_roi_table_region("", region=rows), FILM[:, cells][:, rows]
    series = {"data": data, "rois": region, "unit": "a.u.", "rate": float(RATE)}
    module.add(pynwb.ophys.RoiResponseSeries(name=name, **series))
    return file


def image_mask(x, y):
    image = np.full((12, 4), np.nan)
    image[x, y] = 1
    return {"image_mask": image}


@pytest.mark.parametrize(
    ("mask", "spacing"),
    [
        (lambda x, y: {"pixel_mask": [(5 * x, y, 1.0)]}, [2e-6, 10e-6]),
        (lambda x, y: {"voxel_mask": [(20 * x, 7, y, 1.0)]}, [0.5e-6, 0.5e-6, 10e-6]),
        (lambda x, y: image_mask(2 * x, y), [5e-6, 10e-6]),
    ],
    ids=["pixels", "planes", "NaN outside"],
)
def test_masks_are_scaled_by_their_grid(stored, mask, spacing):
    masks = [mask(x, y) for x, y in GRID.tolist()]
    file = with_plane(new_file(), "F", masks, slice(None), grid_spacing=spacing)
    assert_true_links(result := tissue(stored(file), signal="F"), IDS)
    assert np.ptp(result.positions, axis=0).max() == pytest.approx(30)  # µm


def test_planes_at_an_unknown_distance_are_refused():
    masks = [{"voxel_mask": [(20 * x, 7, y, 1.0)]} for x, y in GRID.tolist()]
    file = with_plane(new_file(), "F", masks, slice(None))
    with pytest.raises(oi.InputError, match=r"no grid_spacing.*Pass positions"):
        tissue(file, signal="F")
    assert_true_links(tissue(file, signal="F", positions=dict(enumerate(PLACES))), IDS)


@pytest.mark.parametrize("is_placed", [True, False])
def test_two_planes_need_their_origins(tmp_path, is_placed):
    file, masks = new_file(), [{"pixel_mask": [(x, y, 1.0)]} for x, y in GRID[:8].tolist()]
    for half, name in enumerate("FG"):
        geometry = {"grid_spacing": [10.0, 10.0], "grid_spacing_unit": "microns"}
        if is_placed:
            geometry |= {"origin_coords": [0.02 * half, 0.0], "origin_coords_unit": "millimeters"}
        with_plane(file, name, masks, slice(8 * half, 8 * half + 8), **geometry)
    path, names = saved(file, tmp_path / "a.nwb"), [f"{s}/{n}" for s in "FG" for n in range(8)]
    if is_placed:
        result = tissue(path, signal=["F", "G"])
        assert_true_links(result, [f"processing/ophys/{name}" for name in names])
    else:
        with pytest.raises(oi.InputError, match="how one group or plane lies to another"):
            tissue(path, signal=["F", "G"])


def two_arrays(placed_by):
    file = new_file()
    device = file.create_device("amplifier")
    for half in range(2):
        origin = (20.0 * half, 0.0, 0.0)
        position = origin if placed_by == "position" else None
        group = file.create_electrode_group(f"array{half}", "", "dish", device, position=position)
        for x, y in PLACES[:8]:
            own = {"corner": origin, "own place": (origin[0] + x, y, 0.0)}.get(placed_by, ())
            absolute = dict(zip("xyz", own, strict=False))
            file.add_electrode(group=group, location="dish", rel_x=x, rel_y=y, **absolute)
    return file


def with_units(file):
    for row in np.random.default_rng(0).permutation(16).tolist():
        file.add_unit(id=row + 100, spike_times=CELLS[row], electrodes=[row])
    return file


@pytest.mark.parametrize("placed_by", ["corner", "position", "own place"])
def test_relative_places_count_within_their_group(stored, placed_by, request):
    if request.node.name.endswith("[zarr-position]"):
        pytest.skip("hdmf-zarr cannot write a group's position")
    result = tissue(stored(with_units(two_arrays(placed_by))))
    assert_true_links(result, [str(100 + row) for row in range(16)])
    assert "by the recording's own regions or electrodes" in result.summary()


def test_groups_that_nothing_places_are_refused():
    with pytest.raises(
        oi.InputError, match=r"the group array0, the group array1|array1, the group"
    ):
        tissue(with_units(two_arrays(None)))


def test_a_series_lies_at_its_electrode_whatever_its_name_counts(stored, tmp_path):
    file, names = two_arrays("corner"), [f"spikes{n}" for n in np.roll(range(16), 5)]
    for row, (name, times) in enumerate(zip(names, CELLS, strict=True)):
        region = file.create_electrode_table_region([row], "")
        waveforms = {"data": np.zeros((len(times), 1, 4)), "timestamps": times}
        file.add_acquisition(
            pynwb.ecephys.SpikeEventSeries(name=name, electrodes=region, **waveforms)
        )
    assert_true_links(tissue(source := stored(file)), names)
    oi.write_spiketrains(source, events := tmp_path / "events.csv")
    assert_true_links(tissue(events, positions=source), names)


def test_units_are_not_put_on_the_electrodes_of_the_same_ids_unasked():
    file = two_arrays("position")
    for times in CELLS:
        file.add_unit(spike_times=times)
    with pytest.raises(oi.InputError, match="An NWB file whose ROIs or electrodes have"):
        tissue(file)
    for positions in (file, file.electrodes):
        assert_true_links(tissue(file, positions=positions), IDS)


@pytest.mark.filterwarnings("ignore:.*second dimension of data does not match")
def test_the_length_of_the_regions_says_which_axis_is_time(stored):
    file = with_plane(new_file(), "F", [image_mask(x, y) for x, y in GRID], slice(None))
    straight = file.processing["ophys"]["F"]
    series = {"data": straight.data.T, "unit": "a.u.", "rate": float(RATE)}
    region = straight.rois.table.create_roi_table_region("", region=straight.rois.data)
    file.processing["ophys"].add(pynwb.ophys.RoiResponseSeries(name="T", rois=region, **series))
    source = stored(file)
    found, expected = (oi.detect_events(source, name=name) for name in "TF")
    assert [(t.name, t.tolist()) for t in found] == [(t.name, t.tolist()) for t in expected]


def test_units_of_an_open_zarr_store_are_read_without_their_references(tmp_path):
    zarr_io, path = library("hdmf_zarr").NWBZarrIO, str(tmp_path / "a.nwb.zarr")
    file = two_arrays("corner")
    file.add_unit(spike_times=CELLS[0], electrode_group=file.electrode_groups["array0"])
    with zarr_io(path, "w") as writer:
        writer.write(file)
    with zarr_io(path, "r") as reader:
        assert oi.read_spiketrains(reader.read())[0].magnitude.tolist() == CELLS[0].tolist()


@pytest.mark.parametrize(
    ("unit", "scale"), [("volt", 1), ("millivolts", 1e3), ("Microvolt", 1e6), ("µV", 1e6)]
)
def test_a_unit_in_free_text_scales_the_threshold(unit, scale):
    data = (0.1 * FILM[:, 0] - 0.07) * scale
    series = pynwb.TimeSeries(name="v", data=data, unit=unit, rate=float(RATE))
    (events,) = oi.detect_events(series, threshold="-20mV")
    assert events.magnitude[1:] == pytest.approx(CELLS[0][1:] - 0.1 * np.log(2) ** 0.5, abs=0.002)
