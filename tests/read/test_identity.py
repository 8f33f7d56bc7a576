"""Cells get their own positions and neighbours, in whatever order their files were read."""

import functools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import neo_oscinfer as oi
from neo_oscinfer.cli.sheet import read_study
from tests.helpers import run
from tests.read.tissues import CELLS, CLOCK, FILM, NAMES, PLACES, SHAPE, assert_true_links, tissue
from tests.simulators.tissues import links_of

XY = pd.DataFrame(PLACES, columns=["x", "y"])
SPIKES = pd.DataFrame(
    {"unit": np.repeat(NAMES, list(map(len, CELLS))), "time_s": np.concatenate(CELLS)}
)
BY_TIME = SPIKES.sort_values("time_s")
SPELLINGS = ["cell{}", "Cell {}", "CELL{:02}", "{}", "{:03}", "{}.0", "ROI {}", "#{}"]


@functools.cache
def expected():
    return tissue(CELLS, positions=PLACES, time_unit="s")


def assert_same_answer(result, names=NAMES):
    assert_true_links(result, names)
    assert (result.verdict, result.kind) == (expected().verdict, expected().kind)
    for name in ("coupling", "global_pull", "noise"):
        assert getattr(result, name) == getattr(expected(), name)
    order = list(map(list(names).index, result.cycles.names))
    np.testing.assert_array_equal(result.delay, expected().delay[order])
    np.testing.assert_array_equal(result.cycles.times, expected().cycles.times[order])


def folder_of(folder, names=NAMES):
    for name, times in zip(names, CELLS, strict=True):
        np.savetxt(folder / f"{name}.csv", times, header="time_s", comments="")
    return folder


@settings(max_examples=12)
@given(
    rows=st.permutations(range(16)),
    heading=st.sampled_from(["unit", "Track", "who", ""]),
    spelling=st.sampled_from(SPELLINGS),
    is_counted=st.booleans(),
    is_sorted=st.booleans(),
)
def test_shuffled_rows_and_respelled_ids_change_no_answer(
    tmp_path_factory, rows, heading, spelling, is_counted, is_sorted
):
    folder = tmp_path_factory.mktemp("rows")
    (BY_TIME if is_sorted else SPIKES).to_csv(folder / "spikes.csv", index=False)
    places = XY.assign(**{heading: [spelling.format(n) for n in range(1, 17)]})
    places = places.iloc[rows, ::-1]
    places.index = range(1, 17)
    places.to_csv(folder / "xy.csv", index=is_counted, index_label="row")
    assert_same_answer(tissue(folder / "spikes.csv", positions=folder / "xy.csv"))


@settings(max_examples=6)
@given(names=st.permutations([*NAMES[:11], "NA", "null", "#4", "=1+1", "é"]))
def test_renamed_files_change_no_answer(tmp_path_factory, names):
    folder = folder_of(tmp_path_factory.mktemp("cells"), names)
    path = tmp_path_factory.mktemp("places") / "xy.csv"
    XY.set_axis([name.replace("é", "e\u0301") for name in names]).to_csv(path, index_label="file")
    assert_same_answer(tissue(folder, positions=path), names)


@pytest.mark.parametrize("kind", ["folder", "pattern", "sorted by time", "sorted by name"])
def test_rows_without_ids_are_refused_where_the_user_set_no_order(tmp_path, kind):
    source = {
        "folder": lambda: folder_of(tmp_path),
        "pattern": lambda: sorted(folder_of(tmp_path).iterdir()),
        "sorted by time": lambda: BY_TIME,
        "sorted by name": lambda: SPIKES.sort_values(["unit", "time_s"]),
    }[kind]()
    for option, rows in {"positions": PLACES, "neighbours": links_of(SHAPE)}.items():
        with pytest.raises(oi.InputError, match=r"have no ids.*'unit'.*unit_ids"):
            tissue(source, **{option: rows})
        assert_same_answer(tissue(source, unit_ids=NAMES, **{option: rows}))
    assert_same_answer(tissue(source, positions=XY.assign(unit=NAMES)))
    assert_same_answer(tissue(source, neighbours=pd.DataFrame(links_of(SHAPE), NAMES, NAMES)))


def test_order_counts_where_the_user_or_the_numbers_set_it(tmp_path):
    letters = list("qwerxzuiopasvfgk")
    wide = pd.DataFrame({f"{n} (s)": pd.Series(x) for n, x in zip(letters, CELLS, strict=True)})
    files = [folder_of(tmp_path, letters) / f"{name}.csv" for name in letters]
    for source, names in ((wide, letters), (files, letters), (SPIKES, NAMES)):
        assert_same_answer(result := tissue(source, positions=XY), names)
        assert f"got their positions by their order ({names[0]}, {names[1]}," in result.summary()


def test_a_list_whose_numbers_are_out_of_order_draws_a_warning(tmp_path):
    trains = oi.read_spiketrains(folder_of(tmp_path))
    with pytest.warns(oi.OscinferWarning, match="in this order: cell1, cell10, cell11"):
        result = oi.infer_tissue(
            trains, positions=[PLACES[NAMES.index(t.name)] for t in trains], drive=False, rng=0
        )
    assert_true_links(result)


