"""Are the times fine enough for the movements that the method reads?"""

import numpy as np

from neo_oscinfer._support.text import duration
from neo_oscinfer.alignment.resolution import resolution_of, variance_from_frames
from neo_oscinfer.checks.evidence import Evidence, Finding, gravest
from neo_oscinfer.checks.formula import judge_bias
from neo_oscinfer.data.grid import mean_of_finite

# Rounding acts as independent timing error only while the times move across the steps. At
# these multiples of a cycle's own SD, the likelihood's bias reaches about 10% and 40%.
_STEP_LIMITS, _ONE_TRAIN_STEP_LIMITS = (4.0, 6.0), (2.2, 3.5)
# Past this share of cells that frames keep still, a coupling of 0.5 can read as "at least 2".
_MANY_STILL = 0.1
# Shares of the lags' variance beyond timing error, which is all that a pull is read from.
_PATTERN_MATTERS, _PATTERN_IS_FATAL = 0.2, 0.5


def _coarseness(evidence: Evidence, step: float) -> float:
    """The step over the SD of the least movement that it must resolve."""
    movement, n_trains = evidence.fitted.movement(step), evidence.grid.n_trains
    if n_trains > 1 and step == evidence.alignment.resolution:
        # A fit can take the pattern of the rounding for movement, but the lags' size cannot.
        movement = min(movement, evidence.lag_sd**2 / 4 / (1 - 1 / n_trains) - step**2 / 12)
    return float(step / np.sqrt(max(movement, 1e-6 * step**2)))


def is_too_coarse(evidence: Evidence) -> bool:
    """Whether the times' steps are so long that their error is not independent."""
    step = evidence.aligned.step
    return bool(step and _coarseness(evidence, step) >= _STEP_LIMITS[0])


def _clustered(evidence: Evidence) -> Finding:
    """Only the likelihood of several trains takes what is left of the rounding for timing error."""
    step, strength, matters = evidence.aligned.frames
    is_known = step == evidence.recording.step_of(0, "detect_events").get("sample_s")
    seen = (
        f"The events cluster on frames {'' if is_known else 'about '}{duration(step)} apart "
        f"(vector strength {strength:.2f}): their edge is too fast for the frames, and cannot be "
        "timed well between them."
    )
    figure = _coarseness(evidence, step)
    is_fitted = not evidence.is_lone or evidence.options.jitter is not None
    if is_fitted and figure < _STEP_LIMITS[0] and not (matters or evidence.uses_formula):
        return Finding("passed", figure, f"{seen} The likelihood allows for that error.")
    remedy = "That can raise or lower the coupling and the noise. Record at a higher rate."
    return Finding("warning", figure, f"{seen} {remedy}")


def _still_share(evidence: Evidence, step: float) -> float:
    """The share of the cells that take the same number of frames in every cycle."""
    periods = evidence.grid.periods
    ranges = np.fmax.reduce(periods, axis=1) - np.fmin.reduce(periods, axis=1)
    return float(np.mean(ranges < step / 2))


def _patterned(evidence: Evidence) -> Finding | None:
    """Cells with like delays share the frames' error, and it lasts while the rhythm is steady."""
    grid = evidence.grid
    frame = evidence.recording.step_of(0, "detect_events").get("sample_s")
    if grid.n_trains < 3 or not frame or not (pattern := variance_from_frames(grid, frame)):
        return None
    jitter = evidence.fitted.jitter_sd**2
    share = pattern / max(mean_of_finite(grid.deviations**2) - jitter, pattern)
    if share < _PATTERN_MATTERS:
        return None
    return Finding(
        "failed" if share > _PATTERN_IS_FATAL else "warning",
        _coarseness(evidence, frame),
        f"The cells' lags follow from where each beat falls between frames {duration(frame)} "
        f"apart, by {duration(pattern**0.5)} (SD). That error can look like a pull, even in a beat "
        "that is merely conducted. Record at a higher rate.",
    )


def _stepped(evidence: Evidence) -> Finding:
    step = evidence.alignment.resolution
    if evidence.aligned.is_clustered:
        return _clustered(evidence)
    if not step:
        figure = 1.0 if evidence.uses_formula else 0.0
        return Finding("passed", figure, "The times show no rounding that matters.")
    # Where each train has its own step, `step` is their RMS, which may be no frame's length.
    trains = evidence.recording.trains if evidence.wiring.keeps_step else ()
    own = sorted(filter(None, (resolution_of(x.times, evidence.grid.period) for x in trains)))
    seen = f"The times are rounded to steps of {duration(own[len(own) // 2] if own else step)}."
    if evidence.uses_formula:
        return judge_bias(evidence, seen, jitter=step**2 / 12)
    figure, still = _coarseness(evidence, step), _still_share(evidence, step)
    # Still cells feign a pull, so an upper bound stands.
    is_upper_bound = all(pull.low == 0 and pull.high < np.inf for pull in evidence.fitted.pulls)
    if still > _MANY_STILL and not is_upper_bound:
        return Finding(
            "failed",
            figure,
            f"{seen} Then {still:.0%} of the cells take the same number of frames in every cycle. "
            "They look as if they were held rigidly, whatever their coupling. Time the events "
            "between frames.",
        )
    coarse, fatal = _ONE_TRAIN_STEP_LIMITS if evidence.is_lone else _STEP_LIMITS
    if figure < coarse:
        return Finding("passed", figure, f"{seen} The likelihood allows for that.")
    return Finding(
        "warning" if figure < fatal else "failed",
        figure,
        f"{seen} That is much more than they move in a cycle, so the rounding errors have a "
        "pattern of their own, which can raise or lower the coupling. Record at a higher rate, "
        "interpolate between frames, or keep the times in double precision.",
    )


def resolution(evidence: Evidence) -> Finding:
    """The figure is the step in SDs of a cycle for the likelihood, else the formula's bias."""
    # Times that are rounded outright have limits of their own.
    patterned = None if evidence.alignment.resolution else _patterned(evidence)
    return gravest(_stepped(evidence), patterned)
