"""Does the synchrony come from coupling, or from one source or a pacemaker?"""

from dataclasses import replace

import numpy as np

from neo_oscinfer._support.text import number
from neo_oscinfer.checks.evidence import (
    ONE_TRAIN,
    RARE_DEVIANCE,
    UNEVEN_LAGS,
    WEAK_DEVIANCE,
    Evidence,
    Finding,
)
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.results.base import Regime
from neo_oscinfer.statespace.fit import Fit
from neo_oscinfer.statespace.model.components import (
    HeldMean,
    RigidPacemaker,
    TrailedPacemaker,
    kept_share,
)
from neo_oscinfer.wirings.all_to_all.choice import followers_of
from neo_oscinfer.wirings.all_to_all.standard import can_fit, fit_model

# The balance is 1 where each oscillator has noise of its own; 0.05 leaves a twentieth its own.
_MIN_BALANCE = 0.05
# Noise that the cells share, as through a gap junction, lowers it.
_BALANCED = (0.25, 2.0)
# A likelihood ratio of 20, either way.
_DECISIVE = 6.0
# The held noise over the lag noise. A leader that brings this much moves the noise by about 10%.
_LEAST_HELD = 0.15
# In multiples of the cells recorded. A rhythm steadier than such a tissue's is taken for a clock's.
_LARGEST_TISSUE = 100
_NO_DRIVE = "The data alone cannot rule out a common drive, but you state that there is none."


def _balance(fit: Fit) -> float:
    """ζ²·|c|κ / (2aD): the noise that enters the lag, over that which enters the common rhythm."""
    kept = 1.0 if fit.grid.inputs is not None else kept_share(fit["memory"])
    own = fit["lag_noise"] / kept / fit.grid.n_trains
    return float(own / fit["noise"]) if fit["noise"] else np.inf


def _undriven(grid: Grid) -> Grid:
    return replace(grid, inputs=None)


def same_source(evidence: Evidence) -> Finding:
    """The figure is the balance."""
    if evidence.grid.n_trains == 1:
        return ONE_TRAIN
    who, balance = "", _balance(evidence.terms.plain)
    # In a group, one cell may have been sorted into two units.
    indices, _, unevenness = evidence.extreme_pairs
    if unevenness > UNEVEN_LAGS and can_fit(pair := _undriven(evidence.sample.trains(indices))):
        own = _balance(fit_model(pair))
        if own < _MIN_BALANCE <= balance:
            who, balance = f"The trains of {' and '.join(map(evidence.unit, indices))}", own
    if balance < _MIN_BALANCE:
        seen = (
            f"beyond timing error, their lag carries {number(100 * balance, 2)}% of the noise that "
            "separate oscillators would put into it."
        )
        if who:
            remedy = "Leave one of them out with unit_ids, to read the coupling of the rest."
            return Finding("failed", balance, f"{who} move as one: {seen} {remedy}", "undetermined")
        if not evidence.is_rigid:
            seen = (
                "The lags look like mere timing error, which is large enough to hide a coupling. "
                f"Time the events more precisely, or record for longer{evidence.or_pass_jitter}."
            )
            return Finding("failed", balance, seen, "undetermined")
        seen = f"The trains are locked within one cycle, or conducted: {seen}"
        return Finding("failed", balance, f"{seen} No rate of decay can be read from it.", "rigid")
    return Finding("passed", balance, "Each train has fluctuations of its own.")


def _without_wander(evidence: Evidence) -> Fit:
    """A pacemaker's mark on the common rhythm is the opposite of a wander's, and one would hide
    the other."""
    return evidence.terms.plain if evidence.method == "likelihood" else evidence.fit


def _trailing_pacemaker(evidence: Evidence) -> Finding | None:
    """At a balance of 1 this rival is the same model as coupling: it can be shown, but never
    ruled out. A leader among the trains gives their mean the same course."""
    values, fit = evidence.fit.values, _without_wander(evidence)
    # Such a wander has beaten this rival. One as quick as the lags may be the leader's own mark.
    if "wander" in values or values.get("common_wander_memory", 0) > max(fit["memory"], 0) ** 0.5:
        return None
    rival = followers_of(fit, pacemaker := TrailedPacemaker())
    figure, held = rival.deviance - fit.deviance, pacemaker.held_noise(rival, fit.grid.n_trains)
    if figure > -RARE_DEVIANCE or abs(held) < _LEAST_HELD * rival["lag_noise"]:
        return None
    return Finding(
        "warning",
        figure,
        "The common rhythm does not stray at random, as under mutual coupling, but seems to "
        "trail another. If that is a pacemaker or a neighbour, the number includes its pull, and "
        "the true coupling is lower or zero. If one train leads, or the periods have a memory of "
        "their own, it is mainly the noise that is off, either way. Use infer_network to look for "
        "a leader.",
    )


