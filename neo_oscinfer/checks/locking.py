"""Are the trains locked one to one?"""

from fractions import Fraction

import numpy as np

from neo_oscinfer._support.text import counted, duration
from neo_oscinfer.alignment.assemble import Alignment
from neo_oscinfer.checks.amount import MIN_CYCLES, usable_cycles
from neo_oscinfer.checks.evidence import (
    ONE_TRAIN,
    RARE_DEVIANCE,
    UNEVEN_LAGS,
    WEAK_DEVIANCE,
    Evidence,
    Finding,
    untested,
)
from neo_oscinfer.data.moments import zeta_of
from neo_oscinfer.statespace.fit import Fit
from neo_oscinfer.statespace.model.components import MAX_MEMORY
from neo_oscinfer.wirings.all_to_all.standard import can_fit, fit_model

_NOT_LOCKED = "The trains are not locked one to one."
_NEEDS_LOCKING = "A coupling can be measured only for units, and at times, that stay in step."

# Rates this different slip every ten cycles.
_MAX_RATE_RATIO = 1.1
_SAME_RATIO = 0.08  # a share
_MANY_SLIPS = 0.03  # a cycle; missed and extra spikes make none
_MOST_PROBES = 2000  # times at which the trains' rates are compared
# In periods. Unrelated phases give a lag SD of 0.29.
_MAX_LAG_SD = 0.2
# A lag that drifts freely seems to relax a few times between slips; a held one, many times.
_MIN_RELAXATIONS = 20
# Cells that only just stay within those two limits could as well have failed them.
_WIDE_LAG_SD, _FEW_RELAXATIONS = 0.15, 50


_NO_PARTNER = Finding(
    "warning",
    np.nan,
    "One train cannot tell a partner's pull from a cell that corrects itself, as by adaptation, or "
    "that follows a pacemaker. The true coupling may be zero. Record the partner too, or pass "
    "partner=True if you know that there is one.",
)


