"""Is a fault in the events the doing of their detection, or of the camera?"""

from itertools import chain

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.quantiles import median
from neo_oscinfer._support.text import duration, printable
from neo_oscinfer.checks.dropped_frames import dropped_frames
from neo_oscinfer.checks.evidence import Evidence, Finding
from neo_oscinfer.data.limits import HANDFUL
from neo_oscinfer.data.recording import Recording
from neo_oscinfer.events.hum import is_mains_period
from neo_oscinfer.events.patterns import fixed_delay, missing_share, second_events
from neo_oscinfer.events.shape import MATTERS
from neo_oscinfer.wirings.drifting.wiring import Drifting

_LOOK = "Look at them with neo-oscinfer events or plot_events"
# Over this many cycles a free oscillator's time varies as many times as much as over one.
_HUM_SPAN, _STEADY = 16, 5.0
_MOST_CYCLES = 10_000
_LOSS_MATTERS = 0.01  # of the beats
_FEWEST_INTERVALS = 3
_TWOFOLD = 0.15  # in octaves, around one
_MANY_BEATS = 0.1
_FEW_TRAINS, _MANY_TRAINS = 0.05, 0.2  # shares of a population


def burst_remedy(evidence: Evidence, index: int) -> str:
    if step := evidence.recording.step_of(index, "burst_onsets"):
        gap = duration(step["min_gap_s"])
        return f"These are already onsets, so their gap of {gap} may be too short. Lengthen it."
    return (
        "If the bursts are the cycles, pass burst_onsets(train) for each train, or --bursts on the "
        "command line."
    )


def _second_events(evidence: Evidence, index: int, *, only_tied: bool = False) -> str | None:
    intervals = evidence.recording.with_drive[index].intervals()[1]
    share, delay = (0.0, 0.0) if only_tied else second_events(intervals)
    if not share:
        delay = fixed_delay(intervals, evidence.alignment.resolution)
        share = float(delay > 0)
    if not share or evidence.recording.step_of(index, "burst_onsets"):
        return None
    step = evidence.recording.step_of(index, "detect_events")
    beats = f"{min(share, 1):.0%} of its beats"
    remedy = f"Detect them with min_interval (--min-interval) a little over {duration(delay)}."
    if step and (given := step.get("min_interval_s")):
        remedy = f"The {duration(given)} that you allow between events is too short. Lengthen it."
    return (
        f"In {beats}, {evidence.unit(index)} has a second event {duration(delay)} after the first. "
        f"The detection may have taken a T wave, a relaxation or a notch for a beat. {remedy}"
    )


def _lost_beats(evidence: Evidence, index: int) -> str | None:
    step = evidence.recording.step_of(index, "detect_events")
    if (share := step.get("beats_lost", 0)) < _LOSS_MATTERS:
        return None
    return (
        f"The {duration(step['min_interval_s'])} that you allow between events left out "
        f"{share:.0%} of the beats of {evidence.unit(index)}, which kept a regular rhythm. That "
        "can make the coupling and the noise too high. Shorten it."
    )


def _moved_by_shape(evidence: Evidence, index: int) -> str | None:
    step = evidence.recording.step_of(index, "detect_events")
    if step.get("shape_noise", 0) < MATTERS:
        return None
    cause, remedy = "the camera or the indicator saturates", "Record with less gain"
    if "threshold" in step:
        cause, remedy = "beats of changing height cross one level", "Leave the level out"
    return (
        f"The events of {evidence.unit(index)} come earlier or later as their shape changes, as "
        f"when {cause}. That can make the noise and the coupling too high. {remedy}."
    )


def _detected_intervals(recording: Recording) -> dict[str, Floats]:
    """Those of each train that was detected in a trace and has enough, by its name in messages."""
    found = {
        f"unit {printable(train.name, 60)}": train.intervals()[1]
        for index, train in enumerate(recording.trains)
        if recording.step_of(index, "detect_events")
    }
    return {name: lengths for name, lengths in found.items() if len(lengths) >= _FEWEST_INTERVALS}


