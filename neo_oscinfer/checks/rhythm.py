"""Is each train an oscillator?"""

import warnings

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import listing, number
from neo_oscinfer.alignment.lengths import MIN_CYCLES
from neo_oscinfer.alignment.regularity import ARRHYTHMIC, LOOSE, bursts_in, regularity
from neo_oscinfer.checks.detection import burst_remedy
from neo_oscinfer.checks.evidence import Evidence, Finding, untested
from neo_oscinfer.data.recording import Spikes
from neo_oscinfer.events.patterns import come_in_pairs


def _pattern(evidence: Evidence, train: Spikes, is_regular: bool) -> str | None:
    """Words for bursts, or for a swing so wide that it would be taken for missed spikes."""
    if len(train.times) < MIN_CYCLES:
        return None
    recording = evidence.recording
    index = recording.trains.index(train)
    if bursts := bursts_in(train, is_regular):
        seen = f"{bursts} {burst_remedy(evidence, index)}"
        may_be_trials = is_regular and "epochs" not in recording.asked
        return f"{seen} If they are trials, pass them as epochs." if may_be_trials else seen
    if not come_in_pairs(train.intervals()[1]):
        return None
    if recording.step_of(index, "detect_events"):
        return "has short and long spike intervals in turn."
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


def _regularities(evidence: Evidence) -> dict[Spikes, float]:
    """Those of the trains that are long enough. Cells that were chosen go by the usual one."""
    if usual := evidence.cells.usual:
        return {usual: evidence.cells.regularities[usual]}
    return {
        train: regularity(train, tempo)
        for train, tempo in zip(evidence.recording.trains, evidence.own_tempos, strict=False)
        if tempo is not None and len(tempo.times) >= MIN_CYCLES - 1
    }


def rhythm(evidence: Evidence) -> Finding:
    """The figure is the least regularity."""
    usual, figures = evidence.cells.usual, _regularities(evidence)
    if not figures:
        return untested("There are too few spikes to see a rhythm.")
    patterns = {train: _pattern(evidence, train, figures[train] >= ARRHYTHMIC) for train in figures}
    failing = [train for train in figures if patterns[train] or figures[train] < ARRHYTHMIC]
    worst = min(failing or figures, key=lambda train: (not patterns[train], figures[train]))
    figure, name = figures[worst], "the usual cell" if usual else f"unit {listing([worst.name])}"
    if failing:
        names = listing([train.name for train in failing], 12)
        which, subject = f"Units {names} are", f"For one, {name}"
        if len(failing) == 1:
            which, subject = "The usual cell is" if usual else f"Unit {names} is", "It"
        seen = patterns[worst] or _irregularity(worst.intervals()[1])
        return Finding("failed", figure, f"{which} not rhythmic. {subject} {seen}", "arrhythmic")
    if figure < LOOSE:
        return Finding(
            "warning",
            figure,
            f"The rhythm of {name} is loose (regularity {figure:.2f} of 1). Some long or short "
            "periods are taken for missed or extra spikes, which lowers the noise. Check the spike "
            "detection, or choose a steadier time.",
        )
    who = "The usual cell" if usual else "Every train"
    return Finding("passed", figure, f"{who} keeps a rhythm (regularity {figure:.2f} of 1).")
