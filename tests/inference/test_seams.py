"""A limit of size may change the cost of an answer, and never its meaning."""

import numpy as np
import pytest

from neo_oscinfer.statespace.engines.observations import MIN_SPECTRAL_CYCLES
from neo_oscinfer.wirings.driven.fitting import MOST_SAMPLED_CYCLES
from tests.helpers import SIGMAS, assert_rate, check, coupled, infer
from tests.simulators.catalogue import SCENARIOS
from tests.simulators.scenarios import relaxing, true_noise

QUICK = {"drive": False, "n_resamples": 2}


def cells(n_trains, n_cycles, seed=0, shared=0.0):
    """Trains × cycles, with noise of this SD that all of them share."""
    steps = np.random.default_rng([seed, 1]).normal(0, shared, n_cycles)
    return np.array(coupled(n_cycles, n_trains=n_trains, seed=seed)) + np.cumsum(steps)


def thinned(times, missed=0.05):
    """The same spikes are missed, whatever part of the cells or cycles is then taken."""
    return np.where(np.random.default_rng(2).random(times.shape) < missed, np.nan, times)


def answer(times, **options):
    return infer([row[np.isfinite(row)] for row in times], **QUICK | options)


def assert_continuous(smaller, larger, quantities=("coupling", "noise", "cell_noise")):
    """The two share nearly all their data, so they differ by under half a margin of error."""
    assert smaller.regime == larger.regime
    assert "unsupported" not in (smaller.verdict, larger.verdict)
    for name in quantities:
        first, second = getattr(smaller, name), getattr(larger, name)
        # An upper end also reaches any rival that the data hint at, so the lower one is compared.
        narrow, wide = sorted(float(x.value - x.low) for x in (first, second))
        assert abs(float(first.value - second.value)) < wide / 2, name
        assert wide < 2 * narrow, name


@pytest.mark.parametrize("missed", [0.0, 0.05])
@pytest.mark.parametrize(
    ("n_trains", "n_cycles"), [(8, 25), (8, 60), (8, 300), (16, 200), (32, 200), (256, 120)]
)
def test_one_more_cell_changes_little(n_trains, n_cycles, missed):
    times = thinned(cells(n_trains + 1, n_cycles, shared=0.01), missed)
    smaller, larger = answer(times[:-1]), answer(times)
    assert_continuous(smaller, larger)
    assert (smaller.cycles.n_slips, larger.cycles.n_slips) == (0, 0)
    assert (smaller.set_aside, larger.set_aside) == ((), ())


@pytest.mark.parametrize("shared", [0.0, 0.02])
@pytest.mark.parametrize("n_trains", [9, 20, 100])
def test_two_more_cycles_change_little_where_the_wiring_changes(n_trains, shared):
    times = cells(n_trains, 101, shared=shared)
    shorter, longer = answer(times[:, :99]), answer(times)
    assert (shorter.wiring, longer.wiring) == ("replicates", "all-to-all")
    assert_continuous(shorter, longer)


@pytest.mark.parametrize(("n_cycles", "missed"), [(MIN_SPECTRAL_CYCLES, 0.0), (20_000, 0.05)])
def test_a_pair_gets_the_same_answer_on_either_side_of_a_change_of_engine(n_cycles, missed):
    times = thinned(cells(2, n_cycles + 10), missed)
    assert_continuous(answer(times[:, : n_cycles - 10]), answer(times))


def test_a_follower_gets_the_same_answer_from_the_posterior_and_from_the_profile():
    scenario = SCENARIOS["regular drive, wander"]
    trains = scenario.generate(np.random.default_rng(0), MOST_SAMPLED_CYCLES + 50)
    shorter = infer([times[: MOST_SAMPLED_CYCLES - 50] for times in trains], drive="0")
    longer = infer(trains, drive="0")
    assert shorter.statistics.fitted.is_posterior > longer.statistics.fitted.is_posterior
    assert_continuous(shorter, longer, ("coupling", "noise"))


@pytest.mark.parametrize(
    ("n_trains", "n_cycles"), [(8, 400), (9, 400), (32, 400), (33, 400), (300, 400), (33, 90)]
)
def test_slips_are_counted_among_any_number_of_cells(n_trains, n_cycles):
    times, cycles = cells(n_trains, n_cycles), np.arange(n_cycles)
    for cell, start in ((1, 20), (5, 50)):  # each falls a whole cycle behind, over twenty cycles
        times[cell] += np.clip((cycles - start) / 20, 0, 1)
    result = answer(times)
    assert result.cycles.n_slips + len(result.set_aside) == 2


