"""A column's values decide its role, and every column is accounted for."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import neo_oscinfer as oi
from tests.helpers import DATA, coupled, infer, needs_data, run

CELLS = np.round(coupled(120, n_trains=3), 4)
A, B, C = CELLS
RNG = np.random.default_rng(0)
HEIGHTS = RNG.normal(30, 1, 120).round(2)

# Each of these is also a word for something that a table may hold besides its cells.
NAMES = [
    "N",
    "n",
    "RR",
    "ISI",
    "t",
    "time",
    "ID",
    "unit",
    "cell",
    "index",
    "No",
    "trial",
    "sweep",
    "rate",
    "amp",
    "depth",
    "Mean",
    "beat",
    "Peak",
    "End",
    "frame",
    "label",
    "Interval",
    "well",
    "period",
    "width",
    "é",
    "3",
]
INDEX_HEADINGS = ["", "Unnamed: 0", "index", "Contraction", "cell 0", "ID", "#", "t", "trial"]
INTERVAL_HEADINGS = ["ISI", "gap", "cell 9", "dt", "time since last", "RR interval", "bpm"]


def intervals(times, *, forward=False):
    steps = np.diff(times).round(4)
    return np.append(steps, np.nan) if forward else np.append(np.nan, steps)


def saved(folder, columns, **options):
    """From pairs of a heading and its values."""
    columns = list(columns.items() if isinstance(columns, dict) else columns)
    frame = pd.DataFrame({n: pd.Series(values) for n, (_, values) in enumerate(columns)})
    frame.columns = [heading for heading, _ in columns]
    frame.to_csv(folder / "table.csv", index=False, **options)
    return folder / "table.csv"


def assert_reads(source, truth, **options):
    trains = oi.read_spiketrains(source, **options)
    assert [len(train) for train in trains] == [len(times) for times in truth]
    for train, times in zip(trains, truth, strict=True):
        np.testing.assert_allclose(train.magnitude, times, rtol=0, atol=1e-9)
    return [train.name for train in trains]


def long_form(cells, *, by_time):
    ids = np.repeat(np.arange(len(cells)), [len(times) for times in cells])
    times = np.concatenate(cells)
    order = np.argsort(times, kind="stable") if by_time else np.arange(len(times))
    first_seen = [cells[n] for n in dict.fromkeys(ids[order])]
    return ids[order], times[order], first_seen, order


@settings(max_examples=150)
@given(
    names=st.lists(st.sampled_from(NAMES), min_size=2, max_size=3, unique=True),
    index=st.none() | st.tuples(st.sampled_from(INDEX_HEADINGS), st.sampled_from([0, 1, 500])),
    interval=st.none() | st.tuples(st.sampled_from(INTERVAL_HEADINGS), st.booleans()),
    places=st.tuples(st.integers(0, 3), st.integers(0, 4)),
    length=st.sampled_from([12, 40, 120]),
    in_ms=st.booleans(),
)
def test_names_indices_and_intervals_do_not_change_a_wide_table_s_trains(
    tmp_path_factory, names, index, interval, places, length, in_ms
):
    cells = [times[: length - n] for n, times in enumerate(CELLS[: len(names)].round(3))]
    scale, unit = (1000, "ms") if in_ms else (1, "s")
    columns = [(name, (x * scale).round(3)) for name, x in zip(names, cells, strict=True)]
    if interval:
        steps = intervals(cells[0] * scale, forward=interval[1])
        columns.insert(places[0], (interval[0], 60 / steps if interval[0] == "bpm" else steps))
    if index:
        columns.insert(places[1], (index[0], index[1] + np.arange(length)))
    assert (
        assert_reads(saved(tmp_path_factory.getbasetemp(), columns), cells, time_unit=unit) == names
    )


@settings(max_examples=150)
@given(
    id_heading=st.sampled_from(["unit", "who", "N", "i", "RR", "time", "Label"]),
    time_heading=st.sampled_from(["time", "when", "unit", "ISI", "index", "x"]),
    ids=st.sampled_from([[0, 1, 2], [17, 3, 250], ["N", "RR", "NA"], ["1.1", "1.10", "007"]]),
    extras=st.lists(st.sampled_from(["index", "beat", "interval", "height", "note"]), unique=True),
    by_time=st.booleans(),
    is_reversed=st.booleans(),
)
def test_names_indices_and_intervals_do_not_change_a_long_table_s_trains(
    tmp_path_factory, id_heading, time_heading, ids, extras, by_time, is_reversed
):
    codes, times, truth, order = long_form(CELLS, by_time=by_time)
    id_heading = "unit" if "007" in ids else id_heading  # numbers with decimals need the hint
    columns = [(id_heading, np.array(ids, dtype=object)[codes]), (time_heading, times)]
    more = {
        "index": np.arange(360),
        "beat": np.tile(np.arange(120), 3)[order],
        "interval": np.concatenate(list(map(intervals, CELLS)))[order],
        "height": np.tile(HEIGHTS.round(), 3)[order],
        "note": np.where(np.arange(360) % 17, "ok", "check"),
    }
    columns += [(f"column {n}", more[name]) for n, name in enumerate(extras)]
    path = saved(tmp_path_factory.getbasetemp(), columns[:: -1 if is_reversed else 1])
    assert set(assert_reads(path, truth, time_unit="s")) == set(map(str, ids))


@pytest.mark.parametrize(
    ("columns", "truth", "options"),
    [
        (
            {"Trace": [1] * 120, "Start (ms)": A * 1e3, "Interevent (ms)": intervals(A * 1e3)},
            [A],
            {},
        ),
        ({"a time (s)": A, "a ISI (s)": intervals(A), "b time (s)": B}, [A, B], {}),
        ({"ch1 depth 100 (s)": A, "ch2 (s)": B}, [A, B], {}),
        ({"Time (s)": A, "Peak (mV)": HEIGHTS}, [A], {}),
        ({"Time (s)": A, "Amplitude": np.linspace(9, 3, 120) + HEIGHTS / 100}, [A], {}),
        ({"Time (s)": A, "Peak (mV)": np.linspace(3, 9, 120)}, [A], {}),
        ({"sample": np.rint(A * 1e4), "time_s": A}, [A], {}),
        ({"Frame": np.rint(A * 1e4), "when": A}, [A], {"time_unit": "10kHz"}),
        ({"time_s": A, "time_ms": A * 1e3}, [A], {}),
        ({"a (s)": A, "b (s)": B, "Mean (s)": (A + B) / 2}, [A, B], {}),
        ({"a (s)": A, "b (s)": B, "lag (s)": A - B}, [A, B], {}),
        ({"a (s)": A, "b (s)": [], "Notes": []}, [A, []], {}),
        ({"": np.arange(120) * 3, "a": A, "b": B}, [A, B], {"time_unit": "s"}),
        ({"": RNG.permutation(120), "a": A, "b": B}, [A, B], {"time_unit": "s"}),
        ({"click_s": np.arange(1, 121), "tap_s": A}, [np.arange(1, 121), A], {}),
        ({"time_s": A, "type": np.where(np.arange(120) % 9, "N", "V")}, [A], {}),
        ({"time_s": A, "phase": ["control"] * 60 + ["drug"] * 60}, [A], {}),
        ({"time_s": A, "phase": ["a"] * 60 + ["b"] * 60}, [A[60:]], {"where": {"phase": "b"}}),
        ({"stim_time": np.arange(1, 121), "a": A}, [np.arange(1, 121), A], {"time_unit": "s"}),
        ({"mouse": ["x"] * 120 + ["y"] * 120, "t_s": np.append(A, B + 200)}, [A, B + 200], {}),
        ({"0": A}, [np.append(0, A)], {"time_unit": "s"}),
        ({"": np.arange(120), "0": A}, [A], {"time_unit": "s"}),
        ({"beat": np.arange(119), "RR (s)": np.diff(A)}, [A - A[0]], {}),
        ({"RR (ms)": np.arange(800, 900)}, [np.cumsum([0, *range(800, 900)]) / 1e3], {}),
    ],
    ids=lambda value: ",".join(value) if isinstance(value, dict) else "",
)
def test_only_the_times_are_read(tmp_path, columns, truth, options):
    assert_reads(saved(tmp_path, columns), truth, **options)


IDS, TIMES, BY_TIME, _ = long_form([A, B], by_time=True)
TWO_DISHES = {"dish": np.repeat([1, 2], 240), "unit": np.tile(IDS, 2), "time_s": np.tile(TIMES, 2)}


@pytest.mark.parametrize(
    ("columns", "message", "settling", "truth"),
    [
        (
            {"Start (s)": A, "End (s)": A + HEIGHTS / 100},
            r"'Start \(s\)', 'End \(s\)'.*time_column",
            {"time_column": "Start (s)"},
            [A],
        ),
        (
            {"unit": IDS, "time_s": TIMES, "other_s": TIMES + np.tile(HEIGHTS, 2) / 100},
            "'time_s', 'other_s'.*time_column",
            {"time_column": 1},
            BY_TIME,
        ),
        *(
            (columns, "Several columns.*time_column", {"time_column": [0], "time_unit": "s"}, [A])
            for columns in (
                {"a": A, "temperature": np.linspace(25, 31, 120) + HEIGHTS / 1e3},
                {"a (s)": A, "share": np.arange(1, 121) / 120 + HEIGHTS / 1e4},
                {"Time (s)": A, "Rel Time": A - A[0]},
                {"a": A, "what": ["n", "mean"], "is": [3, 60.5]},
            )
        ),
        (TWO_DISHES, "'dish'.*where.*unit_column", {"where": {"dish": 2}}, BY_TIME),
        (
            {"mouse": TWO_DISHES["dish"], "who": TWO_DISHES["unit"], "time_s": np.tile(TIMES, 2)},
            "unit_column.*mouse, who",
            {"unit_column": ["mouse", "who"]},
            BY_TIME * 2,
        ),
        (
            {"unit": IDS, "time_s": TIMES, "stimulus_s": [20.5, 41.5, 60.5]},
            "'time_s', 'stimulus_s'.*time_column",
            {"time_column": "time_s"},
            BY_TIME,
        ),
        (TWO_DISHES, "'dish'", {"unit_column": ["dish", "unit"]}, BY_TIME * 2),
        (
            {"t (s)": np.arange(120) / 2, "size": HEIGHTS},
            "--detect.*time_column",
            {"time_column": "t (s)"},
            [np.arange(120) / 2],
        ),
    ],
)
def test_two_plausible_readings_are_refused_and_an_option_settles_it(
    tmp_path, columns, message, settling, truth
):
    with pytest.raises(oi.InputError, match=message):
        oi.read_spiketrains(saved(tmp_path, columns))
    assert_reads(tmp_path / "table.csv", truth, **settling)


def test_the_user_s_word_outranks_the_values(tmp_path):
    counter = np.arange(1, 241)
    path = saved(tmp_path, {"unit": IDS, "time_s": TIMES, "n": counter})
    assert_reads(path, [TIMES], unit_column=[])
    assert_reads(path, [counter], time_column="n", unit_column=[], time_unit="s")
    assert '"n_spikes": 240' in run("info", path, "--unit-column", "", "--json").stdout
    with pytest.raises(oi.InputError, match=r"no column when .*unit, time_s, n"):
        oi.read_spiketrains(path, time_column="when")
    with pytest.raises(oi.InputError, match="are for tables"):
        oi.read_spiketrains([A], time_unit="s", time_column=0)


def test_a_cell_with_disordered_times_is_an_error_and_not_passed_over(tmp_path):
    for faulty in (np.where(np.arange(120) == 50, 5.0, B), B[::-1], RNG.permutation(B)):
        with pytest.raises(oi.InputError, match="unit b run backwards"):
            oi.read_spiketrains(saved(tmp_path, {"a": A, "b": faulty}), time_unit="s")


def test_every_column_is_accounted_for_wherever_the_result_goes(tmp_path):
    columns = {"n": range(120), "a (s)": A, "gap": intervals(A), "b (s)": B, "Peak (mV)": HEIGHTS}
    path = saved(tmp_path, columns | {"dish": ["x\x1b[2J"] * 120})
    reasons = {
        "column 'n'": "it counts rows or beats",
        "column 'gap'": "it holds the intervals or rates of 'a (s)'",
        "column 'Peak (mV)'": "its unit is not one of time",
        "column 'dish'": "it never changes",
    }
    held = json.loads(run("info", path, "--json").stdout)
    assert {part["what"]: part["reason"] for part in held["passed_over"]} == reasons
    assert held["used"] == ["'a (s)', 'b (s)' for times"]
    oi.write_result(infer(oi.read_spiketrains(path)), tmp_path / "result.json")
    oi.write_report(infer(path), tmp_path / "page.html")
    texts = [oi.read_result(tmp_path / "result.json").summary()]
    texts += [run(*words.split(), path).stdout for words in ("info", "infer", "scan", "batch")]
    texts += [run("network", path).stdout, run("compare", path, path).stdout]
    for text in texts:
        assert all(f"{what}: {reason}." in text for what, reason in reasons.items())
    assert "its unit is not one of time" in (tmp_path / "page.html").read_text("utf-8")


@pytest.mark.parametrize("delay", [0, 0.02])
@pytest.mark.parametrize(("n_cells", "n_beats"), [(40, 15), (4, 300), (12, 12), (500, 10)])
def test_the_values_say_whether_a_row_or_a_column_is_a_cell(tmp_path, n_cells, n_beats, delay):
    cells = np.round(coupled(n_beats, n_trains=n_cells), 4)
    cells += delay * 25 / n_cells * np.arange(n_cells)[:, None]
    for matrix in (cells, cells.T):
        np.savetxt(tmp_path / "table.txt", matrix)
        np.save(tmp_path / "table.npy", matrix)
        for name in ("table.txt", "table.npy"):
            assert_reads(tmp_path / name, cells, time_unit="s")


@pytest.mark.parametrize(
    "header", ["# neuron {}", "cell {}", "Channel {}\ntime_s\tpeak", "t\tSpikes {}\n[s]\t[µV]"]
)
def test_a_block_for_each_cell(tmp_path, header):
    tail = "\t-40.5" * ("\t" in header)
    blocks = [
        "\n".join([header.format(name), *(f"{time}{tail}" for time in times)])
        for name, times in ((21, A), (31, B))
    ]
    (tmp_path / "blocks.txt").write_text("\n\n".join(blocks), "utf-8")
    names = assert_reads(tmp_path / "blocks.txt", [A, B], time_unit="s")
    assert [name[-2:] for name in names] == ["21", "31"]


@pytest.mark.parametrize("header", ["# neuron {}", "cell {}"])
def test_blocks_with_decimal_commas(tmp_path, header):
    lines = [header.format(1), *map(str, A), header.format(2), *map(str, B)]
    (tmp_path / "blocks.txt").write_text("\n".join(lines).replace(".", ","))
    assert_reads(tmp_path / "blocks.txt", [A, B], time_unit="s")


@pytest.mark.parametrize("names", [["007", "1.10"], ["électrode 1", "électrode 2"]])
@pytest.mark.parametrize("title", ["", '"Plate 3,\nday 7"\n'])
def test_a_file_that_pandas_splits_among_cores_keeps_its_ids_and_lines(tmp_path, title, names):
    cells = np.round(coupled(200_000), 4)
    ids, times, truth, _ = long_form(cells, by_time=False)
    path = saved(tmp_path, {"unit": np.array(names)[ids], "time_s": times})
    path.write_text(text := title + path.read_text("utf-8"), "utf-8")
    assert assert_reads(path, truth) == names
    if not title:
        path.write_text(f"{text}{names[0]},999999,5\n", "utf-8")
        with pytest.raises(oi.InputError, match="more entries on line 400002 "):
            oi.read_spiketrains(path)


def test_a_header_that_is_merely_repeated_starts_no_cell(tmp_path):
    lines = [*map(str, A)]
    (tmp_path / "pages.txt").write_text("\n".join(["time_s", *lines[:50], "time_s", *lines[50:]]))
    assert_reads(tmp_path / "pages.txt", [A])


@pytest.mark.parametrize("is_saved", [False, True])
def test_a_row_for_each_cell_with_columns_that_describe_it(tmp_path, is_saved):
    def source(frame):
        frame.to_csv(tmp_path / "rows.csv")
        return tmp_path / "rows.csv" if is_saved else frame

    peaks = np.round(coupled(6, n_trains=40), 3)
    assert_reads(source(pd.DataFrame(CELLS + 5)), CELLS + 5, time_unit="s")
    frame = pd.DataFrame(peaks, [f"roi{n}" for n in range(40)], [f"peak{n}" for n in range(6)])
    frame.insert(0, "x", np.linspace(0, 0.5, 40))
    assert assert_reads(source(frame.assign(period=1.01)), peaks, time_unit="s") == list(
        frame.index
    )
    assert "column 'period': it describes" in infer(
        source(frame.assign(period=1.0)), unit_ids=["roi0"]
    ).summary().replace("column 'x', ", "")
    frame.columns = ["x", *"abcdef"]
    options = {"time_column": list("abcdef"), "unit_column": 0, "time_unit": "s"}
    assert_reads(source(frame), peaks, **options)


def test_pandas_objects_that_hold_several_trains():
    units = pd.DataFrame({"spike_times": [A, B], "obs": [[0, 1], [0, 1]]}, index=[3, 7])
    assert assert_reads(units, [A, B], time_unit="s") == ["3", "7"]
    assert_reads(pd.Series(TIMES, IDS, name="time_s"), BY_TIME)


def test_whole_numbers_without_a_header_are_ids_and_samples(tmp_path):
    samples = np.rint(TIMES * 10_000).astype(int)
    for columns in ((IDS + 1, samples), (samples, IDS + 1)):
        np.savetxt(tmp_path / "spikes.csv", np.column_stack(columns), "%d", ",")
        assert_reads(tmp_path / "spikes.csv", BY_TIME, time_unit="10kHz")
    with pytest.raises(oi.InputError, match="too close to be the numbers of frames"):
        oi.read_spiketrains(saved(tmp_path, {"time": A}), time_unit="25Hz")


def test_lost_line_ends_are_named(tmp_path):
    cells = ["a", "b", *map(str, np.column_stack([A, A + 0.1]).ravel())]
    (tmp_path / "line.txt").write_text("\t".join(cells))
    with pytest.raises(oi.InputError, match="line ends"):
        oi.read_spiketrains(tmp_path / "line.txt", time_unit="s")


def test_sheets_and_files_make_one_recording(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for name, times in zip("abc", CELLS, strict=True):
            pd.DataFrame({"time_s": times}).to_excel(book, sheet_name=name)
    assert assert_reads(tmp_path / "book.xlsx", [C, A], table=["c", "a"]) == ["c", "a"]
    assert_reads(tmp_path / "book.xlsx", CELLS, table="all")
    (folder := tmp_path / "run").mkdir()
    for thread, times in enumerate([A, [], B]):
        rows = "".join(f"{thread}\t{time * 1e3:.1f}\n" for time in times)
        (folder / f"spikes-{thread}.dat").write_text(f"# NEST\nsender\ttime_ms\n{rows}")
    (folder / "README.txt").write_text("Two cells")
    oi.write_result(result := infer(folder, time_unit=None), folder / "result.csv")
    assert_reads(folder, [A, B])
    assert "README.txt: it is a note" in result.summary()


def test_a_workbook_s_times_keep_their_microseconds(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    for time in A + 0.000_25:
        book.active.append([time / 86400])
        book.active.cell(book.active.max_row, 1).number_format = "[h]:mm:ss.000"
    book.save(tmp_path / "book.xlsx")
    assert_reads(tmp_path / "book.xlsx", [A + 0.000_25])


def test_wells_are_found_under_multi_channel_systems_headings(tmp_path):
    wells = np.where(IDS, "B2", "A1")
    columns = {
        "Channel Label": 12,
        "Well ID": IDS,
        "Well Label": wells,
        "Timestamp [µs]": TIMES * 1e6,
    }
    pd.DataFrame(columns).to_csv(path := tmp_path / "plate.csv", index=False)
    assert_reads(path, [B], where={"well": "B2"})
    assert {train.annotations["well"] for train in oi.read_spiketrains(path)} == {"A1", "B2"}


@pytest.mark.parametrize("ending", ["", "Mean,5\n", "Well Information\nWell,A1,A2,A3\n", "# end"])
@pytest.mark.parametrize("style", [{}, {"sep": ";", "decimal": ","}, {"sep": " "}])
def test_a_table_longer_than_pandas_chunks_reads_as_a_short_one(tmp_path, style, ending):
    cells = np.round(coupled(140_000), 4)
    ids, times, truth, _ = long_form(cells, by_time=True)
    path = saved(tmp_path, {"unit": ids, "time_s": times}, **style)
    text = path.read_text()
    path.write_text(
        text
        + ending.replace(",", style.get("sep", ","))
        .replace("Well I", '"Well I' if style else "Well I")
        .replace("tion", 'tion"' if style else "tion")
    )
    assert_reads(path, truth)
    path.write_text(text + style.get("sep", ",").join(["0", "soon\n"]))
    with pytest.raises(oi.InputError, match="'soon' on line 280002 "):
        oi.read_spiketrains(path)


@needs_data
def test_public_tables_of_events():
    trains = oi.read_spiketrains(DATA / "rows_of_spikes" / "PySpike_testdata.txt", time_unit="ms")
    assert (len(trains), sum(map(len, trains))) == (40, 634)
    taps = pd.read_csv(path := DATA / "tapping" / "events.csv").query("trial == 5")
    assert_reads(path, [taps["click_s"], taps["tap_s"].dropna()], where={"trial": 5})
    with pytest.raises(oi.InputError, match="'larva'"):
        oi.read_spiketrains(DATA / "larval_muscles" / "burst_onsets.csv")
