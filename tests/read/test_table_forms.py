import contextlib
import itertools

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import neo_oscinfer as oi
from neo_oscinfer.data import limits
from tests.helpers import DATA, coupled, infer, needs_data

TRAINS = {"left": [0.5, 1.25, 2.5, 3.75, 4.5], "right": [0.75, 1.5, 2.25]}
WIDE = [["left (s)", "right (s)"], *itertools.zip_longest(*TRAINS.values(), fillvalue="")]
LONG = [["unit", "time_s"], *([name, time] for name, times in TRAINS.items() for time in times)]


def as_dict(trains):
    return {train.name: pytest.approx(train.magnitude.tolist()) for train in trains}


def read(folder, text, **options):
    (folder / "table.txt").write_text(text)
    return as_dict(oi.read_spiketrains(folder / "table.txt", **options))


@settings(max_examples=400)
@given(
    rows=st.sampled_from([WIDE, LONG]),
    separator=st.sampled_from([",", ";", "\t", "|", ", "]),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from(["", "Plate 3, día 7\n", "Export\nRate: 20\n\n", "# made by hand\n"]),
    padding=st.sampled_from(["", "NaN", "#N/A"]),
    quote=st.sampled_from(["", '"']),
    ending=st.sampled_from(["", "\n", "\n\n\n"]),
    capitals=st.booleans(),
)
def test_any_mix_of_ordinary_variants_gives_the_same_trains(
    tmp_path_factory,
    rows,
    separator,
    decimal,
    encoding,
    newline,
    title,
    padding,
    quote,
    ending,
    capitals,
):
    quote = '"' if decimal in separator else quote
    header = [cell.replace("(s)", "(S)") if rows is WIDE else cell.upper() for cell in rows[0]]
    cells = [[str(cell).replace(".", decimal) or padding for cell in row] for row in rows[1:]]
    lines = [header if capitals else rows[0], *cells]
    text = "\n".join(separator.join(quote + cell + quote for cell in line) for line in lines)
    path = tmp_path_factory.getbasetemp() / "variant.csv"
    path.write_bytes((title + text + ending).replace("\n", newline).encode(encoding))
    assert as_dict(oi.read_spiketrains(path)) == TRAINS


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("left_ms,right_ms\n500,750\n1250,1500\n2500,2250\n3750\n4500", {}),
        ("left,right\ns,ms\n.5,750\n1.25,1500\n2.5,2250\n3.75,\n4.5,", {}),
        (",left,right\n0,.5,.75\n1,1.25,1.5\n2,2.5,2.25\n3,3.75,\n4,4.5,", {"time_unit": "s"}),
        ("left  right\n10  15\n25  30\n50  45\n75\n90", {"time_unit": "20 fps"}),
        ("left,.5,1.25,2.5,3.75,4.5\nright,.75,1.5,2.25", {"time_unit": "s"}),
        ("left (s),right (s)\n.5,.75\n1.25,1.5\n2.5,2.25\n3.75,\n4.5,\nMean,1.5", {}),
        ("left (s),right (s)\ns,s\n.5,.75\n1.25,1.5\n2.5,2.25\n3.75\n4.5", {}),
        ("left (s),right (s),note\n.5,.75,ok\n1.25,1.5,ok\n2.5,2.25,ok\n3.75,,?\n4.5,,?", {}),
        ("left right\n0,5 0,75\n1,25 1,5\n2,5 2,25\n3,75\n4,5", {"time_unit": "s"}),
        ("Spike times (s)\nleft,right\n.5,.75\n1.25,1.5\n2.5,2.25\n3.75,\n4.5,", {}),
        ("Time (s) left,Time (s) right\n.5,.75\n1.25,1.5\n2.5,2.25\n3.75,\n4.5,", {}),
        ("left,right\n0:00.5,0:00.75\n0:01.25,0:01.5\n0:02.5,0:02.25\n0:03.75\n0:04.5", {}),
    ],
    ids=[
        "suffixes",
        "a row of units",
        "row numbers",
        "frames",
        "a row a cell",
        "a summary",
        "units twice",
        "remarks",
        "spaces and commas",
        "the unit in a title",
        "the unit before the name",
        "minutes and seconds",
    ],
)
def test_a_column_a_cell(tmp_path, text, options):
    assert read(tmp_path, text, **options) == TRAINS


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("unit,interval_ms\na,500\na,750\na,500", {}),
        ("a ISI (s)\n0.5\n0.75\n0.5", {}),
        ("a\n0.5\n0.75\n0.5", {"intervals": True, "time_unit": "s"}),
    ],
)
def test_intervals_are_summed(tmp_path, text, options):
    assert read(tmp_path, text, **options) == {"a": [0, 0.5, 1.25, 1.75]}


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("pattern", ["{} {}", "{:>8} {:>8}", "{:<8}{:<8}", "{:>5} {:>5}"])
def test_spaced_columns_keep_their_cells_when_a_neighbour_ends(tmp_path, pattern, order):
    rows = [["left", "right"], *WIDE[1:]]
    text = "\n".join(["Plate 3 of 12", *(pattern.format(*map(str, row[::order])) for row in rows)])
    assert read(tmp_path, text, time_unit="s") == TRAINS