@pytest.mark.parametrize("n_trains", [8, 9])
@pytest.mark.parametrize("n_cycles", [40, 300])
def test_an_arrhythmic_cell_is_set_aside_from_eight_cells_as_from_nine(n_trains, n_cycles):
    times = cells(n_trains, n_cycles)
    times[3] = np.sort(np.random.default_rng(3).uniform(0, n_cycles, n_cycles))
    result = answer(times)
    assert [(cell.name, cell.reason) for cell in result.set_aside] == [("3", "arrhythmic")]
    assert result.coupling.value == pytest.approx(0.57, abs=4 * result.coupling.standard_error)


@pytest.mark.parametrize(("n_trains", "n_cycles"), [(12, 40), (40, 150), (300, 120)])
def test_the_order_of_many_cells_changes_nothing(n_trains, n_cycles):
    times = thinned(cells(n_trains, n_cycles))
    times[1] = times[0] + np.random.default_rng(4).normal(0, 2e-4, n_cycles)
    order = np.random.default_rng(5).permutation(n_trains)
    first, second = answer(times), answer(times[order])
    assert [check.status for check in first.checks] == [check.status for check in second.checks]
    assert (first.coupling, first.noise) == (second.coupling, second.noise)
    np.testing.assert_array_equal(first.cycles.times[order], second.cycles.times)
    np.testing.assert_array_equal(first.delay.value[order], second.delay.value)
    np.testing.assert_array_equal(first.description.phase.low[order], second.description.phase.low)


@pytest.mark.parametrize("n_cycles", [90, 400])
def test_the_noise_has_the_shared_part_and_the_cell_noise_has_not(n_cycles):
    result, of_the_mean = answer(cells(30, n_cycles, shared=0.02)), true_noise(0.57, 30)
    # A variance from n periods has a relative error of sqrt(2 / n).
    tolerance = SIGMAS * np.sqrt(2 / n_cycles)
    assert float(result.noise.value) == pytest.approx(of_the_mean + 0.02**2, rel=tolerance)
    assert float(result.cell_noise.value) == pytest.approx(30 * of_the_mean, rel=0.25)


@pytest.mark.parametrize(("n_trains", "n_cycles"), [(12, 90), (40, 90), (40, 120), (32, 150)])
@pytest.mark.parametrize("duration", [6, 9, 12])
def test_one_cell_that_slips_does_not_spoil_the_others(n_trains, n_cycles, duration):
    times = cells(n_trains, n_cycles)
    others = answer(times[1:]).coupling
    times[0] += np.clip((np.arange(n_cycles) - 30) / duration, 0, 1)
    result = answer(times)
    assert result.statistics.resolution == 0
    assert result.coupling.value == pytest.approx(others.value, abs=others.value - others.low)


@pytest.mark.parametrize("n_trains", [8, 9])
def test_eight_cells_have_the_regime_of_nine(n_trains):
    steps = np.random.default_rng(0).normal(1, 0.01, (n_trains, 400))
    free = answer(np.cumsum(steps, axis=1))
    assert (free.regime, free.coupling.low) == ("unlocked", 0)
    times = cells(n_trains, 40)
    times[1] = np.cumsum(1.07 * steps[1, :40])
    assert [cell.name for cell in answer(times).set_aside] == ["1"]


@pytest.mark.parametrize("n_cycles", [90, 400])
def test_a_beat_that_may_be_conducted_to_many_sites_is_doubted_at_any_length(n_cycles):
    rng = np.random.default_rng(0)
    delays = relaxing(rng, (40, n_cycles), 0.7, 0.007)
    result = answer(np.cumsum(rng.normal(1, 0.012, n_cycles)) + delays)
    assert check(result, "same source").status == "warning"


@pytest.mark.slow
def test_eight_cells_of_few_cycles_get_a_number_as_nine_do():
    runs = [cells(9, 25, seed) for seed in range(40)]
    agree = [
        np.isnan(answer(x[:8]).coupling.value) == np.isnan(answer(x).coupling.value) for x in runs
    ]
    assert_rate(agree, least=0.95)
