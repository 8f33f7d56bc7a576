"""The coupling function of cells that do not lock, against cells whose pulls are known."""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import cholesky, solve_triangular
from scipy.stats import rice

import neo_oscinfer as oi
from examples.benchmarks import drifting as benchmark
from examples.benchmarks.drifting import is_claimed, measured, runs
from examples.benchmarks.studies import quietly
from neo_oscinfer.results.tables import row_of
from neo_oscinfer.wirings.drifting.amplitudes import amplitude
from neo_oscinfer.wirings.drifting.errors import whitened
from neo_oscinfer.wirings.drifting.lags import Intervals
from tests.helpers import (
    DATA,
    SIGMAS,
    assert_rate,
    assert_recovers,
    check,
    coupled,
    covers,
    needs_data,
)
from tests.simulators import scenarios
from tests.simulators.catalogue import DRIFTING_MEMBRANES
from tests.simulators.drifting import (
    PAIRS,
    UNSEEN_DRIVES,
    Drifting,
    mutual,
    pair_of,
    ten_cells,
    under_a_drive,
    with_faults,
)
from tests.simulators.noises import Noise

MARGIN = 0.04


def fitted(model, duration=2000, seed=0, **options):
    return measured(model.generate(np.random.default_rng(seed), duration), **options)


def test_the_filter_whitens_as_the_dense_covariance_does():
    jitter, carry, memory = 0.3, 0.15, 0.9
    steps = np.array([1, 1, 2, 1, 3, 1, 1, 1.0])
    n_before, n_cycles = 400, int(steps.sum())
    ages = np.subtract.outer(*[np.arange(n_before + n_cycles)] * 2)
    periods = np.where(ages > 0, carry * memory ** np.abs(ages - 1), ages == 0)[n_before:]
    sums = np.repeat(np.eye(len(steps)), steps.astype(int), axis=1) @ periods
    differences = np.diff(np.eye(len(steps) + 1), axis=0)
    covariance = (1 - jitter) * sums @ sums.T + jitter * differences @ differences.T
    columns = np.random.default_rng(0).standard_normal((len(steps), 2))
    intervals = Intervals(steps, steps, steps, np.arange(len(steps)) == 0, {})
    found = whitened(columns, intervals, np.array([jitter, carry, np.log(1 - memory)]))
    expected = solve_triangular(cholesky(covariance, lower=True), columns, lower=True)
    assert found == pytest.approx(expected)


@pytest.mark.parametrize("size", [1.0, 3.0, 8.0, 500.0])
def test_an_amplitude_has_the_interval_of_rice_s_distribution(size):
    influences = np.tile(np.eye(2), (5000, 1))[:, None] / 5000**0.5
    found = amplitude(np.array([[0.6, 0.8]]) * size, influences, 0.95, 0.0)
    assert rice.cdf(size, found.high) == pytest.approx(0.025, abs=5e-4)
    if size > 2.8:
        assert rice.cdf(size, found.low) == pytest.approx(0.975, abs=5e-4)
    else:
        assert found.low == 0


@pytest.mark.parametrize("name", PAIRS)
def test_the_strength_is_recovered_in_spite_of_each_fault(name):
    for result in runs(PAIRS[name], 0.2, 2):
        assert_recovers(result.strength, 0.2, bias=MARGIN)


def test_each_cell_s_own_period_noise_and_jitter_are_recovered():
    rng = np.random.default_rng(0)
    trains = mutual(0.2, loudness=(1, 1.5)).generate(rng, 5000)
    result = measured([*with_faults(trains[:1], rng, jitter=0.02), trains[1]])
    for cell, (rate, cv) in enumerate([(1.02, 0.03), (0.98, 0.045)]):
        assert_recovers(result.own_period[cell], 1 / rate)
        assert_recovers(result.noise[cell], (cv / rate) ** 2)
    assert_recovers(result.jitter[0], 0.02)
    assert_recovers(result.nearness, 0.2 / (2 * np.pi * 0.04), bias=MARGIN)  # as Adler's equation


def test_a_curve_has_its_shape_its_shift_and_its_direction():
    model = Drifting([[0, 0.15], [0, 0]], (1.04, 0.96), shape=(1, -0.5), offsets=0.1)
    result = fitted(model, 4000)
    angles = 2 * np.pi * (result.lags - 0.1)
    truth = 0.15 * (np.sin(angles) - 0.5 * np.sin(2 * angles)) / (2 * np.pi)
    assert result.n_harmonics >= 2
    for curve, expected in ((result.curves[0, 1], truth), (result.curves[1, 0], 0)):
        assert (np.abs(curve.value - expected) < SIGMAS * curve.standard_error).all()
    assert_recovers(result.pulls[0, 1], 0.15, bias=MARGIN)
    assert result.favoured_lag == pytest.approx(0.1, abs=0.03)
    binned = result.binned[0, 1]
    expected = np.interp((np.arange(16) + 0.5) / 16 - 0.5, result.lags, truth)
    assert np.corrcoef(binned.value, expected)[0, 1] > 0.95


