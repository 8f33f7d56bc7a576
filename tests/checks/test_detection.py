"""Where the events were wrongly detected or the camera was at fault, the result says so."""

import re

import neo
import numpy as np
import pytest
import quantities as pq
from scipy.special import expit

import neo_oscinfer as oi
from examples.benchmarks.studies import quietly
from examples.benchmarks.traces import validation
from neo_oscinfer.events.patterns import fixed_delay
from tests.helpers import assert_rate, check, coupled, infer
from tests.simulators import scenarios
from tests.simulators import traces as catalogue
from tests.simulators.traces import KINDS, Kind

pytestmark = pytest.mark.no_cover


def film(kind, n_cycles=300, seed=0):
    trains = coupled(n_cycles, seed=seed)
    return validation.filmed(np.random.default_rng(seed), trains, kind)[0]


def messages(result):
    return " ".join(own.message for own in result.objections)


def test_two_events_a_beat_are_laid_to_the_detection():
    signal = film(KINDS["a relaxation peak"])
    said = messages(infer(signal, signal=True, threshold=0.5))
    assert re.match(r"In \d+% of its beats.*second event 3\d\d ms.*--min-interval", said)
    said = messages(infer(signal, signal=True, threshold=0.5, min_interval=0.2 * pq.s))
    assert "200 ms that you allow between events is too short" in said
    assert "--min-interval" not in said
    assert infer(signal, signal=True, threshold=0.5, min_interval=0.5).verdict == "supported"


def test_hum_is_no_pacemaker():
    result = infer(film(KINDS["hum at 50 Hz"], 40), signal=True, threshold=0.2)
    assert [own.name for own in result.objections] == ["detection"]
    assert re.search("mains hum.*level that you set", messages(result))


def test_cells_that_fire_at_the_rate_of_the_mains_are_no_hum():
    assert infer([times / 50 for times in coupled(2000)]).verdict == "supported"


@pytest.mark.parametrize("share", [0.23, 0.4, 0.6])
def test_a_stated_ratio_agrees_with_the_counts(share):
    first, second = coupled(800)
    extra = first[np.random.default_rng(0).random(800) < share] + 0.33
    said = messages(infer([np.sort([*first, *extra]), second]))
    assert "second event" in said
    for more, fewer in re.findall(r"(\d+):(\d+)", said):
        assert max(int(more), int(fewer)) / min(int(more), int(fewer)) == pytest.approx(
            1 + share, rel=0.1
        )


def test_a_true_ratio_is_still_named():
    first, second = coupled(900)
    assert "3:1" in messages(infer([first, second[::3]]))


def test_no_advice_repeats_an_option_that_was_given():
    bursts = [(times[:, None] + [0, 0.01, 0.1, 0.11]).ravel() for times in coupled(300)]
    assert "--bursts" in messages(infer(bursts))
    said = messages(infer(bursts, bursts=0.05))
    assert "gap of 50.0 ms may be too short" in said
    assert not re.search("--bursts|--min-interval", said)


def with_frames_dropped(seed, share):
    signal = film(Kind(catalogue.hill(0.08), 16), 1000, seed)
    is_kept = np.random.default_rng(seed).random(len(signal)) >= share
    return neo.AnalogSignal(signal.magnitude[is_kept], "mV", sampling_rate=signal.sampling_rate)


def detection_with_frames_dropped(share, n_runs):
    films = (with_frames_dropped(seed, share) for seed in range(n_runs))
    return [check(infer(signal, signal=True, n_resamples=2), "detection") for signal in films]


def test_dropped_frames_are_named():
    assert any(
        re.search(r"all trains jump.* by 62.5 ms.*noise could then be.* lower", finding.message)
        for finding in detection_with_frames_dropped(0.003, 3)
    )


def test_a_whole_film_has_no_dropped_frames():
    assert {finding.status for finding in detection_with_frames_dropped(0, 8)} == {"passed"}


@pytest.mark.slow
def test_dropped_frames_are_nearly_always_noticed_and_hardly_ever_imagined():
    faulty, whole = detection_with_frames_dropped(0.003, 52), detection_with_frames_dropped(0, 25)
    assert_rate([finding.status == "warning" for finding in faulty], least=0.9)
    assert_rate([finding.status != "passed" for finding in whole], most=0.01)


@pytest.mark.parametrize("step", [1e-4, 5e-5, 1 / 30_000])
@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_a_fine_rounding_is_reported_as_it_is(step, kind):
    trains = [(np.rint(times / step) * step).astype(kind) for times in coupled(100)]
    assert float(infer(trains).statistics.resolution) == pytest.approx(step)


def test_events_that_cluster_on_the_frames_are_noticed():
    abrupt = Kind(lambda t: expit(t / 0.008) * np.exp(-np.abs(t) / 0.2), 10)
    found = check(infer(oi.detect_events(film(abrupt))), "resolution")
    assert found.status == "warning"
    assert re.search("cluster on frames 100 ms apart.*higher rate", found.message)
    smooth = infer(oi.detect_events(film(Kind(catalogue.hill(0.12), 10))))
    assert "cluster" not in check(smooth, "resolution").message


def test_poorly_timed_channels_do_not_hide_the_frames_of_the_others():
    rng, frame = np.random.default_rng(0), 0.07
    trains = coupled(200, n_trains=12)
    sharp = [times - 0.6 * (times - np.rint(times / frame) * frame) for times in trains[:9]]
    poor = [
        np.sort(np.r_[times + rng.normal(0, 0.04, 200), rng.uniform(1, 200, 5)])
        for times in trains[9:]
    ]
    assert "cluster on frames" in check(infer(sharp + poor), "resolution").message


