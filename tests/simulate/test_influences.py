"""Wander, premature beats and a drive, in the generators and add_faults, against closed forms."""

import numpy as np
import pytest
import quantities as pq

import neo_oscinfer as oi
from neo_oscinfer.simulate import FitzHughNagumo, LinearOscillators, PhaseOscillators, generate_many
from tests.helpers import SIGMAS, assert_rate, run

KINDS = [LinearOscillators, PhaseOscillators, FitzHughNagumo]
# κ for a coupling near 0.5, D for small lags, the period, and the number of cycles to simulate.
DESIGNS = {
    LinearOscillators: (0.5, 2e-5, 1.0, 40_000),
    PhaseOscillators: (1.0, 1e-3, 1.0, 20_000),
    FitzHughNagumo: (0.01, 1e-6, 126.4804, 3000),
    "add_faults": (0.5, 2e-5, 3.0, 40_000),
}
each_maker = pytest.mark.parametrize("maker", DESIGNS)
CLOCK = np.arange(1.0, 101)


def times_of(trains):
    return np.array([train.magnitude for train in getattr(trains, "spiketrains", trains)])


def made(maker, *, coupled=True, noisy=False, **options):
    """Spike times in periods, the coupling, and the noise in periods²."""
    strength, intensity, period, n_cycles = DESIGNS[maker]
    if maker == "add_faults":
        model = LinearOscillators(strength * coupled, intensity * noisy, period=period)
        clean = model.generate(n_cycles, rng=0)
        trains = oi.add_faults(clean, coupling=model.true_coupling, rng=1, **options)
    else:
        model = maker(strength * coupled, intensity * noisy, **options)
        trains = model.generate(n_cycles, rng=0)
    return times_of(trains) / period, model.true_coupling, float(model.true_noise) / period**2


def assert_mean(values, expected, *, bias=0.0):
    """The error comes from the means of 30 stretches, each far longer than any memory here."""
    means = np.array([part.mean() for part in np.array_split(values, 30)])
    error = means.std(ddof=1) / np.sqrt(len(means))
    assert abs(means.mean() - expected) < SIGMAS * error + bias * abs(expected)


def products(values, lag):
    return values[lag:] * values[: len(values) - lag]


@each_maker
def test_a_lone_period_is_the_integral_of_its_own_wander(maker):
    sd, memory = 0.01, 4
    periods = np.diff(made(maker, coupled=False, wander=sd, wander_memory=memory)[0]) - 1
    lost = 1 - np.exp(-1 / memory)
    assert_mean(periods[0] ** 2, 2 * (sd * memory) ** 2 * (1 / memory - lost))
    for lag in (1, 5):
        expected = (sd * memory * lost) ** 2 * np.exp(-(lag - 1) / memory)
        assert_mean(products(periods[1], lag), expected)
    assert_mean(periods[0] * periods[1], 0)


@pytest.mark.parametrize("maker", [LinearOscillators, PhaseOscillators, "add_faults"])
@pytest.mark.parametrize("pull", [0, 0.3])
def test_under_wander_a_lag_relaxes_at_two_rates(maker, pull):
    times, coupling, _ = made(maker, wander=0.002, drive_pull=pull)
    fast, slow = coupling + pull, 1 / 20
    for lag in (0, 2, 20):
        shape = fast * np.exp(-slow * lag) - slow * np.exp(-fast * lag)
        expected = 2 * 0.002**2 * shape / (fast * (fast**2 - slow**2))
        assert_mean(products(times[0] - times[1], lag), expected)


def test_a_junction_works_against_wander():
    times, coupling, _ = made(FitzHughNagumo, wander=0.002, wander_memory=4)
    # The junction pulls mostly on the upstroke, so the lag is below its mean when it is read.
    expected = 2 * 0.002**2 / (coupling * (coupling + 1 / 4))
    assert_mean((times[0] - times[1]) ** 2, expected, bias=0.25)


