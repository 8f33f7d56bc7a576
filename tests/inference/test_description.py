"""What a result says whatever its verdict: the regime, the description and the bounds."""

import numpy as np
import pandas as pd
import pytest
import quantities as pq
from scipy.signal import vectorstrength

import neo_oscinfer as oi
from examples.benchmarks import descriptions
from examples.benchmarks.descriptions import DESCRIBED, QUANTITIES, REGIMES
from examples.benchmarks.many_cells import cells
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.data.moments import zeta_of
from neo_oscinfer.inference.description import of_common_cycles
from tests.helpers import (
    DATA,
    assert_rate,
    assert_recovers,
    coupled,
    covers,
    infer,
    needs_data,
    run,
)
from tests.results import result_named, study
from tests.simulators import scenarios

pytestmark = pytest.mark.no_cover


@pytest.mark.parametrize("n_cycles", [30, 1000])
@pytest.mark.parametrize("name", ["Coupling 0.2", "Coupling 0.57, four cells"])
def test_the_intervals_hold_the_closed_forms(name, n_cycles):
    (make, truths), covered = DESCRIBED[name], []
    for seed in range(350):
        grid = Grid.unbroken(np.array(make(np.random.default_rng(seed), n_cycles)))
        found = of_common_cycles(grid, zeta_of(grid), None, 0.95)
        ends = {q: np.ravel([getattr(found, q).low, getattr(found, q).high]) for q in QUANTITIES}
        covered.append([x[0] <= truths[q] <= x[len(x) // 2] for q, x in ends.items()])
    for outcomes in np.transpose(covered):
        assert_rate(outcomes, least=0.92, most=0.98)


each_regime = pytest.mark.parametrize("name", [name for name in REGIMES if "linger" not in name])


@each_regime
def test_the_regime_is_named(name):
    regime, _, make = REGIMES[name]
    assert descriptions.inferred(make, 1000, [0])[0].regime == regime


@pytest.mark.slow
@each_regime
def test_the_regime_is_nearly_always_named_and_a_bound_holds(name):
    regime, truth, make = REGIMES[name]
    results = descriptions.inferred(make, 1000, range(40))
    assert_rate([result.regime == regime for result in results], least=0.95)
    if truth is not None:
        assert_rate([covers(result.coupling, truth) for result in results], least=0.95)


def test_unlocked_cells_have_a_bound_and_a_description_and_no_coupling():
    result = infer(descriptions.apart(np.random.default_rng(0), 1000))
    own = result.description
    assert result.verdict == "unsupported"
    assert np.isnan([result.coupling.value, float(result.noise.value), own.phase.value]).all()
    assert result.coupling.low == own.synchrony.low == 0
    assert result.coupling.high < 0.1
    assert_recovers(own.period, 1.0)
    assert_recovers(own.period_cv, scenarios.CV)
    assert_recovers(own.noise, scenarios.CV**2 / 2)
    assert float(own.lag_sd.value) == pytest.approx(12**-0.5, rel=0.05)
    assert result.summary().startswith("The cells drift past one another, and no pull")
    assert "The cells keep a rhythm, but are not locked" in result.summary()


def test_a_locked_pair_within_an_unlocked_group_stays_under_the_bound():
    result = infer([*coupled(1000), 1.05 * coupled(1000, seed=1)[0]])
    assert not result.coupling.high < 0.57


def test_two_to_one_is_no_synchrony():
    result = infer(scenarios.two_to_one(np.random.default_rng(0), 500))
    assert (result.regime, result.description.synchrony.low) == ("unlocked", 0)


def test_a_conducted_beat_is_named_with_its_bound():
    result = infer(descriptions.conducted(np.random.default_rng(0), 500))
    summary = " ".join(result.summary().split())
    assert "locked within one cycle, or conducted" in summary
    assert "at least" in summary
    assert "different cells" not in summary
    assert_recovers(result.description.phase, -0.03)
    assert_recovers(result.description.noise, scenarios.CV**2)


def test_a_weak_pull_behind_a_large_timing_error_is_not_called_rigid():
    make, _ = descriptions.locked(0.3, jitter=0.04)
    results = descriptions.inferred(make, 150, range(40))
    assert sum(own.verdict == "unsupported" for own in results) > 5
    assert_rate([own.regime == "rigid" or own.coupling.low > 0.3 for own in results], most=0.05)


def test_cells_with_periods_far_apart_have_no_phase_and_no_one_period():
    first, second = scenarios.precise_clocks(np.random.default_rng(0), 600)
    own = infer([first, 1.37 * second[:437], first[[5, 200, 410]]]).description
    assert float(own.period.low) < 1.01 < 1.36 < float(own.period.high) < 1.4
    assert np.isnan(infer([first, 1.37 * second[:437]]).description.phase.value)


def test_the_synchrony_is_scipy_s_vector_strength():
    first, second = coupled(500, 0.1)
    result = infer([first + 0.2, second])
    strength, angle = vectorstrength(first + 0.2 - second, float(result.cycles.period))
    assert result.description.synchrony.value == pytest.approx(strength, abs=1e-4)
    assert result.description.phase.value == pytest.approx(angle / (2 * np.pi), abs=1e-3)


def test_a_short_recording_that_shows_no_locking_is_not_called_unlocked():
    results = [infer(coupled(30, 0.4, seed=seed), n_resamples=2) for seed in range(40)]
    assert any(own.verdict == "unsupported" for own in results)
    assert_rate([own.regime == "unlocked" for own in results], most=0.05)


def test_populations_have_a_regime_and_a_phase_for_each_cell():
    held, free = (infer(cells(k)(np.random.default_rng(0)), drive=False) for k in (0.5, 0.0))
    assert (held.regime, free.regime) == ("coupled", "unlocked")
    assert held.description.phase.value.shape == (held.cycles.n_trains,)
    assert free.description.synchrony.high < held.description.synchrony.low


def test_only_what_has_no_meaning_is_nan():
    def lacking(result):
        return [q for q in QUANTITIES if np.isnan(float(getattr(result.description, q).value))]

    assert lacking(infer(coupled(8))) == lacking(result_named("one follower")) == []
    assert lacking(result_named("one train")) == ["phase", "lag_sd", "synchrony"]
    assert lacking(result_named("a refusal")) == ["phase", "lag_sd", "noise"]
    assert lacking(result_named("no cycles")) == list(QUANTITIES)


def test_paired_keeps_the_user_s_matching():
    first, second = coupled(200)
    result = infer([first + 1.3, second], paired=True)
    np.testing.assert_equal(result.cycles.times.magnitude, [first + 1.3, second])
    assert_recovers(result.description.phase, 1.3)
    assert "You stated that the k-th events" in result.summary()
    cut = infer([first + 1.3, second], paired=True, t_start=50 * pq.s).cycles.times.magnitude
    np.testing.assert_equal(cut, [first[second >= 50] + 1.3, second[second >= 50]])
    course = study(oi.infer_over_time, [first + 1.3, second], window=100, paired=True)
    assert course["phase"].to_numpy() == pytest.approx(1.3, abs=0.02)
    with pytest.raises(oi.InputError, match="has 199 and unit 1 has 200"):
        infer([first[1:], second], paired=True)


def test_cycles_that_the_user_left_out_are_no_periods():
    kept = np.arange(300) % 40 != 7
    result = infer([own[kept] for own in coupled(300)], paired=True)
    assert result.cycles.n_cycles == kept.sum()
    assert_recovers(result.description.period_cv, scenarios.CV)


@needs_data
def test_every_larva_keeps_its_cycles_and_is_described():
    path = DATA / "larval_muscles" / "burst_onsets.csv"
    for _, larva in pd.read_csv(path).groupby("larva"):
        first, second = (own["time_s"].to_numpy() for _, own in larva.groupby("unit"))
        result = infer([first, second], paired=True)
        own = result.description
        assert result.cycles.n_cycles == len(first)
        assert float(own.period.value) == pytest.approx(np.diff([first, second]).mean(), rel=0.03)
        assert len(result.cycles.stretches) == 1
        assert float(own.lag_sd.value) == pytest.approx(np.std(first - second))
        assert np.isfinite([float(getattr(own, q).high) for q in QUANTITIES]).all()
    assert "16 cycles" in run("infer", path, "--where", "larva=1", "--paired").output


def test_a_cell_that_rests_in_most_cycles_is_described_by_those_it_shares():
    first, second = coupled(2000, 1.0)
    is_played = np.isin(np.arange(2000) % 8, (3, 6)) | (np.arange(2000) % 40 == 7)
    own = infer([first, second[is_played]]).description
    assert_recovers(own.lag_sd, np.std(first - second))
    assert_recovers(own.period, 1.0)


def test_a_free_cell_that_misses_beats_is_unlocked_and_not_badly_detected():
    rng = np.random.default_rng(0)
    cell = np.cumsum(rng.normal(1.17, 0.03, 300))[rng.random(300) > 0.15]
    result = infer({"cell": cell, "light": np.arange(350.0)}, drive="light")
    assert result.regime == "unlocked"
    assert "1.00 s, and that of unit cell is 1.17 s" in result.objections[0].message


def test_a_few_cycles_are_never_called_unlocked():
    trains = [np.cumsum(np.random.default_rng(n).normal(1, 0.15, 8)) for n in range(6)]
    assert (result := infer(trains)).objections[0].name == "locking"
    assert result.regime == "undetermined"


def test_cells_that_are_barely_locked_are_not_called_coupled():
    model = oi.simulate.LinearOscillators(0.15, 0.15 * 0.175**2 / 2)
    results = [infer(model.generate(1000, rng=seed)) for seed in range(5)]
    assert not any(own.regime == "coupled" for own in results)
    assert any("barely locked" in own.summary() for own in results)


def test_a_description_says_when_it_leaves_many_spikes_out():
    assert "many spikes fit no cycle" in " ".join(infer(coupled(300, extra=0.4)).summary().split())
    assert "fit no cycle" not in result_named("good").summary()
