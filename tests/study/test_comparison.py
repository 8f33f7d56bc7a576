from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import ttest_ind, ttest_rel

import neo_oscinfer as oi
from examples.benchmarks import studies
from examples.benchmarks.calibration import repeat
from examples.benchmarks.conditions import drawn_table, effects_of, nested, paired, unlocked
from examples.benchmarks.living import validation
from examples.benchmarks.studies import quietly
from neo_oscinfer.results.tables import SHARED
from tests.helpers import assert_rate, assert_recovers, check, coupled, infer, library
from tests.results import result_named, study
from tests.simulators import scenarios
from tests.simulators.catalogue import SCENARIOS


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "cause", "least"),
    [
        ("nothing", "neither", 0.95),
        ("coupling doubled", "coupling", 0.9),
        ("noise halved", "noise", 0.9),
    ],
)
def test_the_cause_is_named_and_the_ratios_are_covered(change, cause, least):
    outcomes = repeat(studies.compare_run, change, 0.4, n_runs=200)
    assert_rate(outcomes[:, studies.CAUSES.index(cause)], least=least)
    assert_rate(outcomes[:, -2:].ravel(), least=0.93, most=0.97)


def test_a_slower_rhythm_is_also_compared_per_unit_time():
    found = quietly(oi.compare, coupled(), [2 * x for x in coupled(seed=1)], time_unit="s")
    ratios = found.coupling_ratio, found.noise_ratio
    ratios += found.coupling_per_time_ratio, found.noise_per_time_ratio
    for ratio, truth in zip(ratios, (1, 4, 0.5, 2), strict=True):
        assert_recovers(ratio, truth)
    assert "per unit time" in found.summary()
    assert "noise rose" in found.conclusion


def with_faults(table, fault):
    """The fault is in the last recording, which has the drug, or in all those with the drug."""
    is_last, has_drug = np.arange(len(table)) == len(table) - 1, table["drug"] == "drug"
    no_coupling = {x: table[x].mask(is_last) for x in ("coupling", "coupling_low", "coupling_high")}
    return {
        "none": table,
        "no coupling": table.assign(**no_coupling),
        "a bound": unlocked(table, is_last, 0.1),
        "a wide bound": unlocked(table, is_last, 5.0),
        "a block": unlocked(table, has_drug, 0.05 * table["period"]),
        "more cells": table.assign(n_trains=np.where(has_drug, 4.0, 2.0)),
        "overcorrection": table.assign(gain=np.where(has_drug, 1.4, 0.6)),
    }[fault]


@pytest.mark.parametrize("layout", [paired(6), nested([1] * 5, [1] * 7)], ids=["paired", "apart"])
@pytest.mark.parametrize(
    "fault",
    ["none", "no coupling", "a bound", "a wide bound", "a block", "more cells", "overcorrection"],
)
def test_groups_give_what_a_study_of_the_same_recordings_gives(layout, fault):
    holm, causes = library("statsmodels.stats.multitest").multipletests, set()
    for seed, factors in enumerate([(1, 1), (0.3, 1), (1, 3), (0.3, 0.2), (0.8, 1.2), (1, 0.5)]):
        table = drawn_table(np.random.default_rng(seed), layout)
        table.loc[table["drug"] == "drug", ["coupling", "noise"]] *= np.array(factors)
        table = with_faults(table, fault)
        groups = (group for _, group in table.groupby("drug"))
        found, effects = quietly(oi.compare, *groups, paired=layout == paired(6)), effects_of(table)
        ratios = [[x.value, x.low, x.high] for x in (found.coupling_ratio, found.noise_ratio)]
        assert ratios == effects[["ratio", "low", "high"]][:2].to_numpy().tolist()
        assert found.period_ratio == effects["ratio"][2]
        changed = holm(effects["p_value"][:2], method="holm")[0]
        assert found.cause == ["neither", "coupling", "noise", "both"][changed @ [1, 2]]
        others = check(found, "other causes")
        assert (others.message in effects["note"][0]) == (others.status == "warning")
        causes.add(found.cause)
    assert len(causes) > 1


@pytest.mark.slow
def test_a_cause_is_named_between_like_groups_as_often_as_stated():
    causes = []
    for seed in range(300):
        table = drawn_table(np.random.default_rng(seed), nested([1] * 6, [1] * 6))
        causes.append(quietly(oi.compare, table[:6], table[6:]).cause)
    assert_rate(np.not_equal(causes, "neither"), least=0.04, most=0.05)


