import dataclasses
import pickle
import signal
import subprocess
import sys

import neo
import numpy as np
import pytest
import quantities as pq

import neo_oscinfer as oi
from neo_oscinfer.simulate import FitzHughNagumo, LinearOscillators, PhaseOscillators, generate_many
from tests.helpers import SIGMAS, assert_recovers, infer

KINDS = [FitzHughNagumo, PhaseOscillators, LinearOscillators]


def times_of(segment):
    return np.array([train.magnitude for train in segment.spiketrains])


@pytest.mark.parametrize(
    ("strength", "coupling"), [(0.01, 0.57044), (0.02, 1.17203), (0.03, 1.84368), (0.04, 2.68221)]
)
def test_fitzhugh_nagumos_truths_match_the_reference(strength, coupling):
    model = FitzHughNagumo(strength, 1e-4)
    assert model.true_coupling == pytest.approx(coupling, rel=1e-4)
    assert float(model.true_noise) == pytest.approx(4.636364, rel=1e-4)


def test_a_noiseless_cell_has_the_reference_period():
    periods = np.diff(times_of(FitzHughNagumo(0.01, 0).generate(20)))
    np.testing.assert_allclose(periods, 126.4804, rtol=1e-3)


@pytest.mark.parametrize("step", [1, 4])
def test_the_phase_models_truths_match_the_closed_form(step):
    model = PhaseOscillators(0.25 * 2 * np.pi * step, 0.002 * (2 * np.pi) ** 2 * step)
    assert model.true_coupling == pytest.approx(0.25 * np.pi * step, rel=1e-5)
    assert float(model.true_noise) == pytest.approx(0.001 * step)


@pytest.mark.parametrize(
    "model",
    [
        FitzHughNagumo(0.02, 2e-6, alpha=-0.15, beta=0.3, epsilon=0.02, time_unit="ms"),
        FitzHughNagumo(0.02, 2e-6, coupling_matrix=[[0, 0.6], [0.6, 0]]),
        PhaseOscillators(
            2.0, 0.01, omega=20.0, z=np.sin, Z=lambda x: 1 + np.cos(x), n_oscillators=4
        ),
    ],
    ids=["other constants", "a matrix", "own functions"],
)
def test_truths_hold_for_other_parameters(model):
    result = infer(model.generate(20_000, rng=0))
    assert_recovers(result.coupling, model.true_coupling, bias=0.02)
    assert_recovers(result.noise, model.true_noise, bias=0.02)


def test_the_linear_model_has_the_variances_of_the_theory():
    n, coupling, noise = 200_000, 0.4, 1e-4
    times = times_of(LinearOscillators(coupling, noise, period=2.0).generate(n, rng=0))
    zeta_squared = 2 * noise / coupling
    assert np.var(times[0] - times[1]) == pytest.approx(zeta_squared, rel=SIGMAS * np.sqrt(6 / n))
    for m in (1, 2, 5):
        expected = m * noise + zeta_squared / 2 * (1 - np.exp(-m * coupling))
        found = np.mean((times[0, m:] - times[0, :-m] - 2.0 * m) ** 2)
        assert found == pytest.approx(expected, rel=SIGMAS * np.sqrt(2 * m / n))


def test_a_leader_keeps_its_own_noise():
    model = LinearOscillators(1.0, 1e-4, coupling_matrix=[[0, 0], [1, 0]])
    assert (model.true_coupling, float(model.true_noise)) == pytest.approx((0.5, 2e-4))
    leader = np.diff(times_of(model.generate(50_000, rng=0))[0])
    assert leader.var() == pytest.approx(2e-4, rel=SIGMAS * np.sqrt(2 / 50_000))


@pytest.mark.parametrize("kind", KINDS)
def test_a_mismatch_spreads_the_frequencies(kind):
    rates = 1 / np.diff(times_of(kind(0.0, 0.0, frequency_mismatch=0.1).generate(50))).mean(axis=1)
    assert (rates[0] - rates[1]) / rates.mean() == pytest.approx(0.1, rel=0.01)


