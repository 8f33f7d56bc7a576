"""Were frames dropped without the clock showing it?

Each such frame makes one cycle of every train shorter by just that frame. Jumps of the size f at
the rate λ add λf² to the variance of a period, −λf³ to its third cumulant and λf⁴ to its fourth.
"""

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import duration
from neo_oscinfer.checks.evidence import Evidence, Finding
from neo_oscinfer.checks.rivals import weighed
from neo_oscinfer.statespace.levels import RARE_Z

_MOST_CYCLES, _BLOCK = 10_000, 25
_SKEW_SHOWS = 2.5  # standard errors, where the frames are known
_OWN_SKEW_SHOWS = 2.0  # likewise
_LONGEST_FRAME = 0.09  # periods; a larger jump of unknown cause is more likely a premature beat
_LARGER_JUMPS = 2.5  # times a known frame; those have another cause
_MOST_DROPS = 3.0  # in a cycle


def _residuals(periods: Floats) -> Floats:
    """The known periods less those around them, so that no drift skews them."""
    periods = periods[~np.isnan(periods)]
    blocks = periods[: len(periods) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
    return (blocks - blocks.mean(axis=1, keepdims=True)).ravel()


def _cumulants(values: Floats) -> tuple[float, float, float]:
    """The second, third and fourth, of values whose mean is zero."""
    squares = values**2
    second, third, fourth = (float(np.mean(squares * x)) for x in (1, values, squares))
    return second, third, fourth - 3 * second**2


def _skew_by_chance(values: Floats) -> float:
    """The standard error of the third cumulant, if the values are normal."""
    return float(np.sqrt(6 * values.var() ** 3 / len(values)))


def _is_their_own(periods: Floats, residuals: Floats) -> bool:
    """Whether short cycles are also those in which the trains differ, as no frame makes them."""
    spread = _residuals(periods.var(axis=0))
    if not spread.any():
        return False
    return bool(np.corrcoef(residuals, spread)[0, 1] * len(spread) ** 0.5 < -_OWN_SKEW_SHOWS)


def _frame(evidence: Evidence, periods: Floats, residuals: Floats) -> float:
    """The length of the frames that would explain the skew, or 0 if none do."""
    step = evidence.recording.step_of(0, "detect_events")
    known = step.get("sample_s") or evidence.aligned.step
    second, third, fourth = _cumulants(residuals)
    if not -third > (_SKEW_SHOWS if known else RARE_Z) * _skew_by_chance(residuals):
        return 0.0
    if _is_their_own(periods, residuals):
        return 0.0
    jump, sd = -fourth / third, second**0.5
    if known:  # heavy tails skew the periods by chance, but they would take far larger jumps
        return known if jump < _LARGER_JUMPS * max(known, sd) else 0.0
    is_frame = sd < jump < _LONGEST_FRAME * evidence.grid.period
    return jump if is_frame and len(periods) > 1 else 0.0


def dropped_frames(evidence: Evidence) -> Finding | None:
    """The figure is the share of a period's variance that they make."""
    periods = evidence.grid.periods[:, :_MOST_CYCLES]
    residuals = _residuals(periods.mean(axis=0))
    if len(residuals) < 4 * _BLOCK or not (frame := _frame(evidence, periods, residuals)):
        return None
    variance, third, _ = _cumulants(residuals)
    rate = -third / frame**3
    if rate > _MOST_DROPS:
        return None
    who = "all trains jump ahead together" if len(periods) > 1 else "the train jumps ahead"
    seen = (
        f"In about {-np.expm1(-rate):.0%} of the cycles, {who} by {duration(frame)}, as when "
        "frames were dropped and the clock does not show it."
    )
    added, noise = rate * frame**2, evidence.estimates["noise"].value
    most = added + 2 * _skew_by_chance(residuals) / frame  # the skew is only roughly known
    rivals = [{"noise": max(noise - most, 0.0)}]
    remedy = "Use the camera's own time for each frame."
    return weighed(evidence, added / variance, seen, rivals, remedy)
