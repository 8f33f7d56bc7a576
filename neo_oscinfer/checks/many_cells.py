"""The checks that a population, fitted cell by cell, shares with a tissue."""

import numpy as np

from neo_oscinfer._support.text import counted, duration, number
from neo_oscinfer.checks import detection
from neo_oscinfer.checks.evidence import RARE_DEVIANCE, WEAK_DEVIANCE, Evidence, Finding, untested
from neo_oscinfer.checks.timing import STEP_LIMITS
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.wirings.common_rhythm import CommonRhythm

# A cell's delay, its pace and its start each cost one of its spikes.
SPENT_SPIKES, FEWEST_CYCLES = 3, 5
_LEAST_INFORMATION, _LITTLE_INFORMATION = 60, 500
_SHARED_NOISE = 4.0  # the common rhythm's variance, over what the cells' own noise gives it

STILL = Finding(
    "failed",
    0.0,
    "The cells' lags never change, and the method reads the coupling from such changes. The "
    "beat may be conducted faster than these times can show. Check that they have all their "
    "digits.",
)


def information(grid: Grid) -> int:
    """The spikes that can show a pull."""
    counts = np.add.reduceat(grid.present, grid.stretches[:, 0], axis=1) if grid.n_cycles else 0
    return int(np.maximum(counts - SPENT_SPIKES, 0).sum() * (1 - 1 / grid.n_trains))


def longest_stretch(grid: Grid) -> int:
    return int(np.diff(grid.stretches).max(initial=0))


def is_long_enough(grid: Grid) -> bool:
    return longest_stretch(grid) >= FEWEST_CYCLES and information(grid) >= _LEAST_INFORMATION


def length(grid: Grid) -> Finding:
    figure, cycles = information(grid), longest_stretch(grid)
    seen = f"{counted(grid.n_trains, 'cell')} of {counted(grid.n_cycles, 'cycle')}"
    if cycles < FEWEST_CYCLES:
        return Finding(
            "failed",
            figure,
            f"Too few cycles: at most {cycles} in a row are usable, and however many cells there "
            f"are, the least is {FEWEST_CYCLES}. Record for longer.",
        )
    seen += (
        f" give {figure:,} spikes that can show a pull, since {SPENT_SPIKES} of each cell's are "
        "needed to find its own delay, period and start."
    )
    remedy = "Record more cells, or for longer."
    if figure < _LEAST_INFORMATION:
        return Finding(
            "failed", figure, f"Too few cycles: {seen} The least is {_LEAST_INFORMATION}. {remedy}"
        )
    if figure < _LITTLE_INFORMATION:
        few = (
            f"With under {_LITTLE_INFORMATION}, the intervals may be too narrow, and the other "
            "checks can see little."
        )
        return Finding("warning", figure, f"{seen} {few} {remedy}")
    return Finding("passed", figure, seen)


def rounding(step: float, movement: float) -> Finding:
    """`movement` is the variance by which a cell's time changes in a cycle, rounding aside."""
    if not step:
        return Finding("passed", 0.0, "The times show no rounding.")
    figure = step / np.sqrt(max(movement, 1e-6 * step**2))
    seen = (
        f"The times are rounded to {duration(step)}, {number(figure, 2)} times the SD of a cell's "
        "movement in a cycle."
    )
    if figure < STEP_LIMITS[0]:
        return Finding("passed", figure, f"{seen} The fit allows for that error.")
    remedy = "That can move the coupling either way. Time the events between frames."
    return Finding("warning" if figure < STEP_LIMITS[1] else "failed", figure, f"{seen} {remedy}")


def common_drive(rhythm: CommonRhythm, *, has_no_drive: bool, what: str) -> Finding:
    """The figure is the deviance by which a free common rhythm beats one held by a clock."""
    figure, variation = rhythm.freedom()
    if figure < -RARE_DEVIANCE and variation < _SHARED_NOISE:
        return Finding(
            "failed",
            figure,
            "The cells' mean keeps time with a steady clock, so a common drive pulls on them, and "
            f"{what} would be its pull. If the drive was recorded, name it with drive.",
            "driven",
        )
    if figure > WEAK_DEVIANCE and variation < _SHARED_NOISE:
        return Finding(
            "passed", figure, "The common rhythm strays as the cells' own noise predicts."
        )
    if has_no_drive:
        return untested("These data can neither show a common drive nor rule one out.")
    return Finding(
        "warning",
        figure,
        "A pacemaker or stimulus that pulls on every cell would look the same, and these data "
        f"cannot rule one out. {what.capitalize()} would then be its pull. If you know that there "
        "is none, pass drive=False (--no-drive).",
        "undetermined",
    )


def one_source(rhythm: CommonRhythm, most: float) -> Finding:
    """The figure is the common rhythm's variance over one cell's noise."""
    figure = rhythm.dominance()
    if not figure > most:
        return Finding("passed", figure, "The cells have noise of their own, as oscillators do.")
    return Finding(
        "warning",
        figure,
        f"The common rhythm varies {number(figure, 2)} times as much as a cell does by itself. The "
        "beat may come from one source and merely be conducted, and the numbers then describe how "
        "its delays change. They are a coupling only if the cells would also beat on their own.",
        "rigid",
    )


def events(evidence: Evidence) -> Finding:
    return detection.hum(evidence) or detection.detection(evidence)
