"""Cells that do not lock, through `infer`, the studies and the command line."""

import json

import numpy as np
import pandas as pd
import pytest

import neo_oscinfer as oi
from examples.benchmarks.drifting import measured
from tests.helpers import assert_rate, assert_recovers, coupled, covers, infer, run
from tests.results import drifting, result_named, study
from tests.simulators.drifting import Drifting, mutual, under_a_drive


def pair(strength, seed, duration=1000, **options):
    return mutual(strength, **options).generate(np.random.default_rng(seed), duration)


def test_infer_leads_with_the_same_coupling_function():
    result, alone = infer(drifting()), measured(drifting())
    assert result.coupling_function.strength == alone.strength
    assert (result.verdict, result.regime) == ("unsupported", "unlocked")
    assert result.summary().startswith("The cells drift past one another, and a pull is shown.")
    assert result.coupling.high >= 0.15
    with pytest.warns(oi.OscinferWarning, match="its coupling_function is supported"):
        oi.infer(drifting(), time_unit="s")


def test_cells_that_slip_have_both_quantities_and_locked_ones_only_a_coupling():
    slipping = result_named("slipping")
    assert slipping.coupling.value > 0
    assert_recovers(slipping.coupling_function.strength, 0.25, bias=0.04)
    assert result_named("good").coupling_function is None


def test_the_described_noise_leaves_out_what_the_pull_adds():
    result = infer(pair(0.5, 0, 3000, rates=(1.05, 0.95)))
    assert_recovers(result.description.noise, 0.03**2 / 2, bias=0.03)


def test_a_follower_that_is_not_locked_gets_the_strength_of_its_drive():
    model = under_a_drive(0, 0.1, rates=(1.04, 0.9, 1.0))
    result = infer(model.generate(np.random.default_rng(0), 2000)[::2], drive=1)
    assert_recovers(result.coupling_function.strength, 0.1, bias=0.04)


def test_a_time_course_passes_from_strength_to_coupling():
    days = [pair(strength, day) for day, strength in enumerate([0.05, 0.15, 0.8])]
    trains = [np.concatenate([x[n] + 1000 * day for day, x in enumerate(days)]) for n in (0, 1)]
    table = study(oi.infer_over_time, trains, window=1000.5)
    assert table["strength"].notna().tolist() == [True, True, False]
    assert table["coupling"].notna().tolist() == [False, False, True]
    assert table["strength_high"][0] < table["strength_low"][1]


def test_compare_finds_a_halved_strength_and_no_change_of_noise():
    change = study(oi.compare, pair(0.2, 0, 3000), pair(0.1, 1, 3000))
    assert (change.measure, change.cause, change.verdict) == ("strength", "coupling", "supported")
    assert_recovers(change.strength_ratio, 0.5)
    assert np.isnan(change.coupling_ratio.value)
    assert change.conclusion.startswith("The strength fell to")


def test_groups_of_coupling_functions_are_compared_by_their_strengths():
    before, after = (
        [measured(pair(k, seed + 10 * n)) for seed in range(5)] for n, k in enumerate((0.2, 0.1))
    )
    change = study(lambda *sides, **_: oi.compare(*sides), before, after)
    assert (change.measure, change.cause) == ("strength", "coupling")
    assert_recovers(change.strength_ratio, 0.5)


@pytest.mark.parametrize(("loudness", "cause"), [(1, "unknown"), (2, "noise")])
def test_two_bounds_never_say_that_no_change_is_shown(loudness, cause):
    change = study(oi.compare, pair(0, 0), pair(0, 1, loudness=loudness))
    assert change.before[0].strength.low == change.after[0].strength.low == 0
    assert change.cause == cause
    assert "cannot tell" in change.conclusion
    assert "no change" not in change.conclusion.lower()


def test_a_coupling_is_never_set_against_a_strength():
    change = study(oi.compare, coupled(1000), pair(0.15, 0))
    assert (change.measure, change.coupling_ratio.low) == ("coupling", 0)
    assert np.isnan(change.strength_ratio.value)
    assert covers(change.coupling_ratio, 0.15 / 0.57)


def test_one_locked_recording_is_left_out_of_a_comparison_of_strengths():
    before = [*(pair(0.2, seed) for seed in range(3)), coupled(1000)]
    change = study(oi.compare, before, [pair(0.08, seed + 3) for seed in range(3)])
    assert (change.measure, change.verdict) == ("strength", "doubtful")
    assert "no number for before 4" in change.objections[0].message


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (lambda: infer(coupled(500)), "use infer"),
        (lambda: measured(pair(0.2, 1, rates=(2.1, 1), ratio=(2, 1))), "different ratios"),
    ],
)
def test_sides_whose_pulls_are_not_alike_are_objected_to(other, words):
    with pytest.warns(oi.OscinferWarning, match=words):
        oi.compare(other(), measured(pair(0.2, 0)))


def test_a_comparison_is_no_table(tmp_path):
    with pytest.raises(oi.InputError, match="is no table"):
        oi.write_result(result_named("strengths"), tmp_path / "a.csv")


def test_scan_lists_the_pairs_that_pull_without_locking_if_asked():
    pulls = np.zeros((6, 6))
    pulls[1, 4] = 0.15
    model = Drifting(pulls, (0.85, 0.91, 1.03, 1.09, 0.97, 1.15))
    trains = [*model.generate(np.random.default_rng(0), 1000), *coupled(1000)]
    assert study(oi.scan, trains)["units"].tolist() == [("6", "7")]
    table = study(oi.scan, trains, unlocked=True)
    assert table["units"].tolist() == [("6", "7"), ("1", "4")]
    assert table["strength_low"][1] < 0.15 < table["strength_high"][1]
    assert table["p_locking"][1] < 1e-6


@pytest.mark.slow
@pytest.mark.no_cover
def test_scan_seldom_lists_any_independent_pair():
    model = Drifting(np.zeros((8, 8)), tuple(np.linspace(0.95, 1.05, 8)))
    recordings = (model.generate(np.random.default_rng(seed), 500) for seed in range(40))
    assert_rate([len(study(oi.scan, x, unlocked=True)) > 0 for x in recordings], most=0.05)


def test_the_command_takes_a_ratio_and_saves_the_result(tmp_path):
    trains = pair(0.2, 0, rates=(2.1, 1), ratio=(2, 1))
    rows = [(unit, time) for unit, times in enumerate(trains) for time in times]
    pd.DataFrame(rows, columns=["unit", "time_s"]).to_csv(path := tmp_path / "a.csv", index=False)
    found = run(
        "coupling-function", path, "--ratio", "2:1", "--json", "--output", tmp_path / "b.nwb"
    )
    strength = json.loads(found.stdout)["strength"]["value"]
    assert strength == oi.read_result(tmp_path / "b.nwb").strength.value
    assert strength == pytest.approx(measured(trains).strength.value)
    assert "such as 2:1" in run("coupling-function", path, "--ratio", "two").output
