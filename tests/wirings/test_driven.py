"""Followers of a recorded drive, against taps made by hand."""

import numpy as np
import pytest
from scipy.stats import beta

import neo_oscinfer as oi
from neo_oscinfer.statespace.sampling import posterior_draws
from tests.helpers import SIGMAS, assert_rate, assert_recovers, check, infer
from tests.simulators.catalogue import SCENARIOS


def tapped(gain=0.4, n_cycles=600, *, n_taps=1, click_sd=0.0, seed=0):
    """Each tap corrects by `gain` times its lag. A tapper's own period is 2% too long."""
    rng, n_cycles = np.random.default_rng(seed), n_cycles + 50
    clicks, taps = np.cumsum(rng.normal(1, click_sd, n_cycles)), np.ones((n_taps, n_cycles))
    for k in range(n_cycles - 1):
        step = rng.normal(1.02, 0.02, n_taps) - gain * (taps[:, k] - clicks[k])
        taps[:, k + 1] = taps[:, k] + step
    return {f"tap {n}": own[50:] for n, own in enumerate(taps)} | {"click": clicks[50:]}


@pytest.mark.parametrize(
    ("gain", "n_cycles", "click_sd"),
    [(0.4, 1000, 0.0), (0.4, 600, 0.03), (1.5, 600, 0.0), (0.4, 6000, 0.0)],
)
def test_one_follower_gives_its_gain_and_delay(gain, n_cycles, click_sd):
    result = infer(tapped(gain, n_cycles, click_sd=click_sd), drive="click")
    assert result.verdict == "supported"
    assert_recovers(result.gain, gain)
    assert_recovers(result.coupling, -np.log(abs(1 - gain)))
    assert result.drive_pull == result.coupling
    assert abs(float(result.delay.value) - 0.02 / gain) < SIGMAS * float(
        result.delay.standard_error
    )
    assert result.cycles.names == ("tap 0",)
    assert result.provenance["options"]["drive"] == "click"


def test_a_gain_near_one_is_bounded_though_the_coupling_is_not():
    result = infer(tapped(1.0), drive="click")
    assert result.gain.low < 1 < result.gain.high < 2
    assert result.coupling.high == np.inf
    assert "the gain" in check(result, "identifiability").message


def test_uncoupled_followers_add_nothing_to_the_drive_s_pull():
    result = infer(tapped(n_cycles=2000, n_taps=3), drive="click")
    assert_recovers(result.drive_pull, -np.log(0.6))
    assert result.coupling.value < SIGMAS * result.coupling.standard_error < 0.25


def test_coupled_followers_give_what_they_add():
    scenario = SCENARIOS["coupled followers"]
    result = infer(scenario.generate(np.random.default_rng(0), 4000), drive=0)
    assert_recovers(result.coupling, scenario.truth)
    assert_recovers(result.drive_pull, 0.4)


@pytest.mark.slow
@pytest.mark.no_cover
def test_a_wandering_follower_s_interval_covers():
    scenario, covered = SCENARIOS["regular drive, wander"], []
    for seed in range(45):
        trains = scenario.generate(np.random.default_rng(seed), 300)
        pull = infer(trains, drive=0, n_resamples=2).drive_pull
        covered.append(pull.low < scenario.truth < pull.high)
    assert_rate(covered, least=0.93)


@pytest.mark.parametrize(("period", "sd"), [(1.0, 0.002), (1.03, 0.02), (2.0, 0.02)])
def test_a_cell_that_ignores_the_drive_does_not_follow_it(period, sd):
    own = np.cumsum(np.random.default_rng(0).normal(period, sd, 500))
    result = infer({"cell": own, "click": np.arange(own[-1])}, drive="click")
    assert check(result, "locking").status == "failed"
    assert np.isnan([result.drive_pull.value, result.gain.value]).all()


def test_a_drive_is_read_beside_the_chosen_units_and_over_time():
    trains = tapped(n_cycles=400, n_taps=2)
    assert infer(trains, unit_ids=["tap 1"], drive="click").cycles.names == ("tap 1",)
    table = oi.infer_over_time(trains, window=200, time_unit="s", drive="click")
    assert table["drive_pull"].notna().tolist() == [True, True]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"drive": "metronome"}, "no unit metronome"),
        ({"drive": True}, "id or name"),
        ({"drive": "click", "method": "I"}, "Leave method out"),
        ({"drive": "click", "unit_ids": ["click"]}, "only unit"),
        ({"partner": "yes"}, "partner"),
    ],
)
def test_a_bad_claim_is_refused(options, words):
    with pytest.raises(oi.InputError, match=words):
        infer(tapped(n_cycles=50), **options)


def test_the_draws_are_those_of_a_known_posterior():
    """Two binomial counts, whose posteriors under a flat prior are beta distributions."""
    hits, misses = np.array([[3.0], [900.0]]), np.array([[20.0], [100.0]])
    draws = posterior_draws(lambda p: -2 * (hits * np.log(p) + misses * np.log1p(-p)).sum(0), 2)
    places = beta.cdf(draws, hits + 1, misses + 1)
    for share in (0.025, 0.5, 0.975):
        error = np.sqrt(share * (1 - share) / draws.shape[1])
        assert np.mean(places < share, axis=1) == pytest.approx([share] * 2, abs=SIGMAS * error)


@pytest.mark.parametrize("fault", ["timing error in the drive", "a delay of 0.6 periods"])
def test_a_false_response_to_the_drive_s_changes_does_not_set_the_pull(fault):
    is_late = "delay" in fault
    trains = tapped(n_cycles=2000, click_sd=0.03 * is_late)
    errors = np.random.default_rng(1).normal(0, 0.02, 2000)
    trains["click"] = trains["click"] + (-0.6 if is_late else errors)
    result = infer(trains, drive="click")
    assert_recovers(result.gain, 0.4)
    assert "own fluctuations alone" in check(result, "common drive").message


@pytest.mark.parametrize("jitter", [0.0, 0.002])
def test_a_copy_of_the_drive_is_named(jitter):
    clicks = tapped(n_cycles=200, click_sd=0.02)["click"]
    copy = clicks + np.random.default_rng(1).normal(0.1, jitter, 200)
    (objection,) = infer({"copy": copy, "click": clicks}, drive="click").objections
    assert "stimulus artefact" in objection.message


@pytest.mark.parametrize(("silent", "remedy"), [("tap 1", "unit_ids"), ("click", "drive's events")])
def test_a_silent_unit_is_named_with_its_remedy(silent, remedy):
    result = infer(tapped(n_cycles=200, n_taps=2) | {silent: np.empty(0)}, drive="click")
    assert f"unit {silent} has 0 spikes" in check(result, "length").message
    assert remedy in check(result, "length").message


def test_compare_names_a_changed_pull_of_the_drive():
    sides = [infer(tapped(gain, 1500, n_taps=2), drive="click") for gain in (0.2, 0.6)]
    with pytest.warns(oi.OscinferWarning, match="drive's pull went from 0.2"):
        oi.compare(*sides)