def rate_mismatch(evidence: Evidence) -> Finding | None:
    tempos = {i: t for i, t in enumerate(evidence.own_tempos) if t and len(t.times) >= 10}
    if len(tempos) < 2:
        return None
    start, stop = (
        max(t.times[0] for t in tempos.values()),
        min(t.times[-1] for t in tempos.values()),
    )
    pooled = np.sort(np.concatenate([t.times[:: len(t.times) // 200 + 1] for t in tempos.values()]))
    if not len(times := pooled[(start <= pooled) & (pooled <= stop)]):
        return None
    times = times[:: len(times) // _MOST_PROBES + 1]
    logs = np.log([tempo.at(times) for tempo in tempos.values()])
    slowness = dict(zip(tempos, np.median(logs - logs.mean(axis=0), axis=1), strict=True))
    fast, *_, slow = sorted(slowness, key=slowness.__getitem__)
    if (ratio := float(np.exp(slowness[slow] - slowness[fast]))) < _MAX_RATE_RATIO:
        return None
    n_fast, n_slow = (
        int(np.ptp(np.searchsorted(evidence.recording.with_drive[own].times, [start, stop])))
        for own in (fast, slow)
    )
    counted_ratio, simple = n_fast / max(n_slow, 1), Fraction(ratio).limit_denominator(4)
    if abs(np.log(counted_ratio / ratio + 1e-9)) > _SAME_RATIO:
        short, long = (duration(float(np.median(tempos[own].periods))) for own in (fast, slow))
        seen = (
            f"The usual period of {evidence.unit(fast)} is {short}, and that of "
            f"{evidence.unit(slow)} is {long}."
        )
        cycles = evidence.alignment.cycles
        if cycles.n_slips > max(_MANY_SLIPS * cycles.n_cycles, 2):
            return Finding("failed", 0.0, f"{_NOT_LOCKED} {seen} {_NEEDS_LOCKING}", "unlocked")
        seen += (
            f" Yet in the time that both fire, they have {n_fast:,} and {n_slow:,} spikes. So one "
            "of them skips cycles, or has extra or missed events."
        )
        return Finding("failed", 0.0, f"{_NOT_LOCKED} {seen} Check the detection.")
    is_near = max(abs(own / simple - 1) for own in (ratio, counted_ratio)) < 0.02
    near = f", close to {simple.numerator}:{simple.denominator}" * is_near
    bursts = " If it fires in bursts, pass burst_onsets(train)."
    return Finding(
        "failed",
        0.0,
        f"{_NOT_LOCKED} For each spike of {evidence.unit(slow)}, {evidence.unit(fast)} fires "
        f"{counted_ratio:.2f} times{near}."
        f"{bursts * (not evidence.step_of(fast, 'burst_onsets'))} {_NEEDS_LOCKING}",
        "unlocked",
    )


def looseness(alignment: Alignment, zeta: float, rate: float) -> Finding | None:
    cycles, spread = alignment.cycles, zeta / alignment.grid.period
    if spread > _MAX_LAG_SD:
        seen = f"Their lag roams over the whole cycle (its SD is {spread:.0%} of a period)."
        return Finding("failed", 0.0, f"{_NOT_LOCKED} {seen} {_NEEDS_LOCKING}", "unlocked")
    if min(rate, 1) * cycles.n_cycles < _MIN_RELAXATIONS * cycles.n_slips:
        seen = (
            f"They have {counted(cycles.n_slips, 'slip')} in {cycles.n_cycles:,} usable cycles, "
            "and the lag does not settle in between."
        )
        return Finding("failed", 0.0, f"{_NOT_LOCKED} {seen} {_NEEDS_LOCKING}", "unlocked")
    return None


def barely_locked(alignment: Alignment, zeta: float, rate: float) -> str:
    """A warning for trains that `looseness` lets through, or nothing."""
    cycles, spread = alignment.cycles, zeta / alignment.grid.period
    if spread > _WIDE_LAG_SD:
        seen = f"Their lag roams over much of the cycle (its SD is {spread:.0%} of a period)."
    elif min(rate, 1) * cycles.n_cycles < _FEW_RELAXATIONS * cycles.n_slips:
        seen = f"Their lag has little time to settle between slips ({cycles.n_slips:,} of them)."
    else:
        return ""
    return (
        f"The trains are barely locked, if at all. {seen} The number holds only for the times "
        "when they stay together, and may be off either way. Look at the lags before you quote it."
    )


def _free_start(fit: Fit) -> dict[str, float]:
    """A lag that moves freely can alternate only by timing error."""
    lags = fit["lag_noise"]
    return {"jitter": fit["jitter"] + lags, "lag_noise": lags / 100} if fit["memory"] < 0 else {}


def _reversion(fit: Fit) -> float:
    """The deviance gained by a lag that reverts; NaN if the lag does not move at all."""
    if fit.memory_evidence < RARE_DEVIANCE:
        return np.nan
    if len(fit.grid.stretches) > 1:
        # Each stretch starts with a small lag because it was aligned so, or reset by a stimulus.
        fit = fit.refit(fresh_lags=True)
    return max(fit.deviance_of(fit.model.holding(memory=MAX_MEMORY), _free_start(fit)), 0.0)


def locking_evidence(alignment: Alignment) -> float:
    """The figure of `locking` for one pair among many, without the cost of the other checks.

    It is 0 for a loose pair, and infinite for one whose lag does not move at all.
    """
    grid = alignment.grid
    if grid.n_cycles < MIN_CYCLES or not can_fit(grid):
        return 0.0
    fit = fit_model(grid, least_jitter=alignment.resolution / np.sqrt(12))
    if looseness(alignment, zeta_of(grid), fit["coupling"]):
        return 0.0
    return float(np.nan_to_num(_reversion(fit), nan=np.inf))


def locking(evidence: Evidence) -> Finding:
    """The figure is the deviance gained by a lag that reverts, over one that moves freely."""
    if evidence.grid.n_trains == 1:
        return ONE_TRAIN if evidence.claims.has_partner else _NO_PARTNER
    zeta, rate = (
        float(evidence.moments.zeta),
        evidence.fitted.coupling.value if evidence.fitted else 1,
    )
    if finding := rate_mismatch(evidence) or looseness(evidence.alignment, zeta, rate):
        return finding
    if evidence.fitted is None or usable_cycles(evidence) < MIN_CYCLES:
        return untested("There are too few cycles to see whether the lag reverts.")
    who, figure = "The trains", _reversion(evidence.terms.plain)
    # A group is locked only if its weakest link is.
    indices, unevenness = evidence.loosest_pair
    if unevenness > UNEVEN_LAGS and can_fit(pair := evidence.grid.trains(indices)):
        who = f"The trains of {' and '.join(map(evidence.unit, indices))}"
        figure = _reversion(fit_model(pair))
    if np.isnan(figure):
        return Finding("passed", figure, "The trains are one to one, and the lag does not move.")
    if figure < WEAK_DEVIANCE:
        return Finding(
            "failed",
            figure,
            f"{who} are not shown to be locked: their lag moves like that of two "
            "independent clocks, and is not pulled back. If they are coupled, it is too weakly "
            "to see in this many cycles; record for longer.",
            "unlocked",
        )
    if figure < RARE_DEVIANCE:
        return Finding(
            "warning",
            figure,
            "The lag seems to be pulled back, but independent clocks do as well once in 20 to "
            "1,000 recordings. The true coupling may be zero; record for longer.",
        )
    if doubt := barely_locked(evidence.alignment, zeta, rate):
        return Finding("warning", figure, doubt)
    return Finding("passed", figure, "The trains are one to one, and their lag is pulled back.")