def _one_and_two(recording: Recording) -> str | None:
    periods = {name: median(lengths) for name, lengths in _detected_intervals(recording).items()}
    if len(periods) < 2:
        return None
    usual = sorted(periods, key=periods.__getitem__)[len(periods) // 2]
    octaves = {name: abs(np.log2(period / periods[usual])) for name, period in periods.items()}
    others = [name for name, octave in octaves.items() if abs(octave - 1) < _TWOFOLD]
    if len(others) < _FEW_TRAINS * len(periods):
        return None
    fast, slow = sorted([usual, others[0]], key=periods.__getitem__)
    return (
        f"The detection may be at fault: it found two events in {fast} for each one in {slow}. A "
        f"second wave may have passed for a beat, or every second beat may be too small. {_LOOK}, "
        f"and give the period that you see (period, --period), {duration(periods[fast])} or "
        f"{duration(periods[slow])}."
    )


def _many_missing(recording: Recording) -> str | None:
    shares = {name: missing_share(x) for name, x in _detected_intervals(recording).items()}
    poor = [name for name, share in shares.items() if share > _MANY_BEATS]
    if not poor or (len(shares) > HANDFUL and len(poor) < _MANY_TRAINS * len(shares)):
        return None
    worst = max(poor, key=shares.__getitem__)
    return (
        f"The detection may be at fault: {shares[worst]:.0%} of the beats of {worst} have no "
        f"event. {_LOOK}. If the beats are there, give their period (period, --period) or a level "
        "(threshold, --threshold)."
    )


def miscounted(evidence: Evidence) -> Finding | None:
    """A warning if the events that were detected in traces do not count the cycles alike."""
    given = evidence.cells.given
    is_ratio_known = isinstance(evidence.wiring, Drifting) and evidence.wiring.ratio is not None
    cause = (not is_ratio_known and _one_and_two(given)) or _many_missing(evidence.recording)
    return Finding("warning", np.nan, cause) if cause else None


def with_detection_named(finding: Finding, evidence: Evidence) -> Finding:
    """For trains that are not rhythmic or not locked: say so if their detection may be why."""
    indices = range(len(evidence.recording.with_drive))
    cause = next(filter(None, (_second_events(evidence, index) for index in indices)), None)
    is_detected = any(evidence.recording.step_of(index, "detect_events") for index in indices)
    cause = cause or next(filter(None, (_lost_beats(evidence, index) for index in indices)), None)
    if cause and is_detected:
        return finding._replace(message=f"{cause} {finding.message}")
    if is_detected:
        cause = f"The events were detected in a trace, and may be wrong. {_LOOK}."
    return finding._replace(message=f"{finding.message} {cause}") if cause else finding


def _is_hum(times: Floats) -> bool:
    intervals = np.diff(times[:_MOST_CYCLES])
    if len(intervals) < 4 * _HUM_SPAN or not is_mains_period(period := np.median(intervals)):
        return False
    spans = times[_HUM_SPAN:_MOST_CYCLES] - times[: len(intervals) + 1 - _HUM_SPAN]
    # Hum that is missed now and then still keeps its phase.
    short, long = (np.abs(np.exp(2j * np.pi * x / period).mean()) for x in (intervals, spans))
    return bool(long > 0.5 and np.log(long) > _STEADY * np.log(short) - 1e-3)


def _has_hum(evidence: Evidence, index: int) -> bool:
    times = evidence.recording.trains[index].times
    lines = evidence.recording.step_of(index, "detect_events").get("unfiltered_hum_hz")
    if lines and len(times) > 1:
        return bool(abs(np.median(np.diff(times)) * lines[0] - 1) < 0.05)
    return _is_hum(times)


def hum(evidence: Evidence) -> Finding | None:
    trains = () if evidence.is_driven else evidence.recording.trains
    index = next((n for n in range(len(trains)) if _has_hum(evidence, n)), None)
    if index is None:
        return None
    step = evidence.recording.step_of(index, "detect_events")
    rate = 1 / np.median(np.diff(trains[index].times))
    remedy = f"{_LOOK}, and filter the hum out."
    if step and "threshold" in step:
        remedy = "The level that you set is within the hum. Move it, or leave it out."
    return Finding(
        "failed",
        np.nan,
        f"The events of {evidence.unit(index)} come {rate:.0f} times a second, in step with "
        f"the mains, so the detection has most likely found mains hum and not beats. {remedy}",
    )


def _false_events(evidence: Evidence) -> Finding | None:
    indices = range(len(evidence.recording.trains))
    causes = chain(
        (_lost_beats(evidence, index) for index in indices),
        (
            _second_events(evidence, index, only_tied=True)
            for index in evidence.recording.fullest(HANDFUL)
        ),
        (_moved_by_shape(evidence, index) for index in indices),
    )
    cause = next(filter(None, causes), None)
    return Finding("warning", np.nan, cause) if cause else miscounted(evidence)


def of_curves(evidence: Evidence) -> Finding:
    """A dropped frame moves all the cells alike, and so leaves their lags as they are."""
    sound = Finding("passed", np.nan, "The times show no sign of false events.")
    return _false_events(evidence) or sound


def detection(evidence: Evidence) -> Finding:
    """The figure is the share of a period's variance that dropped frames make."""
    if finding := _false_events(evidence):
        return finding
    return dropped_frames(evidence) or Finding(
        "passed",
        0.0,
        "The times show no sign of false events or of dropped frames. But they cannot show frames "
        "that are briefer than a period's SD and were dropped unmarked, which raise the noise. If "
        "the times come from a camera, use its own time for each frame.",
    )
