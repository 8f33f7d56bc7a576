"""Is a fault in the events the doing of their detection, or of the camera?"""

from itertools import chain

import numpy as np
from scipy.special import factorial

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import duration, number
from neo_oscinfer.checks.evidence import Evidence, Finding
from neo_oscinfer.data.limits import HANDFUL
from neo_oscinfer.events.hum import is_mains_period
from neo_oscinfer.events.patterns import fixed_delay, second_events
from neo_oscinfer.events.shape import MATTERS

_LOOK = "Look at them with neo-oscinfer events or plot_events"
# Over this many cycles a free oscillator's time varies as many times as much as over one.
_HUM_SPAN, _STEADY = 16, 5.0
_MOST_CYCLES, _BLOCK = 10_000, 25
_SKEW_SHOWS, _JUMPS_SHOW = 2.5, 12.0  # in standard errors, and as a deviance
_MOST_JUMPS = 12  # in one cycle
_LONGEST_FRAME = 0.09  # periods; a larger jump of unknown cause is more likely a premature beat
_LOSS_MATTERS = 0.01  # of the beats
_JUMPS_MATTER = 0.1  # the share that they add to the variance of a period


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
    step, beats = (
        evidence.recording.step_of(index, "detect_events"),
        f"{min(share, 1):.0%} of its beats",
    )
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
    step, rate = (
        evidence.recording.step_of(index, "detect_events"),
        1 / np.median(np.diff(trains[index].times)),
    )
    remedy = f"{_LOOK}, and filter the hum out."
    if step and "threshold" in step:
        remedy = "The level that you set is within the hum. Move it, or leave it out."
    return Finding(
        "failed",
        np.nan,
        f"The events of {evidence.unit(index)} come {rate:.0f} times a second, in step with "
        f"the mains, so the detection has most likely found mains hum and not beats. {remedy}",
    )


def _mixture(residuals: Floats, jump: float) -> tuple[float, float, float]:
    """The deviance, the jumps a cycle and the SD, if cycles have a Poisson number of jumps."""
    counts, floor = np.arange(_MOST_JUMPS + 1)[:, None], (jump / 10) ** 2
    total = max((1.48 * np.median(np.abs(residuals))) ** 2, floor)
    rate = min(max(0.05, total / jump**2 / 2), _MOST_JUMPS / 4)
    mean, variance = -rate * jump * (0.5 if rate < 1 else 1), max(total / 2, floor)
    for _ in range(20):
        errors = residuals - mean - counts * jump
        shares = rate**counts / factorial(counts)
        chances = shares / shares.sum() * np.exp(-(errors**2) / (2 * variance)) / variance**0.5
        # The constant stands for outliers, which no number of jumps should have to explain.
        density = chances.sum(axis=0) + 1e-4 / total**0.5
        chances /= density
        weight = chances.sum()
        rate = max(float((chances * counts).sum() / weight), 1e-4)
        mean += float((chances * errors).sum() / weight)
        variance = max(float((chances * errors**2).sum() / weight), floor)
    return float(-2 * np.log(density).sum()), rate, variance**0.5


def _is_skewed_short(residuals: Floats) -> bool:
    spread = np.quantile(np.abs(residuals), 0.99)
    clipped = np.clip(residuals, -spread, spread)
    clipped -= clipped.mean()
    return bool(np.mean(clipped**3) < -_SKEW_SHOWS * np.sqrt(6 / len(clipped)) * clipped.std() ** 3)


def _residuals(evidence: Evidence) -> Floats:
    """The periods of the trains' mean, less those around them."""
    periods = evidence.grid.periods[:, :_MOST_CYCLES].mean(axis=0)
    periods = periods[~np.isnan(periods)]
    blocks = periods[: len(periods) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
    return (blocks - np.median(blocks, axis=1, keepdims=True)).ravel()


def _jumps(evidence: Evidence) -> Finding | None:
    """A frame that is lost unmarked makes one cycle of every train shorter by just that frame."""
    if len(residuals := _residuals(evidence)) < 4 * _BLOCK or not _is_skewed_short(residuals):
        return None
    step = evidence.recording.step_of(0, "detect_events")
    frame = step.get("sample_s") or evidence.alignment.resolution or evidence.aligned.frames.step
    sd, is_known = 1.48 * np.median(np.abs(residuals)), bool(frame)
    if not is_known:
        far = residuals[
            (-_LONGEST_FRAME * evidence.grid.period < residuals) & (residuals < -3 * sd)
        ]
        frame = -np.median(far) if len(far) > 5 and evidence.grid.n_trains > 1 else 0.0
    if not frame:
        return None
    deviance, rate, sd = _mixture(residuals, -frame)
    excess = rate * (frame / sd) ** 2
    if excess < _JUMPS_MATTER or (not is_known and frame < 3.5 * sd):
        return None
    # Heavy tails favour a jump either way, and a skew of another cause a jump of another size.
    mirrored, *resized = (_mixture(residuals, size * frame)[0] for size in (1, -0.6, -1.7, -3))
    if mirrored - deviance < _JUMPS_SHOW or min(resized) - deviance < (-4 if is_known else 8):
        return None
    size = f"one frame ({duration(frame)})" if is_known else duration(frame)
    who = (
        "all trains jump ahead together" if evidence.grid.n_trains > 1 else "the train jumps ahead"
    )
    return Finding(
        "warning",
        excess,
        f"In {-np.expm1(-rate):.1%} of the cycles, {who} by {size}, as when frames were dropped "
        "and the clock does not show it. That makes the noise too high, by "
        f"{number(100 * excess, 2)}% or more, and may move the coupling either way. Use the "
        "camera's own time for each frame.",
    )


def detection(evidence: Evidence) -> Finding:
    """The figure is the share that dropped frames add to the variance of a period."""
    indices = range(len(evidence.recording.trains))
    causes = chain(
        (_lost_beats(evidence, index) for index in indices),
        (
            _second_events(evidence, index, only_tied=True)
            for index in evidence.recording.fullest(HANDFUL)
        ),
        (_moved_by_shape(evidence, index) for index in indices),
    )
    if cause := next(filter(None, causes), None):
        return Finding("warning", np.nan, cause)
    return _jumps(evidence) or Finding(
        "passed", 0.0, "No fault of the detection or the camera shows."
    )