@pytest.mark.parametrize(
    ("after", "wiring"), [("all-to-all", "all-to-all"), ("replicates", "mixed"), ("", "")]
)
def test_the_wiring_is_that_of_the_recordings(after, wiring):
    table = drawn_table(np.random.default_rng(0), paired(3))
    assert quietly(oi.compare, table[:3], table[3:].assign(wiring=after)).wiring == wiring


def test_a_drive_on_one_side_is_pointed_out():
    driven = result_named("one follower")
    assert quietly(oi.compare, driven, driven).wiring == "driven"
    found = quietly(oi.compare, result_named("good"), driven)
    assert "Only some of the recordings have a drive" in check(found, "likeness").message


@pytest.mark.parametrize("paired", [False, True])
def test_groups_agree_with_scipy_s_t_test(paired):
    before = [infer(coupled(1000, c, seed=n)) for n, c in enumerate((0.2, 0.3, 0.5, 0.6))]
    after = [infer(coupled(1000, c, seed=9 + n)) for n, c in enumerate((0.4, 0.6, 1.0, 1.2))]
    found = quietly(oi.compare, before, after, paired=paired).coupling_ratio
    logs = [np.log([result.coupling.value for result in group]) for group in (after, before)]
    test = ttest_rel(*logs) if paired else ttest_ind(*logs, equal_var=False)
    assert [found.low, found.high] == pytest.approx(np.exp(test.confidence_interval()))


def test_what_is_refused_on_one_side_is_not_compared():
    good, bad = infer(coupled()), infer(scenarios.poisson_trains(np.random.default_rng(0), 300))
    with pytest.warns(oi.OscinferWarning, match="after is unsupported.*not rhythmic"):
        assert np.isnan(oi.compare(good, bad).coupling_ratio.value)
    other = infer(coupled(seed=1))
    with pytest.warns(oi.OscinferWarning, match="after uses 2 of 3 recordings"):
        assert oi.compare([good, other], [good, bad, other]).verdict == "doubtful"
    with pytest.warns(oi.OscinferWarning, match="needs two"):
        assert oi.compare([good, other], [good]).cause == "unknown"
    with pytest.warns(oi.OscinferWarning, match="different numbers of trains"):
        oi.compare(good, infer(coupled(n_trains=3)))
    with pytest.raises(oi.InputError, match="different confidence levels"):
        oi.compare(good, infer(coupled(), confidence_level=0.9))


def test_a_bound_gives_a_bound():
    strong = next(
        result
        for seed in range(50)
        if (result := infer(coupled(1000, 4.0, seed=seed), jitter=0)).coupling.high == np.inf
    )
    ratio = quietly(oi.compare, infer(coupled()), strong).coupling_ratio
    assert 1 < ratio.low < 4 / 0.57 < ratio.high == np.inf


def test_lists_of_recordings_are_groups_and_not_pooled_trials():
    models = [oi.simulate.LinearOscillators(rate) for rate in (0.3, 0.6) for _ in range(3)]
    segments = list(oi.simulate.generate_many(models, 2000, rng=0).segments)
    results = [infer(segment) for segment in segments]
    expected = quietly(oi.compare, results[:3], results[3:]).coupling_ratio
    for given in (segments, [list(segment.spiketrains) for segment in segments]):
        assert quietly(oi.compare, given[:3], given[3:], rng=0).coupling_ratio == expected
    with pytest.raises(oi.InputError, match="infer_many"):
        oi.compare(["a.csv", "b.csv"], ["c.csv", "d.csv"])


@pytest.mark.slow
@pytest.mark.parametrize("change", ["large noise doubled", "wander appears", "1/f appears"])
def test_noise_and_wander_are_not_taken_for_coupling(change):
    assert_rate(repeat(validation.change_run, change, 5000, n_runs=100)[:, 0], most=0.07)


def test_a_change_that_the_lag_sd_explains_is_doubted():
    """A sinusoidal pull is weaker on larger lags, so more noise alone lowers the mean pull."""
    models = [oi.simulate.PhaseOscillators(1.5, noise) for noise in (0.04, 0.32)]
    found = quietly(oi.compare, *oi.simulate.generate_many(models, 100_000, rng=0).segments)
    assert found.cause == "both"
    assert check(found, "other causes").status == "warning"
    assert "lag SD" in check(found, "other causes").message