def test_row_numbers_are_not_taken_for_an_empty_column_beside_them(tmp_path):
    with pytest.raises(oi.InputError, match="no spike trains"):
        read(tmp_path, "beat,interval_s\n1,\n2,\n3,\n")


def test_a_file_a_cell(tmp_path):
    for name, times in TRAINS.items():
        np.savetxt(tmp_path / f"{name}.txt", times)
    for source in (tmp_path, sorted(tmp_path.iterdir())):
        assert as_dict(oi.read_spiketrains(source, time_unit="s")) == TRAINS
    with pytest.raises(oi.InputError, match="none is guessed"):
        oi.read_spiketrains(tmp_path)


@pytest.mark.parametrize("rows", [WIDE, LONG])
def test_workbooks_and_data_frames(tmp_path, rows):
    book = openpyxl.Workbook()
    book.active.append(["Notes on this plate"])
    sheet = book.create_sheet("Beats")
    for row in [["Plate 3"], [], *rows]:
        sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    assert as_dict(oi.read_spiketrains(tmp_path / "book.xlsx")) == TRAINS
    assert as_dict(oi.read_spiketrains(pd.DataFrame(rows[1:], columns=rows[0]))) == TRAINS
    book.copy_worksheet(sheet)
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(oi.InputError, match=r"--table.*Beats, Beats Copy"):
        oi.read_spiketrains(tmp_path / "book.xlsx")


def test_trials_with_their_own_clocks_are_stretches(tmp_path):
    rows = [
        f"{trial},{unit},{time}"
        for trial in range(3)
        for unit, times in enumerate(coupled(200, seed=trial))
        for time in times
    ]
    (path := tmp_path / "trials.csv").write_text("\n".join(["trial,unit,time_s", *rows]))
    assert infer(path).cycles.stretches.tolist() == [[0, 200], [200, 400], [400, 600]]
    assert infer(path, where={"trial": 1}).cycles.n_cycles == 200


def test_a_sampled_trace_is_a_signal_and_no_train(tmp_path):
    times = np.arange(400) / 20
    table = pd.DataFrame({"Time (s)": times, "ROI 1": np.sin(2 * np.pi * times)})
    table.to_csv(path := tmp_path / "trace.csv", index=False)
    with pytest.raises(oi.InputError, match="detect_events"):
        oi.read_spiketrains(path)
    assert as_dict(oi.detect_events(path, threshold=0.5))["ROI 1"].expected == pytest.approx(
        np.arange(20) + 1 / 12, abs=0.002
    )


@needs_data
def test_an_axion_spike_list():
    (path,) = (DATA / "axion").glob("*.csv")
    counts = {train.name: len(train) for train in oi.read_spiketrains(path)}
    assert (sum(counts.values()), len(counts), counts["E4_31"]) == (3999, 96, 334)
    well = oi.read_spiketrains(path, where={"well": "E4"})
    assert {train.name for train in well} == {name for name in counts if name.startswith("E4_")}


@needs_data
def test_a_record_of_beat_intervals_is_chosen_by_its_columns():
    (path,) = (DATA / "chick_heart").glob("*.csv")
    table = pd.read_csv(path).query("type == 'pd' and tsid == 3")
    (train,) = oi.read_spiketrains(path, where={"type": "pd", "tsid": 3})
    assert np.diff(train.magnitude) == pytest.approx(table.iloc[:, 1].to_numpy())


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ("LINE_LENGTH", "in a line"),
        ("UNPACKED_BYTES", "unpacked"),
        ("UNITS", "units"),
        ("SPIKES", "spikes"),
    ],
)
def test_limits_are_stated(tmp_path, monkeypatch, limit, message):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(oi.InputError, match=f"{message}.*the limit is 1"):
        read(tmp_path, "\n".join(f"{name},{time}" for name, time in LONG))


CELLS = st.sampled_from(
    [
        *[
            "",
            "",
            "0",
            "1",
            "2",
            "3",
            "7",
            "1.5",
            "2,5",
            "1,250",
            "-1",
            "1e400",
            "inf",
            "NaN",
            "0:00:01",
        ],
        *[
            "unit",
            "time_s",
            "time",
            "ms",
            "(s)",
            "trial",
            "isi_ms",
            "well",
            "a",
            "a (s)",
            "n",
            "#",
            '"',
        ],
    ]
)


@settings(max_examples=800)
@given(
    st.lists(st.lists(CELLS, max_size=5), max_size=8),
    st.sampled_from(",;\t "),
    st.sampled_from([{}, {"time_unit": "s"}, {"time_unit": "s", "intervals": True}]),
)
def test_any_table_gives_trains_or_an_input_error(tmp_path_factory, rows, separator, options):
    (path := tmp_path_factory.getbasetemp() / "fuzz.csv").write_text(
        "\n".join(map(separator.join, rows))
    )
    trains = []
    with contextlib.suppress(oi.InputError):
        trains = oi.read_spiketrains(path, **options)
    for times in (train.magnitude for train in trains):
        assert np.isfinite(times).all()
        assert (np.diff(times) >= 0).all()
