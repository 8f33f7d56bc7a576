"""A label is text, and its spellings are one label."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import neo_oscinfer as oi
from examples.benchmarks.studies import quietly
from neo_oscinfer.data.labels import spelling_key
from tests.helpers import coupled, infer, run
from tests.read.test_table_roles import assert_reads, saved

A, B = CELLS = np.round(coupled(80), 4)
ODD = ["NA", "-", "null", "#4", "=1+1", "None", "%5"]
ALIKE = [
    ("Dish A", "dish a"),
    ("dish 1", "dish1 "),
    ("é", "e\u0301"),
    ("1", "01"),
    ("1", "1.0"),
    ("A1", "A01"),
]


@pytest.mark.parametrize(
    "labels", [("1.1", "1.10"), ("1.1", "1.01"), ("1 12", "11 2"), ("10", "1"), ("-", "+")]
)
def test_some_labels_only_look_alike(labels):
    assert len(set(map(spelling_key, labels))) == 2


@pytest.mark.parametrize("label", ODD)
@pytest.mark.parametrize("other", ["b", "7"])
def test_any_text_names_a_cell(tmp_path, label, other):
    for names in ([label, other], [other, label]):
        long = {"unit": np.repeat(names, 80), "time_s": CELLS.ravel()}
        assert assert_reads(saved(tmp_path, long), CELLS) == names
        wide = saved(tmp_path, zip(names, CELLS, strict=True)) if other == "b" else None
        assert wide is None or assert_reads(wide, CELLS, time_unit="s") == names
    pd.DataFrame(CELLS, [label, "b"]).to_csv(tmp_path / "rows.csv", header=False)
    assert assert_reads(tmp_path / "rows.csv", CELLS, time_unit="s") == [label, "b"]


@settings(max_examples=40)
@given(st.sampled_from(ALIKE), st.integers(0, 1000), st.floats(0.02, 0.5), st.booleans())
def test_respelled_ids_split_no_cell(tmp_path_factory, spellings, seed, share, is_sorted):
    is_respelled = np.random.default_rng(seed).random(80) < share
    is_respelled[[0, -1]] = False, True
    ids = [*np.where(is_respelled, spellings[1], spellings[0]), *["9"] * 80]
    table = pd.DataFrame({"unit": ids, "time_s": np.append(A, B + 0.1)})
    table = table.sort_values("time_s") if is_sorted else table
    table.to_csv(path := tmp_path_factory.getbasetemp() / "spikes.csv", index=False)
    assert assert_reads(path, [A, B + 0.1]) == [spellings[0], "9"]
    assert "so they were taken as one" in " ".join(infer(path).summary().split())


def test_ids_that_fire_side_by_side_stay_two_cells(tmp_path):
    path = saved(tmp_path, {"unit": np.repeat(["a", "A"], 80), "time_s": CELLS.ravel()})
    assert assert_reads(path, CELLS) == ["a", "A"]
    assert "so they are two cells" in " ".join(infer(path).summary().split())


def test_a_choice_finds_another_spelling_and_leaves_none_behind(tmp_path):
    columns = {"unit": np.repeat(["Cell 01", "b"], 80), "time_s": CELLS.ravel()}
    path = saved(tmp_path, columns | {"quality": ["Good"] * 40 + ["good"] * 40 + ["mua"] * 80})
    assert_reads(path, [A], unit_ids=["cell1"])
    assert_reads(path, [B], where={"quality": "MUA"})
    with pytest.raises(oi.InputError, match=r"'Good' and 'good'.*list them all"):
        oi.read_spiketrains(path, where={"quality": "good"})
    assert_reads(path, [A], where={"quality": ["Good", "good"]})


def test_na_among_times_is_empty_and_nan_is_an_error(tmp_path):
    cells = A.astype(str)
    cells[[0, 10, 11]] = "NA"
    assert_reads(saved(tmp_path, {"a (s)": cells, "b (s)": B}), [np.delete(A, [0, 10, 11]), B])
    cells[40] = "NaN"
    with pytest.raises(oi.InputError, match=r"NaN.*line 42"):
        oi.read_spiketrains(saved(tmp_path, {"a (s)": cells, "b (s)": B}))


@pytest.fixture(scope="module")
def dishes(tmp_path_factory):
    """Four dishes, each in 0.csv to 3.csv and, with half the coupling, in 4.csv to 7.csv."""
    folder = tmp_path_factory.mktemp("study")
    for number in range(8):
        pair = np.transpose(coupled(300, 0.6 if number < 4 else 0.3, seed=number))
        np.savetxt(folder / f"{number}.csv", pair, "%.5f", ",", header="a (s),b (s)", comments="")
    return folder


def study(folder, dish, drug, order=range(8), remark=""):
    rows = [f"{dish[n]},{drug[n]},{n}.csv" for n in order]
    (folder / "design.csv").write_text("\n".join(["dish,drug,file", remark, *rows]), "utf-8")
    words = ["--condition", "drug", "--subject", "dish", "--reference", drug[0], "--overwrite"]
    done = run("study", folder / "design.csv", *words, "--output", folder / "effects.json")
    assert done.exit_code == 0, done.output
    figures = oi.read_result(folder / "effects.json")[["ratio", "p_value", "n_subjects"]]
    return figures.to_numpy(), done.output


PLAIN = {"dish": list("ABCD") * 2, "drug": ["control"] * 4 + ["blocker"] * 4}


@settings(max_examples=15)
@given(
    spellings=st.sampled_from(ALIKE),
    others=st.lists(st.sampled_from(ODD), min_size=3, max_size=3, unique=True),
    drugs=st.sampled_from([("-", "-", "+"), ("NA", "NA", "#2"), ("Vehicle", "vehicle", "null")]),
    order=st.permutations(range(8)),
)
def test_a_sheet_s_labels_and_order_change_no_effect(dishes, spellings, others, drugs, order):
    dish, drug = [spellings[0], *others, spellings[1], *others], [*drugs[:2] * 2, *drugs[2:] * 4]
    found, said = study(dishes, dish, drug, order)
    np.testing.assert_allclose(found, study(dishes, **PLAIN)[0], rtol=1e-9)
    assert set(found[:, 2]) == {4}
    assert "differ only in spelling, and were taken as one" in said


def test_a_remark_in_a_sheet_is_named(dishes):
    found, said = study(dishes, **PLAIN, remark="# dish E was lost, sadly")
    assert set(found[:, 2]) == {4}
    assert "Taken as a remark, and left out: line 2 of" in said


@pytest.fixture(scope="module")
def table(dishes):
    return oi.infer_many([dishes / f"{n}.csv" for n in range(8)], rng=0).assign(**PLAIN)


@pytest.mark.parametrize(
    "handled",
    [
        lambda table: table.astype({"drug": "category", "dish": "category"}),
        pd.DataFrame.convert_dtypes,
        lambda table: table.drop(columns="drug").merge(table[["drug"]], on="name"),
        lambda table: table.reset_index().merge(pd.DataFrame({"dish": list("ABCD"), "day": 3})),
    ],
    ids=["categories", "nullable", "merged on the index", "merged on a column"],
)
def test_what_pandas_does_to_a_table_changes_no_effect(table, handled, tmp_path):
    found, expected = (
        quietly(oi.compare_conditions, own, condition="drug", subject="dish")
        for own in (handled(table), table)
    )
    pd.testing.assert_frame_equal(found, expected)
    oi.write_report(found, tmp_path / "page.html")
    oi.write_result(handled(table), tmp_path / "table.csv")
    assert (
        oi.read_result(tmp_path / "table.csv")["drug"].tolist() == handled(table)["drug"].tolist()
    )


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".json", ".nwb"])
def test_a_saved_table_keeps_the_user_s_labels(table, tmp_path, suffix):
    labels = ["1.1", "1.10", "007", "NA", "-", "#4", "=1+1", "2024-01-02"]
    oi.write_result(table.assign(dish=labels), path := tmp_path / f"table{suffix}")
    assert list(map(str, oi.read_result(path)["dish"])) == labels
