import numpy as np
import pytest
from scipy.stats import sem

import neo_oscinfer as oi
from examples.benchmarks import studies
from examples.benchmarks.calibration import repeat
from tests.helpers import (
    DATA,
    SIGMAS,
    assert_rate,
    assert_recovers,
    check,
    coupled,
    needs_data,
)
from tests.simulators import scenarios
from tests.simulators.catalogue import SCENARIOS


def network(trains, **options):
    return studies.quietly(oi.infer_network, trains, **{"time_unit": "s"} | options)


def pooled_pairs(names):
    """Whether each run's share is covered, and whether a mutual pair was given a leader.

    Each kind of pair is judged alone too, which shows only a gross fault.
    """
    all_covered, all_supported, faked = [], [], []
    for name in names:
        errors, covered, led, supported = repeat(studies.pair_run, name, n_runs=42).T
        is_mutual = studies.PAIRS[name][0] == 0.5
        print(name)  # shown on failure
        assert abs(errors.mean()) < 0.05
        assert_rate(covered, least=0.95)
        assert_rate(supported, least=0.93)
        assert_rate(led, **{"most": 0.05} if is_mutual else {"least": 0.99})
        all_covered += list(covered)
        all_supported += list(supported)
        if is_mutual:
            faked += list(led)
    assert_rate(all_supported, least=0.93)
    return all_covered, faked


@pytest.mark.slow
@pytest.mark.no_cover
def test_a_pair_s_share_is_covered_and_no_direction_is_faked():
    covered, faked = pooled_pairs(name for name, (share, _) in studies.PAIRS.items() if share < 1)
    assert_rate(covered, least=0.95)
    assert_rate(faked, most=0.05)


@pytest.mark.slow
@pytest.mark.no_cover
def test_a_one_way_pull_is_found():
    # Kept apart: an interval that is cut off at 1 nearly always covers, and would hide a fault.
    covered, _ = pooled_pairs(name for name, (share, _) in studies.PAIRS.items() if share == 1)
    assert_rate(covered, least=0.95)


@pytest.mark.parametrize("name", studies.PAIRS)
def test_a_pair_s_share_and_leader_are_found(name):
    error, _, is_led, _ = studies.pair_run(np.random.default_rng(0), name)
    assert abs(error) < 0.15
    assert is_led == (studies.PAIRS[name][0] > 0.5)


def test_each_has_its_own_noise_and_jitter_whatever_the_order():
    rng = np.random.default_rng(0)
    leader, follower = scenarios.led_pair(rng, 20_000, 0.8, noises=[2e-4, 6e-4])
    trains = {"leader": leader + rng.normal(0, 0.015, 20_000), "follower": follower}
    found, swapped = network(trains), network(trains, unit_ids=["follower", "leader"])
    assert found.leader == swapped.leader == "leader"
    assert swapped.coupling.value == pytest.approx(found.coupling.value[::-1, ::-1], abs=0.005)
    assert_recovers(found.coupling[1, 0], 0.8 * 0.57)
    assert_recovers(found.noise[0], 2e-4)
    assert_recovers(found.noise[1], 6e-4)
    assert_recovers(found.jitter[0], 0.015)
    assert "Unit leader leads" in found.summary()


@pytest.mark.parametrize(("n_trains", "missed", "n_runs"), [(8, 0.05, 2), (16, 0.0, 1)])
def test_a_network_is_recovered(n_trains, missed, n_runs):
    others, false_links = ~np.eye(n_trains, dtype=bool), []
    for rng in map(np.random.default_rng, range(n_runs)):
        pulls = scenarios.random_pulls(rng, n_trains)
        trains = scenarios.networked(rng, 5000, pulls)
        found = network([train[rng.random(5000) >= missed] for train in trains])
        assert np.corrcoef(found.coupling.value[others], pulls[others])[0, 1] > 0.95
        middles = (found.coupling.low + found.coupling.high) / 2
        scores = (middles - pulls)[others] / found.coupling.standard_error[others]
        assert scores.std() == pytest.approx(1, abs=SIGMAS / np.sqrt(2 * len(scores)))
        false_links += list(found.links[others & (pulls == 0)])
    assert_rate(false_links, most=0.05)


each_impostor = pytest.mark.parametrize("name", [x for x in scenarios.IMPOSTORS if "lone" not in x])