def _looks_like_coupling(evidence: Evidence) -> bool:
    """Whether the balance is what coupling predicts, and a steady pacemaker is ruled out."""
    fit = _without_wander(evidence)
    balance, kept = _balance(fit), kept_share(fit["memory"])
    # Cells that correct once a cycle lose none of the noise that enters their lag meanwhile.
    if not _BALANCED[0] < balance < _BALANCED[1] / kept:
        return False
    # A spectrum leaks from its ends, which would hide that a clock is perfectly steady.
    exact = fit.refit(on=evidence.sample, exact=True)
    steady = followers_of(exact, RigidPacemaker(), noise=0)
    return steady.deviance - exact.deviance >= _DECISIVE


def _held_mean(evidence: Evidence, held: Fit, figure: float) -> Finding:
    """Many neighbours hold a pair as a pacemaker does, so only a steady clock closes the case."""
    n_trains = held.grid.n_trains
    # A tempo that swings to and fro also looks held, so under drift the case is never closed.
    if not evidence.drifts and "common_wander" not in held.values:
        exact = held.refit(on=evidence.sample, exact=True)
        own = exact["lag_noise"] / kept_share(exact["memory"])
        if exact.limit("noise", WEAK_DEVIANCE**0.5) < own / (_LARGEST_TISSUE * n_trains):
            return Finding(
                "failed",
                figure,
                "The trains keep time with a steady clock, where coupling would leave their common "
                "rhythm free to stray. That is a pacemaker, or a tissue of hundreds of cells "
                "that acts as one, and the rate found is its pull. If you recorded the stimulus, "
                "name it with drive; otherwise record without it.",
                "driven",
            )
    regime: Regime | None = None if evidence.claims.has_no_drive else "undetermined"
    is_steady = _balance(held) > _LARGEST_TISSUE and figure < -3 * RARE_DEVIANCE
    is_steady &= not evidence.drifts
    return Finding(
        "warning",
        figure,
        "Something outside these trains holds their common rhythm back: unrecorded neighbours in "
        "a tissue, the cells' own adaptation, or a pacemaker. The number is the rate at which "
        "their lag relaxes, by all those causes together, and their direct coupling is lower or "
        "zero. Record the neighbours too, or name a recorded stimulus with drive.",
        "driven" if is_steady else regime,
    )


def common_drive(evidence: Evidence) -> Finding:
    """The figure is the deviance by which coupling explains the data better than a pacemaker.

    A steady pacemaker must be ruled out. One that is noisy itself can mimic coupling closely; it
    must be ruled out too, unless coupling both fits better and has the balance that it predicts.
    """
    if evidence.grid.n_trains == 1:
        return ONE_TRAIN
    if "held_noise" in (held := evidence.terms.fit).values:
        return _held_mean(evidence, held, -held.deviance_of(held.model.without(HeldMean)))
    paced = followers_of(plain := _without_wander(evidence), RigidPacemaker())
    if (figure := paced.deviance - plain.deviance) < -_DECISIVE:
        return _held_mean(evidence, paced, figure)
    is_free = evidence.fit is not plain  # a wander has run the common rhythm, as no clock allows
    if figure < _DECISIVE and not (is_free or (figure >= 0 and _looks_like_coupling(evidence))):
        if evidence.claims.has_no_drive:
            return Finding("passed", figure, _NO_DRIVE)
        return Finding(
            "warning",
            figure,
            "These data cannot tell coupling from a pacemaker, or from unrecorded neighbours, that "
            "pull on every train. If there are any, the number includes their pull, and the true "
            f"coupling is lower or zero. Record for longer{evidence.or_pass_jitter}. Pass "
            "drive=False if you know that there is no common drive.",
            "undetermined",
        )
    return _trailing_pacemaker(evidence) or Finding(
        "passed",
        figure,
        "The common rhythm strays freely, as coupling predicts. A steady pacemaker is ruled out; "
        "one about as noisy as the cells cannot be, from spike times alone.",
    )