@pytest.mark.parametrize("decimals", [3, 4])
def test_times_that_were_saved_with_few_decimals_still_show_their_frames(decimals):
    sharp = [x - 0.6 * (x - np.rint(x / 0.07) * 0.07) for x in coupled(500)]
    message = check(infer([x.round(decimals) for x in sharp]), "resolution").message
    assert "cluster on frames about 70.0 ms apart" in message


@pytest.mark.parametrize("step", [0.001, 0.004, 0.0047, 0.005, 0.0067, 0.02])
def test_rounding_alone_is_not_taken_for_longer_frames(step):
    rng = np.random.default_rng(0)
    for _ in range(10):
        rounded = [np.rint(x / step) * step for x in scenarios.coupled(rng, 200)]
        assert "cluster" not in check(infer(rounded), "resolution").message


def test_slight_clustering_matters_where_the_cells_are_very_regular():
    trains = [0.83 * (times - 0.75 * (times - np.arange(1, 1001))) for times in coupled(1000)]
    fast = Kind(lambda t: expit(t / 0.006) * np.exp(-np.abs(t) / 0.3), 30)
    signal = validation.filmed(np.random.default_rng(0), trains, fast)[0]
    assert check(infer(signal, signal=True), "resolution").status == "warning"


@pytest.mark.parametrize(
    ("ceiling", "options", "cause"),
    [(0.6, {}, "saturates"), (9, {"threshold": 0.35}, "one level"), (9, {}, None)],
)
def test_times_that_follow_the_beats_heights_are_doubted(ceiling, options, cause):
    slow = KINDS["heights that vary by 23%"]._replace(
        shape=lambda t: expit(t / 0.05) * expit((0.4 - t) / 0.07),
        fault=lambda rng, times, values: np.minimum(values, ceiling),
    )
    found = check(infer(film(slow, 1500), signal=True, **options), "detection")
    assert (found.status == "passed") == (cause is None)
    assert cause is None or re.search(f"{cause}.*noise and the coupling too high", found.message)


def test_a_twin_at_half_a_cycle_is_not_a_faster_rhythm():
    result = infer(film(Kind(catalogue.with_echo(1, 0.045, 0.5065))), signal=True)
    assert result.verdict != "supported"
    assert re.search(r"second event 0.50\d s after", messages(result))


@pytest.mark.parametrize("share", [0.02, 0.05, 0.1, 0.25])
@pytest.mark.parametrize("n_cycles", [100, 2000])
def test_missed_extra_and_premature_beats_are_no_twins_and_hide_none(share, n_cycles):
    rng, found = np.random.default_rng(0), []
    for _ in range(50):
        periods, chosen = rng.normal(1, 0.02, n_cycles), rng.random(n_cycles) < share
        times = np.cumsum(periods)
        extra = np.sort([*times, *rng.uniform(0, n_cycles, chosen.sum())])
        for intervals in (np.diff(times[~chosen]), np.diff(extra), periods - 0.25 * chosen):
            found.append(fixed_delay(intervals) > 0)
    assert_rate(found, most=0.002)
    if n_cycles * (1 - share) ** 20 > 200:
        twins = np.column_stack([times, times + rng.normal(0.4, 0.001, n_cycles)])
        kept = twins.ravel()[rng.random(twins.size) > share]
        assert fixed_delay(np.diff(kept)) == pytest.approx(0.4, abs=0.001)


def test_a_min_interval_that_hides_beats_is_named():
    said = messages(infer(film(KINDS["calcium"]), signal=True, min_interval="1.5s"))
    assert re.search(r"1.50 s that you allow between events left out 50% of the beats", said)


def film_without(is_left_out, n_cells=2):
    """Cells that beat together, with some beats left out of the last ones' traces."""
    rng, beats = np.random.default_rng(0), coupled(200)[0] + 1
    cells = beats + rng.normal(0, 0.01, (n_cells, 200))
    kept = [
        *cells[: -len(is_left_out)],
        *(x[~out] for x, out in zip(cells, is_left_out, strict=False)),
    ]
    values = np.column_stack([KINDS["calcium"].values(rng, x, beats[-1] + 1) for x in kept])
    return neo.AnalogSignal(values, "mV", sampling_rate=100 * pq.Hz)


@pytest.mark.parametrize("n_cells", [2, 12])
def test_one_and_two_events_a_cycle_are_laid_to_the_detection(n_cells):
    result = infer(film_without([np.arange(200) % 2 == 1], n_cells), signal=True)
    found = check(result, "detection")
    assert found in result.objections
    assert re.search(
        f"detection may be at fault.*for each one in unit {n_cells - 1}", found.message
    )


def test_a_ratio_that_the_user_gives_is_no_fault_of_the_detection():
    rng = np.random.default_rng(0)
    cells = [np.cumsum(rng.normal(period, 0.02, int(400 / period))) for period in (1, 2.07)]
    values = np.column_stack([KINDS["calcium"].values(rng, x, 395) for x in cells])
    events = oi.detect_events(values, time_unit="100Hz")
    found, given = (quietly(oi.infer_coupling_function, events, ratio=x) for x in (None, (2, 1)))
    assert "two events in unit 0" in check(found, "detection").message
    assert check(given, "detection").status == "passed"


@pytest.mark.parametrize("share", [0.03, 0.2])
def test_many_missing_beats_are_laid_to_the_detection(share):
    is_lost = np.random.default_rng(1).permutation(200) < 200 * share
    events = oi.detect_events(film_without([is_lost]))
    found = check(infer(events), "detection")
    assert bool(re.search(r"(19|20|21)% of the beats of unit 1", found.message)) == (share > 0.1)
    assert check(infer([x.magnitude for x in events]), "detection").status == "passed"
