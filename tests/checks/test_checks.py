"""Each check objects to what it is for, and says what to do."""

import numpy as np
import pytest
import quantities as pq
from elephant.spike_train_generation import StationaryGammaProcess

import neo_oscinfer as oi
from neo_oscinfer.results.base import DOES_NOT_APPLY
from tests.helpers import SIGMAS, assert_rate, check, coupled, covers, infer
from tests.simulators import scenarios

CYCLES = np.arange(3000)


def impostor(name, n_cycles=3000):
    return scenarios.IMPOSTORS[name](np.random.default_rng(0), n_cycles)


def bursting():
    return [(times[:, None] + 0.01 * np.arange(6)).ravel() for times in coupled(500)]


def joined(first, second):
    return [np.append(a, b + first[0][-1]) for a, b in zip(first, second, strict=True)]


def overshooting():
    rng = np.random.default_rng(0)
    mean, (lag,) = scenarios.wandering(rng, 3000), scenarios.relaxing(rng, (1, 3000), -0.4, 0.01)
    return [mean + lag, mean - lag]


def discordant():
    return [
        times + swing * (-1.0) ** CYCLES
        for times, swing in zip(coupled(), (0.02, -0.02), strict=True)
    ]


def with_weak_link():
    weights = [[0, 1, 1, 0.05], [1, 0, 1, 0.05], [1, 1, 0, 0.05], [0.05, 0.05, 0.05, 0]]
    return oi.simulate.LinearOscillators(1, 5e-5, coupling_matrix=weights).generate(5000, rng=0)


def trailing(noise_ratio):
    return scenarios.trailed_pacemaker(np.random.default_rng(0), 10_000, noise_ratio)


def one_way():
    return scenarios.led_pair(np.random.default_rng(0), 10_000, 1.0)


def breathing():
    return scenarios.breathing(np.random.default_rng(0), coupled(), 0.02, 5, 0.9)


CASES = [
    ("length", "failed", "Record for longer", lambda: coupled(20), {}),
    ("length", "warning", "takes about", lambda: coupled(90, 1.0), {}),
    ("rhythm", "failed", "Units 0, 1 are not rhythmic", lambda: impostor("Poisson trains"), {}),
    ("rhythm", "failed", "burst_onsets", bursting, {}),
    ("rhythm", "failed", "alternans", lambda: [coupled()[0] + 0.12 * (-1.0) ** CYCLES], {}),
    ("rhythm", "warning", "loose", lambda: [CYCLES + 9.5 * (coupled()[0] - CYCLES)], {}),
    ("locking", "failed", "2.00 times, close to 2:1", lambda: impostor("2:1 locking"), {}),
    ("locking", "failed", "close to 3:2", lambda: [coupled()[0][::2], coupled()[1][::3]], {}),
    ("locking", "failed", "not locked", lambda: [coupled()[0], 1.02 * coupled()[1]], {}),
    ("locking", "failed", "independent clocks", lambda: impostor("precise independent clocks"), {}),
    ("locking", "warning", "partner=True", lambda: coupled(n_trains=1), {}),
    ("in phase", "warning", "2.10 s before", lambda: coupled(5000, 1.0, delay=2.1), {}),
    ("losses", "warning", "40% of the spikes are missing", lambda: coupled(10_000, missed=0.4), {}),
    ("losses", "warning", "fit no cycle", lambda: coupled(extra=0.15), {}),
    ("losses", "warning", "no usable stretch", lambda: [coupled()[0], coupled()[1][:600]], {}),
    ("resolution", "failed", "higher rate", lambda: coupled(coupling=0.3, frame_interval=0.2), {}),
    ("resolution", "warning", "50.0 ms", lambda: coupled(9000, 1, 1, frame_interval=0.05), {}),
    ("resolution", "failed", "too high", lambda: coupled(frame_interval=0.05), {"method": "II"}),
    ("jitter", "warning", "% lower", lambda: coupled(20_000, jitter=0.007), {"method": "II"}),
    ("jitter", "warning", "pass it", lambda: coupled(200_000, 0.4, 1, jitter=0.01), {}),
    ("jitter", "warning", "% lower", lambda: coupled(20_000, jitter=0.01), {"jitter": 0}),
    ("jitter", "failed", "its unit", lambda: coupled(20_000, jitter=0.03), {"jitter": 3e-5}),
    ("jitter", "warning", "% higher", coupled, {"jitter": 0.009}),
    ("drift", "failed", "too low", lambda: coupled(drift=0.03), {"method": "II"}),
    (
        "stationarity",
        "warning",
        "infer_over_time",
        lambda: joined(coupled(), coupled(coupling=0.2)),
        {},
    ),
    ("stationarity", "warning", " ms². ", lambda: joined(coupled(), coupled(coupling=0.2)), {}),
    ("alternation", "failed", "lags alternate", discordant, {}),
    ("alternation", "failed", "overcorrect", overshooting, {"method": "II"}),
    (
        "wander",
        "warning",
        "Method II has no place",
        lambda: oi.simulate.LinearOscillators(wander=0.005).generate(30_000, rng=0),
        {"method": "II"},
    ),
    ("alternation", "failed", "periods alternate", lambda: impostor("alternans")[:1], {}),
    ("same source", "failed", "within one cycle, or conducted", lambda: [coupled()[0]] * 2, {}),
    ("same source", "failed", "unit 0 and unit 2", lambda: [*coupled(), coupled()[0]], {}),
    ("common drive", "failed", "pacemaker", lambda: impostor("a common pacemaker"), {}),
    ("common drive", "warning", "neighbours", lambda: impostor("a noisy common pacemaker"), {}),
    ("common drive", "warning", "or a pacemaker", lambda: trailing(0.3), {}),
    ("common drive", "warning", "trail another", lambda: trailing(1.0), {}),
    ("identifiability", "warning", "on the noise", lambda: impostor("a common pacemaker")[:1], {}),
    ("fit", "warning", "breathing", breathing, {}),
    ("fit", "warning", "not all coupled alike", with_weak_link, {}),
    ("formula", "failed", "no meaning", lambda: coupled(drift=0.03), {"method": "II"}),
]


