"""Are there enough cycles, and how much was lost on the way to them?"""

import numpy as np

from neo_oscinfer._support.text import counted, number
from neo_oscinfer.checks.evidence import Evidence, Finding
from neo_oscinfer.estimators.precision import cycles_for
from neo_oscinfer.fitting.precision import STRONGEST, WEAKEST, Design

# With 30 cycles a variance is known to a quarter. Coverage is validated from 100.
MIN_CYCLES, _FEW_CYCLES = 30, 100
_GOAL, _USUAL_COUPLING = 0.1, 0.5

# Shares at which to warn and to fail.
_EXTRA_LIMITS, _MISSING_LIMITS, _UNUSED_LIMITS = (0.1, 0.3), (0.3, 0.6), (0.5, np.inf)
_SLIP_LIMITS = (0.01, np.inf)


def _needed(evidence: Evidence) -> str:
    """What `required_cycles` says at the fitted coupling and jitter, or else at usual ones."""
    coupling, jitter, n_trains = _USUAL_COUPLING, 0.0, evidence.grid.n_trains
    fitted = evidence.fitted if evidence.grid.n_cycles >= MIN_CYCLES else None
    if fitted and WEAKEST < fitted.coupling.value < STRONGEST and fitted.noise.value > 0:
        coupling, jitter = fitted.coupling.value, fitted.fit["jitter"] / fitted.noise.value
    design = Design.balanced(coupling, n_trains, jitter * (evidence.method == "likelihood"))
    known = evidence.known_jitter is not None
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
        scarcest = min(range(grid.n_trains), key=lambda i: len(evidence.recording.trains[i].times))
        spikes = counted(len(evidence.recording.trains[scarcest].times), "spike")
        return Finding(
            "failed",
            n_cycles,
            f"Too few cycles: {n_cycles} are usable, and the least is {MIN_CYCLES} "
            f"({evidence.unit(scarcest)} has {spikes} in the time analysed). Record for longer, "
            f"all trains at once. {_needed(evidence)}",
        )
    if evidence.fitted is None:
        return Finding(
            "failed",
            n_cycles,
            "No change from one period to the next can be measured, and the method reads the "
            "coupling from such fluctuations. Check that these are measured times, with all "
            "their digits, and that cycles follow one another.",
        )
    if n_cycles < _FEW_CYCLES:
        return Finding(
            "warning",
            n_cycles,
            f"With only {n_cycles} cycles the intervals may be too narrow, and the other checks "
            f"can see little. Record for longer. {_needed(evidence)}",
        )
    return Finding("passed", n_cycles, f"{n_cycles:,} cycles are usable. {_needed(evidence)}")


def losses(evidence: Evidence) -> Finding:
    cycles = evidence.alignment.cycles
    n_spikes = sum(len(train.times) for train in evidence.recording.trains)
    extra, unused = cycles.n_extra / n_spikes, cycles.n_unused / n_spikes
    missing = cycles.n_missing / cycles.times.size
    kinds = [
        (
            extra,
            _EXTRA_LIMITS,
            f"{extra:.0%} of the spikes fit no cycle. Those taken for true spikes act as timing "
            "error, which can raise the coupling. Check the spike detection.",
        ),
        (
            missing,
            _MISSING_LIMITS,
            f"{missing:.0%} of the spikes are missing. That is harmless if they were lost at "
            "random; if those with the largest lags were lost, the coupling is too high. Check "
            "the spike detection.",
        ),
        (
            unused,
            _UNUSED_LIMITS,
            f"{unused:.0%} of the spikes lie in no usable stretch. The numbers describe the rest, "
            "and the coupling may be higher there than elsewhere. Choose the time in which the "
            "trains beat together with t_start, t_stop or epochs.",
        ),
        (
            cycles.n_slips / cycles.n_cycles,
            _SLIP_LIMITS,
            f"The trains slip {counted(cycles.n_slips, 'time')} in {cycles.n_cycles:,} cycles. "
            "Only the cycles between slips are used, which makes the coupling too high. Compare "
            "conditions only if they slip about as often.",
        ),
    ]
    figure = 1 - (1 - extra - unused) * (1 - missing)
    for level, status in ((1, "failed"), (0, "warning")):
        if messages := [message for share, limits, message in kinds if share > limits[level]]:
            return Finding(status, figure, " ".join(messages))  # type: ignore[arg-type]
    return Finding("passed", figure, f"{figure:.1%} of the spikes are missing or left out.")