def test_pulls_that_favour_opposite_lags_cancel_in_the_strength():
    result = fitted(mutual(0.3, offsets=np.array([[0, 0.5], [0, 0]])))
    assert result.links.sum() == 2
    assert result.strength.value < SIGMAS * result.strength.standard_error


@pytest.mark.parametrize(
    ("rates", "ratio"),
    [
        ((1, 2.1), (1, 2)),
        ((1.56, 1), (3, 2)),
        ((1.42, 1), (1, 1)),
        ((1.42, 1), (3, 2)),
        ((3.1, 1), (3, 1)),
    ],
)
def test_the_ratio_is_found_where_the_pull_is(rates, ratio):
    result = fitted(mutual(0.2, rates=rates, ratio=ratio, noise=Noise(0.02)))
    assert result.ratio == ratio
    assert_recovers(result.strength, 0.2, bias=MARGIN)


def test_a_ratio_that_is_given_is_kept_in_its_lowest_terms():
    result = fitted(mutual(0.2, rates=(1.56, 1), ratio=(3, 2)), ratio=np.array([4, 2]))
    assert (result.ratio, result.provenance["options"]["ratio"]) == ((2, 1), [2, 1])
    assert result.strength.high < 0.1


def test_a_recorded_drive_has_pulls_of_its_own():
    trains = under_a_drive(0.1, 0.08, rates=(1.03, 0.97, 1)).generate(
        np.random.default_rng(0), 4000
    )
    both, lone = measured(trains, drive=2), measured(trains[::2], drive=1)
    assert_recovers(both.strength, 0.1, bias=MARGIN)
    for cell in (0, 1):
        assert_recovers(both.drive_pull[cell], 0.08, bias=MARGIN)
    assert (both.curves.value.shape[:2], both.ratio) == ((2, 3), (1, 1, 1))
    assert lone.drive_pull[0] == lone.strength


def test_a_follower_that_stops_early_is_not_given_the_cycles_of_its_drive():
    beats = 1.13 * scenarios.wandering(np.random.default_rng(0), 400, 0.02)
    result = measured([beats, np.arange(2000.0)], drive=1)
    assert "Unit 0: 400 cycles" in result.summary()
    assert row_of(result)["n_cycles"] == 400


def test_an_unseen_drive_is_allowed_for_unless_the_user_rules_it_out():
    trains = under_a_drive(0.0, 0.15).generate(np.random.default_rng(0), 2000)[:2]
    found, feigned = measured(trains), measured(trains, drive=False)
    assert feigned.strength.low > 0.08
    assert found.strength.value < SIGMAS * found.strength.standard_error
    assert found.has_unseen_drive
    assert "a period of about 1.0" in check(found, "common drive").message


def test_ten_cells_show_who_pulls_on_whom():
    model, is_pair = ten_cells(np.random.default_rng(0)), ~np.eye(10, dtype=bool)
    result = fitted(model)
    assert np.corrcoef(result.pulls.value[is_pair], model.pulls[is_pair])[0, 1] > 0.95
    assert_rate(result.links[is_pair & (model.pulls == 0)], most=0.05)


def test_the_strength_of_many_alike_cells_is_their_coupling():
    model = Drifting(0.04 * (1 - np.eye(5)), (0.88, 0.94, 1, 1.06, 1.12))
    assert_recovers(fitted(model).strength, 5 * 0.04, bias=MARGIN)


def test_a_locked_pair_among_drifting_cells_gets_no_bound_on_its_pulls():
    pulls = np.zeros((4, 4))
    pulls[0, 1] = pulls[1, 0] = 0.3
    result = fitted(Drifting(pulls, (1, 1, 1.06, 0.93)), 1000)
    assert np.argwhere(np.isinf(result.pulls.high)).tolist() == [[0, 1], [1, 0]]
    assert "1 of the 6 pairs" in result.objections[0].message
    assert covers(result.strength, 2 * 0.6 / 6**0.5)


@pytest.mark.parametrize(
    "warp", [lambda t: t + t**2 / 4000, lambda t: t + 0.2 * np.maximum(t - 500, 0)]
)
def test_a_change_of_the_common_tempo_feigns_no_pull(warp):
    model = Drifting([[0, 0.15], [0, 0]], (1.035, 0.965), Noise(0.015))
    pulls = measured(list(map(warp, model.generate(np.random.default_rng(0), 1000)))).pulls
    assert_recovers(pulls[0, 1], 0.15, bias=MARGIN)
    assert pulls.value[1, 0] < SIGMAS * pulls.standard_error[1, 0] < 0.04


@needs_data
def test_neurons_under_a_common_current_are_never_supported():
    paths = sorted((DATA / "pallidal_common_drive").glob("*.csv"))
    verdicts = [quietly(oi.infer_coupling_function, path).verdict for path in paths]
    assert len(verdicts) == 4
    assert "supported" not in verdicts


