"""Does the synchrony come from coupling, or from one source or a pacemaker?"""

import numpy as np

from neo_oscinfer._arrays import Floats
from neo_oscinfer._text import number
from neo_oscinfer.checks.evidence import ONE_TRAIN, RARE_DEVIANCE, Evidence, Finding
from neo_oscinfer.estimators.fit import Fit
from neo_oscinfer.estimators.likelihood import Point
from neo_oscinfer.estimators.parameters import (
    DRIFT,
    KICK,
    N_PARAMETERS,
    NOISE,
    PACED,
    coupling_of,
)
from neo_oscinfer.estimators.scoring import Bounds, minimise

# The balance is 1 where each oscillator has noise of its own; 0.05 leaves a twentieth its own.
_MIN_BALANCE = 0.05
_BALANCED = 2.0  # within this factor of 1
# Beyond this, spike times cannot tell one coupling from another.
_STRONGEST_VISIBLE = 3.0
# A likelihood ratio of 20, either way.
_DECISIVE = 6.0

_TIE = np.eye(N_PARAMETERS)
_TIE[PACED] = _TIE[KICK]


def _balance(fit: Fit) -> float:
    """ζ²·|c|κ / (2aD): the noise that enters the lag, over that which enters the common rhythm."""
    rate = min(max(coupling_of(fit.rho), 1e-6), _STRONGEST_VISIBLE)
    own = 2 * rate * fit.variance(KICK) / (1 - fit.rho**2) / fit.likelihood.n_trains
    return own / fit.variance(NOISE) if fit.variance(NOISE) else np.inf


def same_source(evidence: Evidence) -> Finding:
    """The figure is the balance."""
    if evidence.grid.n_trains == 1:
        return ONE_TRAIN
    balance = _balance(evidence.fit)
    if balance < _MIN_BALANCE:
        return Finding(
            "failed",
            balance,
            "The trains look like one rhythm seen more than once: beyond timing error, their lag "
            f"carries {number(100 * balance, 2)}% of the noise that separate oscillators would put "
            "into it. Their coupling, if any, cannot be read. Check that they are different cells.",
        )
    return Finding("passed", balance, "Each train has fluctuations of its own.")


def _lead_over_pacemaker(fit: Fit, bounds: Bounds) -> float:
    """The deviance by which coupling beats uncoupled followers of one pacemaker.

    A pacemaker pulls their mean back just as it pulls each, so PACED is tied to KICK.
    """

    def tied(parameters: Floats) -> Point:
        point = fit.likelihood(_TIE @ parameters)
        curvature = _TIE.T @ point.curvature @ _TIE
        return Point(parameters, point.deviance, point.gradient @ _TIE, curvature)

    start = fit.best.parameters.copy()
    start[KICK] += 0.01 * start[NOISE]
    least = fit.best.deviance
    return minimise(tied, start, bounds, 0.02, rival=least).deviance - least


def _looks_like_coupling(evidence: Evidence) -> bool:
    """Whether the balance is what coupling predicts, and a steady pacemaker is ruled out."""
    if not 1 / _BALANCED < _balance(evidence.fit) < _BALANCED:
        return False
    # A spectrum leaks from its ends, which would hide that a clock is perfectly steady.
    exact = evidence.fit.refitted(evidence.sample, exact=True)
    return _lead_over_pacemaker(exact, exact.bounds.fixing(NOISE, 0)) >= _DECISIVE


def common_drive(evidence: Evidence) -> Finding:
    """The figure is the deviance by which coupling explains the data better than a pacemaker.

    A steady pacemaker must be ruled out. One that wanders itself can mimic coupling closely; it
    must be ruled out too, unless coupling both fits better and has the balance that it predicts.
    """
    if evidence.grid.n_trains == 1:
        return ONE_TRAIN
    figure = _lead_over_pacemaker(evidence.fit, evidence.fit.bounds)
    # A tempo that swings to and fro also looks held, so under drift the case is never closed.
    if figure < -_DECISIVE and evidence.fit.excess_deviance(DRIFT, 0.0) < RARE_DEVIANCE:
        return Finding(
            "failed",
            figure,
            "A pacemaker explains the synchrony better than coupling does: the trains' common "
            "time is pulled back to a clock, where coupling would leave it free to wander. The "
            "rate found is then the pacemaker's pull. Record without the common drive.",
        )
    if figure < _DECISIVE and not (figure >= 0 and _looks_like_coupling(evidence)):
        return Finding(
            "warning",
            figure,
            "These data cannot tell coupling from a pacemaker that drives every train. If there "
            "is one, the number is its pull, and the true coupling is lower or zero. A longer "
            "recording, or a known jitter, would tell.",
        )
    message = "The common rhythm wanders freely, as coupling predicts."
    if figure < _DECISIVE:
        message += " A steady pacemaker is ruled out; an irregular one only fits less well."
    return Finding("passed", figure, message)
