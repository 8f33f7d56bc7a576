import dataclasses
import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
import quantities as pq
from hypothesis import given
from hypothesis import strategies as st

import neo_oscinfer as oi
from tests.helpers import SIGMAS, assert_recovers, coupled, infer
from tests.simulators.scenarios import FAULTS, poisson_trains, true_noise


@pytest.mark.parametrize(
    ("method", "n_trains"),
    [("likelihood", 1), ("likelihood", 2), ("likelihood", 6), ("I", 1), ("II", 2), ("II", 6)],
)
def test_each_method_recovers_the_linear_model(method, n_trains):
    model = oi.simulate.LinearOscillators(0.7, 1e-4, n_oscillators=max(n_trains, 2))
    result = infer(model.generate(100_000, rng=0).spiketrains[:n_trains], method=method)
    assert_recovers(result.coupling, model.true_coupling)
    assert_recovers(result.noise, model.true_noise)


@pytest.mark.parametrize(
    "model",
    [
        oi.simulate.FitzHughNagumo(0.01, 2e-6),
        oi.simulate.FitzHughNagumo(0.007, 2e-6, n_oscillators=3),
        oi.simulate.PhaseOscillators(1.5, 0.005),
    ],
    ids=["two cells", "three cells", "phases"],
)
def test_each_method_recovers_the_papers_models_at_low_noise(model):
    result = oi.infer(model.generate(100_000, rng=0), rng=0)
    assert set(result.alternatives) == {"likelihood", "I", "II"}
    for answer in result.alternatives.values():
        # The pull is linear only in the limit, and the integration is good to 2%.
        assert_recovers(answer.coupling, model.true_coupling, bias=0.02)
        assert_recovers(answer.noise, model.true_noise, bias=0.02)


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("n_trains", [2, 4])
def test_the_likelihood_withstands_a_recordings_faults(fault, n_trains):
    result = infer(coupled(10_000, n_trains=n_trains, **FAULTS[fault]))
    assert result.verdict == "supported"
    assert_recovers(result.coupling, 0.57, bias=0.02)
    assert_recovers(result.noise, true_noise(0.57, n_trains), bias=0.02)


def test_delay_and_jitter_are_reported():
    result = infer(coupled(10_000, delay=0.1, jitter=0.01))
    assert_recovers(result.delay, -0.1)
    assert_recovers(result.jitter, 0.01)
    delay = infer(coupled(n_trains=3, delay=0.1)).delay
    assert (np.abs(delay.value - [-0.05, 0, 0.05] * pq.s) < SIGMAS * delay.standard_error).all()


@pytest.mark.slow
def test_the_delays_error_matches_its_scatter():
    delays = [infer(coupled(400, 0.3, seed=seed), n_resamples=2).delay for seed in range(100)]
    scores = [float(delay.value / delay.standard_error) for delay in delays if delay]
    assert np.std(scores) == pytest.approx(1, abs=SIGMAS / np.sqrt(2 * len(scores)))


def test_a_known_jitter_sharpens_strong_coupling_and_corrects_one_train():
    trains = coupled(5000, 1.5, jitter=0.015)
    known = infer(trains, jitter=15 * pq.ms)
    assert known.jitter is None
    assert known.coupling.standard_error < infer(trains).coupling.standard_error
    assert_recovers(infer(coupled(100_000, n_trains=1, jitter=0.01), jitter=0.01).coupling, 0.57)


@pytest.mark.parametrize(("n_trains", "n_cycles"), [(1, 40_000), (2, 4000)])
def test_stretches_share_their_parameters(n_trains, n_cycles):
    epochs = [(start, start + 150) for start in range(0, n_cycles, 200)]
    result = infer(coupled(n_cycles, n_trains=n_trains, missed=0.05), epochs=epochs)
    assert len(result.cycles.stretches) >= len(epochs)
    assert_recovers(result.coupling, 0.57)


def test_a_higher_confidence_level_widens_every_interval():
    narrow, wide = (infer(coupled(), confidence_level=level).alternatives for level in (0.5, 0.99))
    for method, answer in narrow.items():
        assert wide[method].coupling.low < answer.coupling.low < answer.coupling.value
        assert wide[method].noise.high > answer.noise.high > answer.noise.value


def assert_same_answers(first, second):
    """Equal but for where the optimiser stopped: to a fiftieth of a standard error."""
    assert [check.status for check in first.checks] == [check.status for check in second.checks]
    for method, answer in first.alternatives.items():
        for name in ("coupling", "noise"):
            ours, theirs = getattr(answer, name), getattr(second.alternatives[method], name)
            margin = np.nan_to_num(float(ours.standard_error), posinf=1e-3) / 50
            for field in ("value", "low", "high"):
                expected = pytest.approx(float(getattr(ours, field)), abs=margin, nan_ok=True)
                assert float(getattr(theirs, field)) == expected


recordings = st.builds(
    lambda seed, n_trains, fault: coupled(800, 0.5, n_trains, seed, **FAULTS[fault]),
    st.integers(0, 10**6),
    st.integers(2, 3),
    st.sampled_from(sorted(FAULTS)),
)


