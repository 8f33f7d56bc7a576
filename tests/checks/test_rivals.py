"""An objection is judged by how far it would move the answer, and a claim by what the data show."""

import numpy as np
import pytest
from scipy.signal import lfilter

import neo_oscinfer as oi
from neo_oscinfer.checks import CHECKS
from neo_oscinfer.checks.rivals import weighed
from tests.helpers import assert_rate, assert_recovers, check, coupled, covers, infer
from tests.results import study
from tests.simulators import scenarios
from tests.simulators.noises import Noise
from tests.simulators.phases import Phases
from tests.simulators.tissues import PhaseTissue, positions_of
from tests.simulators.wiring import followers

ANALYSES = {
    "pair": lambda: infer(coupled(20_000)),
    "population": lambda: infer(coupled(60, n_trains=300), drive=False),
    "tissue": lambda: study(
        oi.infer_tissue,
        PhaseTissue((7, 7), 0.1).generate(np.random.default_rng(0), 300),
        positions=positions_of((7, 7)),
    ),
    "network": lambda: study(oi.infer_network, coupled(20_000)),
}


def with_a_rival(monkeypatch, analysis, factor):
    def objection(evidence):
        rival = {"coupling": factor * evidence.estimates["coupling"].value}
        return weighed(evidence, 0.0, "It may be otherwise.", [rival], "Look again.")

    monkeypatch.setitem(CHECKS, "rival", objection)
    return analysis()


@pytest.mark.parametrize("kind", ANALYSES)
@pytest.mark.parametrize(
    ("factor", "verdict", "words"),
    [
        (1.2, "supported", "20% higher, and the interval takes that in"),
        (0.5, "doubtful", "50% lower. Look again."),
    ],
)
def test_a_rival_is_taken_in_and_only_a_far_one_is_a_doubt(
    monkeypatch, kind, factor, verdict, words
):
    result = with_a_rival(monkeypatch, ANALYSES[kind], factor)
    assert result.verdict == verdict
    assert words in check(result, "rival").message
    coupling = result.coupling
    assert np.all(coupling.low <= factor * coupling.value)
    assert np.all(factor * coupling.value <= coupling.high)


def test_the_gain_s_interval_stays_that_of_the_coupling(monkeypatch):
    result = with_a_rival(monkeypatch, ANALYSES["pair"], 1.2)
    ends = np.array([result.coupling.low, result.coupling.high])
    assert [result.gain.low, result.gain.high] == pytest.approx(1 - np.exp(-ends))


def test_a_strong_pull_is_judged_by_its_gain(monkeypatch):
    result = with_a_rival(monkeypatch, lambda: infer(coupled(20_000, 2.5)), 2.0)
    assert result.verdict == "supported"
    assert "The gain could then be" in check(result, "rival").message


def test_a_lag_that_is_gone_at_once_leads_with_its_gain():
    result = infer(coupled(20_000, 8.0))
    assert (result.verdict, result.regime, result.coupling.high) == ("supported", "rigid", np.inf)
    assert covers(result.gain, 1 - np.exp(-8.0))
    assert result.summary().index("Gain") < result.summary().index("Coupling")


@pytest.mark.slow
@pytest.mark.parametrize("pull", [1.0, 2.0])
def test_a_drive_s_strong_pull_is_read_through_a_wander(pull):
    model = Phases(followers(1, pull), Noise(0.03, own={20.0: 0.3}), loudness=(0, 1))
    recordings = (model.generate(np.random.default_rng(seed), 200) for seed in range(40))
    values = [infer(trains, drive=0, n_resamples=2).drive_pull.value for trains in recordings]
    assert np.nanmedian(values) == pytest.approx(model.decay(), rel=0.25)


def quiet(rng, n_cycles, n_trains):
    """With a coupling of 0.3, and a CV of 0.4%."""
    cycles = np.arange(1, n_cycles + 1)
    return cycles + 0.2 * (np.array(scenarios.coupled(rng, n_cycles, 0.3, n_trains)) - cycles)


HIDDEN_PULLS = {
    "a pair in coarse frames": lambda rng: np.ceil(quiet(rng, 600, 2) / 0.037) * 0.037,
    "a population in coarse frames": lambda rng: np.ceil(quiet(rng, 15, 80) / 0.027) * 0.027,
    "a badly timed population": lambda rng: quiet(rng, 12, 80) + rng.normal(0, 0.03, (80, 12)),
}


def is_wrong_claim(name, seed):
    result = infer(list(HIDDEN_PULLS[name](np.random.default_rng(seed))), n_resamples=2)
    return result.regime not in ("coupled", "undetermined") or result.coupling.low > 0.3


@pytest.mark.parametrize("name", HIDDEN_PULLS)
def test_a_pull_that_the_timing_hides_gets_no_wrong_regime_or_bound(name):
    assert not is_wrong_claim(name, 0)


