"""From a table of recordings to a table of effects."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.stats import fisher_exact, linregress, t, ttest_ind, ttest_rel

import neo_oscinfer as oi
from examples.benchmarks import conditions
from examples.benchmarks.conditions import (
    LAYOUTS,
    drawn_table,
    effects_of,
    nested,
    paired,
    unlocked,
)
from examples.benchmarks.studies import quietly
from neo_oscinfer.results.tables import INCOMPLETE
from neo_oscinfer.study import batch
from tests.helpers import assert_rate, coupled, library, run
from tests.results import NAMES, result_named
from tests.test_manual import save_table

pytestmark = pytest.mark.no_cover


def drawn(layout, seed=0):
    return drawn_table(np.random.default_rng(seed), layout)


def dish_means(table, drug):
    return np.log(table[table["drug"] == drug].set_index("dish")["coupling"]).groupby("dish").mean()


@pytest.mark.parametrize("layout", [paired(6), nested([1, 2, 4, 6], [1, 2, 3] * 2)])
def test_the_subjects_means_are_tested_as_scipy_does(layout):
    table = drawn(layout)
    means, found = (
        [dish_means(table, drug) for drug in ("drug", "control")],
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
    margin = np.log(effects["high"][0] / effects["ratio"][0])
    error = margin / t.ppf(0.975, effects["degrees_of_freedom"][0])
    assert np.log(effects["ratio"][0]) == pytest.approx(fit.params.iloc[1], abs=1e-3)
    assert error == pytest.approx(fit.bse.iloc[1], rel=0.05)
    assert 4 < effects["degrees_of_freedom"][0] < 13
    holm = library("statsmodels.stats.multitest").multipletests(effects["p_value"], method="holm")
    assert effects["p_adjusted"].to_numpy() == pytest.approx(holm[1])


@pytest.mark.slow
@pytest.mark.parametrize("name", list(LAYOUTS))
def test_false_effects_come_as_often_as_stated(name):
    found = [effects_of(drawn(LAYOUTS[name], seed)) for seed in range(400)]
    # The four quantities of one table are drawn independently.
    assert_rate(np.ravel([x["p_value"][-4:] < 0.05 for x in found]), least=0.04, most=0.06)
    assert_rate([(x["p_adjusted"] < 0.05).any() for x in found], most=0.05)


@pytest.mark.parametrize("layout", [paired(6), paired(6)[1:], nested([1, 2, 4], [1, 2, 3] * 2)])
def test_the_intervals_hold_a_true_ratio(layout):
    truths, covered = {"coupling": 0.5, "noise": 2.0, "period": 3.0, "lag_sd": 1.5}, []
    for seed in range(100):
        table = drawn(layout, seed)
        table.loc[table["drug"] == "drug", list(truths)] *= list(truths.values())
        covered += [x.low <= truths[x.quantity] <= x.high for x in effects_of(table).itertuples()]
    assert_rate(covered, least=0.95, most=0.96)


@pytest.mark.slow
@pytest.mark.parametrize("layout", [paired(8), nested([1] * 8, [1] * 8)])
@pytest.mark.parametrize("truth", [1.0, 0.5])
def test_bounds_keep_the_coverage_and_feign_no_effect(layout, truth):
    covered, shown = [], []
    for seed in range(300):
        table = drawn(layout, seed)
        limit = 0.7 * table["coupling"].median()
        table["coupling"] *= np.where(table["drug"] == "drug", truth, 1)
        row = effects_of(unlocked(table, table["coupling"] < limit, limit)).iloc[0]
        covered.append(not (row["low"] > truth or row["high"] < truth))
        shown.append(row["p_value"] < 0.05)
    assert_rate(covered, least=0.95)
    assert_rate(shown, **({"most": 0.05} if truth == 1 else {"least": 0.8}))


@pytest.mark.slow
@pytest.mark.parametrize("truth", [1.0, 0.7])
def test_a_trend_through_bounds_holds_the_truth(truth):
    covered = []
    for seed in range(100):
        table = drawn(paired(6, range(4)), seed)
        table["coupling"] *= truth ** table["drug"]
        bounds = table["coupling"] * np.random.default_rng(seed).uniform(1.05, 1.5, len(table))
        is_free = table["coupling"] < table["coupling"].quantile(0.4)
        row = effects_of(unlocked(table, is_free, bounds), measures="coupling").iloc[-1]
        covered.append(not (row["low"] > truth or row["high"] < truth))
    assert_rate(covered, least=0.95)


def test_a_trend_is_found_from_rigid_cells_to_free_ones():
    table = drawn(paired(6, range(4)))
    table["coupling"] *= 0.6 ** table["drug"]
    truths, ranks = table["coupling"], table["coupling"].rank(pct=True)
    table = unlocked(table, ranks < 0.4, 1.3 * truths)
    rigid = {"coupling": np.nan, "coupling_low": truths / 1.3, "coupling_high": np.inf}
    rigid["regime"] = "rigid"
    table = table.assign(**{name: table[name].mask(ranks > 0.8, x) for name, x in rigid.items()})
    row = effects_of(table, measures="coupling").iloc[-1]
    assert (row["bound"], row["low"]) == ("upper", 0)
    assert 0.6 < row["high"] < 1


def test_a_bound_is_tested_against_the_scatter_of_the_values_as_they_stand():
    table = drawn(nested([1] * 4, [1] * 4))
    bounds = np.array([np.nan] * 4 + [0.01, 0.02, 0.04, 0.08])
    row = effects_of(unlocked(table, bounds > 0, bounds)).iloc[0]
    raised = np.log(bounds[4:]) - np.log(bounds[4:]).mean() + np.log(0.08)
    test = ttest_ind(raised, np.log(table["coupling"][:4]), equal_var=False)
    expected = [0, np.exp(test.confidence_interval().high), test.pvalue]
    assert row[["low", "high", "p_value"]].tolist() == pytest.approx(expected)


def test_values_without_any_scatter_are_tested_quietly():
    table = drawn(paired(4))
    table = table.assign(period=1.0, coupling=np.where(table["drug"] == "drug", 0.25, 0.5))
    effects = oi.compare_conditions(table, condition="drug", subject="dish").set_index("quantity")
    columns = ["ratio", "low", "high", "p_value"]
    assert effects.loc["period", columns].tolist() == [1, 1, 1, 1]
    assert effects.loc["coupling", columns].tolist() == pytest.approx([0.5, 0.5, 0.5, 0])


def test_a_trend_within_subjects_is_that_of_their_slopes():
    table = drawn(paired(5, (0, 1, 2, 4)))
    slopes = np.polyfit((0, 1, 2, 4), np.log(table["coupling"]).to_numpy().reshape(5, 4).T, 1)[0]
    margin = 2.776445 * slopes.std(ddof=1) / 5**0.5  # Student's 97.5% point at 4 degrees
    expected = np.exp(slopes.mean() + np.array([0, -margin, margin]))
    assert effects_of(table).iloc[-4][["ratio", "low", "high"]].tolist() == pytest.approx(expected)


def test_a_trend_is_the_ratio_for_one_unit_more():
    table = drawn([(dose, f"{dose} {n}") for dose in (0, 1, 2, 4) for n in range(3)])
    table["coupling"] *= 0.7 ** table["drug"]
    effects, line = effects_of(table), linregress(table["drug"], np.log(table["coupling"]))
    assert effects["condition"].unique().tolist() == [1, 2, 4, "trend"]
    model = library("statsmodels.formula.api").ols("np.log(coupling) ~ drug", table.reset_index())
    trend = effects.iloc[-4]
    error = np.log(trend["high"] / trend["ratio"]) / t.ppf(0.975, trend["degrees_of_freedom"])
    assert trend["ratio"] == pytest.approx(np.exp(line.slope))
    assert error == pytest.approx(model.fit(cov_type="HC2").bse["drug"])


@pytest.mark.parametrize("layout", [nested([1] * 5, [1] * 5), paired(5)])
def test_a_full_block_is_found_by_both_comparisons(layout):
    table = conditions.inferred_table(np.random.default_rng(0), layout, 0.0, n_cycles=500)
    row = effects_of(table).iloc[0]
    assert (row["bound"], row["low"], row["locked_reference"]) == ("upper", 0, 1)
    assert row["high"] < 0.5
    assert row["p_adjusted"] < 0.05
    assert row["locked"] <= 0.2
    found = quietly(oi.compare, *(group for _, group in table.groupby("drug")))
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
    table = drawn(nested([1] * 4, [1] * 4)).assign(cell_noise=np.nan)
    table = table.assign(cell_noise_low=np.nan, cell_noise_high=np.nan)
    factor = np.repeat([1, 2], 4)
    larger = table.assign(n_trains=2.0 * factor, noise=table["noise"] / factor)
    row = effects_of(larger).iloc[1]
    assert row["ratio"] == pytest.approx(effects_of(table)["ratio"][1])
    assert "scaled to one cell" in row["note"]


def test_more_cells_that_share_their_noise_are_no_higher_noise():
    table = drawn(nested([1] * 4, [1] * 4))
    ends = {"cell_noise": 1, "cell_noise_low": 0.9, "cell_noise_high": 1.1}
    table = table.assign(**{name: table["noise"] * factor for name, factor in ends.items()})
    sizes, shared = np.repeat([20.0, 80.0], 4), 0.5
    larger = table.assign(n_trains=sizes, noise=table["noise"] * (shared + 1 / sizes))
    assert effects_of(larger)["ratio"][1] == pytest.approx(effects_of(table)["ratio"][1])


@pytest.mark.parametrize(
    ("change", "caution"),
    [
        ({"wiring": ["driven", "all-to-all"] * 3}, "Only some of the recordings have a drive"),
        ({"n_trains": np.nan}, "earlier release holds no bounds"),
        ({"verdict": ["error", *["supported"] * 5]}, "could not be read"),
        ({"wiring": ["", "replicates"] * 3, "n_trains": 40.0, "n_cycles": 30}, "cells share"),
        ({"wiring": "", "n_trains": 40.0, "n_cycles": [90, 120] * 3}, "cells share"),
    ],
)
def test_rows_that_are_not_alike_are_pointed_out(change, caution):
    with pytest.warns(oi.OscinferWarning, match=caution):
        effects = oi.compare_conditions(drawn(paired(3)).assign(**change), condition="drug")
    assert caution in " ".join(effects.attrs["cautions"])


def test_an_unfinished_batch_is_pointed_out():
    table = drawn(paired(3))
    table.attrs = {"provenance": {INCOMPLETE: 8}}
    with pytest.warns(oi.OscinferWarning, match="6 of 8 recordings"):
        oi.compare_conditions(table, condition="drug")


def test_a_table_may_be_joined_or_go_through_a_file(tmp_path):
    table = drawn(paired(4))
    table = unlocked(table, np.arange(8) == 3, 0.02)
    table.to_csv(plain := tmp_path / "plain.csv")
    oi.write_result(table, sheet := tmp_path / "sheet.xlsx")
    joined = pd.concat([table[4:], table[:4].copy().pipe(pd.DataFrame)], ignore_index=True)
    for other in (pd.read_csv(plain), oi.read_result(sheet), joined):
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
    with pytest.warns(oi.OscinferWarning, match="differ only in spelling"):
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


def test_a_study_s_warnings_are_grouped_by_the_checks_that_objected():
    table = drawn(paired(3)).set_axis(list("abcdef"))
    table["verdict"] = ["doubtful"] * 3 + ["error"] * 2 + ["supported"]
    table["objections"] = ["drift, fit", "drift, fit", "drift, fit, jitter", "", "", ""]
    table["reason"] = ["It drifts.", "In other words.", "And more.", "No file.", "No unit.", ""]
    assert effects_of(table).attrs["causes"] == [
        ["Drift, fit (doubtful)", 3, "a, b, c", "For example, a: It drifts."],
        ["Jitter (doubtful)", 1, "c", "And more."],
        ["Error", 1, "d", "No file."],
        ["Error", 1, "e", "No unit."],
    ]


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


def test_the_figure_of_a_trend_names_its_unit():
    pairs = [coupled(300, coupling, seed=n) for n, coupling in enumerate([0.8, 0.4, 0.2] * 2)]
    table = quietly(oi.infer_many, pairs, time_unit="s").assign(**{"dose (µM)": [0, 1, 2] * 2})
    effects = oi.compare_conditions(table, condition="dose (µM)")
    _, lower = oi.plotting.plot_conditions(effects, axes=Figure().subplots(2))
    assert lower.get_title().startswith("per unit of dose (µM):")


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
