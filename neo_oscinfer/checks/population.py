"""The checks of a population that was fitted cell by cell."""

from collections.abc import Callable

import numpy as np

from neo_oscinfer._support.text import duration, number
from neo_oscinfer.checks import losses
from neo_oscinfer.checks.evidence import RARE_DEVIANCE, Finding, untested
from neo_oscinfer.checks.judged_population import LEAST_MEAN_PULL, JudgedPopulation
from neo_oscinfer.checks.many_cells import common_drive, events, one_source, rounding
from neo_oscinfer.checks.members import MANY_UNLOCKED
from neo_oscinfer.wirings.series import WANDER_SHOWS

_PATTERN_MATTERS = 0.08  # as a correlation
_BENT_PULL = 0.8  # of the pull on small lags
_ONE_SOURCE = 10.0  # the common rhythm's variance over one cell's; shared noise does no harm here
_WIDE = 6.0  # the ratio of an interval's ends
# Past this share of cells that frames keep still, a coupling of 0.5 can read as "at least 2".
_MANY_STILL = 0.1
_NO_PULL = untested("No pull is shown, so there is none to explain.")
_BOUND = "Quote the upper bound alone."


def _locking(judged: JudgedPopulation) -> Finding:
    """The figure is the deviance gained by a pull, over cells that each keep their own time."""
    figure, bound = (
        judged.pull,
        f"The coupling is at most {number(judged.coupling.high, 2)} per cycle.",
    )
    if np.isinf(judged.coupling.high) and judged.coupling.low == 0:
        return untested("The data cannot tell cells that are pulled together from free ones.")
    if judged.drifts and figure > RARE_DEVIANCE:
        seen = (
            "The cells make up part of a lag, and yet spread apart at a steady pace. They may "
            "correct themselves, or be several groups, so the whole is not shown to be locked."
        )
        return Finding("warning", 0.0, f"{seen} {bound} {_BOUND}")
    if judged.coupling.low == 0:
        cancel = (
            " Pulls cancel between cells that lie all around the cycle, so their links may be "
            "stronger."
        )
        seen = (
            "The cells are not shown to be locked: they spread apart as independent clocks would."
        )
        cancel *= judged.mean_pull < LEAST_MEAN_PULL
        return Finding("warning", figure, f"{seen} {bound}{cancel} {_BOUND}")
    if figure < RARE_DEVIANCE:
        return Finding(
            "warning",
            figure,
            "The cells seem to be pulled together, but independent clocks do as well once in 20 "
            "to 1,000 recordings. The true coupling may be zero; record for longer.",
        )
    if (free := judged.population.chances_free.mean()) > MANY_UNLOCKED:
        return Finding(
            "warning",
            figure,
            f"About {free:.0%} of the rhythmic cells seem to run free, though not all can be "
            "named. The coupling is that of the others, and may be too high if all are in truth "
            "pulled, some less than others.",
        )
    if judged.has_clusters:
        return Finding(
            "warning",
            figure,
            "The cells lie in separate groups of phases, and these few cycles cannot show that the "
            "groups are locked to one another. The coupling may be that within each group. Analyse "
            "them one by one with unit_ids, or record for longer.",
        )
    return Finding("passed", figure, "A cell's lag behind the others is pulled back.")


def _resolution(judged: JudgedPopulation) -> Finding:
    fit, step = judged.population.fit, judged.evidence.alignment.resolution
    movement = (fit["noise"] + fit["jitter"] + fit["first_step"]) * judged.population.variance_unit
    own = rounding(step, movement - step**2 / 12)
    periods = judged.evidence.grid.periods
    still = np.mean(np.fmax.reduce(periods, axis=1) - np.fmin.reduce(periods, axis=1) < step / 2)
    # Still cells feign a pull, so an upper bound stands.
    is_upper_bound = judged.coupling.low == 0 and np.isfinite(judged.coupling.high)
    if still <= _MANY_STILL or is_upper_bound:
        return own
    seen = (
        f"The times are rounded to {duration(step)}, and {still:.0%} of the cells take the same "
        "number of frames in every cycle. They look as if they were held rigidly, whatever their "
        "coupling."
    )
    return Finding("failed", own.figure, f"{seen} Time the events between frames.")


