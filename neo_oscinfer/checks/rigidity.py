"""How strong must a pull be, for cells with noise of their own to keep their lags so small?"""

from math import inf

from neo_oscinfer.checks.evidence import Evidence
from neo_oscinfer.checks.resolution import is_too_coarse
from neo_oscinfer.data.moments import lags_last
from neo_oscinfer.statespace.levels import RARE_DEVIANCE

RIGID_COUPLING = 1.0  # per cycle; it takes out two thirds of a lag
_NO_NOISE_OF_THEIR_OWN = 100.0  # the common rhythm's noise over a cell's


def _are_remembered(evidence: Evidence) -> bool:
    rival = evidence.fitted.without_memory
    is_bounded = evidence.fitted.sampled["coupling"].high < inf
    return lags_last(evidence.grid) or bool(is_bounded and rival and rival.deviance > RARE_DEVIANCE)


def needed_coupling(evidence: Evidence, lag_sd: float) -> float:
    """The least rate that the lag SD allows, or the higher one that the fit shows.

    It is small where timing error or rounding could hide the lags of a weak pull. It is 0 where
    the lags are seen to last, since the cells may then be sharing their noise.
    """
    fitted = evidence.fitted
    if _are_remembered(evidence) and not fitted.dominance > _NO_NOISE_OF_THEIR_OWN:
        return 0.0
    # Frames can hide a lag of about this size.
    variance = max(lag_sd**2, evidence.aligned.step**2 / 3)
    noise = fitted.estimates["noise"].low
    needed = 2 * (evidence.grid.n_trains - 1) * noise / variance if variance else 0.0
    if is_too_coarse(evidence):  # the fit takes rounding for timing error, which it then is not
        return needed
    return max(needed, fitted.least_rigid_coupling)


def is_rigid(evidence: Evidence) -> bool:
    """Whether the data rule out that a lag is made up slowly."""
    if evidence.is_lone:
        return False
    least = 0.0 if is_too_coarse(evidence) else max(pull.low for pull in evidence.fitted.pulls)
    return max(least, needed_coupling(evidence, evidence.lag_sd)) >= RIGID_COUPLING
