"""Is each train an oscillator?"""

import warnings

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import duration, listing, number
from neo_oscinfer.alignment.tempo import LONGEST_COUNT, Tempo, follow_tempo
from neo_oscinfer.checks.amount import MIN_CYCLES
from neo_oscinfer.checks.detection import burst_remedy
from neo_oscinfer.checks.evidence import Evidence, Finding, untested
from neo_oscinfer.data.recording import Spikes
from neo_oscinfer.events.bursts import burst_gap
from neo_oscinfer.events.patterns import come_in_pairs

# Regularity is exp(−2π²·CV²) for Gaussian periods and about 0.2 for a Poisson train. At 0.6
# (CV 16%) one interval in 500 is miscounted, and at 0.4 (CV 22%) one in 50.
_LOOSE, _ARRHYTHMIC = 0.6, 0.4
# One Poisson train in 100 has a regularity over _BY_CHANCE / √n, for n from 5 to 28 intervals.
_FEWEST_INTERVALS, _BY_CHANCE, _SURELY_RHYTHMIC = 4, 2.05, 0.97
_MOST_INTERVALS = 20_000
# The lowest fifth of the relative changes from one interval to the next ends at 0.2 in a Poisson
# train, and under 0.1 in the loosest rhythm that passes, even with half its spikes missing.
_RESTLESS = 0.15


def regularity(train: Spikes, tempo: Tempo) -> float:
    """The mean cosine of the intervals' phases. Pauses count for nothing, either way."""
    lengths = train.intervals()[1]
    ratios = (lengths / tempo.periods)[:: len(lengths) // _MOST_INTERVALS + 1 | 1]
    ratios = ratios[ratios < LONGEST_COUNT + 0.5]
    return float(np.mean(np.cos(2 * np.pi * ratios) * (ratios > 0.5))) if len(ratios) else 0.0


def _bursts(train: Spikes, regular: bool) -> str | None:
    """Bursts are runs between long silences, unless the runs are rhythms long enough to use."""
    lengths = train.intervals()[1]
    if not len(lengths) or (regular and lengths.max() < 5 * lengths.min()):
        return None
    if (gap := burst_gap(lengths)) is None:
        return None
    silences = lengths[lengths >= gap]
    size = len(lengths) / len(silences)
    if size < 1.5 or silences.sum() < lengths.sum() / 2 or (regular and size >= MIN_CYCLES):
        return None
    apart = duration(float(np.median(silences)))
    return f"fires in bursts of about {size:.0f} spikes, {apart} apart."


def _pattern(evidence: Evidence, index: int, regular: bool) -> str | None:
    """Bursts; or a swing so wide that the alignment would take it for missed spikes."""
    train = evidence.recording.trains[index]
    is_paired = come_in_pairs(train.intervals()[1])
    if bursts := _bursts(train, regular):
        are_trials = regular and "epochs" not in evidence.recording.asked
        trials = " If they are trials, pass them as epochs." * are_trials
        return f"{bursts} {burst_remedy(evidence, index)}{trials}"
    if not is_paired or evidence.step_of(index, "detect_events"):
        return "has short and long spike intervals in turn." if is_paired else None
    return (
        "alternates between long and short periods (alternans), which the model has no place "
        f"for. Choose a time without that{evidence.with_a_span}."
    )


def _irregularity(lengths: Floats) -> str:
    # Elephant takes a second to import, and changes the user's warning filters when it does.
    with warnings.catch_warnings():
        from elephant.statistics import cv, lv

    return (
        f"has spike intervals with a CV of {number(cv(lengths), 2)} and a local variation of "
        f"{number(lv(lengths), 2)}, where a clock has 0 and random firing 1. The method needs "
        "cells that fire once a cycle; choose other units, or a time when they did."
    )


def rhythm_of(train: Spikes) -> tuple[str, Tempo | None]:
    """A word for one train's firing, and its tempo if it has a rhythm. Quick where it has none."""
    lengths = train.intervals()[1]
    if len(lengths) < _FEWEST_INTERVALS:
        return "too few spikes", None
    stride = len(lengths) // 2000 + 1
    earlier, later = lengths[:-1:stride], lengths[1::stride]
    is_restless = np.mean(np.abs(later - earlier) < _RESTLESS * (later + earlier)) < 0.2
    tempo = None if is_restless else follow_tempo([train])
    figure = regularity(train, tempo) if tempo else 0.0
    least = np.clip(_BY_CHANCE / np.sqrt(len(lengths)), _ARRHYTHMIC, _SURELY_RHYTHMIC)
    first = Spikes(train.name, train.times[:_MOST_INTERVALS], train.windows[:_MOST_INTERVALS])
    if _bursts(first, figure >= least):
        return "bursts", None
    if figure < least:
        return "irregular", None
    return "regular" if figure >= _LOOSE else "loose", tempo


def rhythm(evidence: Evidence) -> Finding:
    trains = evidence.recording.trains
    figures = {
        index: regularity(trains[index], tempo)
        for index, tempo in enumerate(evidence.own_tempos[: len(trains)])
        if tempo is not None and len(tempo.times) >= MIN_CYCLES - 1
    }
    if not figures:
        return untested("There are too few spikes to see a rhythm.")
    patterns = {
        index: _pattern(evidence, index, figure >= _ARRHYTHMIC) for index, figure in figures.items()
    }
    failing = [index for index in figures if patterns[index] or figures[index] < _ARRHYTHMIC]
    worst = min(failing or figures, key=lambda index: (not patterns[index], figures[index]))
    figure = figures[worst]
    if failing:
        names = listing([trains[index].name for index in failing], 12)
        which = f"Unit {names} is" if len(failing) == 1 else f"Units {names} are"
        seen = patterns[worst] or _irregularity(trains[worst].intervals()[1])
        subject = "It" if len(failing) == 1 else f"For one, {evidence.unit(worst)}"
        return Finding("failed", figure, f"{which} not rhythmic. {subject} {seen}", "arrhythmic")
    if figure < _LOOSE:
        return Finding(
            "warning",
            figure,
            f"The rhythm of {evidence.unit(worst)} is loose (regularity {figure:.2f} of 1). Some "
            "long or short periods are taken for missed or extra spikes, which lowers the "
            "noise. Check the spike detection, or choose a steadier time.",
        )
    return Finding("passed", figure, f"Every train keeps a rhythm (regularity {figure:.2f} of 1).")