def test_the_result_says_how_cells_were_matched_and_what_was_ignored(tmp_path):
    BY_TIME.to_csv(spikes := tmp_path / "spikes.csv", index=False)
    XY.assign(Track=range(1, 17), area=5.5)[::-1].to_csv(xy := tmp_path / "xy.csv", index=False)
    outputs = ["--report", tmp_path / "page.html", "--output", tmp_path / "r.json"]
    printed = run("tissue", spikes, "--positions", xy, "--no-drive", *outputs).stdout
    page = (tmp_path / "page.html").read_text("utf-8").replace("&#39;", "'")
    for text in (printed, page, oi.read_result(tmp_path / "r.json").summary()):
        assert "by the last number in their ids in column 'Track'" in " ".join(text.split())
        assert "column 'area' of the positions" in text


def test_a_batch_of_tissues_has_a_report(tmp_path):
    BY_TIME.to_csv(spikes := tmp_path / "spikes.csv", index=False)
    XY.assign(unit=NAMES).to_csv(xy := tmp_path / "xy.csv", index=False)
    run("batch", spikes, "--positions", xy, "--no-drive", "--report", tmp_path / "page.html")
    assert (tmp_path / "page.html").exists()


def test_a_column_of_ids_that_fails_is_not_replaced_by_the_order_of_the_rows():
    for ids in ([*NAMES[:15], "cel 61"], np.roll(range(16), 1)):
        with pytest.raises(oi.InputError, match=r"no position .* for these units: cell16\."):
            tissue(SPIKES, positions=XY.assign(n=range(1, 17), Track=ids))


def test_two_columns_that_place_the_cells_differently_are_refused():
    with pytest.raises(oi.InputError, match=r"'a' and 'b' .* could each hold the ids"):
        tissue(SPIKES, positions=XY.assign(a=NAMES, b=NAMES[::-1]))


def test_axes_in_different_units_are_refused():
    with pytest.raises(oi.InputError, match="differ in their units"):
        tissue(SPIKES, positions=XY.set_axis(["x (µm)", "y (mm)"], axis=1))


def test_tracked_spots_in_any_order_give_the_traces_and_the_positions(tmp_path):
    rng, n_frames = np.random.default_rng(0), len(CLOCK)
    spots = pd.DataFrame(
        np.tile(PLACES, (n_frames, 1)) + rng.normal(0, 0.3, (FILM.size, 2)),
        columns=["POSITION_X", "POSITION_Y"],
    ).assign(TRACK_ID=np.tile(range(16), n_frames), POSITION_T=CLOCK.repeat(16), F=FILM.ravel())
    spots.sample(frac=1, random_state=0).round(5).to_csv(path := tmp_path / "s.csv", index=False)
    options = {"signal": "F", "time_unit": "s", "time_column": "POSITION_T", "positions": path}
    result = tissue(path, unit_column="TRACK_ID", **options)
    assert_true_links(result, map(str, range(16)))
    assert "each was placed by its time" in result.summary()


@pytest.mark.parametrize("suffix", [".csv", ".nwb"])
@pytest.mark.parametrize("has_ids", [False, True])
def test_a_film_gives_one_result_directly_and_through_saved_events(tmp_path, suffix, has_ids):
    names, samples = list("qwerxzuiopasvfgk"), FILM.copy()
    samples[1000:1200], samples[2000:2300, 5] = np.nan, np.nan
    film, events, places = (tmp_path / name for name in ("film.csv", f"e{suffix}", "xy.csv"))
    pd.DataFrame(samples, CLOCK, names).to_csv(film, index_label="time_s")
    (XY.assign(unit=names)[::-1] if has_ids else XY).to_csv(places, index=False)
    assert run("events", film, "--output", events).exit_code == 0
    direct, saved = tissue(film, signal=True, positions=places), tissue(events, positions=places)
    assert_true_links(direct, names)
    assert direct.cycles.n_missing > expected().cycles.n_missing
    assert saved.provenance["steps"] == direct.provenance["steps"]
    assert saved.to_dict() | {"provenance": 0} == direct.to_dict() | {"provenance": 0}


@pytest.mark.parametrize("suffix", [".csv", ".nwb"])
def test_saving_events_does_not_make_their_order_the_users(tmp_path, suffix):
    by_first_spike = sorted(zip(NAMES, CELLS, strict=True), key=lambda cell: cell[1][0])
    oi.write_spiketrains(dict(by_first_spike), path := tmp_path / f"events{suffix}", time_unit="s")
    with pytest.raises(oi.InputError, match="an order that you did not set"):
        tissue(path, positions=PLACES)
    assert_true_links(tissue(path, positions=PLACES, unit_ids=NAMES))


def test_a_study_refuses_one_file_under_two_names(tmp_path):
    (tmp_path / "a.csv").write_text("time_s\n1\n2\n")
    (sheet := tmp_path / "design.csv").write_text("file,drug\na.csv,none\n./a.csv,some\n")
    with pytest.raises(oi.InputError, match="listed again"):
        read_study(sheet, ["drug"], None, None)