@pytest.mark.parametrize("kind", KINDS)
def test_a_segment_is_annotated_and_in_the_models_time_unit(kind):
    model = kind(n_oscillators=3, time_unit=pq.ms)
    segment = model.generate(40, rng=7)
    assert isinstance(segment, neo.Segment)
    assert [(train.name, len(train)) for train in segment.spiketrains] == [(n, 40) for n in "012"]
    assert segment.annotations["true_coupling"] == model.true_coupling
    assert (segment.annotations["seed"], segment.annotations["model"]) == (7, kind.__name__)
    in_seconds = kind(n_oscillators=3)
    np.testing.assert_allclose(1000 * times_of(segment), times_of(in_seconds.generate(40, rng=7)))
    assert float(model.true_noise / in_seconds.true_noise) == pytest.approx(1e-6)
    assert pickle.loads(pickle.dumps(in_seconds)) == in_seconds
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.coupling_strength = 1


def test_a_seed_gives_the_same_trains_for_any_workers_and_neighbours():
    models = [kind(n_oscillators=n) for kind in KINDS for n in (2, 3)] + [
        PhaseOscillators(3.0)
    ] * 10
    one, three = (generate_many(models, 30, rng=1, n_workers=n).segments for n in (1, 3))
    for first, second in zip(one, three, strict=True):
        np.testing.assert_array_equal(times_of(first), times_of(second))
    np.testing.assert_array_equal(times_of(one[0]), times_of(models[0].generate(30, rng=1)))
    assert len({times_of(segment)[0, 5] for segment in one}) == len(models)
    assert times_of(models[0].generate(30, rng=2))[0, 5] != times_of(one[0])[0, 5]


def test_a_noisy_recrossing_is_not_a_second_spike():
    for model, period in ((FitzHughNagumo(0.02, 4e-4), 126), (PhaseOscillators(2.0, 0.3), 1)):
        assert np.diff(times_of(model.generate(100, rng=0, scheme="euler"))).min() > period / 2


@pytest.mark.parametrize("kind", [FitzHughNagumo, PhaseOscillators])
def test_the_signal_passes_the_checkpoint_at_the_spikes(kind):
    model = kind(noise_intensity=1e-6, time_unit="ms")
    segment = model.generate(30, rng=0, samples_per_cycle=300, scheme="euler", dt=0.002)
    (trace,) = segment.analogsignals
    for channel, times in zip(trace.magnitude.T, times_of(segment), strict=True):
        at_spikes = np.interp(times[:-1], trace.times.rescale("s").magnitude, channel)
        np.testing.assert_allclose(at_spikes % (2 * np.pi), model.checkpoint, atol=0.01)
    without = model.generate(30, rng=0, scheme="euler", dt=0.002)
    np.testing.assert_array_equal(times_of(segment), times_of(without))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: FitzHughNagumo(alpha=0.1).generate(5), "does not oscillate"),
        (lambda: FitzHughNagumo(alpha=0.1).true_coupling, "does not oscillate"),
        (lambda: FitzHughNagumo(checkpoint=2).generate(5), "never crosses"),
        (lambda: FitzHughNagumo().generate(5, dt=20, rng=0), "diverged"),
        (lambda: FitzHughNagumo().generate(5, scheme="rk4"), "heun, euler"),
        (lambda: PhaseOscillators().generate(5, dt=1), "smaller dt"),
        (lambda: PhaseOscillators(z=lambda x: np.nan).generate(5), "finite number"),
        (
            lambda: PhaseOscillators(9, 0, z=np.ones_like, frequency_mismatch=1).generate(5),
            "stopped",
        ),
        (lambda: LinearOscillators(0.5, 1.0).generate(500, rng=0), "overtake"),
        (lambda: LinearOscillators().generate(5, scheme="euler"), "drawn exactly"),
        (lambda: LinearOscillators().generate(0), "n_cycles"),
        (lambda: LinearOscillators(-1), "coupling_strength"),
        (lambda: LinearOscillators(coupling_matrix=[[0, 1]]), "square"),
        (lambda: generate_many([], 5), "one or more models"),
    ],
)
def test_impossible_runs_get_an_error(call, message):
    with pytest.raises(oi.InputError, match=message):
        call()


def test_a_long_run_shows_progress_and_stops_on_ctrl_c():
    code = (
        "import signal, neo_oscinfer as oi; signal.signal(2, signal.default_int_handler);"
        "oi.simulate.FitzHughNagumo().generate(10**6, scheme='euler', progress=True)"
    )
    with subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.PIPE) as process:
        try:
            assert b"%|" in process.stderr.read(20)
            process.send_signal(signal.SIGINT)
            assert (
                b"KeyboardInterrupt" in process.communicate(timeout=120)[1]
            )  # the run takes hours
        finally:
            process.kill()
