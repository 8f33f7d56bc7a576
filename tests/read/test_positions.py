"""Where cells lie, as programs and people write it down."""

import numpy as np
import pandas as pd
import pynwb
import pytest

import neo_oscinfer as oi
from neo_oscinfer.inference.settings import split_options
from neo_oscinfer.read.positions import located
from neo_oscinfer.read.positions.places import require_match
from tests.read.test_nwb_contents import imaging_plane, new_file, saved

NAMES, PLACES = ["1", "2", "3"], [[0.5, 10], [4, 20], [9, 35]]
FRAME = pd.DataFrame({"cell": [3, 1, 2], "x": [9, 0.5, 4], "y": [35, 10, 20]})


def read(source, names=NAMES, **options):
    return located(source, names, split_options(**options)[0], is_in_users_order=True)[0].tolist()


@pytest.mark.parametrize(
    "text",
    [
        "unit,x,y\n3,9,35\n1,0.5,10\n2,4,20\n4,1,1\n",
        "x,y\n0.5,10\n4,20\n9,35\n",
        "0.5 10\n4 20\n9 35\n",
        "\ufeffROI;Y (µm);X (µm)\r\nROI 1;10;0,5\r\nROI 2;20;4\r\nROI 3;35;9\r\n",
        " ,Area,Mean,X,Y\n1,5,5,0.5,10\n2,5,5,4,20\n3,5,5,9,35\n",
        "label,centroid-0,centroid-1\n1,10,0.5\n2,20,4\n3,35,9\n",
        "# slice 4\nlabel\tcentroid_x\tcentroid_y\n1\t0.5\t10\n2\t4\t20\n3\t9\t35\n",
    ],
)
def test_a_table_places_the_cells(tmp_path, text):
    (path := tmp_path / "cells.csv").write_text(text, "utf-8")
    assert read(path) == PLACES


def test_other_sources_place_the_cells(tmp_path):
    FRAME.to_excel(book := tmp_path / "cells.xlsx", index=False)
    by_name = dict(zip([3, 2, 1], PLACES[::-1], strict=True))
    for source in (PLACES, by_name, FRAME, FRAME.set_index("cell"), book):
        assert read(source) == PLACES
    assert read(FRAME, ["Mean1", "Mean2", "Mean3"]) == PLACES


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("unit,x,y\n1,0,0\n2,1,1\n", "no position .* for these units: 3"),
        ("unit,x,y\n1,0,0\n2,1,1\n3,2,2\n3,4,4\n", "stands twice"),
        ("unit,x,y\n1,0,0\n2,1,\n3,2,2\n", "no number: 2"),
        ("unit,a,b\n1,0,0\n", "no column x"),
        ("unit,x,y\n", "no positions"),
        ("1,0.5,10\n2,4,20\n3,9,35\n", "may be ids"),
    ],
)
def test_an_unclear_table_is_refused(tmp_path, text, cause):
    (path := tmp_path / "cells.csv").write_text(text)
    with pytest.raises(oi.InputError, match=cause):
        read(path)


def test_a_repeated_id_among_many_is_found_without_comparing_all_pairs():
    class Counted(str):
        n_compared, __hash__ = 0, str.__hash__

        def __eq__(self, other):
            Counted.n_compared += 1
            return str.__eq__(self, other)

    with pytest.raises(oi.InputError, match="Unit 1999 stands twice"):
        require_match([*map(Counted, range(2000)), Counted(1999)], NAMES, "positions")
    assert Counted.n_compared < 2000


def with_units():
    file = new_file()
    group = file.create_electrode_group("array", "", "", file.create_device("amplifier"))
    for x, y in [[9, 35], [0.5, 10], [3, 20], [5, 20]]:
        file.add_electrode(group=group, location="dish", rel_x=float(x), rel_y=float(y))
    for number, electrodes in enumerate([[1], [2, 3], [0]], 1):
        file.add_unit(id=number, spike_times=[1.0], electrodes=electrodes)
    return file


def with_regions(kind):
    file = new_file()
    plane = imaging_plane(file)
    file.create_processing_module("ophys", "").add(regions := pynwb.ophys.ImageSegmentation())
    table = regions.create_plane_segmentation("cells", plane, "cells")
    masks = [[(0, 10, 1.0), (1, 10, 1.0)], [(3, 20, 2.0), (6, 20, 1.0)], [(9, 35, 1.0)]]
    for number, pixels in enumerate(masks, 1):
        image = np.zeros((10, 40))
        for x, y, weight in pixels:
            image[x, y] = weight
        table.add_roi(id=number, **{kind: pixels if kind == "pixel_mask" else image})
    return file


@pytest.mark.parametrize("kind", ["units", "pixel_mask", "image_mask"])
def test_nwb_places_the_cells_by_their_electrodes_or_regions(tmp_path, kind):
    file = with_units() if kind == "units" else with_regions(kind)
    assert read(file) == read(saved(file, tmp_path / "file.nwb")) == PLACES
    assert read(file, NAMES[1:]) == PLACES[1:]


def test_nwb_without_places_says_so():
    with pytest.raises(oi.InputError, match="no ROIs or electrodes"):
        read(new_file())


def test_where_chooses_among_the_positions_of_several_slices():
    both = pd.concat([FRAME.assign(slice=1), FRAME.assign(slice=2, x=0)], ignore_index=True)
    assert read(both, where={"slice": 1}) == PLACES
    with pytest.raises(oi.InputError, match="stands twice"):
        read(both)


def test_the_row_numbers_of_pandas_do_not_shift_the_cells(tmp_path):
    frame = pd.DataFrame([*PLACES, [7, 7]], columns=["x", "y"])
    frame.to_csv(path := tmp_path / "cells.csv")
    for source in (path, frame[::-1]):
        with pytest.raises(oi.InputError, match="may only number the rows"):
            read(source)
        assert read(source, ["0", "1", "2"]) == PLACES
    assert read(frame.assign(unit=[1, 2, 3, 4])) == PLACES


def test_positions_that_no_train_has_are_listed():
    found = located(FRAME, ["1", "2"], split_options()[0], is_in_users_order=True)
    assert [part.what for part in found.origin.passed_over] == ["the positions of 3"]