@given(recordings, st.sampled_from([("ms", 1e3), ("us", 1e6), ("min", 1 / 60)]))
def test_the_answer_does_not_depend_on_the_time_unit(trains, unit):
    rescaled = infer([times * unit[1] for times in trains], time_unit=unit[0])
    assert_same_answers(infer(trains), rescaled)


@given(recordings, st.floats(-1e6, 1e6))
def test_the_answer_does_not_depend_on_the_time_origin(trains, origin):
    assert_same_answers(infer(trains), infer([times + origin for times in trains]))


@given(recordings.flatmap(lambda trains: st.tuples(st.just(trains), st.permutations(trains))))
def test_the_answer_does_not_depend_on_the_order_of_the_trains(orders):
    assert_same_answers(*map(infer, orders))


def test_a_seed_decides_the_result_and_no_global_state_is_touched():
    state = pickle.dumps(np.random.get_state())  # noqa: NPY002
    first, again, other = (infer(coupled(), rng=rng) for rng in (1, np.random.default_rng(1), 2))
    assert first.to_dict() == again.to_dict() != other.to_dict()
    assert first.coupling == other.coupling
    assert pickle.dumps(np.random.get_state()) == state  # noqa: NPY002


def test_a_result_is_frozen_and_picklable_without_the_segment():
    segment = oi.simulate.LinearOscillators().generate(1000, rng=0)
    segment.annotate(private="only in the segment")
    result = infer(segment)
    stored = pickle.dumps(result)
    assert b"only in the segment" not in stored
    assert pickle.loads(stored).summary() == result.summary()
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.verdict = "supported"
    with pytest.raises(ValueError, match="read-only"):
        result.cycles.times[0, 0] = 0 * pq.s


def test_a_refusal_warns_and_gives_no_numbers():
    trains = poisson_trains(np.random.default_rng(0), 2000)
    with pytest.warns(oi.OscinferWarning, match="unsupported.*not rhythmic"):
        result = oi.infer(trains, time_unit="s", rng=0)
    assert np.isnan([result.coupling.value, result.coupling.high, float(result.noise.low)]).all()
    assert (result.delay, result.jitter) == (None, None)
    assert set(result.alternatives) == {"likelihood", "I", "II"}
    assert "Method" not in result.summary()
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["coupling"]["value"] is None


def test_a_doubt_warns_and_gives_numbers():
    with pytest.warns(oi.OscinferWarning, match="doubtful"):
        result = oi.infer(coupled(extra=0.15), time_unit="s", rng=0)
    assert_recovers(result.coupling, 0.57)


def test_the_summary_explains_the_numbers():
    result = infer(dict(zip("ab", coupled(missed=0.02, extra=0.01), strict=True)))
    text = " ".join(result.summary().split())
    assert text.startswith("Supported")
    assert f"Coupling {result.coupling.value:.3f} per cycle ({result.coupling.low:.3f} to" in text
    assert f"A lag halves in {np.log(2) / result.coupling.value:.1f} cycles" in text
    assert f"Noise {float(result.noise.value) * 1e6:.0f} ms² per cycle" in text
    assert f"Left out: {result.cycles.n_extra} spikes off the rhythm" in text
    assert "Method I " in text
    assert "Method II " in text


def test_the_summary_of_one_train_says_what_it_cannot_tell():
    text = " ".join(infer(coupled(20_000, n_trains=1)).summary().split())
    assert "cannot tell a partner's pull from self-correction or a pacemaker" in text
    assert "taken to be zero" in text


def test_names_cannot_command_the_terminal():
    text = infer(dict(zip(["\x1b[2Jx", "a\nb"], coupled(), strict=True))).summary()
    assert "\x1b" not in text
    assert r"\x1b[2Jx, a\nb" in text


@pytest.mark.parametrize(
    "trains",
    [
        [[], []],
        [[1.0], [2.0]],
        [np.arange(500.0)],
        [np.zeros(50), np.ones(50)],
        [coupled(99)[0], []],
    ],
    ids=["empty", "a spike each", "a perfect clock", "all at once", "one silent"],
)
def test_too_little_to_go_on_is_a_result(trains):
    result = infer(trains)
    assert [check.name for check in result.objections] == ["length"]
    assert "Unsupported" in result.summary()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "III"}, "likelihood, I, II"),
        ({"bootstrap": "none"}, "block, iid"),
        ({"n_resamples": 0}, "n_resamples"),
        ({"confidence_level": 95}, "0.95"),
        ({"oscillator": 2}, "from 0 to 1"),
        ({"jitter": -1}, "at least 0"),
        ({"jitter": 1 * pq.mV}, "not a time"),
        ({"rng": "seed"}, "rng must be"),
        ({"method": "II", "unit_ids": [0]}, "Method II needs"),
    ],
)
def test_bad_options_name_the_remedy(options, message):
    with pytest.raises(oi.InputError, match=message):
        infer(coupled(100), **options)


def test_the_import_is_light():
    heavy = {"numba", "elephant", "pynwb", "pandas", "matplotlib"}
    code = f"import sys, neo_oscinfer; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_every_public_name_loads():
    assert "infer" in oi.__all__
    assert all(getattr(oi, name) is not None for name in oi.__all__)
    assert issubclass(oi.InputError, ValueError)
    assert issubclass(oi.InputError, oi.OscinferError)