@each_maker
def test_premature_beats_come_at_their_rate_and_size_and_reset_the_cell(maker):
    early = 1 - np.diff(made(maker, coupled=False, premature=0.1)[0]).ravel()
    is_premature, step = early > 0.05, 0.002
    assert_rate(is_premature, least=0.1, most=0.1)
    assert np.abs(early[~is_premature]).max() < step  # no pause makes up for the beat
    assert np.abs(early[is_premature] - 0.25).max() < 0.15 + step
    assert_mean(early[is_premature], 0.25)
    assert_mean((early[is_premature] - 0.25) ** 2, 0.3**2 / 12)


@each_maker
def test_the_lag_after_a_premature_beat_dies_away_at_the_coupling(maker):
    times, coupling, _ = made(maker, premature=0.01)
    lags = np.abs(times[0] - times[1] - np.rint(times[0] - times[1]))
    beats = np.flatnonzero((lags[:-10] < 0.001) & (lags[1:-9] > 0.05)) + 1
    # Six cycles on, the lag is small enough for a pull that is not linear.
    rates = np.log(lags[beats + 6] / lags[beats + 7])
    assert len(beats) > 10
    assert np.median(rates) == pytest.approx(coupling, rel=0.02)


@each_maker
def test_a_drive_holds_the_rhythm_and_adds_its_pull_to_the_coupling(maker):
    pull = 0.3
    (first, second, drive), coupling, noise = made(maker, noisy=True, drive_pull=pull)
    np.testing.assert_allclose(np.diff(drive), np.diff(drive).mean(), rtol=1e-9)
    behind, between = (first + second) / 2 - drive, first - second
    assert_mean(behind, 0)
    assert_mean(behind**2, noise / (2 * pull), bias=0.05 * (maker is FitzHughNagumo))
    if maker is PhaseOscillators:  # its pull goes as sin²θ for half a turn, and peaks at the spike
        ago = np.arange(0.5, 20_000) / 1000
        rates = pull + 4 * coupling * np.maximum(np.cos(2 * np.pi * ago), 0) ** 2
        assert_mean(between**2, 4 * noise * np.exp(-2 * np.cumsum(rates) / 1000).sum() / 1000)
    elif maker is not FitzHughNagumo:
        assert_mean(between**2, 2 * noise / (coupling + pull))
    for lags, rate in ((behind, pull), (between - between.mean(), coupling + pull)):
        assert_mean(lags[:-1] * (lags[1:] - np.exp(-rate) * lags[:-1]), 0)