@pytest.mark.parametrize(
    ("name", "status", "words", "make", "options"), CASES, ids=[f"{c[0]}: {c[2]}" for c in CASES]
)
def test_a_check_objects(name, status, words, make, options):
    result = infer(make(), **options)
    assert check(result, name).status == status
    assert words in check(result, name).message
    assert result.verdict == "unsupported" if status == "failed" else result.verdict != "supported"


@pytest.mark.parametrize("method", ["likelihood", "I", "II"])
def test_a_clean_pair_passes_every_check(method):
    result = oi.infer(coupled(50_000), time_unit="s", method=method, rng=0)
    assert [check.status for check in result.checks if check.message != DOES_NOT_APPLY] == [
        "passed"
    ] * 17


def test_one_train_leaves_some_checks_untested():
    result = infer(coupled(20_000, n_trains=1), partner=True)
    untested = {check.name for check in result.checks if check.status == "untested"}
    assert untested - {"members", "neighbours", "pulls"} == {
        "locking",
        "in phase",
        "jitter",
        "same source",
        "common drive",
    }
    assert result.verdict == "supported"


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        ("jitter", {"jitter": 0.005}),
        ("resolution", {"frame_interval": 0.018}),
        ("drift", {"drift": 0.003}),
    ],
)
def test_a_check_judges_the_chosen_method_and_predicts_its_bias(name, fault):
    trains = coupled(100_000, **fault)
    assert check(infer(trains), name).status == "passed"
    result = infer(trains, method="II")
    bias, found = check(result, name).figure, result.coupling
    assert "could then be" in check(result, name).message
    assert abs(bias - 1) > 0.1
    assert found.value == pytest.approx(bias * 0.57, rel=0.08)  # four of its sampling errors
    assert covers(found, 0.57)


@pytest.mark.slow
def test_one_train_names_the_least_coupling_that_unknown_jitter_leaves():
    held = []
    for seed in range(80):
        finding = check(infer(coupled(10_000, 0.57, 1, seed, jitter=0.005)), "jitter")
        if finding.status == "untested":
            held.append(float(finding.message.split("as low as ")[1].split(". ")[0]) <= 0.57)
    assert len(held) > 40
    assert_rate(held, least=0.95)


def test_a_leader_is_told_from_a_pacemaker():
    result = infer(one_way())
    assert result.verdict == "supported"
    assert covers(result.noise, scenarios.CV**2)  # the leader's own
    assert oi.infer_network(one_way(), time_unit="s").verdict == "supported"
    with pytest.warns(oi.OscinferWarning, match="pacemaker"):
        oi.infer_network(trailing(1.0), time_unit="s")


def locking_with_an_outsider(seed):
    rng = np.random.default_rng(seed)
    trains = [*scenarios.coupled(rng, 1000, n_trains=3), scenarios.wandering(rng, 1000)]
    return check(infer(trains, n_resamples=2), "locking").status


def test_a_group_with_an_outsider_is_not_locked():
    assert "passed" not in map(locking_with_an_outsider, range(6))


@pytest.mark.slow
def test_a_group_with_an_outsider_is_nearly_always_refused():
    statuses = np.array([locking_with_an_outsider(seed) for seed in range(52)])
    assert_rate(statuses == "passed", most=0.01)
    assert_rate(statuses == "failed", least=0.9)