def is_supported_network(name, seed):
    pair = scenarios.IMPOSTORS[name](np.random.default_rng(seed), 2000)
    return network(pair, n_resamples=2).verdict == "supported"


@each_impostor
def test_an_impostor_gets_no_supported_network(name):
    assert not is_supported_network(name, 0)


@pytest.mark.slow
@pytest.mark.no_cover
@each_impostor
def test_impostors_hardly_ever_get_a_supported_network(name):
    assert_rate([is_supported_network(name, seed) for seed in range(40)], most=0.05)


@needs_data
def test_real_recordings():
    for path in [*DATA.glob("pallidal_common_drive/*.csv"), *DATA.glob("ecg_and_pulse/*.csv")]:
        assert network(path).verdict != "supported"
    total = network(DATA / "jazz_duos" / "takethecoltrane.csv").coupling.value.sum()
    assert 0.07 < total < 0.28  # the interval of the coupling itself


def test_what_has_no_direction_is_refused():
    with pytest.raises(oi.InputError, match="at least two"):
        network(coupled(n_trains=1))
    with pytest.raises(oi.InputError, match="no direction"):
        network(coupled(), method="II")


def living(name, n_cycles=4000):
    scenario = SCENARIOS[name]
    trains, options = (
        scenario.generate(np.random.default_rng(0), n_cycles),
        scenario.options(n_cycles),
    )
    return network(trains, **options), scenario.truth


@pytest.mark.parametrize("name", ["correcting map", "wander 20, a tenth", "40 trials"])
def test_a_pair_s_pulls_add_up_to_its_coupling(name):
    found, truth = living(name)
    # The errors of a pair's two pulls are opposed, so the sum's is under this.
    error = np.hypot(*found.coupling.standard_error[[0, 1], [1, 0]])
    assert abs(found.coupling.value.sum() - truth) < SIGMAS * error < 0.4 * truth
    assert check(found, "pulls").status == "passed"
    assert found.wander is not None or "wander" not in name


def test_pulls_that_disagree_with_the_lag_say_so():
    found, _ = living("two of ten")
    assert "neighbours" in check(found, "common drive").message
    assert "quote infer's coupling" in check(found, "pulls").message


def correcting(gains, seed=0, n_cycles=1000):
    """Once a cycle, cell i makes up the share [i, j] of its lag behind cell j."""
    rng, gains = np.random.default_rng(seed), np.array(gains)
    step = np.eye(len(gains)) + gains - np.diag(gains.sum(axis=1))
    times = [np.zeros(len(gains))]
    for shifts in rng.normal(1, 0.02, (n_cycles, len(gains))):
        times.append(step @ times[-1] + shifts)
    return list((times[1:] + rng.normal(0, 0.005, (n_cycles, len(gains)))).T)


@pytest.mark.parametrize(
    "gains",
    [
        [[0, 0.2], [0.1, 0]],
        [[0, 0.7], [0.3, 0]],
        [[0, 0.9], [0.5, 0]],
        [[0, 0.5, 0.2], [0.3, 0, 0.2], [0.3, 0.5, 0]],
    ],
)
def test_directed_gains_are_recovered_however_strong(gains):
    found = network(correcting(gains, n_cycles=4000), drive=False)
    assert found.verdict == "supported"
    assert (np.abs(found.gain.value - gains) <= SIGMAS * found.gain.standard_error).all()
    assert found.gain.standard_error.max() < 0.1
    assert ("Gains" in found.summary()) == (np.sum(gains) >= 1)


@pytest.mark.slow
def test_the_gains_of_a_pair_that_makes_up_a_lag_at_once_are_covered():
    results = [network(correcting([[0, 0.7], [0.3, 0]], seed), drive=False) for seed in range(45)]
    assert_rate(
        [result.gain.low[0, 1] < 0.7 < result.gain.high[0, 1] for result in results], least=0.93
    )


def test_a_steady_pull_s_gain_is_what_it_makes_up_in_a_cycle():
    found = network(scenarios.led_pair(np.random.default_rng(0), 5000, 1.0))
    assert_recovers(found.gain[1, 0], 1 - np.exp(-0.57))


def test_followers_that_overcorrect_get_no_pulls_but_a_reason():
    rng = np.random.default_rng(0)
    clicks = np.arange(1.0, 2001)
    taps = clicks + scenarios.relaxing(rng, (2, 2000), -0.4, 0.02)
    found = network([clicks, *taps], drive=0)
    assert np.isnan(found.coupling.value).all()
    assert "overcorrect" in found.objections[0].message


