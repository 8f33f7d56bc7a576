"""A study's measures, its second factor, its short takes, its sheet's options, and tissues."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.stats import ttest_ind, ttest_rel

import neo_oscinfer as oi
from examples.benchmarks import conditions
from examples.benchmarks.conditions import SHORT_STUDIES, effects_of, paired, short_table
from examples.benchmarks.studies import quietly
from tests.helpers import SIGMAS, assert_rate, coupled, infer, library, run
from tests.results import study
from tests.simulators.drifting import mutual
from tests.simulators.noises import Noise
from tests.simulators.tissues import PhaseTissue, positions_of
from tests.study.test_conditions import drawn
from tests.test_manual import save_table

pytestmark = pytest.mark.no_cover


def sides(table, column):
    return [table.loc[table["drug"] == drug, column].to_numpy() for drug in ("drug", "control")]


def assert_near(effect, truth):
    error = np.log(effect["high"] / effect["low"]) / 4
    assert abs(np.log(effect["ratio"] / truth)) < SIGMAS * error < 1


def test_the_correction_counts_only_the_measures_that_were_asked_for():
    effects = effects_of(drawn(paired(6)), measures=["lag_sd", "period"])
    holm = library("statsmodels.stats.multitest").multipletests(effects["p_value"], method="holm")
    assert effects["quantity"].tolist() == ["lag_sd", "period"]
    assert effects["p_adjusted"].to_numpy() == pytest.approx(holm[1])
    with pytest.raises(oi.InputError, match="period_cv"):
        effects_of(drawn(paired(3)), measures="tempo")


def test_a_phase_is_shifted_around_the_circle_wherever_each_dish_lies():
    rng = np.random.default_rng(0)
    line = np.repeat(rng.random(8), 2) + np.tile([0, 0.45], 8) + rng.normal(0, 0.05, 16)
    row = effects_of(drawn(paired(8)).assign(phase=(line + 0.5) % 1 - 0.5), measures="phase").iloc[
        0
    ]
    test = ttest_rel(line[1::2], line[::2])
    assert np.isnan(row["ratio"])
    assert row[["low", "high", "p_value"]].tolist() == pytest.approx(
        [*test.confidence_interval(), test.pvalue]
    )


def test_a_synchrony_is_tested_on_fisher_s_scale_and_stays_under_one():
    table = drawn(paired(5)).assign(
        synchrony=[0.9, 0.99, 0.8, 0.999, 0.9, 0.95, 0.7, 0.98, 0.9, 0.9]
    )
    row, (after, before) = (
        effects_of(table, measures="synchrony").iloc[0],
        np.arctanh(sides(table, "synchrony")),
    )
    assert row["p_value"] == pytest.approx(ttest_rel(after, before).pvalue)
    assert row["shift"] == pytest.approx(np.tanh(after.mean()) - np.tanh(before.mean()))
    assert np.tanh(before.mean()) + row["high"] < 1


def test_a_second_factor_gives_each_level_s_effect_and_their_difference(tmp_path):
    table = drawn(paired(12)).assign(gene=np.repeat(["control", "knockout"], 12))
    table["coupling"] *= np.where((table["drug"] == "drug") & (table["gene"] == "control"), 0.5, 1)
    effects = effects_of(table, measures="coupling", by="gene")
    changes = np.log(np.divide(*sides(table, "coupling")))
    test = ttest_ind(changes[6:], changes[:6], equal_var=False)
    assert effects[["by", "by_reference"]].fillna("").to_numpy().tolist() == [
        ["control", ""],
        ["knockout", ""],
        ["knockout", "control"],
    ]
    assert np.log(effects["ratio"]).tolist() == pytest.approx(
        [changes[:6].mean(), changes[6:].mean(), changes[6:].mean() - changes[:6].mean()]
    )
    assert effects.loc[2, ["low", "high"]].tolist() == pytest.approx(
        np.exp(test.confidence_interval()), rel=0.01
    )
    oi.write_report(effects, tmp_path / "page.html")
    oi.write_result(effects, tmp_path / "effects.csv")
    assert oi.read_result(tmp_path / "effects.csv")["by_reference"][2] == "control"


def test_trends_are_compared_between_the_levels_of_a_second_factor():
    table = drawn(paired(8, (0, 1, 2))).assign(gene=np.repeat(["a", "b"], 12))
    table["period"] *= np.where(table["gene"] == "b", 1.5, 1) ** table["drug"]
    assert_near(effects_of(table, measures="period", by="gene").iloc[-1], 1.5)


def test_a_column_named_like_ours_is_a_level_of_the_index():
    table = drawn(paired(4))
    own = table.set_index(pd.Index(table["drug"], name="period"), append=True)
    found = quietly(oi.compare_conditions, own, condition="period", subject="dish")
    assert found["ratio"].tolist() == effects_of(table)["ratio"].tolist()


def test_every_short_take_counts_also_in_a_table_that_was_saved_and_joined(tmp_path):
    table = short_table(np.random.default_rng(0), *SHORT_STUDIES["Pairs; the coupling is halved"])
    effects = effects_of(table)
    assert table["coupling"].isna().any()
    assert effects["n_subjects"].tolist() == effects["n_reference"].tolist() == [24] * 4
    assert_near(effects.iloc[0], 0.5)
    assert_near(effects.iloc[1], 1.0)
    oi.write_result(table[:20], tmp_path / "first.xlsx")
    table[20:].to_csv(tmp_path / "rest.csv")
    joined = pd.concat(
        [oi.read_result(tmp_path / "first.xlsx"), pd.read_csv(tmp_path / "rest.csv", index_col=0)]
    )
    assert effects_of(joined)["ratio"].tolist() == pytest.approx(effects["ratio"].tolist())
    groups = quietly(oi.compare, *(side for _, side in table.groupby("drug")), paired=True)
    assert groups.coupling_ratio.value == pytest.approx(effects["ratio"][0])


def test_pooled_takes_give_the_coupling_and_the_noise_themselves():
    takes = [coupled(25, 0.57, 3, seed, jitter=0.01, missed=0.05) for seed in range(200)]
    table = study(oi.infer_many, takes).assign(drug=["control", "drug"] * 100, dish=range(200))
    points = effects_of(table).attrs["points"]
    long = infer(coupled(20_000, 0.57, 3))
    for name, truth in (("coupling", 0.57), ("noise", float(long.noise.value))):
        logs = np.log([point[name][0] for point in points])
        assert abs(logs.mean() - np.log(truth)) < SIGMAS * logs.std() / 200**0.5 < 0.3


def test_takes_that_begin_out_of_step_give_the_coupling_of_those_that_begin_in_step():
    rng, model = np.random.default_rng(0), mutual(0.5, rates=(1, 1), noise=Noise(0.01))
    takes = [model.generate(rng, 80) for _ in range(40)]
    halves = [[times[part] for times in take] for take in takes for part in np.s_[40:, :40]]
    table = study(oi.infer_many, halves).assign(
        drug=["control", "drug"] * 40, dish=np.arange(80) // 2
    )
    assert_near(effects_of(table, measures="coupling").iloc[0], 1.0)


def test_short_populations_that_begin_in_perfect_step_feign_no_weaker_coupling():
    rng = np.random.default_rng(0)

    def take(n_unseen):
        paces, lags = rng.normal(0, 0.02, 120), [np.zeros(120)]
        for _ in range(n_unseen + 8):
            lags.append(np.exp(-0.4) * lags[-1] + paces + rng.normal(0, 0.025, 120))
        return list((np.arange(1, 10)[:, None] + lags[-9:] + rng.normal(0, 0.015, (9, 120))).T)

    table = study(oi.infer_many, [take(n_unseen) for n_unseen in (20, 0) * 6], drive=False)
    table = table.assign(drug=["control", "drug"] * 6, dish=np.arange(12) // 2)
    effect = effects_of(table, measures="coupling").iloc[0]
    assert effect["bound"] == ""
    assert effect["low"] < 1 < effect["high"]


@pytest.mark.parametrize("n_cycles", [40, 300])
def test_cells_that_run_apart_are_no_rise_of_gain_or_noise(n_cycles):
    rng, noise = np.random.default_rng(0), Noise(0.02)
    models = mutual(0.5, rates=(1, 1), noise=noise), mutual(0, rates=(1.04, 0.96), noise=noise)
    takes = [model.generate(rng, n_cycles + 30) for _ in range(10) for model in models]
    takes = [[times[times > 30] for times in take] for take in takes]  # they start out of step
    table = study(oi.infer_many, takes).assign(
        drug=["control", "drug"] * 10, dish=np.arange(20) // 2
    )
    effects = effects_of(table, measures="coupling,gain,noise").set_index("quantity")
    assert effects.loc[["coupling", "gain"], "bound"].tolist() == ["upper", "upper"]
    assert (effects.loc[["coupling", "gain"], "high"] < 1).all()
    assert_near(effects.loc["noise"], 1.0)


def test_a_shorter_take_is_no_tighter_lag():
    takes = [coupled(length, seed=seed) for seed, length in enumerate([40, 12] * 80)]
    table = study(oi.infer_many, takes).assign(drug=["control", "drug"] * 80, dish=range(160))
    row = effects_of(table, measures="lag_sd").iloc[0]
    assert abs(np.log(row["ratio"])) < 3 * np.log(row["high"] / row["low"]) / 4 < 0.15


def test_an_unsupported_recording_is_no_filled_dot():
    table = drawn(paired(3)).assign(verdict=["unsupported", *["supported"] * 5])
    upper, _ = oi.plotting.plot_conditions(
        effects_of(table), quantity="period", axes=Figure().subplots(2)
    )
    assert sorted(line.get_marker() for line in upper.lines if line.get_marker() in "ox") == [
        *"ooooox"
    ]


@pytest.mark.slow
def test_short_takes_feign_no_change_of_coupling_when_the_noise_changes():
    design = SHORT_STUDIES["Four cells with 2% jitter; the noise is doubled"]
    tables = (short_table(np.random.default_rng(seed), *design, n_dishes=10) for seed in range(42))
    assert_rate([effects_of(table)["p_value"][0] < 0.05 for table in tables], most=0.07)


def test_a_blocker_is_followed_from_locked_to_free_in_one_panel():
    effects = effects_of(conditions.blocked_table(np.random.default_rng(0)))
    trends = effects[effects["condition"] == "trend"].set_index("quantity")
    assert (trends.loc[["coupling", "strength"], "high"] < 1).all()
    upper, _ = oi.plotting.plot_conditions(effects, axes=Figure().subplots(2))
    assert {"o", "^"} <= {line.get_marker() for line in upper.lines}


def tissues(*couplings):
    rng = np.random.default_rng(0)
    return [PhaseTissue((5, 5), coupling).generate(rng, 100) for coupling in couplings]


def test_tissues_are_batched_compared_and_studied():
    recordings, places = tissues(*[0.2, 0.1] * 3), positions_of((5, 5))
    table = study(oi.infer_many, recordings, positions=places)
    first, second = (study(oi.infer_tissue, trains, positions=places) for trains in recordings[:2])
    assert table.iloc[0][["coupling", "global_pull_high"]].tolist() == [
        first.coupling.value,
        first.global_pull.high,
    ]
    assert_near(
        effects_of(table.assign(drug=["control", "drug"] * 3, dish=[1, 1, 2, 2, 3, 3])).iloc[0], 0.5
    )
    ratio = quietly(oi.compare, first, second).coupling_ratio
    assert ratio.value == pytest.approx(second.coupling.value / first.coupling.value)


def test_two_conducted_hearts_are_compared_by_what_they_have():
    rng = np.random.default_rng(0)
    beats = [period * np.cumsum(rng.normal(1, 0.02, 300)) for period in (0.5, 1.5)]
    change = study(
        oi.compare,
        *([x + delay + rng.normal(0, 3e-4, 300) for delay in (0, 0.1 * x[0])] for x in beats),
    )
    period, phase = change.changes["period"], change.changes["phase"]
    assert abs(period.value / 3 - 1) < SIGMAS * period.standard_error / 3 < 0.01
    assert abs(phase.value) < 0.01
    assert "shifted by" in change.summary()


def test_groups_have_a_phase_between_them_and_a_synchrony_within(tmp_path):
    cells = 30 * np.array(coupled(60, n_trains=10)) + 10 * (np.arange(10) >= 6)[:, None]
    labels = ["beta"] * 6 + ["alpha"] * 4
    result = infer(list(cells), groups=labels)
    groups = result.groups
    assert (groups.labels, groups.sizes) == (("alpha", "beta"), (4, 6))
    assert (
        abs(float(groups.delay.value[1]) + 10) < SIGMAS * float(groups.delay.standard_error[1]) < 1
    )
    alone = infer(list(cells[:6])).description.synchrony
    assert groups.synchrony.value[1] == pytest.approx(alone.value, abs=0.02)
    save_table(tmp_path / "cells.csv", cells)
    pd.DataFrame({"Unit": range(10), "Type": labels})[::-1].to_csv(
        tmp_path / "types.csv", index=False
    )
    said = run(
        "infer", tmp_path / "cells.csv", "--unit-ids", "all", "--groups", tmp_path / "types.csv"
    )
    assert "Phase of beta -10." in said.output or "Phase of beta -9.9" in said.output
    oi.write_result(result, tmp_path / "result.nwb")
    assert oi.read_result(tmp_path / "result.nwb").summary() == result.summary()


@pytest.mark.parametrize(
    ("groups", "cause"),
    [
        ({"0": "a"}, "no label for unit 1"),
        (["a"], "each of the 2 trains"),
        (["a", None], "empty"),
        (3, "must give"),
    ],
)
def test_faulty_groups_name_their_cause(groups, cause):
    with pytest.raises(oi.InputError, match=cause):
        infer(coupled(50), groups=groups)


@pytest.fixture
def sheet(tmp_path):
    """A function that runs a study of three files, in each of which the period doubles at 200 s."""
    for dish in range(3):
        cells = np.array(coupled(400, seed=dish))
        save_table(tmp_path / f"{dish}.csv", np.where(cells < 200, cells, 2 * cells - 200))

    def studied(header, before, after, *options):
        rows = [f"{n}.csv;{n};{row}" for n in range(3) for row in (before, after)]
        (tmp_path / "design.csv").write_text("\n".join([f"file;dish;{header}", *rows]))
        output = ["--output", tmp_path / "effects.json", "--overwrite", "--measures", "period"]
        return run("study", tmp_path / "design.csv", "--subject", "dish", *output, *options)

    return studied


def test_a_sheet_s_columns_are_options_for_their_rows(sheet, tmp_path):
    said = sheet("period;T start (min);t_stop", "early;;190s", "late;3,5;", "--condition", "period")
    assert "options for each recording: t_start, t_stop." in said.output
    effects = oi.read_result(tmp_path / "effects.json")
    assert effects["ratio"][0] == pytest.approx(2, rel=0.01)
    assert effects.attrs["provenance"]["options"]["condition"] == "period"
    sheet("period;T start (min);t_stop", "early;;190s", "late;1;3min", "--condition", "period")
    assert oi.read_result(tmp_path / "effects.json")["ratio"][0] == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("drug", "a", "b"), "listed again in line 3"),
        (("drug;t_stop", "a;100", "b;200"), "not a time with its unit"),
        (("drug;t_stop;T stop", "a;1s;1s", "b;2s;2s"), "two columns for t_stop"),
        (("drug;t_stop", "a;1s", "b;2s", "--condition", "dish"), "use --by"),
    ],
)
def test_a_faulty_sheet_names_its_cause(sheet, arguments, cause):
    said = sheet(*arguments, "--condition", "drug")
    assert said.exit_code == 2
    assert cause in " ".join(said.output.split())
