"""How much was lost on the way to the cycles, and was it lost at random?"""

import numpy as np

from neo_oscinfer._support.text import counted
from neo_oscinfer.alignment.slips import slips_a_cycle
from neo_oscinfer.checks.evidence import Evidence, Finding
from neo_oscinfer.checks.rivals import under, weighed

# Shares at which to warn and to fail.
_EXTRA_LIMITS, _MISSING_LIMITS, _UNUSED_LIMITS = (0.1, 0.3), (0.3, 0.6), (0.5, np.inf)
_SLIP_LIMITS = (0.01, np.inf)


def _of_large_lags(evidence: Evidence, figure: float, missing: float) -> Finding:
    seen = (
        f"Spikes go missing when the lag is large ({missing:.1%} of all), so the lags that are "
        "left look tighter than they were."
    )
    remedy = "Check the spike detection."
    if whole := evidence.fitted.with_large_lags:
        return weighed(evidence, figure, seen, [under(evidence, whole)], remedy)
    return Finding("warning", figure, f"{seen} The coupling is then too high. {remedy}")


def losses(evidence: Evidence) -> Finding:
    """The figure is the share of the spikes that are missing or left out."""
    cycles = evidence.alignment.cycles
    if evidence.fitted.is_cut_short:
        return Finding("passed", np.nan, f"Only the first {cycles.n_cycles:,} cycles were needed.")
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
            f"trains beat together{evidence.with_a_span}.",
        ),
        (
            slips_a_cycle(cycles) if evidence.wiring.keeps_step else 0.0,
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
    grid = evidence.grid
    if evidence.fitted.loses_large_lags:
        return _of_large_lags(evidence, figure, missing)
    seen = f"{figure:.1%} of the spikes are missing or left out."
    if n_cuts := len(grid.stretches) - grid.n_trials:
        seen += (
            f" The rhythm breaks {counted(n_cuts, 'time')}, as at a premature beat or a pause. "
            "Nothing is measured across a break, so the noise is that of the ordinary beats."
        )
    return Finding("passed", figure, seen)


def of_curves(evidence: Evidence) -> Finding:
    """The figure is the share of the spikes that are missing or left out."""
    cycles = evidence.alignment.cycles
    n_spikes = sum(len(train.times) for train in evidence.recording.trains)
    extra = cycles.n_extra / n_spikes
    missing = cycles.n_missing / (cycles.n_missing + n_spikes - cycles.n_extra)
    figure = 1 - (1 - extra) * (1 - missing)
    seen = f"{missing:.1%} of the spikes are missing, and {extra:.1%} fit no cycle."
    doubt = (
        f"{seen} Cycles may then be miscounted, and spikes that are lost or added at certain lags "
        "look like a pull. Check the spike detection."
    )
    if extra > _EXTRA_LIMITS[1] or missing > _MISSING_LIMITS[1]:
        return Finding("failed", figure, doubt)
    if extra > _EXTRA_LIMITS[0] or missing > _MISSING_LIMITS[0]:
        return Finding("warning", figure, doubt)
    return Finding("passed", figure, seen)