@pytest.mark.parametrize("name", ["quarter cycle", "anti-phase"])
def test_the_phase_alone_makes_no_leader(name):
    found, _ = living(name, 20_000)
    assert (found.verdict, found.leader) == ("supported", None)


def test_a_drive_gets_a_pull_on_each_follower():
    pulls = np.array([[0, 0, 0], [0.2, 0, 0.3], [0.6, 0, 0]])
    trains = scenarios.networked(np.random.default_rng(0), 6000, pulls, [0, 4e-4, 4e-4])
    found = network(trains, drive=0)
    assert found.cycles.names == ("1", "2")
    for estimate, truth in [(found.drive_pull, pulls[1:, 0]), (found.coupling, pulls[1:, 1:])]:
        assert (np.abs(estimate.value - truth) <= SIGMAS * estimate.standard_error).all()
        assert estimate.standard_error.max() < 0.06
    with pytest.raises(oi.InputError, match="besides the drive"):
        network(trains[:2], drive=0)


def test_strong_corrections_once_a_cycle_join_no_cells_that_have_no_link():
    rng, n_cells = np.random.default_rng(0), 10
    ring = np.roll(np.eye(n_cells), 1, axis=1)
    gains = ring * rng.uniform(0.3, 0.5, n_cells) + (ring @ ring @ ring) * 0.25
    lags = rng.normal(0, 0.02, (2000, n_cells))
    for cycle in range(1, len(lags)):
        lags[cycle] += (1 - gains.sum(axis=1)) * lags[cycle - 1] + gains @ lags[cycle - 1]
    result = network(list(lags.T + np.arange(1, 2001)))
    is_absent = (gains == 0) & ~np.eye(n_cells, dtype=bool)
    assert result.links[gains > 0].all()
    assert_rate(result.links[is_absent], most=0.05)
    holds = (result.gain.low <= gains) & (gains <= result.gain.high)
    assert_rate(holds[~np.eye(n_cells, dtype=bool)], least=0.95)


@pytest.mark.no_cover
def test_followers_that_pass_a_beat_on_are_not_taken_for_late_ones():
    named = []
    for seed in range(24):
        rng = np.random.default_rng(seed)
        chain = correcting(np.diag(rng.uniform(0.5, 1, 3), -1), seed, 600)
        result = network([train + rng.uniform(0, 0.2) for train in chain])
        named.append("different cycles" in check(result, "in phase").message)
    assert_rate(named, most=0.01)


def test_a_network_names_a_delay_of_whole_cycles():
    finding = check(network(coupled(5000, 1.5, delay=2.1)), "in phase")
    assert (finding.status, finding.figure) == ("warning", pytest.approx(2.1, abs=0.01))


def test_a_straying_common_period_is_not_taken_for_the_cells_own_wander():
    rng, pulls, ratios = np.random.default_rng(0), 0.4 * np.roll(np.eye(6), -1, axis=1), []
    for _ in range(8):
        common = np.cumsum(scenarios.relaxing(rng, (1, 1500), 0.8, 0.01)[0])
        result = network([x + common for x in scenarios.networked(rng, 1500, pulls)])
        ratios.append(result.coupling.value[pulls > 0].mean() / 0.4)
    assert np.mean(ratios) == pytest.approx(1, abs=SIGMAS * sem(ratios))
    assert sem(ratios) < 0.03


def test_an_irregular_drive_on_one_cell_leaves_the_gains_between_the_cells_right():
    rng, found = np.random.default_rng(0), []
    gains = np.array([[0, 0.1, 0, 0.5], [0.3, 0, 0.1, 0], [0, 0.3, 0, 0], [0, 0, 0, 0]])
    for _ in range(6):
        times = rng.normal(0, [0.01, 0.01, 0.01, 0.02], (1500, 4))
        for k in range(1, len(times)):
            times[k] += times[k - 1] + gains @ times[k - 1] - gains.sum(axis=1) * times[k - 1]
        trains = dict(zip("abcd", times.T + np.arange(5, 1505), strict=True))
        found.append(network(trains, drive="d").gain.value[1, 0])
    assert np.mean(found) == pytest.approx(0.3, abs=SIGMAS * sem(found))
    assert sem(found) < 0.03
