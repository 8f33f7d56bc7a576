"""Many trains, and long recordings with missing spikes, which take paths of their own."""

import numpy as np
import pytest

import neo_oscinfer as oi
from examples.benchmarks.studies import quietly
from neo_oscinfer.data.deviations import bridged
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.wirings.all_to_all.intervals import profile_intervals
from neo_oscinfer.wirings.all_to_all.standard import fit_model
from tests.helpers import assert_rate, assert_recovers, check, coupled, infer
from tests.simulators import scenarios
from tests.simulators.catalogue import SCENARIOS, SLOW_TENTH
from tests.simulators.noises import Noise
from tests.simulators.phases import Phases
from tests.simulators.wiring import all_to_all

pytestmark = pytest.mark.no_cover


def thinned(trains, missed, seed=100):
    rng = np.random.default_rng(seed)
    return [times[rng.random(len(times)) >= missed] for times in trains]


def test_a_gap_is_bridged_within_its_stretch_only():
    rows = np.array([[np.nan, 1, np.nan, 3, np.nan, np.nan, 7, np.nan]])
    restarts = np.isin(np.arange(8), [0, 5, 7])
    np.testing.assert_equal(bridged(rows, restarts), [[1, 1, 2, 3, 3, 7, 7, np.nan]])


def test_thousands_of_trains_keep_their_cycles():
    times = np.array(coupled(40, n_trains=3000))
    times += np.random.default_rng(1).uniform(0, 0.3, (3000, 1))
    cycles = oi.align_cycles(thinned(times, 0.1), time_unit="s")
    found = cycles.times.magnitude
    assert np.nanmax(np.abs(found - times)) == 0
    assert cycles.n_extra + cycles.n_unused < 1e-3 * times.size


def test_a_crowd_with_missing_spikes_gives_the_truth():
    result = infer(thinned(coupled(200, n_trains=300), 0.05))
    assert result.verdict == "supported"
    assert_recovers(result.coupling, 0.57)
    assert_recovers(result.noise, scenarios.true_noise(0.57, 300))


def test_one_train_s_premature_beat_costs_a_crowd_no_cycle():
    trains = coupled(200, n_trains=40)
    for number, times in enumerate(trains[:20]):
        times[5 + 9 * number :] -= 0.3 * np.exp(-0.57 * np.arange(195 - 9 * number))
    result = infer(trains)
    assert result.cycles.stretches.tolist() == [[0, 200]]
    assert_recovers(result.coupling, 0.57)


def test_a_crowd_that_jumps_together_begins_a_stretch_and_is_not_taken_for_rounded():
    result = infer([times - 0.35 * (np.arange(300) >= 100) for times in coupled(300, n_trains=40)])
    assert result.cycles.stretches.tolist() == [[0, 100], [100, 300]]
    assert result.statistics.resolution == 0
    assert_recovers(result.coupling, 0.57)


@pytest.mark.parametrize("place", [0, 1, 2])
def test_one_cell_sorted_twice_costs_a_crowd_nothing_wherever_it_stands(place):
    trains = coupled(300, n_trains=100)
    alone = infer(trains, n_resamples=2).coupling
    trains.insert(place, trains[50] + np.random.default_rng(1).normal(0, 1e-4, 300))
    result = infer(trains, n_resamples=2)
    assert result.verdict == "supported"
    assert result.coupling.value == pytest.approx(alone.value, abs=alone.standard_error / 2)


@pytest.mark.parametrize(("n_trains", "n_cycles"), [(8, 300), (60, 60), (60, 300), (300, 120)])
def test_cells_of_which_many_were_sorted_twice_are_refused(n_trains, n_cycles):
    rng = np.random.default_rng(1)
    trains = np.array(coupled(n_cycles, n_trains=n_trains)) + np.cumsum(
        rng.normal(0, 0.005, n_cycles)
    )
    twins = trains[: n_trains // 4] + rng.normal(0, 1e-4, (n_trains // 4, n_cycles))
    result = infer(list(rng.permutation([*trains, *twins])), n_resamples=2)
    assert check(result, "same source").status == "failed"


def test_trains_taken_one_by_one_keep_the_coverage():
    covered, noise = [], scenarios.true_noise(0.57, 17)
    for seed in range(150):
        times = np.array(coupled(150, n_trains=17, seed=seed))
        times[np.random.default_rng([seed, 1]).random(times.shape) < 0.15] = np.nan
        found = profile_intervals(fit_model(Grid.unbroken(times)), 0.95).estimates
        pairs = (found["coupling"], 0.57), (found["noise"], noise)
        covered.append([own.low <= truth <= own.high for own, truth in pairs])
    for outcomes in np.transpose(covered):
        assert_rate(outcomes, least=0.95)


@pytest.mark.parametrize("name", ["in phase", "wander 20, a tenth", "overcorrecting map"])
def test_drawn_spikes_choose_the_terms_that_the_exact_filter_does(name, monkeypatch):
    trains = thinned(SCENARIOS[name].generate(np.random.default_rng(0), 21_000), 0.05)
    quick = infer(trains, n_resamples=2)
    monkeypatch.setattr("neo_oscinfer.wirings.all_to_all.wiring._LONG", np.inf)
    exact = infer(trains, n_resamples=2)
    assert (quick.coupling == exact.coupling) == bool(exact.statistics.fitted.terms)
    assert quick.statistics.fitted.terms == exact.statistics.fitted.terms
    assert quick.verdict == exact.verdict
    error = exact.coupling.standard_error
    assert quick.coupling.value == pytest.approx(exact.coupling.value, abs=error / 5)


def test_a_large_network_s_probed_errors_are_the_measured_ones(monkeypatch):
    rng = np.random.default_rng(0)
    trains = scenarios.networked(rng, 1500, scenarios.random_pulls(rng, 10))
    trains = [*thinned(trains[:3], 0.3), *thinned(trains[3:], 0.03, seed=101)]
    errors = []
    for most in (0, np.inf):
        monkeypatch.setattr("neo_oscinfer.statespace.wald._MOST_MEASURED", most)
        errors.append(quietly(oi.infer_network, trains, time_unit="s").coupling.standard_error)
    ratios = np.divide(*(own[~np.eye(10, dtype=bool)] for own in errors))
    assert np.median(ratios) == pytest.approx(1, abs=0.05)
    assert np.quantile(ratios, 0.05) > 0.85


def test_a_large_network_keeps_a_true_wander():
    model = Phases(all_to_all(9, 0.55), Noise(own=SLOW_TENTH), recorded=tuple(range(9)))
    found = quietly(oi.infer_network, model.generate(np.random.default_rng(0), 1500), time_unit="s")
    assert found.wander.low > 0


def test_too_many_trains_are_refused():
    with pytest.raises(oi.InputError, match="10,000"):
        infer([np.arange(3.0)] * 10_001)