@pytest.mark.parametrize("delay", [0.3, 0.5])
def test_the_phase_alone_raises_no_warning(delay):
    finding = check(infer(coupled(delay=delay)), "in phase")
    assert (finding.status, finding.figure) == ("passed", pytest.approx(delay, abs=0.01))


def test_a_stated_lack_of_drive_settles_a_doubt_but_not_a_drive_that_shows():
    doubted = [coupled(150, 0.2, seed=seed) for seed in range(10)]
    doubted = [x for x in doubted if "cannot tell" in check(infer(x), "common drive").message]
    assert doubted
    for trains in doubted:
        assert "you state" in check(infer(trains, drive=False), "common drive").message
    for name in ("a common pacemaker", "a noisy common pacemaker"):
        assert check(infer(impostor(name), drive=False), "common drive").status != "passed"


def test_short_trials_are_seen_to_be_locked():
    epochs = [(start, start + 20) for start in range(0, 3000, 30)]
    assert check(infer(coupled(), epochs=epochs), "locking").status == "passed"


def test_clocks_reset_by_each_trial_are_not_locked():
    rng = np.random.default_rng(0)
    trials = [np.array(scenarios.independent_clocks(rng, 20)) + 50 * trial for trial in range(200)]
    epochs = [(start, start + 30) for start in range(0, 10_000, 50)]
    assert check(infer(np.hstack(trials), epochs=epochs), "locking").status != "passed"


def test_a_coupled_pair_that_each_trial_resets_is_doubted():
    rng, trials = np.random.default_rng(0), []
    for start in range(0, 100_000, 50):
        first, second = scenarios.coupled(rng, 15, 0.1)
        settled = (first[0] - second[0]) * np.exp(-0.1 * np.arange(15)) / 2
        trials.append([first - settled + start, second + settled + start])
    result = infer(
        np.hstack(trials), epochs=[(start, start + 30) for start in range(0, 100_000, 50)]
    )
    assert "resets" in check(result, "stationarity").message
    assert result.verdict == "doubtful"
    assert result.coupling.low < 0.1 < 1.5 * 0.1 < result.coupling.value


@pytest.mark.parametrize(("shape", "status"), [(1, "failed"), (5, "failed"), (200, "passed")])
def test_elephants_renewal_trains_are_rhythmic_only_when_regular(shape, status):
    np.random.seed(0)  # noqa: NPY002  (Elephant draws from the global state)
    train = StationaryGammaProcess(5 * pq.Hz, shape, t_stop=400 * pq.s).generate_spiketrain()
    assert check(infer(train), "rhythm").status == status


@pytest.mark.parametrize(
    ("model", "side"),
    [
        (oi.simulate.FitzHughNagumo(0.01, 2e-4), "above"),
        (oi.simulate.PhaseOscillators(1.5, 0.32), "below"),
    ],
)
def test_a_nonlinear_pull_is_named_with_its_direction(model, side):
    result = infer(model.generate(60_000, rng=0))
    assert f"lies {side} the pull on small lags" in check(result, "fit").message
    assert (result.coupling.value > model.true_coupling) == (side == "above")


@pytest.mark.slow
def test_the_length_check_predicts_the_cycles_needed():
    message = check(infer(coupled(20_000, jitter=0.01)), "length").message
    needed = int(message.split("about ")[1].split()[0].replace(",", ""))
    values = [infer(coupled(needed, seed=s, jitter=0.01), n_resamples=2) for s in range(1, 61)]
    scatter = np.std([result.alternatives["likelihood"].coupling.value for result in values])
    assert scatter / 0.57 == pytest.approx(0.1, rel=SIGMAS / np.sqrt(2 * 60))


def test_trials_with_delays_of_their_own_are_not_taken_for_reset_ones():
    messages = []
    for seed in range(25):
        rng, starts = np.random.default_rng(seed), np.arange(0, 2000, 50)
        trials = [scenarios.coupled(rng, 12, 0.3) + rng.normal(x, 0.03, (2, 1)) for x in starts]
        result = infer(np.hstack(trials), epochs=starts[:, None] + [-1, 30], n_resamples=2)
        assert result.verdict != "unsupported"  # or the check would not be asked
        messages.append(check(result, "stationarity").message)
    assert_rate(["resets" in message for message in messages], most=0.01)


def test_a_flat_top_shows_through_a_few_excursions():
    result = infer(oi.simulate.FitzHughNagumo(0.01, 4e-4).generate(40_000, rng=0))
    assert "not linear" in check(result, "fit").message
    assert result.verdict == "supported"


def test_a_change_shows_in_the_halves_where_quarters_are_too_short():
    before, after = coupled(75, n_trains=4), coupled(75, n_trains=4, seed=1)
    louder = [times + 3 * (times - np.arange(1, 76)) for times in after]
    found = check(infer(joined(before, louder)), "stationarity")
    assert found.status == "warning"
    assert "in its halves" in found.message