@pytest.mark.parametrize("name", DRIFTING_MEMBRANES)
def test_membranes_have_the_curve_of_their_phase_reduction(name):
    correlation, ratio = benchmark.membrane_figures(name, 0)
    assert correlation > 0.9
    assert 0.4 < ratio < 0.6


@pytest.mark.parametrize(
    "model",
    [
        oi.simulate.PhaseOscillators(0.2, 0.03, frequency_mismatch=0.05),
        oi.simulate.PhaseOscillators(0.2, 0.01, frequency_mismatch=0.03, h=lambda x: np.cos(x + 1)),
        oi.simulate.FitzHughNagumo(0.001, 1e-5, frequency_mismatch=0.03),
    ],
    ids=["phases", "shifted phases", "FitzHugh-Nagumo"],
)
def test_the_generators_know_their_strength(model):
    segment = model.generate(4000, rng=0)
    assert_recovers(measured(segment).strength, segment.annotations["true_strength"], bias=MARGIN)


def test_a_pull_that_is_switched_off_halfway_is_doubted():
    rng = np.random.default_rng(0)
    halves = [mutual(strength).generate(rng, 1000) for strength in (0.2, 0)]
    result = measured([np.append(on, off + 1000) for on, off in zip(*halves, strict=True)])
    assert [objection.name for objection in result.objections] == ["stationarity"]
    assert covers(result.strength, 0.19)


@pytest.mark.parametrize(
    ("trains", "options", "name", "words"),
    [
        (coupled(500), {}, "locking", "Use infer"),
        ([np.arange(400.0) / 2, np.arange(200) + 0.1], {}, "locking", "2:1"),
        ([times[:20] for times in coupled(500)], {}, "length", "the least is 30"),
        ([[], [1.0]], {}, "length", "0 usable intervals"),
        ([np.arange(100.0), np.arange(200, 300.0)], {}, "length", "while the others fire"),
        (scenarios.poisson_trains(np.random.default_rng(0), 300), {}, "rhythm", "not rhythmic"),
        (mutual(0.1).generate(np.random.default_rng(0), 500), {"ratio": (2, 1)}, "pulls", "ratio"),
    ],
    ids=["locked", "locked at 2:1", "short", "empty", "apart", "random", "a wrong ratio"],
)
def test_a_refusal_names_its_cause_and_has_no_numbers(trains, options, name, words):
    result = measured(trains, **options)
    assert result.verdict == "unsupported"
    assert words in check(result, name).message
    assert np.isnan([result.strength.value, *result.pulls.value.ravel()]).all()


@pytest.mark.parametrize(
    ("n_trains", "options", "words"),
    [
        (1, {}, "needs two trains"),
        (33, {}, "the limit is 32"),
        (2, {"ratio": 2}, "needs 2 whole numbers"),
        (2, {"ratio": (1, 1, 1)}, "needs 2 whole numbers"),
        (2, {"ratio": (1.5, 1)}, "ratio"),
        (2, {"ratio": (0, 1)}, "ratio"),
        (2, {"method": "II"}, "locked cells"),
        (2, {"paired": True}, "Leave paired"),
    ],
)
def test_bad_input_is_refused_with_its_cause(n_trains, options, words):
    with pytest.raises(oi.InputError, match=words):
        measured([np.arange(50.0)] * n_trains, **options)


@needs_data
def test_drummers_of_different_pairs_show_no_pull():
    taps = pd.concat(map(pd.read_csv, sorted((DATA / "drumming").glob("*.csv"))))
    trains = [
        own["time_s"].to_numpy() for _, own in taps.groupby(["dyad", "mode", "trial", "unit"])
    ]
    results = [
        measured([a - a[0], b - b[0] + 0.1]) for a, b in zip(trains, trains[17:], strict=False)
    ]
    assert_rate([is_claimed(x) for x in results if x.verdict != "unsupported"], most=0.05)


@pytest.mark.slow
@pytest.mark.no_cover
def test_the_intervals_hold_the_truth_and_claim_no_pull_that_is_not_there():
    pulled = [x for recorded in PAIRS.values() for x in runs(recorded, 0.15, 29)]
    assert_rate([covers(result.strength, 0.15) for result in pulled], least=0.92, most=0.98)
    assert_rate([result.verdict == "supported" for result in pulled], least=0.8)
    free = [x for recorded in PAIRS.values() for x in runs(recorded, 0, 10)]
    assert_rate(list(map(is_claimed, free)), most=0.05)


@pytest.mark.slow
@pytest.mark.no_cover
@pytest.mark.parametrize("name", ["a steady drive of 0.08", "a noisy drive of 0.15"])
def test_an_unseen_drive_seldom_passes_for_a_pull(name):
    assert_rate(list(map(is_claimed, runs(UNSEEN_DRIVES[name], 0, 50))), most=0.05)


@pytest.mark.slow
def test_the_error_is_under_half_that_of_the_circle_map_where_spikes_are_faulty():
    recorded = pair_of(faults={"jitter": 0.02, "missed": 0.05})
    ours, theirs = benchmark.errors_beside_the_circle_map(recorded, 0.15, 30)
    assert ours < theirs / 2
