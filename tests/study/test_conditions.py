"""From a table of recordings to a table of effects."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.stats import fisher_exact, linregress, ttest_ind, ttest_rel

import neo_oscinfer as oi
from examples.benchmarks import conditions
from examples.benchmarks.conditions import LAYOUTS, drawn_table, effects_of, nested, paired
from examples.benchmarks.studies import quietly
from neo_oscinfer.study import batch
from neo_oscinfer.study.subjects import effect_between
from tests.helpers import assert_rate, coupled, library, run
from tests.results import NAMES, result_named
from tests.test_manual import save_table

pytestmark = pytest.mark.no_cover


def drawn(layout, seed=0):
    return drawn_table(np.random.default_rng(seed), layout)


def dish_means(table, drug):
    return np.log(table[table["drug"] == drug].set_index("dish")["coupling"]).groupby("dish").mean()


def unlocked(table, rows, bound):
    changes = {
        "coupling": np.nan,
        "coupling_low": 0.0,
        "coupling_high": bound,
        "regime": "unlocked",
    }
    return table.assign(**{name: table[name].mask(rows, x) for name, x in changes.items()})


@pytest.mark.parametrize("layout", [paired(6), nested([1, 2, 4, 6], [1, 2, 3] * 2)])
def test_the_subjects_means_are_tested_as_scipy_does(layout):
    table = drawn(layout)
    means, found = (
        [dish_means(table, own) for own in ("drug", "control")],
        effects_of(table).iloc[0],
    )
    test = ttest_rel(*means) if layout == paired(6) else ttest_ind(*means, equal_var=False)
    expected = [*np.exp(test.confidence_interval()), test.df, test.pvalue]
    assert found[["low", "high", "degrees_of_freedom", "p_value"]].tolist() == pytest.approx(
        expected
    )


@pytest.mark.filterwarnings("ignore")
def test_a_partly_paired_design_and_the_correction_agree_with_statsmodels():
    table = drawn([*paired(5), *nested([1] * 2, [1] * 3)])
    effects = effects_of(table)
    model = library("statsmodels.formula.api").mixedlm
    fit = model("np.log(coupling) ~ drug", table.reset_index(), groups="dish").fit()
    own = effect_between(*(dish_means(table, name).to_dict() for name in ("control", "drug")))
    assert np.log(effects["ratio"][0]) == pytest.approx(fit.params.iloc[1], abs=1e-3)
    assert own.error == pytest.approx(fit.bse.iloc[1], rel=0.05)
    assert 4 < effects["degrees_of_freedom"][0] < 13
    holm = library("statsmodels.stats.multitest").multipletests(effects["p_value"], method="holm")
    assert effects["p_adjusted"].to_numpy() == pytest.approx(holm[1])


@pytest.mark.parametrize("name", list(LAYOUTS))
def test_false_effects_come_as_often_as_stated(name):
    found = [effects_of(drawn(LAYOUTS[name], seed))["p_value"].iloc[-4:] for seed in range(60)]
    assert_rate(np.ravel(found) < 0.05, least=0.03, most=0.07)


def test_a_trend_is_the_ratio_for_one_unit_more():
    table = drawn([(dose, f"{dose} {n}") for dose in (0, 1, 2, 4) for n in range(3)])
    table["coupling"] *= 0.7 ** table["drug"]
    effects, line = effects_of(table), linregress(table["drug"], np.log(table["coupling"]))
    assert effects["condition"].unique().tolist() == [1, 2, 4, "trend"]
    assert effects.iloc[-4][["ratio", "p_value"]].tolist() == pytest.approx(
        [np.exp(line.slope), line.pvalue]
    )


@pytest.mark.parametrize("layout", [nested([1] * 5, [1] * 5), paired(5)])
def test_a_full_block_is_found_by_both_comparisons(layout):
    table = conditions.inferred_table(np.random.default_rng(0), layout, 0.0, n_cycles=500)
    row = effects_of(table).iloc[0]
    assert (row["bound"], row["low"], row["locked_reference"]) == ("upper", 0, 1)
    assert row["high"] < 0.5
    assert row["p_adjusted"] < 0.05
    assert row["locked"] <= 0.2
    found = quietly(oi.compare, *(own for _, own in table.groupby("drug")))
    assert "coupling fell to at most" in found.conclusion


def test_the_locked_shares_of_single_recordings_are_fisher_s_test():
    table = drawn(nested([1] * 6, [1] * 6))
    row = effects_of(unlocked(table, np.arange(12) > 6, 0.02)).iloc[0]
    assert row["locked_p_value"] == pytest.approx(fisher_exact([[6, 0], [1, 5]]).pvalue)


def test_bounds_that_merely_differ_are_no_effect():
    table = drawn(nested([1] * 6, [1] * 6))
    bounds = np.where(table["drug"] == "drug", 0.1, 0.01) * table["period"].to_numpy()
    assert (
        effects_of(unlocked(table, np.full(12, True), bounds))
        .iloc[0][["ratio", "p_value"]]
        .isna()
        .all()
    )
    assert effects_of(unlocked(table, np.arange(12) % 6 > 0, bounds))["p_value"][0] > 0.05
    wide = effects_of(unlocked(table, np.arange(12) > 5, 3.0)).iloc[0]
    assert np.isnan(wide["ratio"])
    assert "too wide" in wide["note"]


def test_a_noise_that_may_be_zero_counts_as_its_bound():
    table = drawn(paired(6))
    table.iloc[1, table.columns.get_indexer(["noise", "noise_low", "noise_high"])] = 1e-9, 0, 1.0
    row = effects_of(table).iloc[1]
    assert row["ratio"] == pytest.approx(effects_of(table.iloc[[0, *range(2, 12)]])["ratio"][1])
    assert "too wide" in row["note"]


def test_more_cells_are_no_lower_noise():
    table = drawn(nested([1] * 4, [1] * 4))
    factor = np.repeat([1, 2], 4)
    larger = table.assign(n_trains=2.0 * factor, noise=table["noise"] / factor)
    row = effects_of(larger).iloc[1]
    assert row["ratio"] == pytest.approx(effects_of(table)["ratio"][1])
    assert "that of one cell" in row["note"]


def test_a_table_may_be_joined_or_go_through_a_file(tmp_path):
    table = drawn(paired(4))
    table = unlocked(table, np.arange(8) == 3, 0.02)
    table.to_csv(plain := tmp_path / "plain.csv")
    oi.write_result(table, own := tmp_path / "own.xlsx")
    joined = pd.concat([table[4:], table[:4].copy().pipe(pd.DataFrame)], ignore_index=True)
    for other in (pd.read_csv(plain), oi.read_result(own), joined):
        pd.testing.assert_frame_equal(
            effects_of(other).drop(columns="note"), effects_of(table).drop(columns="note")
        )


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        ({}, {"condition": "dose"}, "no column dose.*drug, dish"),
        ({"drug": "control"}, {}, "fewer than two conditions"),
        ({"dish": [None, *"abcde"]}, {}, "dish is empty"),
        ({"period": "early"}, {}, "another name"),
        ({}, {"reference": "placebo"}, "no condition placebo"),
        ({"t_start": 0.0, "t_stop": 1.0}, {"subject": None}, "no replicates"),
    ],
)
def test_a_faulty_design_names_its_cause(change, options, cause):
    with pytest.raises(oi.InputError, match=cause):
        oi.compare_conditions(
            drawn(paired(3)).assign(**change), **{"condition": "drug", "subject": "dish"} | options
        )


def test_two_spellings_of_a_condition_are_pointed_out():
    table = drawn(paired(3, ("control", "TTX", "ttx ")))
    with pytest.warns(oi.OscinferWarning, match="spell them alike"):
        oi.compare_conditions(table, condition="drug")


def test_a_recording_that_is_listed_twice_is_pointed_out():
    table = drawn(nested([1] * 3, [1] * 3))
    with pytest.warns(oi.OscinferWarning, match="very same numbers"):
        oi.compare_conditions(pd.concat([table, table[:1]]), condition="drug")


def test_one_dish_gives_a_ratio_and_no_test_against_its_vehicle():
    table = drawn(paired(1, ("TTX", "Vehicle")))
    row = effects_of(table).iloc[0]
    assert row["ratio"] == pytest.approx(np.divide(*table["coupling"]))
    assert row[["low", "high", "p_value"]].isna().all()


def test_a_study_s_warnings_count_the_cells_set_aside_without_naming_them():
    table = drawn(paired(2)).assign(reason="It is low (0.2). Set aside: 3 silent (a, b, c).")
    ((*_, text),) = effects_of(table).attrs["causes"]
    assert text == "It is low (0.2). Set aside: 3 silent."


def test_the_figure_has_each_recording_and_editable_text(tmp_path):
    effects = result_named("a full block")
    upper, _ = oi.plotting.plot_conditions(effects, axes=Figure().subplots(2))
    n_dots = sum(line.get_marker() == "o" for line in upper.lines)
    assert (n_dots, len(upper.texts)) == (4, 4)
    for suffix in ("svg", "pdf"):
        oi.write_figure(effects, tmp_path / f"figure.{suffix}")
    texts = re.findall(r"<text[^>]*>([^<]*)", (tmp_path / "figure.svg").read_text("utf-8"))
    assert {"control", "Coupling (per cycle)", "Noise (ms² per cycle)"} <= set(texts)
    assert any(text.startswith(NAMES[1][:7]) for text in texts)
    assert b"/Type3" not in (tmp_path / "figure.pdf").read_bytes()


def test_a_name_that_no_font_has_is_spelled_out_without_a_warning():
    effects = effects_of(drawn(paired(3, ("control", "α \U00011103"))))
    _, lower = oi.plotting.plot_conditions(effects, axes=(figure := Figure()).subplots(2))
    figure.draw_without_rendering()
    assert lower.get_xticklabels()[1].get_text() in ("α [U+11103]", "α \U00011103")


def test_the_command_goes_from_a_sheet_to_a_figure_and_resumes(tmp_path, monkeypatch):
    lines = ["A study", "File;Dish;Dose (µM);phase"]
    for number, (dose, dish) in enumerate(paired(3, (0, 0.5))):
        save_table(tmp_path / "data" / f"{number}.csv", coupled(400, 0.6 - 0.8 * dose, seed=number))
        lines.append(f"data\\{number}.csv;{dish};{dose};early".replace("0.5;", "0,5;"))
    (design := tmp_path / "design.csv").write_text("\n".join(lines), "utf-8-sig")
    command = ["study", design, "--condition", "dose (µM)", "--subject", "dish", "--overwrite"]
    command += ["--output", tmp_path / "effects.csv"]
    assert "0.5 against 0" in run(*command, "--figure", tmp_path / "figure.pdf").output
    assert oi.read_result(tmp_path / "effects.csv").iloc[0]["test"] == "paired t-test"
    monkeypatch.setattr(batch, "_row", lambda *_, **__: pytest.fail("It was analysed again."))
    assert "0 against 0.5" in run(*command, "--reference", "0.5").output
    (tmp_path / "data" / "3.csv").unlink()
    assert "3.csv" in (refusal := run(*command)).output
    assert refusal.exit_code == 2