def test_a_slower_cell_trails_the_drive():
    model = LinearOscillators(0, 0, frequency_mismatch=0.02, drive_pull=0.1)
    *cells, drive = times_of(model.generate(5))
    np.testing.assert_allclose((cells - drive)[:, -1], (1 / np.array([1.01, 0.99]) - 1) / 0.1, 1e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_the_drive_comes_last_and_the_truths_are_given(kind):
    model = kind(n_oscillators=3, wander=0.01, drive_pull=0.2, time_unit="ms")
    segment = model.generate(30, rng=0)
    assert [train.name for train in segment.spiketrains] == ["0", "1", "2", "drive"]
    assert times_of(segment).shape == (4, 30)
    assert model.true_wander.units == pq.s
    assert float(model.true_wander) == pytest.approx(1e-5 * DESIGNS[kind][2], rel=1e-5)
    assert segment.annotations["true_wander"] == model.true_wander
    assert segment.annotations["drive_pull"] == 0.2


@pytest.mark.parametrize("kind", [PhaseOscillators, FitzHughNagumo])
def test_a_run_depends_on_neither_its_neighbours_nor_its_signal(kind):
    model = kind(wander=0.01, premature=0.1, drive_pull=0.2)
    together = generate_many([model, kind(), kind(wander=0.05)], 30, rng=0).segments[0]
    alone = model.generate(30, rng=0, samples_per_cycle=20)
    np.testing.assert_array_equal(times_of(together), times_of(alone))
    assert alone.analogsignals[0].shape[1] == 2


def test_without_the_options_a_seed_gives_what_the_first_release_gave():
    segments = [kind().generate(20, rng=0) for kind in KINDS]
    faulty = oi.add_faults(segments[0], jitter=5 * pq.ms, drift=0.02, missed=0.1, rng=0)
    last = [float(trains[1][-1]) for trains in (*(s.spiketrains for s in segments), faulty)]
    assert last == pytest.approx(
        [19.61169033599151, 19.55244628178304, 2450.0310582166485, 19.61574532942789], rel=1e-7
    )


def test_add_faults_keeps_delays_and_leaves_the_drive_exact():
    options = {"drive_pull": 0.3, "coupling": 0.5, "time_unit": "s", "rng": 0}
    trains = oi.add_faults([CLOCK, CLOCK + 0.2], delay=0.1, missed=0.2, **options)
    assert [train.name for train in trains] == ["0", "1", "drive"]
    for train, offset in zip(trains, (0, 0.3, 0.1), strict=True):
        np.testing.assert_allclose(np.cos(2 * np.pi * (train.magnitude - offset)), 1)
    assert len(trains[0]) < len(trains[2]) == len(CLOCK)


def test_one_train_needs_no_coupling():
    assert len(oi.add_faults([CLOCK], wander=0.01, drive_pull=0.3, time_unit="s", rng=0)) == 2


@pytest.mark.parametrize(
    "option",
    [
        {"wander": 5},
        {"wander": 0.01 * pq.s},
        {"wander_memory": 0},
        {"premature": 2},
        {"premature": -0.1},
        {"drive_pull": np.inf},
    ],
)
def test_senseless_options_are_refused(option):
    for make in (*KINDS, lambda **option: oi.add_faults([CLOCK], time_unit="s", **option)):
        with pytest.raises(oi.InputError, match=next(iter(option))):
            make(**option)


@pytest.mark.parametrize(
    ("trains", "coupling", "message"),
    [
        ([CLOCK, CLOCK], None, "pass coupling"),
        ([CLOCK, CLOCK], -1, "coupling, a rate"),
        ([CLOCK, CLOCK[::2]], 0.5, "one-to-one.*from 50 to 100 spikes"),
        ([CLOCK[:2]], 0.5, "fewer than 3"),
        ([np.delete(CLOCK, 40)], 0.5, "unit 0 has an interval of 2 s at 40 s"),
        ([CLOCK, CLOCK * 1.1], 0.5, "a whole period or more apart"),
        (LinearOscillators(drive_pull=0.1), 0.5, "named 'drive'"),
    ],
)
def test_add_faults_refuses_what_it_cannot_imitate(trains, coupling, message):
    trains = trains if isinstance(trains, list) else trains.generate(9, rng=0)
    with pytest.raises(oi.InputError, match=message):
        oi.add_faults(trains, premature=0.01, coupling=coupling, time_unit="s")


def test_impossible_runs_name_a_remedy():
    with pytest.raises(oi.InputError, match="use PhaseOscillators"):
        FitzHughNagumo(drive_pull=20).generate(5)
    with pytest.raises(oi.InputError, match="Lower noise_intensity, wander"):
        LinearOscillators(0, 0, wander=0.2, premature=1).generate(20_000, rng=0)
    with pytest.raises(oi.InputError, match="Lower wander"):
        oi.add_faults([np.arange(20_000)], wander=0.2, premature=1, time_unit="s", rng=0)


def test_the_command_line_takes_the_options(tmp_path):
    options = {"wander": 0.01, "wander_memory": 5, "premature": 0.05, "drive_pull": 0.2}
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    output = run("simulate", "linear", "--output", tmp_path / "a.nwb", "--n-cycles=50", *flags)
    assert "Unit 2 is the drive" in output.stdout
    expected = times_of(LinearOscillators(**options).generate(50, rng=0))
    np.testing.assert_array_equal(times_of(oi.read_spiketrains(tmp_path / "a.nwb")), expected)