@pytest.mark.parametrize(("ratio", "status"), [(0.8, "warning"), (0.4, "passed"), (1.25, "passed")])
def test_more_wander_explains_only_a_slight_fall(ratio, status):
    before = oi.infer_many([coupled(300, seed=n) for n in range(4)], time_unit="s", rng=0)
    before = before.assign(coupling=[0.5, 0.51, 0.49, 0.5], wander=np.nan, verdict="supported")
    after = before.assign(coupling=before["coupling"] * ratio, wander=0.006)
    finding = check(quietly(oi.compare, before, after), "other causes")
    assert (finding.status, "wander more after" in finding.message) == (status, status == "warning")


def test_an_older_table_s_own_gain_is_left_alone():
    table = oi.infer_many([coupled(300, seed=n) for n in range(2)], time_unit="s", rng=0)
    table = table[list(SHARED)].assign(gain="high", wander="no")
    assert check(quietly(oi.compare, table, table), "other causes").status == "passed"


def test_a_gain_that_crosses_one_is_no_unchanged_coupling():
    rng = np.random.default_rng(0)
    sides = [
        SCENARIOS[name].generate(rng, 2000) for name in ("correcting map", "overcorrecting map")
    ]
    found = quietly(oi.compare, *sides, time_unit="s")
    assert "Compare the gains" in check(found, "other causes").message


def batch_of(n_trains):
    return oi.infer_many([coupled(300, n_trains=n_trains, seed=n) for n in range(3)], time_unit="s")


def test_tables_of_unlike_sizes_are_not_vouched_for():
    pairs, fours = batch_of(2), batch_of(4)
    assert "numbers of trains" in check(quietly(oi.compare, pairs, fours), "likeness").message
    older = [table[list(SHARED)] for table in (pairs, fours)]
    assert check(quietly(oi.compare, *older), "likeness").status == "warning"


def test_short_populations_of_different_releases_are_not_vouched_for():
    new = result_named("a population")
    old = replace(new, provenance=new.provenance | {"version": "0.3.0"})
    assert "different releases" in check(quietly(oi.compare, old, new), "likeness").message
    assert check(quietly(oi.compare, old, old), "likeness").status == "passed"


def test_the_options_of_a_comparison_of_tables_count():
    table = batch_of(2)
    usual, wide = (quietly(oi.compare, table, table, **x) for x in ({}, {"confidence_level": 0.99}))
    assert (wide.confidence_level, usual.confidence_level) == (0.99, 0.95)
    assert wide.coupling_ratio.high > usual.coupling_ratio.high
    with pytest.raises(TypeError, match="confidence_levl"):
        oi.compare(table, table, confidence_levl=0.99)
    with pytest.warns(oi.OscinferWarning) as caught:
        oi.compare(table, table, method="II")
    assert "method has no effect" in str(caught[0].message)


def test_overlapping_windows_count_once():
    def courses(**step):
        return [study(oi.infer_over_time, coupled(900, seed=n), window=300, **step) for n in (0, 1)]

    sliding = quietly(oi.compare, *courses(step=150))
    assert sliding.coupling_ratio == quietly(oi.compare, *courses()).coupling_ratio
    assert "2 windows overlap" in check(sliding, "before").message


def test_an_unlocked_recording_gives_a_bound():
    ratio = quietly(oi.compare, result_named("good"), result_named("unlocked")).coupling_ratio
    assert 0 == ratio.low < ratio.high < 0.2


def test_one_more_cell_does_not_hide_a_rise_of_the_shared_noise():
    def group(n_trains, shared):
        steps = np.random.default_rng(n_trains).normal(0, shared, (4, 300))
        cells = (np.array(coupled(300, n_trains=n_trains, seed=seed)) for seed in range(4))
        pairs = zip(cells, steps, strict=True)
        return [infer(list(times + np.cumsum(step)), drive=False) for times, step in pairs]

    ratio = quietly(oi.compare, group(12, 0.0), group(13, 0.02)).noise_ratio
    assert ratio.low < 1 + 0.02**2 / scenarios.true_noise(0.57, 12) < ratio.high