@pytest.mark.slow
@pytest.mark.parametrize("name", HIDDEN_PULLS)
def test_it_hardly_ever_does(name):
    assert_rate([is_wrong_claim(name, seed) for seed in range(40)], most=0.05)


def test_a_conducted_beat_is_rigid_also_in_frames():
    beats = scenarios.wandering(np.random.default_rng(0), 500, 0.05)
    result = infer([np.ceil((beats + delay) / 0.02) * 0.02 for delay in (0, 0.013)])
    assert result.regime == "rigid"
    assert result.coupling.low > 1


def test_an_unseen_pacemaker_is_named_unless_the_user_rules_it_out():
    trains = scenarios.trailed_pacemaker(np.random.default_rng(0), 1000, 0.5)
    assert "unseen pacemaker" in " ".join(infer(trains).summary().split())
    assert "pacemaker" not in infer(trains, drive=False).summary()


def with_frames_dropped(frame, rate):
    """Times that were found between the frames, with this many dropped in a cycle."""
    lost = frame * np.cumsum(np.random.default_rng(1).poisson(rate, 5000))
    return infer([times - lost for times in coupled(5000)])


def test_the_times_alone_show_long_frames_that_were_dropped():
    result = with_frames_dropped(0.033, 0.08)
    assert check(result, "detection").status == "warning"
    assert covers(result.noise, scenarios.true_noise(0.57))


def test_brief_frames_that_were_dropped_are_not_said_to_be_absent():
    assert "cannot show frames" in check(with_frames_dropped(0.002, 20), "detection").message


def test_a_pattern_in_the_common_rhythm_alone_is_weighed_by_the_noise():
    rng = np.random.default_rng(0)
    swing = lfilter([1], [1, -0.6, 0.9], rng.normal(0, 0.003, 3000))
    result = infer([times + swing for times in coupled()])
    finding = check(result, "fit")
    assert "leaves the lags alone" in finding.message
    assert covers(result.noise, scenarios.true_noise(0.57))


def mapped(correction, n_cycles=3000, shares=(0.5, 0.5), shifts=None):
    """A pair that makes up `correction(lag)` once a cycle, each cell its share of that."""
    rng, times = np.random.default_rng(0), [np.zeros(2)]
    for shift in rng.normal(1, 0.01, (n_cycles, 2)) if shifts is None else shifts:
        first, second = times[-1]
        times.append(times[-1] + shift + correction(first - second) * np.multiply(shares, [-1, 1]))
    return list(np.array(times[1:]).T)


@pytest.mark.parametrize("gain", [1.3, 1.5])
def test_one_cell_that_overcorrects_alone_has_its_gain(gain):
    result = infer(mapped(lambda lag: gain * lag, shares=(0, 1)))
    assert result.verdict == "supported"
    assert_recovers(result.gain, gain)
    assert float(result.jitter.value) < 0.004


def test_the_interval_of_a_pull_with_a_dead_zone_reaches_what_a_kick_meets():
    first, second = trains = mapped(
        lambda lag: 0.8 * np.sign(lag) * max(abs(lag) - 0.025, 0), 20_000
    )
    result = infer(trains)
    assert result.verdict == "supported"
    kept = 1 - 0.8 * (np.abs(first - second) > 0.025)  # of a small kick, in each cycle
    assert covers(result.coupling, -np.log(np.mean(kept[1:] * kept[:-1])) / 2)


@pytest.mark.parametrize(("gain", "regime"), [(0.0, "unlocked"), (0.3, "undetermined")])
def test_cells_that_share_nearly_all_their_noise_are_not_called_rigid(gain, regime):
    rng = np.random.default_rng(0)
    shifts = rng.normal(1, 0.03, (1000, 1)) + rng.normal(0, 0.004, (1000, 2))
    trains = mapped(lambda lag: gain * lag, shifts=shifts) + rng.normal(0, 0.004, (2, 1000))
    result = infer(list(trains))
    assert result.regime == regime
    assert not result.coupling.low > 0.36


def test_a_skew_of_the_cells_own_is_not_blamed_on_frames():
    shifts = 1.04 - np.random.default_rng(0).gamma(16, 0.0025, (4000, 2))
    trains = np.round(np.array(mapped(lambda lag: 0.4 * lag, shifts=shifts)) / 0.005) * 0.005
    assert "jump ahead" not in check(infer(list(trains)), "detection").message


def test_a_weak_pull_of_a_regular_drive_is_within_the_interval():
    clicks = np.arange(1.0, 3001)
    (lags,) = scenarios.relaxing(np.random.default_rng(0), (1, 3000), 0.9, 0.02)
    assert covers(infer([clicks, clicks + lags], drive=0).gain, 0.1)