def _wander(judged: JudgedPopulation) -> Finding:
    population = judged.population
    figure = population.wander_gain
    if figure / judged.widening < WANDER_SHOWS or not judged.is_locked:
        return Finding(
            "passed", figure, "The interval allows for any wander that the data suggest."
        )
    return Finding(
        "warning",
        figure,
        "Lags relax at more than one rate. The cells' own periods may wander, or they are not all "
        "coupled alike, or only to their neighbours; or each corrects itself. The interval spans "
        "both the overall rate and the quicker one. If you know where the cells lie, use "
        "infer_tissue.",
    )


def _common_drive(judged: JudgedPopulation) -> Finding:
    if not judged.is_locked:
        return _NO_PULL
    has_no_drive = judged.evidence.claims.has_no_drive
    return common_drive(judged.rhythm, has_no_drive=has_no_drive, what="the coupling")


def _conduction(judged: JudgedPopulation) -> Finding:
    if not judged.is_locked:
        return _NO_PULL
    # Frames can hide about as much of a cell's own noise as their rounding adds.
    hidden = judged.evidence.alignment.resolution**2 / 12
    return one_source(judged.rhythm._replace(noise=max(judged.rhythm.noise, hidden)), _ONE_SOURCE)


def _identifiability(judged: JudgedPopulation) -> Finding:
    coupling, figure = judged.coupling, judged.population.memory_evidence / judged.widening
    remedy = f"Record for longer{judged.evidence.or_pass_jitter}."
    if 0 < _WIDE * coupling.low < coupling.high < np.inf:
        seen = (
            "The interval is very wide, so quote it and not its middle. The cells may be coupled "
            "only to their neighbours; if you know where they lie, use infer_tissue."
        )
        return Finding("warning", figure, seen)
    if np.isfinite(coupling.high):
        return Finding("passed", figure, "The data bound the coupling from above.")
    if coupling.low == 0:
        seen = (
            "The data do not bound the coupling: the lags cannot be told from mere timing error. "
            "The cells may be locked within one cycle, or the beat may be conducted."
        )
        return Finding("failed", figure, f"{seen} {remedy}")
    seen = (
        f"The data give only a lower bound on the coupling, {number(coupling.low)}: a lag may be "
        "gone within a cycle, which looks like timing error. Quote the bound alone."
    )
    return Finding("warning", figure, f"{seen} {remedy}")


def _fit(judged: JudgedPopulation) -> Finding:
    """The figure is the correlation that is left in the errors, beyond chance."""
    figure = judged.pattern[1]
    if not judged.population.fit.converged:
        seen = "The search for the best fit did not converge, so the numbers may be off either way."
        return Finding("warning", figure, f"{seen} Check the events, or choose a steadier time.")
    if figure > _PATTERN_MATTERS:
        return Finding(
            "warning",
            figure,
            f"The model leaves a pattern in its errors (a correlation of {figure:.2f}). The cells "
            "may move in patches, or their noise may change with time. The interval was widened "
            "for that, but the coupling may be off either way. Choose a steadier time; or use "
            "infer_tissue, if you know where the cells lie.",
        )
    if judged.is_locked and judged.mean_pull < _BENT_PULL:
        return Finding(
            "warning",
            figure,
            "The cells lie far apart in the cycle. The coupling is their mean pull at those lags, "
            "and the pull on small lags may be much stronger. Compare it only at like lags.",
        )
    return Finding("passed", figure, "The model leaves no pattern in its errors.")


QUESTIONS: dict[str, Callable[[JudgedPopulation], Finding]] = {
    "locking": _locking,
    "losses": lambda judged: losses.losses(judged.evidence, by_lag=judged.is_locked),
    "detection": lambda judged: events(judged.evidence),
    "resolution": _resolution,
    "wander": _wander,
    "conduction": _conduction,
    "common drive": _common_drive,
    "identifiability": _identifiability,
    "fit": _fit,
}
