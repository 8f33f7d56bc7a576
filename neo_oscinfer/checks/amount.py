"""Are there enough cycles?"""

import numpy as np

from neo_oscinfer._support.text import counted, number
from neo_oscinfer.checks.evidence import Evidence, Finding
from neo_oscinfer.data.limits import HANDFUL
from neo_oscinfer.paper.precision import cycles_for
from neo_oscinfer.statespace.precision import STRONGEST, WEAKEST, Design

# With 30 cycles a variance is known to a quarter. Coverage is validated from 100.
MIN_CYCLES, FEW_CYCLES = 30, 100
_GOAL, _USUAL_COUPLING = 0.1, 0.5


def _needed(evidence: Evidence) -> str:
    """What `required_cycles` says at the fitted coupling and jitter, or else at usual ones."""
    if evidence.is_driven:
        return "Under a drive, the intervals show what the length allows."
    coupling, jitter, n_trains = _USUAL_COUPLING, 0.0, evidence.grid.n_trains
    wander = 0.0, 0.0
    fitted = evidence.fitted if evidence.grid.n_cycles >= MIN_CYCLES else None
    if fitted and WEAKEST < fitted.coupling.value < STRONGEST and fitted.noise.value > 0:
        coupling, jitter = fitted.coupling.value, fitted.fit["jitter"] / fitted.noise.value
        if fitted.wander and evidence.method == "likelihood":
            wander = fitted.fit["wander"] / fitted.noise.value, fitted.fit["wander_memory"]
    design = Design.balanced(
        coupling, n_trains, jitter * (evidence.method == "likelihood"), *wander
    )
    known = evidence.claims.jitter is not None
    needed = max(
        np.ceil(cycles_for(design, _GOAL, evidence.method, jitter_known=known)), MIN_CYCLES
    )
    amount = f"about {number(needed, 2)} cycles" if needed < 1e9 else "over a billion cycles"
    return (
        f"To measure a coupling of {number(coupling, 2)} to {_GOAL:.0%} takes {amount} "
        "(required_cycles)."
    )


def usable_cycles(evidence: Evidence) -> int:
    """The aligned cycles, or fewer if some train has periods in under half of them."""
    periods = np.count_nonzero(~np.isnan(evidence.grid.periods), axis=1)
    return min(evidence.grid.n_cycles, 2 * int(periods.min()))


def length(evidence: Evidence) -> Finding:
    grid = evidence.grid
    n_cycles = usable_cycles(evidence)
    if n_cycles < MIN_CYCLES:
        counts = [len(train.times) for train in evidence.recording.with_drive]
        scarcest, spikes = int(np.argmin(counts)), counted(min(counts), "spike")
        remedy = f"Record for longer, all trains at once. {_needed(evidence)}"
        if min(counts) < MIN_CYCLES < max(counts) / 2:
            is_drive = scarcest == grid.n_trains
            remedy = "Check the drive's events." if is_drive else "Leave it out with unit_ids."
        if grid.n_trains > HANDFUL and max(counts) < MIN_CYCLES and not evidence.is_driven:
            remedy = "With this many cells, five rhythmic cycles in a row would be enough instead."
        return Finding(
            "failed",
            n_cycles,
            f"Too few cycles: {n_cycles} are usable with the trains together, and the "
            f"least is {MIN_CYCLES} ({evidence.unit(scarcest)} has {spikes} in the time analysed). "
            f"{remedy}",
        )
    if evidence.fitted is None:
        return Finding(
            "failed",
            n_cycles,
            "No change from one period to the next can be measured, and the method reads the "
            "coupling from such fluctuations. Check that these are measured times, with all "
            "their digits, and that cycles follow one another.",
        )
    if n_cycles < FEW_CYCLES:
        return Finding(
            "warning",
            n_cycles,
            f"With only {n_cycles} cycles the intervals may be too narrow, and the other checks "
            f"can see little. Record for longer. {_needed(evidence)}",
        )
    return Finding("passed", n_cycles, f"{n_cycles:,} cycles are usable. {_needed(evidence)}")
